"""Writes any recording's signals as a new audio file."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import BinaryIO

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats import frames
from gmc_cli.formats.audio import chunked, flac, mp3, mpeg, ogg
from gmc_cli.formats.audio.recording import MAX_CHANNELS, AudioRecording, Sound
from gmc_cli.formats.audio.tags import Tags
from gmc_cli.formats.recording import Recording
from gmc_cli.series import Series

NAMES = {suffix: name for name, suffixes in reversed(chunked.SUFFIXES.items()) for suffix in suffixes}
NAMES |= {".flac": "FLAC", ".ogg": "Vorbis", ".oga": "Vorbis", ".opus": "Opus", ".mp3": "MP3"}

_MOST_CHANNELS = {"FLAC": 8, "Vorbis": 255, "Opus": 255, "MP3": 2}
_HIGHEST_RATE = {"FLAC": 655_350, "Vorbis": ogg.MAX_VORBIS_RATE}
_ONLY_RATES = {"Opus": ogg.OPUS_RATES, "MP3": mpeg.RATES}


def writer(recording: Recording, suffix: str) -> Callable[[BinaryIO, Sequence[Series]], list[str]]:
    """Raises GmcError if the format cannot hold the signals."""
    name, signals = NAMES[suffix], [channel.samples for channel in recording.channels]
    if any(signal.dtype.kind == "c" for signal in signals):
        raise GmcError("complex samples cannot be written as audio; write .npy instead")
    if len(signals) > (most := _MOST_CHANNELS.get(name, MAX_CHANNELS)):
        raise GmcError(f"{name} holds at most {most} channels, not {len(signals)}; choose another format")
    rate, warnings = _whole_rate(recording.rate, name)
    if isinstance(recording, AudioRecording):
        subtype, tags = recording.subtype, recording.tags()
        if len(signals) > 2 and (name in ("Vorbis", "Opus")) != recording.format.startswith("OGG"):
            warnings.append("the channels keep their order, but Ogg assigns loudspeakers to them differently")
    else:
        # Float samples keep the signal's units. Few programs play doubles, so they are used only where needed.
        subtype, tags = "FLOAT" if all(map(_fits_single, signals)) else "DOUBLE", Tags()
        if (peak := frames.peak(signals)) > 1:
            if name not in chunked.SUFFIXES:
                raise GmcError(f"the values reach {peak:.4g}, but {name} runs from -1 to 1; write .wav instead")
            warnings.append(f"the values reach {peak:.4g} and were not scaled; players expect -1 to 1")

    def write(out: BinaryIO, values: Sequence[Series]) -> list[str]:
        return warnings + _creator(name)(out, sound=Sound(values, rate, subtype, tags))

    return write


def _creator(name: str) -> Callable[..., list[str]]:
    if name in ("Vorbis", "Opus"):
        return partial(ogg.create, subtype=name.upper())
    return {"FLAC": flac.create, "MP3": mp3.create}.get(name) or partial(chunked.create, name=name)


def _whole_rate(rate: float | None, name: str) -> tuple[int, list[str]]:
    if rate is None:
        raise GmcError("audio needs a sample rate and the file gives none; add --rate HZ")
    if not 0.5 < rate < (1 << 31) - 1:
        raise GmcError(f"audio cannot have a sample rate of {rate:g} Hz; write .csv or .npy instead")
    whole = round(rate)
    if name in _ONLY_RATES and whole not in _ONLY_RATES[name]:
        listed = ", ".join(map(str, _ONLY_RATES[name]))
        raise GmcError(f"{name} cannot have a rate of {whole} Hz, only {listed}; write .flac or .wav instead")
    if whole > _HIGHEST_RATE.get(name, whole) or (name == "FLAC" and whole > 65535 and whole % 10):
        raise GmcError(f"{name} cannot have a rate of {whole} Hz; write .wav instead")
    return whole, [f"the rate of {rate:.8g} Hz was rounded to {whole} Hz"] * (abs(whole - rate) > 1e-6 * rate)


def _fits_single(signal: Series) -> bool:
    """Whether float32 resolves the signal's variation to about 16 bits. A large offset can prevent that."""
    start = signal[: 1 << 16]
    start = start[np.isfinite(start)].astype(np.float64)
    if signal.dtype == np.float32 or not len(start):
        return True
    height = np.abs(start).max()
    return bool(not height or (1e-30 < height < 1e30 and height < 256 * np.ptp(start)))
