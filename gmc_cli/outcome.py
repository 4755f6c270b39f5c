"""What the denoiser says about a channel."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from heapq import merge
from operator import attrgetter
from typing import Any

from gmc_cli.series import Array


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


class Mends(Collection[Mend]):
    """Gives each `Mend`, in order. They are held as arrays, since a clipped hour has millions."""

    def __init__(self, places: Mapping[str, Array] | None = None) -> None:
        self.places = places or {}  # by kind: a row of start and stop for each

    def plus(self, kind: str, places: Array) -> "Mends":
        return Mends({**self.places, kind: places})

    def __len__(self) -> int:
        return sum(map(len, self.places.values()))

    def __iter__(self) -> Iterator[Mend]:
        return merge(*map(self._of_kind, self.places), key=attrgetter("index"))

    def __contains__(self, mend: object) -> bool:
        return any(mend == each for each in self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mends) and list(self) == list(other)

    def __hash__(self) -> int:
        return len(self)

    def __repr__(self) -> str:
        return f"<{len(self)} mends>"

    def _of_kind(self, kind: str) -> Iterator[Mend]:
        return (Mend(kind, int(start), int(stop - start)) for start, stop in self.places[kind])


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
    mends: Collection[Mend] = ()  # in order; hum is everywhere, and is not listed
