"""Bad readings in a series: a few samples that surprise from both sides, while their neighbours do not.

A step surprises from one side only, and a peak or a heartbeat announces itself in the samples around it.
"""

from dataclasses import dataclass, replace
from math import erfc, sqrt

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gmc_cli.dsp import prediction
from gmc_cli.dsp.bridging import interpolate
from gmc_cli.dsp.survey import LEAST_SAMPLES
from gmc_cli.outcome import Defect
from gmc_cli.repair.base import GLANCE, Patient, Repair, Unasked, marks, runs
from gmc_cli.series import Array, Means

LONGEST = 4
ORDER = 8
ROUNDS = 6
# How many times a spike outdoes what the noise cannot explain: in the two samples next to it, on its calmer side,
# and, if it is to be reported unasked, anywhere near it.
SHOULDER, CALM, LONE = 5, 3, 12
LOPSIDED = 2.5  # the most that one side's surprise may be of the other's
# In standard deviations of the prediction error.
NOISY, DOUBTFUL, STRAY, SURE, GLARING = 2.5, 2.5, 3.5, 5.5, 8.0
RANK, UNREST = 5, 1.3  # the fifth largest error near a spike is seldom over this, unless the signal is busy there
FALSE_SHARE = 0.05  # of the spikes found, that may be Gaussian noise
SEVERAL, GIANT = 4, 0.3  # it takes this many spikes to raise the alarm, or one of this share of the channel's range
COMMON = 0.003  # of the samples
CELL, CELLS = 48, 9  # the noise is judged over a cell of samples, and over this many cells


@dataclass(frozen=True)
class Spikes(Repair):
    asked: bool
    exact: tuple[float, ...] = ()  # values that are left out, as missing ones are
    least: float = SURE  # the height of those that are set aside; it takes glaring ones to raise the alarm

    @classmethod
    def examine(cls, patient: Patient, means: Means) -> Repair | None:
        taken = np.concatenate([np.empty(0), *(y[np.isfinite(y)] for _, y in patient.excerpts(*GLANCE))])
        # What mostly rests at its lowest value, as a rain gauge does, is there for its spikes.
        if 2 * np.count_nonzero(taken == patient.survey.bounds[0]) > len(taken):
            return None
        return cls(patient.asked, () if {"spikes", "clicks"} & set(patient.settings.repair) else patient.exact)

    @classmethod
    def unasked(cls, patient: Patient) -> Unasked:
        return "set aside"

    @property
    def margin(self) -> int:
        return CELL * CELLS

    @property
    def block(self) -> int:
        return 1 << 13

    def find(self, y: Array, start: int) -> Array:
        present, found = self._readings(y), np.zeros(len(y), bool)
        if present.sum() >= LEAST_SAMPLES:
            found[present] = self._search(y[present])
        return found

    def mend(self, y: Array, damaged: Array, start: int) -> Array:
        present, mended = self._readings(y), y.copy()
        guess = interpolate(np.where(damaged, np.nan, y)[present])
        mended[present] = prediction.fill(guess, damaged[present], _model(guess))
        return mended

    def defect(self, count: int, repaired: bool) -> Defect:
        return Defect("spikes", repaired, count)

    def glance(self, patient: Patient) -> int:
        """A knock on an accelerometer is as sharp as a spike, but it leaves a stir, or else is rare and no giant."""
        heights = np.concatenate([np.empty(0), *(self._lone(y) for _, y in patient.excerpts(*GLANCE))])
        giants = heights > GIANT * np.ptp(patient.survey.bounds)
        return super().glance(patient) if len(heights) >= SEVERAL or giants.any() else 0

    def _readings(self, y: Array) -> Array:
        return np.isfinite(y) & ~np.isin(y, self.exact)

    def _lone(self, y: Array) -> Array:
        """The heights of the spikes that leave no stir, if those are the greater part."""
        y = y[self._readings(y)]
        if not (found := replace(self, least=GLARING).find(y, 0)).any():
            return np.empty(0)
        mended, starts = self.mend(y, found, 0), runs(found)[:, 0]
        errors, heights = _errors(mended, _model(mended))[0], np.abs(y - mended)[starts]
        beyond = np.pad(np.abs(errors) - NOISY * _spread(mended, errors), ORDER)
        lone = heights > LONE * sliding_window_view(beyond, 2 * ORDER + 1)[starts].max(axis=1)
        return heights[lone & (lone.mean() >= 0.5)]

    def _search(self, y: Array) -> Array:
        """Each round mends what it has found, which uncovers the spikes beside those."""
        median = _running_median(y, 2 * LONGEST + 1)
        excursions = y - median
        tamed = np.where(np.abs(excursions) > 4 * np.quantile(np.abs(excursions), 0.8), median, y)
        model, found, best, scores = _model(tamed), np.zeros(len(y), bool), y, np.empty(0)
        sigma = np.maximum(_spread(tamed, _errors(tamed, model)[0]), _resolution(y) / 2)
        spared = np.zeros(len(y), bool)
        for turn in range(ROUNDS):
            places, heights = _suspects(best, model, sigma, DOUBTFUL if self.asked else self.least)
            if not turn:
                spared = _beats(_errors(y, model)[0], places[heights > SURE, 0])
            # Near an end, the start of a peak looks like a spike, and a spike's mirror image like another.
            at_end = (places[:, 0] < ORDER) | (places[:, 1] > len(y) - ORDER)
            far_out = np.abs(excursions[places[:, 0]]) > np.maximum(SURE, heights / 2) * sigma[places[:, 0]]
            heights[spared[places[:, 0]] | (at_end & ~(far_out & self.asked))] = 0
            chosen = heights >= _threshold(np.concatenate([scores, heights]), len(y))
            if not (new := marks(places[chosen], len(y)) & ~found).any():
                break
            found, scores = found | new, np.concatenate([scores, heights[chosen]])
            best = np.where(found, prediction.fill(np.where(found, median, tamed), found, model), y)
        found &= ~_switches(y, found, sigma)
        return found | _strays(best) if self.asked and found.sum() > COMMON * max(len(y), 2000) else found


