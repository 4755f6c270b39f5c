"""Peaks that were cut off at some level, above, below or both."""

from dataclasses import dataclass
from heapq import nlargest

import numpy as np

from gmc_cli.outcome import Defect
from gmc_cli.repair.base import Patient, Repair, marks, runs
from gmc_cli.repair.clipping_fill import best_frame, restore
from gmc_cli.series import Array, Means, spans

PILE = 5.0  # how many times more samples lie at the level than just inside it; the crest of a sine gives up to 3
LEAST_SAMPLES = 6
LEAST_VALUES = 8  # a signal with fewer is a set of states
BLURS = (1e-4, 1e-3, 4e-3, 1.6e-2)  # of the range: how far dither or noise may have roughened the flat tops
RESTING = (0.3, 0.6)  # a lone level that holds more of a series is where it rests: in doubt, and if named
LONGEST_SECONDS, LONGEST_FRAME = 0.4, 1 << 12  # of a frame, in sound and in a series


@dataclass(frozen=True)
class Rail:
    """The samples for which side·y lies from `inner` to `outer` are clipped."""

    side: int
    inner: float
    outer: float

    def holds(self, y: Array) -> Array:
        turned = self.side * y
        return (self.inner <= turned) & (turned <= self.outer)


@dataclass(frozen=True)
class Clipping(Repair):
    rails: tuple[Rail, ...]
    longest: int  # frame

    @classmethod
    def examine(cls, patient: Patient, means: Means) -> "Clipping | None":
        named = "clipping" in patient.settings.repair
        blurs = BLURS if patient.audio or named else ()  # in a series a rough plateau is more often a set-point
        extent = patient.survey.bounds[1] - patient.survey.bounds[0]
        found = {}
        for side, y in _likeliest(patient).items():
            if (rail := _rail(side, y, extent, blurs)) and _cut_off(y, rail, extent, named):
                found[rail] = np.mean(rail.holds(y))
        # Nothing is less than no light or no rain. Only a converter's counts are cut off at 0, and at 2ⁿ − 1.
        counts = any(rail.side > 0 and rail.outer >= 255 and np.log2(rail.outer + 1) % 1 == 0 for rail in found)
        rails = [rail for rail in found if counts or not rail.inner <= 0 <= rail.outer]
        rails = [rail for rail in rails if named or (rail.side, rail.outer) != (1, 100)]  # nor more than 100%
        if not rails or (not patient.audio and len(rails) == 1 and found[rails[0]] > RESTING[named]):
            return None
        longest = patient.rate * LONGEST_SECONDS if patient.audio and patient.rate else LONGEST_FRAME
        return cls(tuple(rails), 1 << int(np.log2(np.clip(longest, 256, 1 << 15))))

    @property
    def margin(self) -> int:
        return self.longest

    @property
    def block(self) -> int:
        return 12 * self.longest

    def find(self, y: Array, start: int) -> Array:
        return self._sides(y) != 0

    def mend(self, y: Array, damaged: Array, start: int) -> Array:
        y = np.where(np.isfinite(y), y, np.nan)
        sides, reach = self._sides(y), np.array([-self.longest, self.longest])
        for low, high in runs(marks(runs(damaged) + reach, len(y))):
            part, cut = y[low:high], sides[low:high]
            y[low:high] = restore(part, cut, best_frame(part, cut, self.longest))
        return y

    def glance(self, patient: Patient) -> int:
        return sum(len(runs(self.find(patient.samples[span].astype(float), 0))) for span in spans(len(patient.samples)))

    def defect(self, count: int, repaired: bool) -> Defect:
        return Defect("clipping", repaired, count)

    def _sides(self, y: Array) -> Array:
        return np.sum([rail.side * rail.holds(y) for rail in self.rails], axis=0)


