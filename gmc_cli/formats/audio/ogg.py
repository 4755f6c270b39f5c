"""Ogg Vorbis and Opus recordings: a new stream that carries the source's comment packet."""

import struct
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import BinaryIO

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats.audio import codec, convert
from gmc_cli.formats.audio.container import CUT
from gmc_cli.formats.audio.pcm import Limiter
from gmc_cli.formats.audio.recording import AudioRecording, Sound, numbered
from gmc_cli.formats.audio.tags import Tags, from_comments, to_comments
from gmc_cli.formats.known import CONVERT_FIRST, Converter
from gmc_cli.formats.recording import ReadOptions, Recording
from gmc_cli.formats.region import MAX_HELD_BYTES, Region
from gmc_cli.formats.spool import Spool
from gmc_cli.series import Series

MAX_VORBIS_RATE = 200_000  # above it, the encoder crashes the process
OPUS_RATES = (8000, 12000, 16000, 24000, 48000)
DEFAULT_VORBIS_LEVEL = 0.3
DEFAULT_OPUS_BIT_RATE = 96_000  # for each channel

_OPUS = convert.Target("Opus", 255, only_rates=OPUS_RATES)
_VORBIS = convert.Target("Vorbis", 255, lambda rate: rate <= MAX_VORBIS_RATE)
_PAGE = "<4sBBqIIIB"
_CONTINUED, _FIRST, _LAST = 1, 2, 4
_COMMENT_MARKS = {"VORBIS": b"\x03vorbis", "OPUS": b"OpusTags"}
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


@dataclass(frozen=True)
class Page:
    flags: int
    granule: int
    serial: int
    lacing: bytes  # the sizes of the body's segments; one under 255 ends a packet
    body: Region


@dataclass(kw_only=True)
class OggRecording(AudioRecording):
    file: Region
    comments: bytes
    bit_rate: float

    def tags(self) -> Tags:
        return from_comments(Region.of(self.comments[len(_COMMENT_MARKS[self.subtype]) :]))

    def write(self, out: BinaryIO, values: Sequence[Series], noise: Sequence[float]) -> list[str]:
        if self.is_unchanged(values):
            self.file.copy_to(out)
            return []
        assert self.rate
        coding = codec.Coding("OGG", self.subtype, int(self.rate))
        if self.subtype == "OPUS":
            level = _opus_level(self.bit_rate / len(values))
        else:
            level = _vorbis_level(coding, len(values), self.bit_rate)
        return _write(out, replace(coding, level=level), values, self.comments)


def read(source: BinaryIO, options: ReadOptions, spool: Spool) -> OggRecording:
    file = Region.of_file(source)
    pages = _pages(file)
    packets, serial = _headers(pages)
    audio_bytes, ended = 0, False
    for page in pages:
        # libsndfile would read the first stream and ignore the others.
        if page.serial != serial or page.flags & _FIRST:
            raise GmcError(f"the Ogg file holds several streams; {CONVERT_FIRST}")
        audio_bytes, ended = audio_bytes + page.body.size, bool(page.flags & _LAST)
    decoded = codec.decode(source, "Ogg", spool)
    channels, rate, subtype = numbered(decoded.tracks), decoded.coding.rate, decoded.coding.subtype
    if rate > MAX_VORBIS_RATE:
        raise GmcError(f"Vorbis above {MAX_VORBIS_RATE} Hz cannot be written again; {CONVERT_FIRST}")
    measured = 8 * audio_bytes * rate / len(channels[0].samples)
    return OggRecording(
        format=f"OGG {subtype}",
        subtype=subtype,
        suffixes=(".ogg", ".oga", ".opus") if subtype == "OPUS" else (".ogg", ".oga"),
        channels=channels,
        rate=rate,
        warnings=decoded.warnings() if ended else [CUT],
        file=file,
        comments=packets[1],
        bit_rate=(subtype == "VORBIS" and _nominal_bit_rate(packets[0])) or measured,
    )


def converter(recording: Recording, suffix: str) -> Converter:
    target = _OPUS if suffix == ".opus" else _VORBIS
    return convert.prepare(recording, target, partial(_create, target.name.upper()))


def _create(subtype: str, out: BinaryIO, sound: Sound) -> list[str]:
    level = _opus_level(DEFAULT_OPUS_BIT_RATE) if subtype == "OPUS" else DEFAULT_VORBIS_LEVEL
    framing = b"\x01" if subtype == "VORBIS" else b""
    comments = _COMMENT_MARKS[subtype] + to_comments(sound.tags.fields, sound.tags.pictures) + framing
    warnings = _write(out, codec.Coding("OGG", subtype, sound.rate, level=level), sound.values, comments)
    return warnings + replace(sound.tags, fields=(), pictures=()).warnings()


