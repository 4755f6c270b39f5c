"""Ogg Vorbis and Opus recordings: a new stream that carries the source's comment packet."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import BinaryIO

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats.audio import codec, convert, id3, ogg_pages, speakers
from gmc_cli.formats.audio.container import CUT
from gmc_cli.formats.audio.pcm import Limiter
from gmc_cli.formats.audio.resampling import resampled
from gmc_cli.formats.audio.sound import AudioRecording, Sound, numbered
from gmc_cli.formats.audio.tags import Tags, from_comments, to_comments
from gmc_cli.formats.known import CONVERT_FIRST, Converter
from gmc_cli.formats.recording import ReadOptions, Recording
from gmc_cli.formats.region import Region
from gmc_cli.formats.spool import Spool
from gmc_cli.formats.view import View
from gmc_cli.series import Series

MAX_VORBIS_RATE = 200_000  # above it, the encoder crashes the process
OPUS_RATES = (8000, 12000, 16000, 24000, 48000)
DEFAULT_VORBIS_LEVEL = 0.3
DEFAULT_OPUS_BIT_RATE = 96_000  # for each channel

_OPUS = convert.Target("Opus", 255, lambda rate: 1000 <= rate <= 768_000)
_VORBIS = convert.Target("Vorbis", 255, lambda rate: rate <= MAX_VORBIS_RATE)
_COMMENT_MARKS = {"VORBIS": b"\x03vorbis", "OPUS": b"OpusTags"}
# Opus's families of channel mappings.
_SURROUND, _DEMIXED, _DISCRETE = 1, 3, 255


@dataclass(kw_only=True)
class OggRecording(AudioRecording):
    file: Region
    comments: bytes
    bit_rate: float
    family: int

    def tags(self) -> Tags:
        own = from_comments(Region.of(self.comments[len(_COMMENT_MARKS[self.subtype]) :]))
        mask = speakers.usual_mask(len(self.channels)) if self.family == _SURROUND else None
        return Tags(mask=mask) + own + id3.read_end(*id3.split_end(self.file)[1:])

    def in_wav_order(self, values: Sequence[Series]) -> Sequence[Series]:
        return speakers.from_ogg(values) if self.family == _SURROUND else values

    def check_writable(self) -> None:
        coding = self._coding()
        if coding.rate > MAX_VORBIS_RATE or not codec.can_encode(coding, len(self.channels)):
            raise GmcError(f"this Ogg file cannot be written again at {coding.rate} Hz; name a .wav file with -o")

    def write(self, out: BinaryIO, values: Sequence[Series], noise: Sequence[float]) -> list[str]:
        if self.is_unchanged(values):
            self.file.copy_to(out)
            return []
        if self.subtype == "OPUS":
            level = _opus_level(self.bit_rate / len(values))
        else:
            level = _vorbis_level(self._coding(), len(values), self.bit_rate)
        limiter = Limiter()
        _write(out, replace(self._coding(), level=level), values, self.comments, self.family, limiter)
        for tag in id3.split_end(self.file)[1:]:
            tag.copy_to(out)
        return limiter.warnings()

    def _coding(self) -> codec.Coding:
        return codec.Coding("OGG", self.subtype, int(self.rate or 0))


def read(source: BinaryIO, options: ReadOptions, spool: Spool) -> OggRecording:
    file = Region.of_file(source)
    pages = ogg_pages.read(file)
    packets, serial = ogg_pages.headers(pages)
    audio_bytes, ended = 0, False
    for page in pages:
        # libsndfile would read the first stream and ignore the others.
        if page.serial != serial or page.flags & ogg_pages.FIRST:
            raise GmcError(f"the Ogg file holds several streams; {CONVERT_FIRST}")
        audio_bytes, ended = audio_bytes + page.body.size, bool(page.flags & ogg_pages.LAST)
    family = int.from_bytes(packets[0][18:19], "big") * packets[0].startswith(b"Opus") or _SURROUND
    if family == _DEMIXED:
        raise GmcError(f"Opus with a demixing matrix cannot be read; {CONVERT_FIRST}")
    decoded = codec.decode(source, "Ogg", spool)
    channels, rate, subtype = numbered(decoded.tracks), decoded.coding.rate, decoded.coding.subtype
    measured = 8 * audio_bytes * rate / len(channels[0].samples)
    return OggRecording(
        format=f"OGG {subtype}",
        subtype=subtype,
        suffixes=(".ogg", ".oga", ".opus") if subtype == "OPUS" else (".ogg", ".oga"),
        channels=channels,
        rate=rate,
        warnings=decoded.warnings() if ended else [CUT],
        file=file,
        family=family,
        comments=packets[1],
        bit_rate=(subtype == "VORBIS" and _nominal_bit_rate(packets[0])) or measured,
    )


def converter(recording: Recording, suffix: str) -> Converter:
    target = _OPUS if suffix == ".opus" else _VORBIS
    return convert.prepare(recording, target, partial(_create, target.name.upper()))


def _create(subtype: str, out: BinaryIO, sound: Sound) -> list[str]:
    values, rate, opus, warnings = sound.values, sound.rate, subtype == "OPUS", []
    if opus and rate not in OPUS_RATES:
        rate = next((one for one in OPUS_RATES if one > rate), OPUS_RATES[-1])
        values = resampled(values, sound.rate, rate)
        warnings.append(f"resampled from {sound.rate} Hz, which Opus lacks, to {rate} Hz")
    # Vorbis has no way to say that channels feed no loudspeakers. Programs undo its order when they decode it.
    known = sound.speakers in speakers.MASKS.get(len(values), ())
    family = _DISCRETE if opus and len(values) > 2 and not known else _SURROUND
    level = _opus_level(DEFAULT_OPUS_BIT_RATE) if opus else DEFAULT_VORBIS_LEVEL
    comments = _COMMENT_MARKS[subtype] + to_comments(sound.tags.fields, sound.tags.pictures) + b"\x01" * (not opus)
    ordered = speakers.to_ogg(values) if family == _SURROUND else values
    limiter = Limiter()
    _write(out, codec.Coding("OGG", subtype, rate, level=level), ordered, comments, family, limiter)
    warnings += limiter.warnings()
    if not (opus or known) and len(values) in speakers.MASKS:
        warnings.append("Vorbis takes these channels for surround sound, in its own order; .opus keeps them apart")
    return warnings + Tags(mask=None if known else sound.tags.mask, others=sound.tags.others).warnings()


def write_vorbis(out: BinaryIO, values: Sequence[Series], rate: int, bit_rate: float, limiter: Limiter) -> None:
    """A stream for another container, from channels in WAV's order."""
    coding, comments = codec.Coding("OGG", "VORBIS", rate), _COMMENT_MARKS["VORBIS"] + to_comments(()) + b"\x01"
    coding = replace(coding, level=_vorbis_level(coding, len(values), bit_rate))
    _write(out, coding, speakers.to_ogg(values), comments, _SURROUND, limiter)


