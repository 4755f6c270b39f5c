"""Audio files, through libsndfile."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
import soundfile

from gmc_cli.errors import GmcError
from gmc_cli.formats.recording import Channel, ReadOptions, Recording
from gmc_cli.formats.spool import Spool
from gmc_cli.series import CHUNK, Series, spans


@dataclass(kw_only=True)
class AudioRecording(Recording):
    def describe(self) -> dict[str, Any]:
        return {"format": self.format, "rate": self.rate}

    def write(self, out: BinaryIO, values: Sequence[Series], noise: Sequence[float]) -> list[str]:
        container, subtype = self.format.split()
        rate = int(self.rate or 0)
        with soundfile.SoundFile(out.fileno(), "w", rate, len(values), subtype, None, container, False) as sound:
            for span in spans(len(values[0])):
                sound.write(np.clip(np.stack([series[span] for series in values], axis=1), -1, 1))
        return []


def read(source: BinaryIO, options: ReadOptions, spool: Spool) -> Recording:
    source.flush()
    os.lseek(source.fileno(), 0, os.SEEK_SET)
    try:
        with soundfile.SoundFile(source.fileno(), closefd=False) as sound:
            tracks = [spool.track(np.float32) for _ in range(sound.channels)]
            for block in sound.blocks(CHUNK, frames=sound.frames, always_2d=True):
                for track, column in zip(tracks, block.T, strict=True):
                    track.append(column)
    except soundfile.LibsndfileError as error:
        raise GmcError(error.error_string) from error
    return AudioRecording(
        kind="audio",
        format=f"{sound.format} {sound.subtype}",
        suffixes=("." + sound.format.lower().removesuffix("ex"),),
        channels=[Channel(str(number), track) for number, track in enumerate(tracks, 1)],
        rate=sound.samplerate,
    )
