"""A signal that wanders, as weather and prices do, has power up to the highest frequency, where it looks like a floor.

It shows by its slope. The cosine transform makes a random walk's values independent, so this works at any length.
"""

import numpy as np

from gmc_cli.dsp.bands import band_means, band_widths
from gmc_cli.dsp.spectrum import smoothed
from gmc_cli.noise.series_cells import TINY, ramp
from gmc_cli.series import Array

SLOPES = np.array([2, 4, 8])  # of a signal's spectrum; the first is a random walk's
SHARES = np.sin(np.linspace(0.03, np.pi / 2, 40)) ** 2  # of the highest frequency's power, that are white
TELLING = 3000  # samples; no real spectrum follows a law so closely that more would tell more


def under_a_walk(excerpts: Array) -> float:
    """The most white power that there can be if the signal is a random walk. Doubt of that raises it."""
    size = excerpts.shape[-1]
    mirrored = np.concatenate([excerpts, excerpts[..., ::-1]], axis=-1)
    cosines = np.abs(np.fft.fft(mirrored)[..., :size]) ** 2 / (2 * size) + TINY
    edges = np.unique(np.linspace(size / 7, size, 25).astype(int))
    powers = band_means(cosines.mean(axis=0)[edges[0] :], edges - edges[0])
    counts = band_widths(edges) * len(excerpts)
    shapes = _shapes((edges[1:] + edges[:-1] - 1) / (4 * size))
    heights = (powers / shapes) @ counts / counts.sum()
    fits = np.log(powers / (heights[..., None] * shapes)) @ counts / 2 * min(1, TELLING / counts.sum())  # Whittle's
    odds, best = np.exp(fits - fits.max()), fits[0].argmax()
    walk = np.cumsum(odds[0])

    lower = np.arange(size // 28 + 1, edges[0] + 1)
    onward = np.median(cosines[:, lower] / _shapes(lower / (2 * size))[0, best]) / heights[0, best] / 0.4549
    changes = smoothed(np.abs(np.diff(excerpts)) ** 2, 8)
    belief = (
        ramp(walk[-1] / odds.sum(), 0.05, 0.4)
        * ramp(-fits[0, best] / len(counts), 1.6, 1)  # chance alone gives ½, and tones give more
        * ramp(onward * (1 + 2 / np.sqrt(len(lower))), 0.25, 0.4)  # a band of vibration stops rising
        * ramp(onward, 6, 3)  # a signal that towers over the slope is not its cause
        * ramp(changes.mean() / (np.median(changes) + TINY), 1.7, 1.25)  # jumps leave the floor to be seen between them
    )
    return float(1.2 * np.interp(0.5 * walk[-1], walk, SHARES * heights[0]) / belief) if belief else np.inf


def _shapes(grid: Array) -> Array:
    """(slope, share, frequency)."""
    return np.asarray(SHARES[:, None] + (1 - SHARES[:, None]) * np.sin(np.pi * grid) ** -SLOPES[:, None, None])
