"""Writes any recording's signals as a new audio file."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import BinaryIO, cast

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats import frames
from gmc_cli.formats.audio.sound import MAX_CHANNELS, AudioRecording, Sound
from gmc_cli.formats.audio.tags import Tags
from gmc_cli.formats.known import BY_SUFFIX, Converter
from gmc_cli.formats.recording import Recording
from gmc_cli.series import Series


@dataclass(frozen=True)
class Target:
    """What an audio format can hold."""

    name: str
    channels: int = MAX_CHANNELS
    holds_rate: Callable[[int], bool] = bool
    only_rates: Sequence[int] = ()
    floats: bool = False  # values past full scale


def prepare(
    recording: Recording,
    target: Target,
    create: Callable[[BinaryIO, Sound], list[str]],
    check: Callable[[Sound], object] = bool,
) -> Converter:
    """Raises GmcError if the format cannot hold the signals. `check` may raise it too."""
    name, signals = target.name, [channel.samples for channel in recording.channels]
    if any(signal.dtype.kind == "c" for signal in signals):
        raise GmcError("complex samples cannot be written as audio; write .npy instead")
    if len({(len(channel.samples), recording.timing(channel).rate) for channel in recording.channels}) > 1:
        other = ".mka" if recording.kind == "audio" else ".npz"
        raise GmcError(f"signals of different lengths or rates cannot share a {name} file; write {other} instead")
    if len(signals) > target.channels:
        raise GmcError(f"{name} holds at most {target.channels} channels, not {len(signals)}; choose another format")
    rate, warnings = _whole_rate(recording.timing(recording.channels[0]).rate, target)
    audio = recording if isinstance(recording, AudioRecording) else None
    if audio:
        sound = Sound(audio.in_wav_order(signals), rate, audio.subtype, audio.tags(), audio.speakers())
    else:
        # Float samples keep the signal's units. Few programs play doubles, so they are used only where needed.
        sound = Sound(signals, rate, "FLOAT" if all(map(_fits_single, signals)) else "DOUBLE", Tags())
        if (peak := frames.peak(signals)) > 1:
            if not target.floats:
                raise GmcError(f"the values reach {peak:.4g}, but {name} runs from -1 to 1; write .wav instead")
            warnings.append(f"the values reach {peak:.4g} and were not scaled; players expect -1 to 1")
    check(sound)
    with tempfile.TemporaryFile() as trial:  # only an encoder knows all that it cannot do
        create(cast(BinaryIO, trial), replace(sound, values=[np.zeros(2)] * len(signals)))
    return lambda out, new: warnings + create(out, replace(sound, values=audio.in_wav_order(new) if audio else new))


def ceiling(recording: Recording, suffix: str) -> float | None:
    """The largest magnitude that does not clip, in the sound format of that suffix, or for "" in the recording's."""
    assert isinstance(recording, AudioRecording)
    subtype = recording.subtype
    if BY_SUFFIX[suffix].is_lossy if suffix else not subtype.startswith(("PCM", "ALAC", "FLOAT", "DOUBLE")):
        return 0.9  # decoders overshoot
    if subtype in ("FLOAT", "DOUBLE") and suffix != ".flac":
        return None
    return 1 - 2.0 ** (-7 if subtype.endswith("8") else -15)


def _whole_rate(rate: float | None, target: Target) -> tuple[int, list[str]]:
    if rate is None:
        raise GmcError("audio needs a sample rate and the file gives none; add --rate HZ")
    if not 0.5 < rate < (1 << 31) - 1:
        raise GmcError(f"audio cannot have a sample rate of {rate:g} Hz; write .csv or .npy instead")
    whole, name = round(rate), target.name
    if target.only_rates and whole not in target.only_rates:
        listed = ", ".join(map(str, target.only_rates))
        raise GmcError(f"{name} cannot have a rate of {whole} Hz, only {listed}; write .flac or .wav instead")
    if not target.holds_rate(whole):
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