def _opus_level(bit_rate: float) -> float:
    """libsndfile's levels run evenly from 256 down to 6 kbit/s for each channel."""
    return min(max((256_000 - bit_rate) / 250_000, 0), 1)


def _vorbis_level(coding: codec.Coding, channels: int, bit_rate: float) -> float:
    """The lowest quality whose nominal bit rate, as the encoder states it, reaches the source's."""
    coding = _full_band(coding, channels)
    for tenths in range(10, -1, -1):
        with codec.encoded(replace(coding, level=tenths / 10), [np.zeros(1)] * channels, Limiter()) as file:
            nominal = _nominal_bit_rate(ogg_pages.headers(ogg_pages.read(file))[0][0])
        if not nominal:  # at unusual sample rates, none is stated
            return 0.1
        if nominal >= bit_rate:
            return tenths / 10
    return 0


def _full_band(coding: codec.Coding, channels: int) -> codec.Coding:
    """At these rates Vorbis keeps only a rough bass of the last of six channels. The rate is in the header alone."""
    return replace(coding, rate=39_999) if channels == 6 and 40_000 <= coding.rate <= 70_000 else coding


def _nominal_bit_rate(identification: bytes) -> int:
    return max(int.from_bytes(identification[20:24], "little", signed=True), 0)


def _write(
    out: BinaryIO, coding: codec.Coding, values: Sequence[Series], comments: bytes, family: int, limiter: Limiter
) -> None:
    """libsndfile takes up to eight channels for surround. Where that would lose sound, it is told something else."""
    count, rate, opus = len(values), coding.rate, coding.subtype == "OPUS"
    apart = opus and (family != _SURROUND or (6 <= count <= 8 and speakers.has_treble(values[-1], rate)))
    if apart:
        # It codes nine or more channels one by one. The header then leaves the silent ones out.
        silence = View(np.dtype(np.float32), len(values[0]), lambda span: np.zeros(span.stop - span.start))
        values = [*values, *[silence] * (9 - count)]
    with codec.encoded(coding if opus else _full_band(coding, count), values, limiter) as file:
        pages = ogg_pages.read(file)
        (head, _, *rest), _ = ogg_pages.headers(pages)
        if apart:
            head = head[:9] + bytes([count]) + head[10:18] + bytes([family]) + head[19 : 21 + count]
        elif not opus:
            head = head[:12] + rate.to_bytes(4, "little") + head[16:]
        # libsndfile draws a serial number at random. This one makes the output repeatable.
        ogg_pages.write(out, [head, comments, *rest], pages, zlib.crc32(values[0][:4096].tobytes() + comments))
