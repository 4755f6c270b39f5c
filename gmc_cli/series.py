"""The views of channels that let the same code serve an array and a recording larger than memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

T = TypeVar("T")
R = TypeVar("R")

CHUNK = 1 << 16


class Series(Protocol):
    """Samples that are read by slices of step 1. A 1-D array is one. What is not finite is missing."""

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def __len__(self) -> int: ...

    def __getitem__(self, span: slice, /) -> Array: ...


class Growing(Series, Protocol):
    def append(self, values: Array) -> None: ...


# Gives a new, empty series of that type. It is how a stage keeps what is as long as the signal out of memory.
Store: TypeAlias = Callable[[np.dtype[Any]], Growing]


class Held:
    """A `Growing` series in memory, and so a `Store`, for signals that are there already."""

    def __init__(self, dtype: np.dtype[Any]) -> None:
        self.dtype = dtype
        self._pieces = [np.empty(0, dtype)]

    def append(self, values: Array) -> None:
        self._pieces.append(values.astype(self.dtype))

    def __len__(self) -> int:
        return sum(map(len, self._pieces))

    def __getitem__(self, span: slice, /) -> Array:
        if len(self._pieces) > 1:
            self._pieces = [np.concatenate(self._pieces)]
        return self._pieces[0][span]


@dataclass(frozen=True)
class Signal:
    """Channels that were recorded together: equally long, and on one clock."""

    channels: Sequence[Series]
    audio: bool = False  # sound, as opposed to a sensor series; needs `rate`
    rate: float | None = None
    breaks: Sequence[int] = ()  # nothing is smoothed across the start of these samples
    noise_samples: Sequence[Array] = ()  # none, or one for each channel
    exact: Sequence[tuple[float, ...]] = ()  # none, or for each channel the values that hold no noise
    reasons_to_pass: Sequence[str] = ()  # none, or for each channel why denoising would harm it; else empty


class Mapper(Protocol):
    """Like the built-in `map`: lazy and in order. Functions and items can be pickled, so it may use processes."""

    def __call__(self, function: Callable[[T], R], items: Iterable[T], /) -> Iterator[R]: ...


def spans(length: int, size: int = CHUNK) -> Iterator[slice]:
    """Consecutive slices that cover `length` samples."""
    return (slice(start, min(start + size, length)) for start in range(0, length, size))


@dataclass(frozen=True)
class Means:
    """What the stages have to work with."""

    mapper: Mapper = map
    store: Store = Held
    tell: Callable[[str, float], None] = lambda stage, fraction: None
