"""What one stretch of sound, of some seconds, says about the noise."""

from dataclasses import dataclass

import numpy as np

from gmc_cli.dsp.bands import lowest, periodograms, ramp, split_frames
from gmc_cli.noise import sound_floor, sound_steady
from gmc_cli.noise.layers import KNOTS, Layer
from gmc_cli.noise.sound_rumble import rumble
from gmc_cli.series import Array

FRAME_SECONDS = 0.128
LEAST_FRAMES = 4
LULL = 0.05  # frames this far under the usual noise, such as dither or the end of a fade, are no part of a floor
# Nobody hears what is both this small a share of the power and this low, so it is not worth a risk.
FAINT, FAINT_HZ = (0.01, 0.03), (80, 110)
# Beside held notes, rumble must keep this share of its power down to about 8 Hz, as drums and organs do not.
BOTTOMLESS, BOTTOMLESS_HZ = (0.15, 0.4), 35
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
    if sample is not None:
        base = base if low is None else _over(base, np.minimum(low, RUMBLE_SWELL * sample[: low.shape[1]]))
        nothing = Layer.fitted(np.zeros_like(power), times)
        return Reading(Layer.fitted(base, times), nothing, nothing, sample, sound, 0.0)

    usual = power.sum(axis=1) > LULL * lowest(base.sum(axis=1), 0.5, 0)
    hertz = np.linspace(0, rate / 2, bins)
    found = sound_steady.steady(power[usual], hertz, pace)
    # Where the level changes, the bold floor may be no more than the noise at its loudest.
    loud = base[np.argsort(levels)[int(0.8 * len(levels))]]
    if low is not None:
        bottom = ramp(sound[1] / sound[1:][hertz[1:] < BOTTOMLESS_HZ].max(), BOTTOMLESS)
        base = _over(base, low * np.maximum(found.fleeting, bottom) ** 2)
    fading = np.minimum(1, levels / (0.5 * lowest(levels[usual], 0.2, 0)))
    gains = np.repeat(fading[:, None], len(KNOTS), axis=1)
    share = (np.maximum(found.broad - loud, 0) + found.tones)[2:].sum() / sound[2:].sum()
    heard = np.maximum(ramp(hertz, FAINT_HZ), ramp(share, FAINT))
    doubted = loud * ramp(found.broad / (loud + np.float32(1e-30)), (2, 1))
    broad = np.maximum(np.outer(fading, found.broad * heard) - np.maximum(base, doubted), 0)
    tones = Layer((found.tones * heard).astype(np.float32), gains, times)
    return Reading(Layer.fitted(base, times), Layer.fitted(broad, times), tones, found.floor, sound, found.foreground)


def _over(base: Array, low: Array) -> Array:
    return np.concatenate([np.maximum(base[:, : low.shape[1]], low), base[:, low.shape[1] :]], axis=1)
