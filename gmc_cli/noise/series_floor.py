"""The white floor under a series. Signal only adds to any measure of it, so the lowest one counts."""

from functools import cache
from math import comb

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gmc_cli.dsp.bands import box_mean, split_frames
from gmc_cli.noise.series_cells import TINY, TREND_BINS, median_power, spectrogram
from gmc_cli.series import Array

FRAMES = (16, 64, 256)
PATCH_LIMIT = 1.6  # a patch this far above the noise holds signal
MOST_LAGS = 64


def white_power(excerpts: Array) -> float:
    """The lowest of several measures would be too low by chance, so the others must undercut the first clearly."""
    chance = 1 / np.sqrt(excerpts.size)
    between_jumps = min(_between_jumps(excerpts, order) for order in (1, 2))
    return min(
        in_quiet_cells(excerpts), (1.03 + 2 * chance) * _beside_patterns(excerpts), (1.03 + 4 * chance) * between_jumps
    )


def in_quiet_cells(excerpts: Array) -> float:
    """The level of the time-frequency cells that hold no signal, at the frame length that leaves most of them."""
    size = excerpts.shape[-1]
    estimates = []
    for frame in (frame for frame in FRAMES if frame <= max(16, size // 4)):
        power = spectrogram(excerpts, frame).reshape(-1, frame // 2 - TREND_BINS)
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
    return _quiet_level(spectrogram(np.random.default_rng(0).standard_normal(1 << 16), frame))


def _beside_patterns(excerpts: Array) -> float:
    """A weekly or yearly pattern leaves no cell of a short series empty, yet spans few directions of its windows.

    The other eigenvalues of their covariance are the noise's. Akaike's criterion says how many those are.
    """
    lags = min(MOST_LAGS, excerpts.shape[-1] // 3)
    windows = sliding_window_view(excerpts - excerpts.mean(), lags, axis=-1).reshape(-1, lags)
    covariance = windows.conj().T @ windows / len(windows)
    powers = np.linalg.eigvalsh(covariance + covariance[::-1, ::-1].conj()) / 2
    if powers[0] < 1e-13 * powers[-1]:  # lost in rounding
        return 1e-13 * powers[-1] + TINY if powers[lags // 4] < 1e-13 * powers[-1] else np.inf
    counts = np.arange(1, lags + 1)
    means, taken = np.cumsum(powers) / counts, lags - counts
    costs = (len(windows) + lags / 2) * (counts * np.log(means) - np.cumsum(np.log(powers)))
    best = lags // 4 + np.argmin((costs + taken * (2 * lags - taken + 1))[lags // 4 :])
    return float(means[best] / (1 - taken[best] / (2 * len(windows))))


def _between_jumps(excerpts: Array, order: int) -> float:
    """For jumps or corners so close that every frame holds one."""
    changes = np.diff(excerpts, order)
    if np.mean(np.diff(excerpts) == 0) > 0.1:  # repeated readings would pass for no noise
        return np.inf
    return median_power(changes) / comb(2 * order, order)
