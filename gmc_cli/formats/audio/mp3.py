"""MP3 recordings: new frames between the source's tags."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats.audio import codec, convert, id3, mpeg
from gmc_cli.formats.audio.container import CUT
from gmc_cli.formats.audio.pcm import Limiter
from gmc_cli.formats.audio.sound import AudioRecording, Sound, numbered
from gmc_cli.formats.audio.tags import Tags
from gmc_cli.formats.known import CONVERT_FIRST, Converter
from gmc_cli.formats.recording import ReadOptions, Recording
from gmc_cli.formats.region import Region
from gmc_cli.formats.spool import Spool
from gmc_cli.series import Series

DEFAULT_KBPS = 128  # for each channel
# The first frame must have room for the encoder's note of delay and padding, or length and alignment are lost.
_INFO_FRAME_BYTES = 192


@dataclass(kw_only=True)
class Mp3Recording(AudioRecording):
    file: Region
    prefix: Region  # ID3v2
    extras: Region  # APE and Lyrics3 tags
    v1: Region
    kbps: float

    def tags(self) -> Tags:
        return id3.read(self.prefix) + id3.read_end(self.extras, self.v1)

    def write(self, out: BinaryIO, values: Sequence[Series], noise: Sequence[float]) -> list[str]:
        if self.is_unchanged(values):
            self.file.copy_to(out)
            return []
        assert self.rate
        self.prefix.copy_to(out)
        warnings = _write(out, int(self.rate), self.kbps, values)
        self.extras.copy_to(out)
        self.v1.copy_to(out)
        return warnings


def read(source: BinaryIO, options: ReadOptions, spool: Spool) -> Mp3Recording:
    file = Region.of_file(source)
    start = id3.length(file)
    audio, ape, v1 = id3.split_end(file[start:])
    with tempfile.TemporaryFile() as bare:
        census = mpeg.census(audio)
        if census is None:
            raise GmcError(f"no MP3 audio was found (AAC and MPEG layers I and II cannot be read); {CONVERT_FIRST}")
        if census.mixed:
            raise GmcError(f"the sample rate or channel count changes within the file; {CONVERT_FIRST}")
        # Without a true count, libsndfile estimates one from the first frame's size and stops there, which can lose
        # most of a file. A silent frame of the smallest size in front makes the estimate generous.
        counted = census.claimed is not None and census.claimed >= census.frames
        bare.write(census.info_frame.read() if counted else mpeg.silent_frame(census.first))
        for run in census.runs:
            run.copy_to(bare)
        decoded = codec.decode(bare, "MP3", spool, skip=0 if counted else census.first.samples)
    # Encoders differ on whether the count includes the frame that holds it.
    warnings = [CUT] if census.cut or (census.claimed or 0) > census.frames + 1 else []
    if census.damaged:
        warnings = ["damaged stretches of the file were left out"]
    return Mp3Recording(
        format="MP3",
        subtype=decoded.coding.subtype,
        suffixes=(".mp3",),
        channels=numbered(decoded.tracks),
        rate=decoded.coding.rate,
        warnings=warnings or replace(decoded, claimed=None).warnings(),
        file=file,
        prefix=file[:start],
        extras=file[census.rest.start : ape.start + ape.size]
        if census.rest.startswith(b"LYRICSBEGIN", b"APETAGEX")
        else ape,
        v1=v1,
        kbps=census.kbps,
    )


def converter(recording: Recording, suffix: str) -> Converter:
    return convert.prepare(recording, convert.Target("MP3", 2, only_rates=mpeg.RATES), _create)


def _create(out: BinaryIO, sound: Sound) -> list[str]:
    out.write(id3.build(sound.tags))
    warnings = _write(out, sound.rate, DEFAULT_KBPS * len(sound.values), sound.values)
    return warnings + replace(sound.tags, fields=(), pictures=()).warnings()


def _write(out: BinaryIO, rate: int, kbps: float, values: Sequence[Series]) -> list[str]:
    """Encode at the lowest constant bit rate that is not below `kbps`."""
    # libsndfile's levels run evenly from the highest bit rate to the lowest.
    choices = [choice for choice in mpeg.bit_rates(rate) if rate >= 16000 or choice <= 64]
    enough = max(0.99 * kbps, _INFO_FRAME_BYTES * rate / (125 * mpeg.frame_samples(rate)))
    chosen = next((choice for choice in choices if choice >= enough), choices[-1])
    level = max(choices[-1] - chosen - 0.5, 0) / (choices[-1] - choices[0])
    limiter = Limiter()
    coding = codec.Coding("MP3", "MPEG_LAYER_III", rate, level=level, mode="CONSTANT")
    gain = _gain(coding, len(values))
    with codec.encoded(coding, values, limiter, 1 / gain) as file:
        file.copy_to(out)
    return limiter.warnings()


def _gain(coding: codec.Coding, channels: int) -> float:
    """LAME turns the level down by up to 5%, depending on the bit rate."""
    tone = 0.5 * np.sin(0.1 * np.arange(8192))
    with codec.round_trip(coding, [tone] * channels) as tracks:
        return round(float(np.linalg.norm(tracks[0][:]) / np.linalg.norm(tone)), 2)
