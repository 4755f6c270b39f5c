"""Series that take no memory of their own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gmc_cli.formats.region import Region
from gmc_cli.series import Array, Series


@dataclass(frozen=True)
class View:
    """A `Series` that is computed when it is sliced."""

    dtype: np.dtype[Any]
    length: int
    compute: Callable[[slice], Array]

    @classmethod
    def of_region(cls, region: Region, dtype: np.dtype[Any]) -> "View":
        def compute(span: slice) -> Array:
            width = dtype.itemsize
            return np.frombuffer(
                region.fetch(region.start + span.start * width, (span.stop - span.start) * width), dtype
            )

        return cls(dtype, region.size // dtype.itemsize, compute)

    @classmethod
    def of_part(cls, series: Series, start: int, length: int) -> "View":
        return cls(series.dtype, length, lambda span: series[start + span.start : start + span.stop])

    @classmethod
    def of_floats(cls, length: int, compute: Callable[[slice], Array]) -> "View":
        return cls(np.dtype(np.float64), length, compute)

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, span: slice, /) -> Array:
        start, stop, _ = span.indices(self.length)
        with np.errstate(invalid="ignore", over="ignore"):
            return self.compute(slice(start, max(start, stop))).astype(self.dtype)