def _opus_level(bit_rate: float) -> float:
    """libsndfile's levels run evenly from 256 down to 6 kbit/s for each channel."""
    return min(max((256_000 - bit_rate) / 250_000, 0), 1)


def _vorbis_level(coding: codec.Coding, channels: int, bit_rate: float) -> float:
    """The lowest quality whose nominal bit rate, as the encoder states it, reaches the source's."""
    for tenths in range(10, -1, -1):
        with codec.encoded(replace(coding, level=tenths / 10), [np.zeros(1)] * channels, Limiter()) as file:
            nominal = _nominal_bit_rate(_headers(_pages(file))[0][0])
        if not nominal:  # at unusual sample rates, none is stated
            return 0.1
        if nominal >= bit_rate:
            return tenths / 10
    return 0


def _nominal_bit_rate(identification: bytes) -> int:
    return max(int.from_bytes(identification[20:24], "little", signed=True), 0)


def _pages(file: Region) -> Iterator[Page]:
    """The whole pages, passing over any damage between them."""
    at, header_size = 0, struct.calcsize(_PAGE)
    while at + header_size <= file.size:
        magic, version, flags, granule, serial, _, _, segments = file.unpack(_PAGE, at)
        if magic != b"OggS" or version:
            window = file[at + 1 : at + 4100].read()
            at += 1 + (window.find(b"OggS") if b"OggS" in window else 4096)
            continue
        start = at + header_size + segments
        lacing = file[at + header_size : start].read()
        at = start + sum(lacing)
        if at <= file.size:
            yield Page(flags, granule, serial, lacing, file[start:at])


def _headers(pages: Iterator[Page]) -> tuple[list[bytes], int]:
    """Take the header packets, which end with a page, and the stream's serial number."""
    packets, serials = [bytearray()], set()
    for page in pages:
        serials.add(page.serial)
        body, at = page.body.read(), 0
        for size in page.lacing:
            packets[-1] += body[at : at + size]
            at += size
            if size < 255:
                packets.append(bytearray())
        wanted = {b"\x01vorbis": 3, b"OpusHea": 2}.get(bytes(packets[0][:7]))
        if not wanted or len(serials) > 1 or len(packets[-1]) > MAX_HELD_BYTES:
            raise GmcError(f"the Ogg file is not one stream of Vorbis or Opus; {CONVERT_FIRST}")
        if len(packets) > wanted:
            return [bytes(packet) for packet in packets[:wanted]], page.serial
    raise GmcError("the Ogg header is cut short or damaged; copy or export the file again")


def _write(out: BinaryIO, coding: codec.Coding, values: Sequence[Series], comments: bytes) -> list[str]:
    limiter = Limiter()
    with codec.encoded(coding, values, limiter) as file:
        pages = _pages(file)
        packets, _ = _headers(pages)
        packets[1] = comments
        # libsndfile draws a serial number at random. This one makes the output repeatable.
        serial = zlib.crc32(values[0][:4096].tobytes() + comments)
        headers = [page for packet in packets for page in _paginate(packet)]
        headers[0] = replace(headers[0], flags=_FIRST)
        for number, page in enumerate(headers):
            out.write(_render(page, serial, number))
        for number, page in enumerate(pages, len(headers)):
            out.write(_render(page, serial, number))
    return limiter.warnings()


def _paginate(packet: bytes) -> Iterator[Page]:
    lacing = b"\xff" * (len(packet) // 255) + bytes([len(packet) % 255])
    for at in range(0, len(lacing), 255):
        granule = 0 if at + 255 >= len(lacing) else -1  # -1 where no packet ends on the page
        body = Region.of(packet[255 * at : 255 * (at + 255)])
        yield Page(_CONTINUED if at else 0, granule, 0, lacing[at : at + 255], body)


def _render(page: Page, serial: int, number: int) -> bytes:
    header = struct.pack(_PAGE, b"OggS", 0, page.flags, page.granule, serial, number, 0, len(page.lacing))
    data = header + page.lacing + page.body.read()
    # Ogg's checksum is zlib's with every bit order mirrored and without its two inversions.
    mirrored = zlib.crc32(data.translate(_MIRRORED), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return data[:22] + mirrored.to_bytes(4, "big").translate(_MIRRORED) + data[26:]