def _likeliest(patient: Patient) -> dict[int, Array]:
    """For each side, the samples of the few stretches that have most at their own extreme, or near the channel's."""
    low, high = patient.survey.bounds
    near = BLURS[-1] * (high - low)
    ranks: dict[int, list[tuple[int, int, int]]] = {1: [], -1: []}
    for span in spans(len(patient.samples), 1 << 15):
        y = patient.samples[span]
        for side, extreme, count in (
            (1, float(np.fmax.reduce(y)), np.count_nonzero(y >= high - near)),
            (-1, float(np.fmin.reduce(y)), np.count_nonzero(y <= low + near)),
        ):
            count = max(count, np.count_nonzero(y == extreme) * (side * (2 * extreme - high - low) > 0))
            count = min(count, len(y) - count)  # one that is all flat shows nothing
            ranks[side] = nlargest(3, [*ranks[side], (int(count), span.start, span.stop)])
    return {
        side: np.concatenate(
            [patient.samples[start:stop] for start, stop in sorted(each[1:] for each in best)], dtype=float
        )
        for side, best in ranks.items()
    }


def _rail(side: int, y: Array, extent: float, blurs: tuple[float, ...]) -> Rail | None:
    """Where samples pile up at the end of their range."""
    values, counts = np.unique(-side * y[np.isfinite(y)], return_counts=True)
    if len(values) < LEAST_VALUES:
        return None
    # A few clicks may lie beyond the level.
    beyond = np.cumsum(counts) - counts
    top = np.flatnonzero(beyond[:-4] <= 0.05 * counts[:-4])[-1]
    usual = counts[top + 1 : top + 4].mean()
    if counts[top] >= max(LEAST_SAMPLES, PILE * (usual + np.sqrt(usual - 1))):
        return Rail(side, float(-values[top]), float(-values[top]))
    for blur in blurs:
        at, inside = np.searchsorted(values, values[0] + blur * extent * np.array([1, 4]))
        if at > 1 and inside - at >= 3 and counts[:at].sum() >= PILE * max(counts[at:inside].sum() / 3, 10) * 1.5:
            return Rail(side, float(-values[0] - 2 * blur * extent), float(-values[0]))
    return None


def _cut_off(y: Array, rail: Rail, extent: float, named: bool) -> bool:
    """Whether the signal runs into its flat tops as if it meant to go on, unlike a wave that was made that shape."""
    starts, stops = runs(rail.holds(y)).T
    y = rail.side * y
    edges, outward = np.concatenate([starts, stops - 1]), np.repeat([-1, 1], len(starts))
    lengths = np.tile(stops - starts, 2)
    stride = np.maximum(lengths // 16, 1)
    drops = y[edges] - y[np.clip(edges + outward * stride * np.array([[1], [2], [4]]), 0, len(y) - 1)]
    known = np.isfinite(drops).all(axis=0) & (edges > 0) & (edges < len(y) - 1)
    if not known.any():
        return False
    (first, second, fourth), lengths, stride = drops[:, known], lengths[known], stride[known]
    rough = rail.inner < rail.outer
    # The crests of a steady tone have one height, and so have the samples beside them.
    if lengths.max() < 3 and (rough or len(np.unique(np.rint(1e5 * first / extent))) < 12):
        return False
    jumps = (np.abs(second - first) < 0.25 * first) | (first < 0)
    settles = (stride > 1) & (fourth > 8 * first)
    ramps = np.abs(fourth - 3 * second + 2 * first) < 0.01 * fourth
    slopes = np.maximum(first, second - first) / stride
    # Sound that is driven hard is nearly a square wave too, but its edges have every slope.
    ways = (slopes[outward[known] == way] for way in (-1, 1))
    alike = all(np.quantile(each, 0.9) < 3 * np.quantile(each, 0.1) for each in ways if len(each))
    towers = alike & (slopes * lengths / 4 > extent)  # the height of a parabola with that slope
    return bool(np.mean(jumps | settles | ramps | towers) < 0.5 and (named or not (rough and alike)))
