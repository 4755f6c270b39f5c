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
    ramp,
    split_frames,
    without_bumps,
)
from gmc_cli.series import Array

# (frames, bins) to average: long and narrow finds valleys between partials, short and wide finds pauses.
PATCHES = ((9, 1), (1, 11))
QUANTILES = (0.1, 0.35)
BANDS_PER_OCTAVE = 4
NARROWEST_BUMP = 9  # bands
COVER = (0.4, 0.9)  # from a bare band to a covered one
PAUSE = 1 / 8, 0.15  # the quietest share of the frames is one, if it has no more than this share of the usual power
DOUBT = 3.5  # the log of what a covered band's floor is divided by
SLOPES = (1.0, 0.2)  # in log power an octave: noise may fall that fast above a bare band, and rise beneath it
LOUD = 0.6  # of the level's 70% quantile
LONGEST_SOUND = 1.1  # seconds; a rise that lasts longer is the noise's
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
    centres, grid = band_centres(edges, 2 * bins - 2), np.linspace(0, 0.5, bins)
    ratios = power / np.interp(grid, centres, levels + 1e-30).astype(np.float32)
    levels = _where_bare(levels, np.log2(centres), _cover(ratios, edges))
    return np.interp(grid, centres, levels).astype(np.float32)


def _cover(ratios: Array, edges: Array) -> Array:
    """By band: the log of its median cell over the floor. That is 0 in noise, and grows as sound covers it."""
    medians = [lowest(ratios[::2, a : b : 1 + (b - a) // 16].ravel(), 0.5, 0) for a, b in pairwise(edges)]
    return box_mean(np.log(np.array(medians) / np.log(2) + 1e-30), 3, 0)


def _where_bare(levels: Array, octaves: Array, cover: Array) -> Array:
    """The valleys of dense music are its own reverberation. There, the floor is carried over from bare bands."""
    sure = np.log(levels + 1e-30) - DOUBT * ramp(cover, COVER)
    above = octaves[:, None] - octaves
    carried = sure - np.where(above > 0, SLOPES[0] * above, SLOPES[1] * above)
    return np.minimum(levels, np.exp(carried.max(axis=1)))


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
    steady, energy = floor(power), box_mean(power[:, 2:].sum(axis=1), 3, 0)
    quietest = np.sort(np.argsort(energy)[: int(PAUSE[0] * len(energy))])
    if len(quietest) > 4 and energy[quietest].max() < PAUSE[1] * lowest(energy, 0.6, 0):
        # It also shows the noise where a lossy codec, short of bits, has cut holes beside the sound.
        pause = power[quietest]
        steady = np.maximum(steady, np.minimum(2 * floor(pause), box_mean(pause.mean(axis=0), 31, 0)))
    if levels.min() == levels.max():
        return np.broadcast_to(steady, power.shape)
    loud = levels >= LOUD * lowest(levels, 0.7, 0)  # there the floor lies barest, and matters most
    fading = np.minimum(1, levels / lowest(levels, 0.2, 0))
    return np.maximum(np.outer(fading, steady), np.outer(levels, floor(power[loud] / levels[loud, None])))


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
