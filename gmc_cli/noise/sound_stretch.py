"""What one stretch of sound, of some seconds, says about the noise."""

from dataclasses import dataclass

import numpy as np

from gmc_cli.dsp.bands import lowest, periodograms, split_frames
from gmc_cli.noise import sound_floor, sound_steady
from gmc_cli.noise.layers import KNOTS, Layer
from gmc_cli.noise.sound_rumble import rumble
from gmc_cli.series import Array

FRAME_SECONDS = 0.128
LEAST_FRAMES = 4
LULL = 0.05  # frames this far under the usual noise, such as dither or the end of a fade, are no part of a floor
RUMBLE_SWELL = 100  # the most that rumble may exceed a noise sample by, in power


@dataclass(frozen=True)
class Reading:
    """`broad` and `tones` come on top of `base`, if the stretches around bear them out."""

    base: Layer
    broad: Layer
    tones: Layer
    floor: Array  # by bin: what never went away
    sound: Array  # by bin: the mean power of everything
    foreground: float  # the power of what comes and goes, summed over the bins


def analysis_frame(rate: float, length: int) -> int:
    frame = int(np.clip(2 ** round(np.log2(rate * FRAME_SECONDS)), 256, 16384))
    return max(16, min(frame, 1 << ((length // 8).bit_length() - 1)))


def read_samples(y: Array, frame: int, rate: float, sample: Array | None = None) -> Reading | None:
    """`y` has no offset and about unit scale. Times count from its start. None for digital silence."""
    frames = split_frames(y, frame)
    # Digital silence would pull the floor to zero.
    eighths = frames.reshape(len(frames), 8 if frame >= 256 else 1, -1)
    highs, lows = eighths.max(axis=-1), eighths.min(axis=-1)
    sounding = np.flatnonzero(((highs > lows) & np.isfinite(highs + lows)).all(axis=-1))
    if len(sounding) < LEAST_FRAMES:
        return None
    power, low = periodograms(frames if len(sounding) == len(frames) else frames[sounding]), rumble(y, frame, rate)
    return read(power, (sounding + 1.0) * (frame // 2), rate, None if low is None else low[sounding], sample)


def read(power: Array, times: Array, rate: float, low: Array | None = None, sample: Array | None = None) -> Reading:
    """From a spectrogram of half-overlapping frames. `low` is its rumble, and `sample` the noise's known spectrum."""
    bins = power.shape[1]
    pace, sound = rate / (bins - 1), power.mean(axis=0)
    levels = sound_floor.level(power, pace) if sample is None else np.ones(len(power), np.float32)
    base = sound_floor.cautious(power, levels) if sample is None else np.broadcast_to(sample, power.shape)
    if low is not None:
        base, reach = base.copy(), slice(low.shape[1])
        low = low if sample is None else np.minimum(low, RUMBLE_SWELL * sample[reach])
        np.maximum(base[:, reach], low, out=base[:, reach])
    if sample is not None:
        nothing = Layer.fitted(np.zeros_like(power), times)
        return Reading(Layer.fitted(base, times), nothing, nothing, sample, sound, 0.0)

    usual = power.sum(axis=1) > LULL * lowest(base.sum(axis=1), 0.5, 0)
    found = sound_steady.steady(power[usual], np.linspace(0, rate / 2, bins), pace)
    fading = np.minimum(1, levels / (0.5 * lowest(levels[usual], 0.2, 0)))
    gains = np.repeat(fading[:, None], len(KNOTS), axis=1)
    broad = np.maximum(np.outer(fading, found.broad) - base, 0)
    tones = Layer(found.tones.astype(np.float32), gains, times)
    return Reading(Layer.fitted(base, times), Layer.fitted(broad, times), tones, found.floor, sound, found.foreground)
