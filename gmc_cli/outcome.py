"""What the denoiser says about a channel."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Jump:
    index: int  # the first sample after the jump
    height: float


@dataclass(frozen=True)
class Defect:
    """One kind of damage that a channel has."""

    kind: str  # as --repair takes it: "clicks" in sound and "spikes" in a series, "hum", "clipping" or "gaps"
    repaired: bool
    count: int | None = None  # of places; an estimate where they were not mended. None for hum
    hz: float | None = None  # only for hum


@dataclass(frozen=True)
class Mend:
    """Samples in a row that a repair replaced."""

    kind: str
    index: int
    length: int


@dataclass(frozen=True)
class Part:
    model: str
    settings: dict[str, Any]
    weight: float


@dataclass(frozen=True)
class Choice:
    """The settings in force for a channel, whoever chose them. `model` is None where it is passed through."""

    model: str | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    blend: tuple[Part, ...] = ()  # other models averaged in; `model` has the weight that they leave
    exact: bool = False
    lam: float | None = None  # in the signal's units; the median, where it varies
    lam_relative: float | None = None
    gamma: float | None = None
    refit: bool = False
    solver: str | None = None
    tol: float | None = None  # where the count of iterations is fixed: None until solved, then the miss reached
    noise_sigma: float = 0.0
    noise_kind: str = "none"  # "white", "coloured", "quantised" or "none"
    rmse_estimate: float | None = None
    defects: tuple[Defect, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Outcome(Choice):
    """The choice, and how solving went."""

    iterations: int = 0  # the most that any block took
    converged: bool = True
    nonzeros: int = 0
    residual_rms: float = 0.0
    jumps: tuple[Jump, ...] = ()  # only from SASS with diff_order 1
    mends: Sequence[Mend] = ()  # in order; hum is everywhere, and is not listed
