"""Finds the noise in a sensor series: white, low-pass filtered by an amplifier, or the steps of a converter."""

from functools import cache

import numpy as np

from gmc_cli.dsp.bands import box_mean, neighbourhoods, periodograms, split_frames
from gmc_cli.dsp.fourier import invert, transform
from gmc_cli.dsp.padding import close_circle
from gmc_cli.dsp.repeats import converter_step
from gmc_cli.dsp.spectrum import Noise
from gmc_cli.dsp.wavelets import wavelet_filters
from gmc_cli.series import Array

FRAMES = (16, 64, 256)
TREND_BINS = 3  # bins that the removal of each frame's trend disturbs
PATCH_LIMIT = 1.6  # a patch this far above the noise holds signal
# Filtered noise is believed only if its plateau is this far above the floor and leaves this much to the signal.
PLATEAU_HEIGHT = 2.5
SIGNAL_SHARE = 0.4


def measure(excerpts: Array) -> Noise:
    """`excerpts` are rows of consecutive samples."""
    step = converter_step(excerpts)
    white = _white_power(excerpts)
    noise = _filtered(excerpts, white, step) or Noise.white(np.sqrt(white))
    return _quantised(excerpts, step) if noise.sigma**2 < step**2 / 12 else noise


def _spectrogram(excerpts: Array, frame: int) -> Array:
    frames = split_frames(excerpts, frame)
    trends, _ = np.linalg.qr(np.vander(np.linspace(-1, 1, frame), 3))
    return periodograms(frames - frames @ trends @ trends.T)[:, TREND_BINS:-1]


def _white_power(excerpts: Array) -> float:
    """The level of the time-frequency cells that hold no signal, at the frame length that leaves most of them."""
    size = excerpts.shape[-1]
    estimates = []
    for frame in (frame for frame in FRAMES if frame <= max(16, size // 4)):
        power = _spectrogram(excerpts, frame)
        # Stretches where the sensor was stuck say nothing about the noise in the rest.
        moving = np.ptp(split_frames(excerpts.real, frame), axis=-1) > 0
        estimates.append(_quiet_level(power[moving] if moving.mean() > 0.25 else power) / _white_level(frame))
    return min(estimates)


def _quiet_level(power: Array) -> float:
    """The mean of the patches that are not much above that mean, found from below."""
    patches = np.sort(box_mean(box_mean(power, 3, 0), 5, 1), axis=None)
    means = np.cumsum(patches) / np.arange(1, len(patches) + 1)
    count = len(patches) // 4 + 1
    for _ in range(12):
        count = max(int(np.searchsorted(patches, PATCH_LIMIT * means[count - 1])), len(patches) // 8 + 1)
    return float(means[count - 1])


@cache
def _white_level(frame: int) -> float:
    return _quiet_level(_spectrogram(np.random.default_rng(0).standard_normal(1 << 16), frame))


def _filtered(excerpts: Array, white: float, step: float) -> Noise | None:
    """White noise that went through a low-pass filter has three octaves of even power, with less above them."""
    octaves = _octave_powers(excerpts)
    # An even floor across the top octaves is white noise, and what rises above it is signal, unless rounding made it.
    if len(octaves) < 3 or (step**2 / 6 < white and octaves[1] < 1.3 * octaves[0] < PLATEAU_HEIGHT * white):
        return None
    for first in range(len(octaves) - 2):
        three = octaves[first : first + 3]
        if PLATEAU_HEIGHT * white < three.max() < 1.8 * three.min():
            break
    else:
        return None
    plateau = float(np.median(three))
    frame = max(64, 32 << first)
    if octaves[: first + 1].max() > 1.5 * plateau or excerpts.shape[-1] < 4 * frame:
        return None
    level = np.median(_spectrogram(excerpts, frame), axis=0) / np.log(2)
    level = np.minimum(np.median(neighbourhoods(level, 7), axis=-1), plateau)
    noise = Noise(np.fft.rfftfreq(frame)[TREND_BINS - 1 : -1], np.concatenate([[plateau], level])[None])
    return noise if noise.sigma**2 < (1 - SIGNAL_SHARE) * np.var(excerpts) else None


def _octave_powers(excerpts: Array) -> Array:
    """The spectrum's level in each octave from the top down, by medians, which pass over jumps and bursts."""
    levels = int(np.log2(excerpts.shape[-1])) - 5
    circle, span = close_circle(excerpts, excerpts.shape[-1] // 4)
    size, real = circle.shape[-1], np.isrealobj(circle)
    spectrum = transform(circle, size)
    median = 0.4549 if real else np.log(2)  # of a unit normal variable's squared modulus
    return np.array(
        [
            np.median(np.abs(invert(spectrum * response, size, real)[..., span]) ** 2)
            / median
            / np.mean(np.abs(response) ** 2)
            for response in wavelet_filters(size, real, 4, min(levels, 8))
        ]
    )


def _quantised(excerpts: Array, step: float) -> Noise:
    """Rounding adds step²/12. Where the series dwells on a level, that error is as slow as the dwell."""
    changes = np.diff(excerpts.real)
    dwell = changes.size / np.count_nonzero(changes)
    grid = np.concatenate([[0], np.geomspace(1e-4, 0.5, 60)])
    shape = Noise(grid, 1 / (1 + (grid[None] * dwell / 1.5) ** 2), kind="quantised")
    return shape.scaled(step / np.sqrt(12) / shape.sigma)
