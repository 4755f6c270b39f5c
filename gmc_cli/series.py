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


@dataclass(frozen=True)
class Signal:
    """Channels that were recorded together: equally long, and on one clock."""

    channels: Sequence[Series]
    audio: bool = False  # sound, as opposed to a sensor series; needs `rate`
    rate: float | None = None
    breaks: Sequence[int] = ()  # nothing is smoothed across the start of these samples
    noise_samples: Sequence[Array] = ()  # none, or one for each channel


class Mapper(Protocol):
    """Like the built-in `map`: lazy and in order. Functions and items can be pickled, so it may use processes."""

    def __call__(self, function: Callable[[T], R], items: Iterable[T], /) -> Iterator[R]: ...


def spans(length: int, size: int = CHUNK) -> Iterator[slice]:
    """Consecutive slices that cover `length` samples."""
    return (slice(start, min(start + size, length)) for start in range(0, length, size))
