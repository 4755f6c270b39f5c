"""FLAC recordings: new audio frames behind the source's metadata blocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import BinaryIO

from gmc_cli.errors import GmcError
from gmc_cli.formats.audio import codec, convert, id3, speakers
from gmc_cli.formats.audio.container import MAX_CHUNKS
from gmc_cli.formats.audio.pcm import Limiter
from gmc_cli.formats.audio.sound import AudioRecording, Sound, numbered
from gmc_cli.formats.audio.tags import MASK, Tags, from_comments, to_comments
from gmc_cli.formats.known import Converter
from gmc_cli.formats.recording import ReadOptions, Recording
from gmc_cli.formats.region import Region
from gmc_cli.formats.spool import Spool
from gmc_cli.series import Series

STREAM_INFO, PADDING, APPLICATION, SEEK_TABLE, COMMENTS, CUE_SHEET, PICTURE = range(7)
MAX_BLOCK_BYTES = (1 << 24) - 1
_WIDE = ("PCM_32", "FLOAT", "DOUBLE")

Block = tuple[int, Region]


@dataclass(kw_only=True)
class FlacRecording(AudioRecording):
    coding: codec.Coding
    prefix: Region  # an ID3 tag, which some programs put before the stream
    blocks: list[Block]
    end_tags: tuple[Region, Region]

    def tags(self) -> Tags:
        tags = Tags()
        for kind, body in self.blocks:
            if kind == COMMENTS:
                tags += from_comments(body)
            elif kind == PICTURE:
                tags += Tags(pictures=(body.read(),))
            elif kind != PADDING:
                tags += Tags(others=("cue sheet" if kind == CUE_SHEET else "application block",))
        return tags + id3.read(self.prefix) + id3.read_end(*self.end_tags)

    def speakers(self) -> int | None:
        mask = self.tags().mask
        return speakers.usual_mask(len(self.channels)) if mask is None else mask

    def check_writable(self) -> None:
        if not _holds_rate(self.coding.rate):
            raise GmcError(f"FLAC cannot be written again at {self.coding.rate} Hz; name a .wav file with -o")

    def write(self, out: BinaryIO, values: Sequence[Series], noise: Sequence[float]) -> list[str]:
        self.prefix.copy_to(out)
        warnings = _write(out, self.coding, values, self.blocks)
        for tag in self.end_tags:
            tag.copy_to(out)
        return warnings


def read(source: BinaryIO, options: ReadOptions, spool: Spool) -> FlacRecording:
    file = Region.of_file(source)
    start = id3.length(file)
    blocks, audio = _split(file[start:])
    decoded = codec.decode(source, "FLAC", spool)
    return FlacRecording(
        format=f"FLAC {decoded.coding.subtype}",
        subtype=decoded.coding.subtype,
        suffixes=(".flac",),
        channels=numbered(decoded.tracks),
        rate=decoded.coding.rate,
        warnings=decoded.warnings(),
        coding=decoded.coding,
        prefix=file[:start],
        end_tags=id3.split_end(audio)[1:],
        # These two describe the old frames. Players seek without a table.
        blocks=[block for block in blocks if block[0] not in (STREAM_INFO, SEEK_TABLE)],
    )


def converter(recording: Recording, suffix: str) -> Converter:
    return convert.prepare(recording, convert.Target("FLAC", 8, _holds_rate), _create)


def _holds_rate(rate: int) -> bool:
    return rate <= 65535 or (rate <= 655_350 and not rate % 10)


def _create(out: BinaryIO, sound: Sound) -> list[str]:
    narrow = sound.subtype not in (*_WIDE, "PCM_24", "ALAC_20", "ALAC_24")
    tags = sound.tags
    comments = to_comments((*tags.fields, (MASK, f"0x{tags.mask:04X}")) if tags.mask else tags.fields)
    wanted = [(COMMENTS, comments), *((PICTURE, picture) for picture in tags.pictures)]
    blocks = [(kind, Region.of(body)) for kind, body in wanted if len(body) <= MAX_BLOCK_BYTES]
    lost = Tags(others=tags.others + ("tags over 16 MiB",) * (len(blocks) < len(wanted)))
    warnings = _write(out, codec.Coding("FLAC", "PCM_16" if narrow else "PCM_24", sound.rate), sound.values, blocks)
    return warnings + lost.warnings() + ["samples were rounded to 24 bits for FLAC"] * (sound.subtype in _WIDE)


def _split(stream: Region) -> tuple[list[Block], Region]:
    """The metadata blocks, and the audio frames after them."""
    blocks: list[Block] = []
    rest, last = stream[4:], False
    while not last:
        (word,) = rest.unpack(">I")
        last, size = word >> 31, word & MAX_BLOCK_BYTES
        if 4 + size > rest.size or len(blocks) == MAX_CHUNKS:
            raise GmcError("the FLAC header is cut short or damaged; copy or export the file again")
        blocks.append((word >> 24 & 0x7F, rest[4 : 4 + size]))
        rest = rest[4 + size :]
    return blocks, rest


def _write(out: BinaryIO, coding: codec.Coding, values: Sequence[Series], metadata: list[Block]) -> list[str]:
    limiter = Limiter()
    with codec.encoded(coding, values, limiter) as file:
        new, audio = _split(file)
        blocks = [new[0], *metadata]
        out.write(b"fLaC")
        for number, (kind, body) in enumerate(blocks, 1):
            out.write(bytes([kind | 0x80 * (number == len(blocks))]) + body.size.to_bytes(3, "big"))
            body.copy_to(out)
        audio.copy_to(out)
    return limiter.warnings()
