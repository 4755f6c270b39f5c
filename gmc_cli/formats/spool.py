"""Holds decoded samples: in memory while they are few, then in a nameless temporary file."""

import tempfile
from bisect import bisect_right
from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any, BinaryIO, cast

import numpy as np
from numpy.typing import DTypeLike

from gmc_cli.formats.region import Region
from gmc_cli.series import Array

# Small, so that peak memory hardly depends on a recording's length.
MEMORY_BYTES = 8 << 20


class Spool:
    """One store for all the series of a job. The file is read, not mapped: mapped pages count as resident memory."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(MEMORY_BYTES)  # noqa: SIM115
        self._size = 0
        self.closing = ExitStack()  # for what a recording needs until the job ends

    def __enter__(self) -> "Spool":
        return self

    def __exit__(self, *_: object) -> None:
        with self._file:
            self.closing.close()

    def scratch(self) -> BinaryIO:
        """A nameless file that lasts as long as the spool."""
        return cast(BinaryIO, self.closing.enter_context(tempfile.TemporaryFile()))

    def series(self, dtype: DTypeLike) -> "SpooledSeries":
        return SpooledSeries(self, np.dtype(dtype))

    def put(self, data: bytes) -> int:
        offset = self._file.seek(self._size)
        self._size += self._file.write(data)
        return offset

    def get(self, offset: int, size: int) -> bytes:
        self._file.seek(offset)
        return self._file.read(size)

    def keep(self, blocks: Iterable[bytes]) -> Region:
        start = self._size
        for block in blocks:
            self.put(block)
        return Region(self.get, start, self._size - start)


class SpooledSeries:
    """A `Series` that grows at its end."""

    def __init__(self, spool: Spool, dtype: np.dtype[Any]) -> None:
        self.dtype = dtype
        self._spool = spool
        self._starts = [0]
        self._offsets: list[int] = []

    def __len__(self) -> int:
        return self._starts[-1]

    def append(self, values: Array) -> None:
        if len(values):
            self._offsets.append(self._spool.put(values.astype(self.dtype, copy=False).tobytes()))
            self._starts.append(len(self) + len(values))

    def __getitem__(self, span: slice, /) -> Array:
        start, stop, _ = span.indices(len(self))
        values = np.empty(max(stop - start, 0), self.dtype)
        at, piece, width = start, bisect_right(self._starts, start) - 1, self.dtype.itemsize
        while at < stop:
            count = min(stop, self._starts[piece + 1]) - at
            data = self._spool.get(self._offsets[piece] + (at - self._starts[piece]) * width, count * width)
            values[at - start : at - start + count] = np.frombuffer(data, self.dtype)
            at, piece = at + count, piece + 1
        return values
