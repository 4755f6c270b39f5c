"""Follows the level of a series' noise: along the column, and with the value, as in counts.

It needs only the samples near by, so each block follows its own, and nothing as long as the column is kept.
"""

from dataclasses import dataclass, replace

import numpy as np

from gmc_cli.dsp.bands import neighbourhoods
from gmc_cli.dsp.spectrum import Noise, smoothed
from gmc_cli.noise.series_cells import TINY, best_fits, capped_mean, expected, held, ramp, running_median, spectrogram
from gmc_cli.series import Array

FRAME, HOP, BANDS = 64, 32, 7
LEAST_FOLLOWED = 256  # samples
BURST = 1024  # samples; a shorter rise is signal
MEDIAN = 0.86  # of a band's power in one frame, over its mean
CHANCE = 0.35  # the log of the power strays this far from the truth
LOWEST = 1e-6
GROUPS, LEAST_GROUP = 16, 16  # of samples, by value
FEET = np.geomspace(1e-4, 4, 32)  # the level at the quiet end of the values, over its rise to the other


@dataclass(frozen=True)
class Follower:
    quiet: Noise  # what holds wherever nothing shows otherwise
    burst: int = 0  # in frames; 0 follows nothing
    ceiling: float = np.inf  # of the level; a stronger rise is a burst of signal, however long
    law: tuple[Array, Array] | None = None  # the level at each of some values
    share: float = 1.0  # of the power found, the part that is believed to be noise
    faith: float = 1.0  # in rises above the quiet noise; 0 follows none

    @property
    def margin(self) -> int:
        return (self.burst + self.burst // 4 + 2) * HOP if self.burst else 0

    def along(self, y: Array) -> Noise:
        """The noise in a signal, or in a stack of them."""
        level = None if self.law is None else np.interp(local_value(y), *self.law)
        if self.burst and y.shape[-1] >= LEAST_FOLLOWED and (changes := self._changes(y)) is not None:
            level = changes if level is None else level * changes
        if level is not None and self.faith < 1:
            level = np.minimum(level, level**self.faith)
        return replace(self.quiet.scaled(np.sqrt(self.share)), level=level)

    def ratios(self, y: Array) -> Array:
        """The spectrogram, over what the quiet noise and the law account for."""
        ratios = spectrogram(y, FRAME) / expected(self.quiet, FRAME)
        if self.law is not None:
            ratios /= _by_frame(np.interp(local_value(y), *self.law))
        return ratios + _by_frame(stuck) if (stuck := held(y)).any() else ratios

    def _changes(self, y: Array) -> Array | None:
        bands = _bands(self.ratios(y))
        level = _floor(bands, self.burst)
        # Noise rises in all bands alike, for a good while, and not far past the signal.
        lows = neighbourhoods(level, self.burst | 1).min(axis=-1)
        lasting = np.minimum(level, 1.6 * neighbourhoods(lows, self.burst | 1).max(axis=-1))
        belief = ramp(_unevenness(bands, self.burst), 2.4, 1.8) * ramp(lasting / self.ceiling, 2, 1)
        change = _beyond_chance(lasting, self.burst)
        change *= np.where(change > 0, belief, 1)
        if not change.any():
            return None
        centres, places = HOP * np.arange(1, change.shape[-1] + 1), np.arange(y.shape[-1])
        return np.apply_along_axis(lambda row: np.interp(places, centres, row), -1, np.exp(change))


def burst_frames(longest: int) -> int:
    return max(min(BURST, longest // 6) // HOP, 2) if longest >= LEAST_FOLLOWED else 0


def _width(burst: int) -> int:
    """The frames that a level is judged over: half a burst, but enough to be sure of it."""
    return max(min(7, burst | 1), burst // 2 | 1)


def _floor(bands: Array, burst: int) -> Array:
    """Frame by frame: the level of the lowest bands."""
    bands = np.sort(running_median(bands, _width(burst), -2), axis=-1) / MEDIAN + TINY
    low = bands <= 2 * bands[..., 1:2]
    return np.sum(bands * low, axis=-1) / low.sum(axis=-1)


def _unevenness(bands: Array, burst: int) -> Array:
    """How far above the lowest band the middle one lies, whatever the level does meanwhile."""
    shapes = bands / (np.median(bands, axis=-1, keepdims=True) + TINY)
    lowest = running_median(shapes, max(15, burst | 1), -2).min(axis=-1)
    return 1 / (lowest + TINY)


def _by_frame(values: Array) -> Array:
    return smoothed(values, FRAME / 3)[..., HOP : values.shape[-1] - HOP + 1 : HOP, None]


def _bands(ratios: Array) -> Array:
    return ratios[..., -4 * BANDS :].reshape(*ratios.shape[:-1], BANDS, 4).mean(axis=-1)


def rough_level(excerpts: Array) -> Array:
    """Frame by frame, against the usual, for noise whose spectrum is not known yet."""
    power, burst = spectrogram(excerpts, FRAME), burst_frames(excerpts.shape[-1])
    if not burst:
        return np.ones(power.shape[:-1])
    level = _floor(_bands(power / (np.median(power, axis=(0, 1)) + TINY)), burst)
    return np.exp(_beyond_chance(level / np.median(level), burst))


def _beyond_chance(level: Array, burst: int) -> Array:
    """Its logarithm, or 0 where steady noise could have given it."""
    change, chance = np.log(np.maximum(level, LOWEST)), CHANCE * np.sqrt(BURST / HOP / 2 / max(_width(burst), 4.5))
    return change * ramp(np.abs(change), chance, 1.6 * chance)


def local_value(y: Array) -> Array:
    return smoothed(y.real, 4)


def follow_time(excerpts: Array, noise: Noise) -> Follower:
    found = Follower(noise, burst_frames(excerpts.shape[-1]))
    # The signal's power, as far as it is not in doubt.
    signal = (float(np.var(excerpts)) - 1.2 * found.along(excerpts).steady().sigma ** 2) / noise.sigma**2
    return replace(found, ceiling=max(2 * signal, 1))


def follow_values(excerpts: Array, follower: Follower) -> Follower:
    """Adds a law of the value, if that explains the finest detail better than time does. The noise is white."""
    if excerpts.size < 256 or excerpts.shape[-1] < FRAME or np.iscomplexobj(excerpts):
        return follower
    inner = slice(7, -7)
    detail = (np.diff(excerpts, 4)[..., 5:-5] ** 2 / (70 * follower.quiet.sigma**2)).ravel()
    # From the samples beside the detail's own: else a sharp peak would pass for the noise of a high value.
    values = np.mean([np.roll(excerpts, shift, -1) for shift in (-5, -4, -3, 3, 4, 5)], axis=0)[..., inner].ravel()
    law = _law(values, detail, local_value(excerpts))
    level = np.interp(values, *law)
    followed = follower.along(excerpts).level
    steady = _surprise(detail, level.mean()) - 20 - 0.002 * len(detail)
    lead = min(steady, _surprise(detail, 1.0 if followed is None else followed[..., inner].ravel())) - _surprise(
        detail, level
    )
    found = replace(follower, law=law)
    # Steep edges lift the detail at some values too, but not all bands alike.
    bands = np.sort(capped_mean(_bands(found.ratios(excerpts)).reshape(-1, BANDS), 4, axis=0))
    white = bands[BANDS // 2] < bands[0] * (1.3 + 14 / np.sqrt(excerpts.size))
    return found if white and lead > 0 else follower


def _law(values: Array, detail: Array, met: Array) -> tuple[Array, Array]:
    """The variance, or else the RMS, as a straight line over the values that are `met`."""
    # Peaks are rare and reach far, so the highest group is halved again and again.
    size = len(values) // GROUPS
    tops = [len(values) - (size >> k) for k in range(1, (size // LEAST_GROUP).bit_length())]
    groups = np.split(np.argsort(values), [*range(size, GROUPS * size, size), *tops])
    power = np.array([max(capped_mean(detail[group], 9, axis=0), 0.2) for group in groups])  # 1 is the floor
    errors = np.hypot(np.sqrt(5.3 / np.array([len(group) for group in groups])), 0.05)
    knots, rise = np.linspace(met.min(), met.max(), 33), np.linspace(0, 1, 33)
    lines = np.concatenate([foot + each for each in (rise, rise[::-1]) for foot in FEET[None, :, None]])
    laws = np.concatenate([lines, lines**2])
    centres = [values[group].mean() for group in groups]
    fits, heights = best_fits(power, errors, np.array([np.interp(centres, knots, law) for law in laws]), 0.05)
    best = np.argmax(fits - 2 * (np.arange(len(laws)) >= len(lines)))  # the law of counts is the likelier and gentler
    return knots, laws[best] * heights[best]


def _surprise(squares: Array, variance: float | Array) -> float:
    """The negative log-likelihood of normal values, with a cap on what an outlier costs."""
    return float(np.sum(np.minimum(squares / variance, 9) + np.log(variance)) / 2)