def _strays(y: Array) -> Array:
    """Single samples that are off what both sides together predict: a keener test, for where outliers are common."""
    order = min(3 * ORDER, len(y) // 8)
    model, strays = prediction.fit_steps(y, order), np.zeros(len(y), bool)
    kernel = np.correlate(model, model, "full") / (model @ model)
    for _ in range(2):
        errors = np.convolve(np.pad(y, order, "reflect"), kernel, "valid")
        around = sliding_window_view(np.pad(errors, 2), 5)
        unexplained = np.linalg.norm(around - errors[:, None] * kernel[order - 2 : order + 3], axis=1) / 3
        new = np.abs(errors) > STRAY * np.maximum(_spread(y, errors), unexplained)
        new &= (np.abs(errors) == np.abs(around).max(axis=1)) & _even(*np.sign(errors) * _errors(y, model))
        y, strays = y - new * errors, strays | new
    return strays


def _switches(y: Array, found: Array, sigma: Array) -> Array:
    """Marks the short states of a signal that switches between levels: it has more steps than spikes of that height."""
    changes, places = np.abs(np.diff(y, prepend=y[0], append=y[-1])), runs(found)
    sharp = changes[:-1] > np.maximum(GLARING * sigma, 4 * np.maximum(np.roll(changes, 1)[:-1], changes[1:]))
    if len(steps := changes[:-1][sharp & ~found & ~np.roll(found, 1)]) < 2 * SEVERAL:
        return np.zeros(len(y), bool)
    alike = np.abs(changes[places].max(axis=1) / np.median(steps) - 1) < 0.25
    return marks(places[alike & (alike.sum() < len(steps))], len(y))


def _even(forward: Array, backward: Array) -> Array:
    """Noise at the top of a step surprises from both sides, but far more from one."""
    return np.maximum(forward, backward) < LOPSIDED * np.minimum(forward, backward)


def _model(y: Array) -> Array:
    return prediction.fit_steps(y, int(np.clip(len(y) // 16, 2, ORDER)))


def _errors(y: Array, model: Array) -> tuple[Array, Array]:
    """Of predicting each sample from those before it, and from those after it."""
    order = len(model) - 1
    padded = np.pad(y, order, "reflect")
    return np.convolve(padded[:-order], model, "valid"), np.correlate(padded[order:], model, "valid")


def _running_median(y: Array, size: int) -> Array:
    return np.sort(sliding_window_view(np.pad(y, size // 2, "reflect"), size))[:, size // 2]


def _resolution(y: Array) -> float:
    """The converter's step, or else the precision of the numbers."""
    levels = np.unique(y)
    return max(np.diff(levels).min() if len(levels) > 1 else 1, 1e-12 * np.median(np.abs(y)), 1e-300)


def _spread(y: Array, errors: Array) -> Array:
    """The standard deviation of the prediction error around each sample. A repeated reading says nothing of it."""
    fresh = np.flatnonzero(np.diff(y, prepend=np.nan))
    errors = np.abs(errors[fresh])
    near = np.sort(np.pad(errors, (0, -len(errors) % CELL), "reflect").reshape(-1, CELL))[:, 3 * CELL // 4 - 1] / 1.12
    sigma = np.maximum(_running_median(near, CELLS), 0.75 * near)
    return np.interp(np.arange(len(y)), np.take(fresh, CELL * np.arange(len(sigma)) + CELL // 2, mode="clip"), sigma)


def _suspects(y: Array, model: Array, sigma: Array, least: float) -> tuple[Array, Array]:
    """Rows of start and stop, none beside a higher one, and their heights in standard deviations."""
    forward, backward = (errors / sigma for errors in _errors(y, model))
    opening = np.flatnonzero(np.abs(forward) > least)
    starts, stops = np.repeat(opening, LONGEST), (opening[:, None] + np.arange(1, LONGEST + 1)).ravel()
    signs = np.sign(forward[starts])
    heights = np.minimum(signs * forward[starts], signs * np.pad(backward, (0, LONGEST))[stops - 1])
    starts, stops, signs, heights = (each[heights > least] for each in (starts, stops, signs, heights))

    before = sliding_window_view(np.pad(forward, (ORDER, 0)), ORDER)[starts]
    after = sliding_window_view(np.pad(backward, (0, ORDER)), ORDER)[stops]
    shoulders = signs * (before[:, -1] + after[:, 0])
    calmer = np.minimum(np.abs(before).max(axis=1), np.abs(after).max(axis=1))
    chosen = (heights > SHOULDER * (shoulders - NOISY)) & (heights > CALM * (calmer - NOISY))
    chosen &= _even(signs * forward[starts], signs * backward[stops - 1]) | (heights > GLARING)
    chosen &= _solid(y, starts, stops, heights * sigma[starts])
    unrest = np.sort(np.abs(np.hstack([before, after])))[:, -RANK]
    heights = heights / np.maximum(1, unrest / UNREST)
    chosen &= heights > least
    starts, stops, heights = starts[chosen], stops[chosen], heights[chosen]

    covered = np.minimum(starts[:, None] + np.arange(LONGEST + 2), stops[:, None] + 1)
    highest = np.zeros(len(y) + 2)
    np.maximum.at(highest, covered.ravel(), np.repeat(heights, LONGEST + 2))
    chosen = heights >= highest[covered].max(axis=1)
    return np.stack([starts, stops], axis=1)[chosen], heights[chosen]


def _solid(y: Array, starts: Array, stops: Array, heights: Array) -> Array:
    """Whether the samples between a run's ends are about as far out as those: no good one, and no summit."""
    padded = np.pad(y, 1, "reflect")
    inside = np.minimum(starts[:, None] + np.arange(1, LONGEST - 1), np.maximum(stops - 2, starts)[:, None])
    out = np.abs(y[inside] - (padded[starts] / 2 + padded[stops + 1] / 2)[:, None])
    return (stops - starts <= 2) | ((out.min(axis=1) > heights / 2) & (out.max(axis=1) < 1.5 * heights))


def _threshold(heights: Array, size: int) -> float:
    """Benjamini and Hochberg's: the more outliers there are, the less it takes to be one."""
    levels = np.arange(DOUBTFUL, SURE, 0.1)
    by_chance = size * np.array([erfc(level / sqrt(2)) for level in levels])
    beyond = np.count_nonzero(heights[:, None] >= levels, axis=0) - 2
    return float(levels[by_chance < FALSE_SHARE * beyond].min(initial=SURE))


def _beats(errors: Array, starts: Array) -> Array:
    """Marks a train of like surprises at a living pace: a heart that is sampled slowly has beats of one sample."""
    typical = np.median(np.abs(errors[starts])) if len(starts) else np.inf
    train = marks(runs(np.abs(errors) > typical / 2) + np.array([-LONGEST, LONGEST]), len(errors))
    intervals = np.diff(runs(train)[:, 0])
    # A glitch that a timer makes keeps exact time.
    alive = len(intervals) > 5 and np.ptp(intervals[1:]) and np.mean(np.abs(np.diff(np.log(intervals))) < 0.2) > 0.6
    return train & (np.abs(errors) < 2 * typical) & bool(alive)
