"""The cautious reading of a few seconds of sound: a smooth floor, under a level that may change.

Noise shows in pauses and in the valleys between partials. Whatever is narrow in frequency is taken for signal here.
`power` is a spectrogram of half-overlapping frames, and `pace` the number of them in a second.
"""

from functools import cache
from itertools import pairwise

import numpy as np

from gmc_cli.dsp.bands import (
    band_centres,
    band_edges,
    band_means,
    box_mean,
    lowest,
    periodograms,
    split_frames,
    without_bumps,
)
from gmc_cli.series import Array

# (frames, bins) to average: long and narrow finds valleys between partials, short and wide finds pauses.
PATCHES = ((9, 1), (1, 11))
QUANTILES = (0.1, 0.35)
BANDS_PER_OCTAVE = 4
NARROWEST_BUMP = 9  # bands
LONGEST_SOUND = 1.3  # seconds; a rise that lasts longer is the noise's
EVEN = 1.7  # a frame is even while its middling bands are within this factor of its quiet ones
BRIEF = 0.35  # the share of LONGEST_SOUND that an even rise has to last
DEAD = 10 ** (-35 / 10)  # a band this far under the others lies past a band limit
LEVEL_DOUBT = (1.4, 2.0)  # a level that varies by these factors goes from being ignored to being followed


def floor(power: Array) -> Array:
    """By bin."""
    bins = power.shape[-1]
    edges = band_edges(bins, 4, BANDS_PER_OCTAVE)
    estimates = []
    for frames, width in PATCHES:
        patch = (min(frames, len(power) // 2 | 1), min(width, bins // 2 | 1))
        low, high = (_quantiles(power, patch, edges) / _white_quantiles(patch)).T
        # Quantiles further apart than noise would put them mean that even the lower one holds signal.
        estimates.append(low * np.sqrt(np.minimum(1, 1.15 * low / np.maximum(high, 1e-30))))
    levels = without_bumps(np.min(estimates, axis=0), NARROWEST_BUMP)
    return np.interp(np.linspace(0, 0.5, bins), band_centres(edges, 2 * bins - 2), levels).astype(np.float32)


def level(power: Array, pace: float) -> Array:
    """By frame, against the median: how loud the quiet cells are, once what comes and goes is levelled."""
    bands = band_means(power, np.linspace(0, power.shape[-1], min(power.shape[-1] // 4, 128) + 1).astype(int))
    usual = lowest(bands, 0.5, 0)
    bands = bands[:, usual >= DEAD * lowest(usual, 0.85, 0)] + np.float32(1e-30)
    found = np.ones(len(power), np.float32)
    for share in 0.5, 0.25:
        low, high = lowest(bands / lowest(bands / found[:, None], share, 0), (0.15, 0.5), 1).T
        # A rise that is even across the spectrum is no word, and need not last as long.
        even = low * np.minimum(1, EVEN * low / high) ** 4
        found = np.maximum(lasting(low, pace), lasting(even, pace * BRIEF))
    followed = np.interp(found.max() / found.min(), LEVEL_DOUBT, (0, 1))
    return (found / lowest(found, 0.5, 0)) ** np.float32(followed)


def lasting(values: Array, pace: float) -> Array:
    """Along the first axis, without the rises that a word or a note makes. Steps and slopes stay."""
    width = min(int(LONGEST_SOUND * pace) | 1, len(values))
    return without_bumps(values, width, 0, inside=True)


def cautious(power: Array, levels: Array) -> Array:
    """By frame and bin. The level may be that of only a part of the noise, so a steady floor stays beneath it."""
    steady = floor(power)
    if levels.min() == levels.max():
        return np.broadcast_to(steady, power.shape)
    fading = np.minimum(1, levels / lowest(levels, 0.2, 0))
    return np.maximum(np.outer(fading, steady), np.outer(levels, floor(power / levels[:, None])))


@cache
def white() -> Array:
    """Overlap and taper correlate the cells, so their distribution is simulated, not taken from a table."""
    return periodograms(split_frames(np.random.default_rng(0).standard_normal(1 << 16), 128))


def _quantiles(power: Array, patch: tuple[int, int], edges: Array) -> Array:
    smooth = box_mean(box_mean(power, patch[0], 0), patch[1], 1)
    cells = (np.sort(smooth[:, a : b : 1 + (b - a) // 64], axis=None) for a, b in pairwise(edges))
    return np.array([band[(np.array(QUANTILES) * len(band)).astype(int)] for band in cells])


@cache
def _white_quantiles(patch: tuple[int, int]) -> Array:
    return _quantiles(white(), patch, np.array([7, 58]))[0]
