"""Missing samples, and in sound the runs of zeros that a lost buffer leaves."""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from gmc_cli.dsp import prediction
from gmc_cli.dsp.bridging import interpolate
from gmc_cli.outcome import Defect
from gmc_cli.repair.base import Patient, Repair, marks, runs
from gmc_cli.repair.inpainting import inpaint
from gmc_cli.series import Array, Means, spans

SERIES_GAP = 20  # samples, unless --max-gap says otherwise
SPARSE = 2 / 3  # a column with a smaller share of its cells filled in is a slower series
ORDER = 32
LONGEST_PREDICTED = 512  # samples; beyond that, a prediction is no better than a straight line

# In seconds.
SOUND_GAP = 0.05  # longer silences are pauses
FRAMES, LONGEST_FRAME = (0.02, 0.04, 0.08, 0.128), 0.5
SIDE, EDGE = 0.01, 0.0005

LEAST_ZEROS = 4
CHANCE = 1e-7  # that sound repeats a value as often as a dropout does
MOST_REPEATS = 0.6
MOST_LOST = 0.15  # with a greater share of zeros, they belong to the waveform
LOUD, LOUD_SHARE = 0.15, 0.2  # of the channel's level; of the dropouts
FADED = 0.15  # of the level beside a silence


@dataclass(frozen=True)
class Gaps(Repair):
    longest: int

    @classmethod
    def examine(cls, patient: Patient, means: Means) -> Repair | None:
        settings, found, size = patient.settings, patient.survey, len(patient.samples)
        if patient.audio and patient.rate:
            return Dropouts.of(patient, patient.rate)
        if found.present == size or (found.segments and found.coverage < SPARSE and "gaps" not in settings.repair):
            return None
        return MissingCells(min(settings.max_gap or SERIES_GAP, size - found.present), found.bounds)

    def find(self, y: Array, start: int) -> Array:
        return marks(self._places(y), len(y))

    def defect(self, count: int, repaired: bool) -> Defect:
        return Defect("gaps", repaired, count)

    def glance(self, patient: Patient) -> int:
        """Finding gaps costs so little that all of the channel is searched."""
        count = 0
        for span in spans(len(patient.samples), self.block):
            start = max(0, span.start - self.margin)
            starts = start + self._places(patient.samples[start : span.stop + self.margin])[:, 0]
            count += int(np.count_nonzero((span.start <= starts) & (starts < span.stop)))
        return count

    @abstractmethod
    def _places(self, y: Array) -> Array:
        """Rows of start and stop."""

    def _enclosed(self, marked: Array) -> Array:
        """The runs that are short enough, and have something on both sides."""
        starts, stops = (places := runs(marked)).T
        return places[(starts > 0) & (stops < len(marked)) & (stops - starts <= self.longest)]


@dataclass(frozen=True)
class MissingCells(Gaps):
    bounds: tuple[float, float]

    @property
    def margin(self) -> int:
        return self.longest + 16 * ORDER

    @property
    def block(self) -> int:
        return max(1 << 12, 2 * self.margin)

    def mend(self, y: Array, damaged: Array, start: int) -> Array:
        places, filled = runs(damaged), interpolate(y)
        # Longer gaps are unknown too, or their straight lines would be taken for readings.
        holes = runs(~np.isfinite(y))
        unknown = marks(holes[np.diff(holes)[:, 0] <= LONGEST_PREDICTED], len(y))
        order = int(np.clip(np.isfinite(y).sum() // 8, 1, ORDER))
        for _ in range(3):
            filled = prediction.fill(filled, unknown, prediction.fit_steps(filled, order))
        # Between two held values, as of a set-point or a dry rain gauge, the first one is held on.
        sides = np.take(y, places[:, [0, 0, 0, 1, 1, 1]] + np.array([-3, -2, -1, 0, 1, 2]), mode="clip")
        for first, stop in places[~np.ptp(sides.reshape(-1, 2, 3), axis=-1).any(axis=-1)]:
            filled[first:stop] = y[first - 1]
        return np.clip(filled, *self.bounds)

    def _places(self, y: Array) -> Array:
        return self._enclosed(~np.isfinite(y))


@dataclass(frozen=True)
class Dropouts(Gaps):
    rate: float
    least: float = 0.0  # of the samples beside a run of zeros

    @classmethod
    def of(cls, patient: Patient, rate: float) -> "Dropouts | None":
        """Buffers are lost at random, in loud sound too. A gate, or a coarse converter, silences only faint sound."""
        every = cls(min(patient.settings.max_gap or round(SOUND_GAP * rate), len(patient.samples)), rate)
        if not (count := every.glance(patient)):
            return None
        if "gaps" in patient.settings.repair:
            return every
        loud = replace(every, least=LOUD * patient.level())
        return every if loud.glance(patient) >= LOUD_SHARE * count else replace(every, least=np.inf)

    @property
    def margin(self) -> int:
        return self.longest + 3 * self._frames(self.longest)[-1] // 2

    @property
    def block(self) -> int:
        return max(round(6 * self.rate), 4 * self.margin)

    def mend(self, y: Array, damaged: Array, start: int) -> Array:
        return inpaint(y, damaged, self._frames(int(np.diff(runs(damaged)).max())))

    def _frames(self, gap: int) -> list[int]:
        sizes = np.clip(2 * gap, np.multiply(FRAMES, self.rate), LONGEST_FRAME * self.rate)
        return sorted({4 * prediction.fast_size(max(16, round(size / 4))) for size in sizes})

    def _places(self, y: Array) -> Array:
        zeros = self._enclosed(y == 0)
        lengths = np.diff(zeros)[:, 0]
        zeros = zeros[(lengths >= LEAST_ZEROS) & (lengths.sum() < MOST_LOST * max(len(y), self.rate))]
        return np.concatenate([self._enclosed(~np.isfinite(y)), zeros[self._lost(y, zeros)] if len(zeros) else zeros])

    def _lost(self, y: Array, zeros: Array) -> Array:
        """Sound that falls silent fades first, or is so faint or so square that it repeats its values anyway."""
        y = np.nan_to_num(y.astype(float), posinf=0, neginf=0)
        side, edge = max(64, round(SIDE * self.rate)), max(4, round(EDGE * self.rate))
        repeats = _beside(np.diff(y, prepend=np.nan) == 0, zeros, side).mean(axis=1) + 1 / side
        unlikely = np.diff(zeros)[:, 0] * np.log(repeats) < np.log(CHANCE)
        abrupt = _beside(y**2, zeros, edge) > FADED**2 * _beside(y**2, zeros, side).max(axis=1, keepdims=True)
        cut = np.abs(y[zeros - np.array([1, 0])]).min(axis=1) >= self.least
        return unlikely & (repeats < MOST_REPEATS) & abrupt.any(axis=1) & cut


def _beside(values: Array, places: Array, size: int) -> Array:
    """The mean of that many values before each place, and after it."""
    sums = np.concatenate([[0], np.cumsum(values)])
    ends = np.take(sums, places[:, [0, 0, 1, 1]] + np.array([-size, 0, 0, size]), mode="clip")
    return (ends[:, 1::2] - ends[:, ::2]) / size
