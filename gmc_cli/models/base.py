"""What a model is: an operator, its settings and its rule for λ."""

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np

from gmc_cli.core.operator import Operator
from gmc_cli.dsp.spectrum import Noise
from gmc_cli.series import Array
from gmc_cli.settings import Settings


@dataclass(frozen=True)
class Problem:
    """Find a sparse x with `data` ≈ `operator` x."""

    operator: Operator
    data: Array
    rest: Array | None = None  # the part of the signal that the coefficients need not explain
    span: slice = field(default_factory=lambda: slice(None))  # the signal's place within any padding
    guess: Array | None = None  # coefficients to start from

    def estimate(self, x: Array) -> Array:
        fitted = self.operator.forward(x)
        return (fitted if self.rest is None else self.rest + fitted)[..., self.span]


@dataclass(frozen=True)
class Model(ABC):
    """A subclass's fields are its settings, under the names that the report gives them."""

    name: ClassVar[str]
    picture: ClassVar[Literal["spectrum", "spectrogram"] | None] = None  # what a plot adds to the waveform
    costly_ends: ClassVar[bool] = False  # `problem` is much slower than `quick_problem`, so serves only at the ends
    direct: ClassVar[bool] = False  # its operator is `Direct`, so there is one solver for it

    @classmethod
    @abstractmethod
    def candidates(cls, settings: Settings, size: int, longest: int) -> list["Model"]:
        """Models worth trying on excerpts of `size` samples, from a channel whose longest stretch has `longest`."""

    @abstractmethod
    def problem(self, y: Array) -> Problem:
        """The paper's problem, for a signal or a stack of them."""

    def quick_problem(self, y: Array, noise: Noise) -> Problem:
        """The problem as automatic mode poses it, which may treat the ends differently."""
        return self.problem(y)

    @abstractmethod
    def noise_rms(self, problem: Problem, noise: Noise) -> Array:
        """The RMS of the noise in Aᴴy, in a shape that broadcasts against it."""

    @abstractmethod
    def threshold(self, gamma: float) -> float:
        """The best λ, as a multiple of `noise_rms`. It rises with γ, as less shrinking lets more noise through."""

    @property
    @abstractmethod
    def iterations(self) -> int:
        """Douglas-Rachford iterations after which more no longer lower the error against the clean signal."""

    @abstractmethod
    def margin(self, exact: bool) -> int | None:
        """How far a block's edge is felt, in samples. None for a model that needs the whole channel."""

    @property
    def stride(self) -> int:
        """Blocks must start at multiples of this to share the whole signal's coefficients."""
        return 1

    @abstractmethod
    def within(self, problem: Problem, x: Array, keep: slice) -> Array:
        """The coefficients that belong to the samples `keep`, so that overlapping blocks count each once."""

    def jumps(self, problem: Problem, x: Array, noise: Noise | None) -> list[tuple[int, float]]:
        """The first sample after each jump, and its height. With `noise`, only those that it would not fake."""
        return []

    def settings(self) -> dict[str, Any]:
        return asdict(self)


def grouped_jumps(steps: Array, reach: float, least: float) -> list[tuple[int, float]]:
    """Non-zero differences of one sign, at most `reach` apart, are one jump. Those up to `least` are left out."""
    at = np.flatnonzero(steps)
    apart = (np.diff(at) > reach) | (np.diff(np.sign(steps[at])) != 0)
    groups = np.split(at, np.flatnonzero(apart) + 1) if len(at) else []
    found = ((int(group[np.abs(steps[group]).argmax()]) + 1, float(steps[group].sum())) for group in groups)
    return [(index, height) for index, height in found if abs(height) > least]
