"""What every repair does: examine a whole channel, then find and mend the damage block by block."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from gmc_cli.dsp.bridging import interpolate
from gmc_cli.dsp.survey import Survey, excerpts
from gmc_cli.outcome import Defect
from gmc_cli.series import Array, Means, Series
from gmc_cli.settings import Settings

# What becomes of damage that nobody asked to have mended. What is set aside is mended for the denoiser, and put back.
Unasked = Literal["report", "set aside", "mend"]

GLANCE = (1 << 13, 4)  # (samples, count)


@dataclass(frozen=True)
class Patient:
    """A real channel, as the earlier repairs left it. It may be constant only where gaps are sought."""

    samples: Series
    survey: Survey
    rate: float | None
    audio: bool  # implies a rate
    settings: Settings
    asked: bool  # otherwise the examination must be cheap, and a false alarm is a fault
    exact: tuple[float, ...] = ()  # values that mean something, such as a calm's 0

    def excerpts(self, size: int, count: int) -> Iterator[tuple[int, Array]]:
        """Starts and samples, in the channel's own units: all of a short channel, else stretches spread over it."""
        if self.survey.segments:
            taken = excerpts(self.samples, self.survey, size, count)
            for start in dict.fromkeys(taken.starts):
                yield start, self.samples[start : start + taken.rows.shape[-1]].astype(float)

    def level(self) -> float:
        """Roughly, the standard deviation."""
        return float(np.sqrt(np.mean([np.var(interpolate(y)) for _, y in self.excerpts(1 << 11, 32)])))


class Repair(ABC):
    """An instance holds what was learnt from one channel. It is sent to workers with each block.

    A block `y` is float64 in the channel's own units, may be of any length, and begins at sample `start`.
    What is not finite in it is missing.
    """

    everywhere: ClassVar[bool] = False  # the damage has no places to count or list

    @classmethod
    @abstractmethod
    def examine(cls, patient: Patient, means: Means) -> "Repair | None":
        """None if there is nothing to look for in the blocks."""

    @classmethod
    def unasked(cls, patient: Patient) -> Unasked:
        return "report"

    @property
    @abstractmethod
    def margin(self) -> int:
        """Samples needed on each side of those that are kept from a block."""

    @property
    def block(self) -> int:
        """Samples kept from a block."""
        return max(1 << 16, 8 * self.margin)

    @property
    def fade(self) -> int:
        """Samples over which one block's result gives way to the next one's. At most the margin."""
        return 0

    def during(self, start: int, stop: int) -> "Repair":
        """With only what that block needs, if what was learnt grows with the channel's length."""
        return self

    @abstractmethod
    def find(self, y: Array, start: int) -> Array:
        """Which samples are damaged."""

    @abstractmethod
    def mend(self, y: Array, damaged: Array, start: int) -> Array:
        """A new array, of which only the damaged samples are used."""

    @abstractmethod
    def defect(self, count: int, repaired: bool) -> Defect:
        """What to report for that many places."""

    def glance(self, patient: Patient) -> int:
        """Roughly how many places are damaged, at little cost. 0 keeps quiet."""
        if self.everywhere:
            return 1
        seen = [(len(runs(self.find(y, start))), len(y)) for start, y in patient.excerpts(*GLANCE)]
        count = sum(count for count, _ in seen)
        return count and max(count, round(count * patient.survey.present / sum(size for _, size in seen)))


def runs(marked: Array) -> Array:
    """A row of start and stop for each stretch of marked samples."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)


def marks(stretches: Array, size: int) -> Array:
    """The inverse of `runs`. The stretches may overlap, and pass the ends."""
    starts, stops = np.clip(stretches, 0, size).T
    return np.cumsum(np.bincount(starts, minlength=size + 1) - np.bincount(stops, minlength=size + 1))[:size] > 0


def touching(stretches: Array, marked: Array) -> Array:
    """Which stretches hold a marked sample, or lie next to one."""
    counts = np.concatenate([[0], np.cumsum(marked)])[np.clip(stretches + np.array([-1, 1]), 0, len(marked))]
    return counts[:, 1] > counts[:, 0]
