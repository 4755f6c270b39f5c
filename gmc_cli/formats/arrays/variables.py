"""An array as a file stores it, and the same array as columns of samples."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import numpy as np

from gmc_cli.formats import frames
from gmc_cli.formats.spool import Spool
from gmc_cli.formats.view import View
from gmc_cli.series import CHUNK, Array, Series, spans


@dataclass(frozen=True)
class StoredArray:
    name: str
    shape: tuple[int, ...]
    columns: Sequence[Series]
    in_rows: bool = False  # time runs along the last axis
    fortran: bool = False  # the first axis varies fastest in the file
    fields: tuple[str, ...] = ()  # the columns' names, in a record array
    record: np.dtype[Any] | None = None  # the type that such an array had in its file

    @classmethod
    def of_columns(cls, name: str, columns: Sequence[Series]) -> "StoredArray":
        return cls(name, (len(columns[0]), len(columns)) if len(columns) > 1 else (len(columns[0]),), columns)

    @property
    def dtype(self) -> np.dtype[Any]:
        dtypes = [column.dtype for column in self.columns]
        if self.fields:
            return _record_type(list(zip(self.fields, dtypes, strict=True)), self.record)
        return dtypes[0] if len(set(dtypes)) == 1 else np.result_type(*set(dtypes))

    def labels(self) -> list[str]:
        """What users call each column."""
        if self.fields:
            return [f"{self.name}.{field}" if self.name else field for field in self.fields]
        if self.name and len(self.columns) == 1:
            return [self.name]
        return [f"{self.name}[{n}]" if self.name else str(n) for n in range(1, len(self.columns) + 1)]

    def blocks(self) -> Iterator[Array]:
        """The elements in the file's order."""
        dtype = self.dtype
        if self.fields:
            for span in spans(len(self.columns[0]), _record_block(dtype)):
                records = np.zeros(span.stop - span.start, dtype)  # so that padding is no stray memory
                for field, column in zip(self.fields, self.columns, strict=True):
                    records[field] = column[span]
                yield records
        elif self.in_rows == self.fortran:
            yield from (block.astype(dtype) for block in frames.interleave(self.columns))
        else:
            yield from (column[span].astype(dtype) for column in self.columns for span in spans(len(column)))


@dataclass(frozen=True)
class Variable:
    """A scalar, vector or matrix in a file, not yet read."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    fortran: bool
    elements: Callable[[], Series]  # in the file's order
    nested: bool = False  # inside a MATLAB struct or cell

    def layout(self, series_in_rows: bool) -> tuple[int, int, bool]:
        """The number of samples, the number of columns, and whether time runs along the last axis."""
        sides = [side for side in self.shape if side != 1]
        if len(sides) < 2:
            return math.prod(sides), len(self.dtype.names or "1"), False
        in_rows = series_in_rows or sides[1] > sides[0]
        return sides[in_rows], sides[not in_rows], in_rows

    def load(self, series_in_rows: bool, spool: Spool) -> StoredArray:
        length, count, in_rows = self.layout(series_in_rows)
        elements = self.elements()
        matrix = StoredArray(self.name, self.shape, [], in_rows, self.fortran)
        if fields := self.dtype.names:
            tracks = [spool.series(self.dtype[field]) for field in fields]
            for records in (elements[span] for span in spans(length, _record_block(self.dtype))):
                for track, field in zip(tracks, fields, strict=True):
                    track.append(records[field])
            return replace(matrix, columns=tracks, fields=fields, record=self.dtype)
        if count == 1 or in_rows != self.fortran:
            return replace(matrix, columns=[View.of_part(elements, n * length, length) for n in range(count)])
        blocks = (
            elements[span].reshape(-1, count) for span in spans(length * count, frames.block_length(count) * count)
        )
        return replace(matrix, columns=frames.split(blocks, count, self.dtype, spool))


@dataclass(frozen=True)
class Archive:
    format: str
    suffix: str
    variables: list[Variable]
    others: dict[str, str]  # what cannot be a signal: its name, and what it is
    rewrite: Callable[[BinaryIO, Mapping[str, StoredArray]], None]  # copies the file, but for these variables
    check: Callable[[StoredArray], None] = lambda matrix: None  # raises GmcError if the file cannot hold it
    labels: Sequence[Variable] = ()  # those of the others that are vectors of text, and may name sensors


def obstacle(shape: tuple[int, ...], dtype: np.dtype[Any]) -> str | None:
    """Why an array cannot be a `Variable`."""
    dimensions = sum(side != 1 for side in shape)
    if dtype.hasobject:
        return "pickled Python objects"
    if 0 in shape or not dtype.itemsize:
        return "empty"
    if dtype.names:
        flat = all(dtype[field].kind != "V" and dtype[field].itemsize for field in dtype.names)
        return None if flat and dimensions < 2 and dtype.itemsize <= CHUNK else "nested records"
    if dtype.kind not in "iufcmM":
        return "true or false" if dtype.kind == "b" else "text"
    return f"{dimensions}-dimensional" if dimensions > 2 else None


def unique(names: Iterable[str]) -> list[str]:
    """The names, with a number after those that repeat."""
    taken: dict[str, int] = {}
    for name in names:
        spelling = name
        while spelling in taken:
            taken[name] += 1
            spelling = f"{name}_{taken[name]}"
        taken[spelling] = 1
    return list(taken)


def _record_type(fields: list[tuple[str, np.dtype[Any]]], old: np.dtype[Any] | None) -> np.dtype[Any]:
    """The old layout while the fields fit it. Where one has grown, records that were padded are aligned anew."""
    if old is None:
        return np.dtype(fields)
    old_fields = [(name, old[name]) for name in old.names or ()]
    return old if fields == old_fields else np.dtype(fields, align=old.itemsize > np.dtype(old_fields).itemsize)


def _record_block(dtype: np.dtype[Any]) -> int:
    return frames.block_length(1 + dtype.itemsize // 8)
