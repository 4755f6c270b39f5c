"""The view of one channel that lets the same code serve an array and a recording larger than memory."""

from collections.abc import Iterator
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

CHUNK = 1 << 16


class Series(Protocol):
    """Samples that are read by slices of step 1. A 1-D array is one. What is not finite is missing."""

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def __len__(self) -> int: ...

    def __getitem__(self, span: slice, /) -> Array: ...


def spans(length: int, size: int = CHUNK) -> Iterator[slice]:
    """Consecutive slices that cover `length` samples."""
    return (slice(start, min(start + size, length)) for start in range(0, length, size))
