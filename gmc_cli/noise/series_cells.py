"""What the readings of a series' noise share: its spectrogram, and the level of the cells that hold no signal."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from gmc_cli.dsp.bands import periodograms
from gmc_cli.dsp.fourier import window
from gmc_cli.dsp.repeats import in_runs
from gmc_cli.dsp.spectrum import Noise
from gmc_cli.series import Array

TREND_BINS = 3  # bins that the removal of each frame's trend disturbs
HELD = 16  # equal samples in a row
TINY = 1e-40  # a power that stands in for none; the signal has a range of about 1


def spectrogram(y: Array, frame: int) -> Array:
    """(…, time, bin), of half-overlapping frames. White noise has σ² in every cell."""
    frames, trends = sliding_window_view(y, frame, axis=-1)[..., :: frame // 2, :], _trends(frame)
    return periodograms(frames - frames @ trends @ trends.T)[..., TREND_BINS:-1]


@cache
def _trends(frame: int) -> Array:
    return np.linalg.qr(np.vander(np.linspace(-1, 1, frame), 3))[0]


def expected(noise: Noise, frame: int) -> Array:
    """The mean of each bin of that noise's `spectrogram`."""
    power = noise.through(2 * window(frame), frame, True, np.zeros(1))[0]
    return np.broadcast_to(power, frame // 2 + 1)[TREND_BINS:-1].astype(float)


def running_median(values: Array, width: int, axis: int = -1) -> Array:
    """Near an end the window stops moving, so that it always holds as many values."""
    size = values.shape[axis]
    width = min(width, size)
    medians = np.sort(sliding_window_view(values, width, axis), axis=-1)[..., width // 2]
    return np.take(medians, np.arange(size) - width // 2, axis, mode="clip")


def median_power(values: Array) -> float:
    """The variance of normal values, from their median square."""
    return float(np.median(np.abs(values) ** 2) / (0.4549 if np.isrealobj(values) else np.log(2)))


def capped_mean(power: Array, cap: float, axis: int) -> Array:
    """A mean to which no value adds more than `cap` times that mean."""
    mean = np.quantile(power, 0.65, axis=axis, keepdims=True)
    for _ in range(3):
        mean = np.minimum(power, cap * mean).mean(axis=axis, keepdims=True)
    return mean.squeeze(axis) + TINY


def best_fits(power: Array, errors: Array, shapes: Array, lifted: float | Array) -> tuple[Array, Array]:
    """Each shape's log-likelihood at its best height, and that height. The `errors` are relative.

    Signal may lift a power, with odds of `lifted`, but never lowers one.
    """
    gaps = np.log(power / shapes)[..., None, :]
    heights = gaps.min(axis=-1, keepdims=True) + np.median(errors) * np.linspace(0, 5, 16)[:, None]
    z = (gaps - heights) / errors
    fits = np.log(np.exp(-np.minimum(z**2, 200) / 2) + lifted * (z > 0)).sum(axis=-1)
    return fits.max(axis=-1), np.exp(np.take_along_axis(heights[..., 0], fits.argmax(axis=-1)[..., None], -1)[..., 0])


def held(y: Array) -> Array:
    """Which samples lie where the sensor was stuck or dry, and so say nothing about the noise."""
    return in_runs(y.ravel(), HELD).reshape(y.shape)


def ramp(value: ArrayLike, none: float, full: float) -> Array:
    """0 up to `none`, 1 from `full` on, and a straight line between: a verdict that cannot flip."""
    return np.clip((np.asarray(value) - none) / (full - none), 0, 1)
