"""An array file as a recording."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats.arrays.selection import columns_of, find_arrays, stated_rate
from gmc_cli.formats.arrays.variables import Archive, StoredArray
from gmc_cli.formats.columns import Column, Interpretation, Tabular, interpret
from gmc_cli.formats.columns.column import listed
from gmc_cli.formats.columns.interpretation import MAX_CHANNELS, SHORTEST_SIGNAL
from gmc_cli.formats.recording import Exported, ReadOptions
from gmc_cli.formats.spool import Spool
from gmc_cli.formats.view import View
from gmc_cli.series import Array, Series, spans

# In all of a file's variables, signals or not.
MAX_COLUMNS = 1 << 17


class ArrayRecording(Tabular):
    def __init__(
        self,
        found: Interpretation,
        archive: Archive,
        parts: list[tuple[StoredArray, list[Column]]],
        others: dict[str, str],
    ) -> None:
        super().__init__(found, archive.format, (archive.suffix,), "array")
        self.archive, self.parts, self.others = archive, parts, others
        self.matrices = [matrix for matrix, _ in parts]

    def describe(self) -> dict[str, Any]:
        arrays: list[dict[str, Any]] = [
            {"name": matrix.name, "shape": " × ".join(map(str, matrix.shape)) or "scalar", "type": matrix.dtype.name}
            for matrix in self.matrices
        ]
        arrays += [{"name": name, "shape": None, "type": what} for name, what in self.others.items()]
        return super().describe() | {"arrays": arrays}

    def write(self, out: BinaryIO, values: Sequence[Series], noise: Sequence[float]) -> list[str]:
        self.archive.rewrite(out, self.changed(values))
        return self.rounding_warnings()

    def check_writable(self) -> None:
        for matrix in self.changed([channel.samples for channel in self.channels]).values():
            self.archive.check(matrix)

    def as_block(self, values: Sequence[Series], with_time: bool) -> Exported:
        changed, time = self.changed(values), self.found.time
        matrices = list(changed.values())
        apart = any(time in columns and matrix.name not in changed for matrix, columns in self.parts)
        if with_time and apart and time is not None and time.stored is not None and self.times is not None:
            matrices.insert(0, StoredArray.of_columns(time.label, [time.stored]))
        written = {matrix.name for matrix in matrices}
        return matrices, [matrix.name for matrix in self.matrices if matrix.name not in written] + list(self.others)

    def as_variables(self, values: Sequence[Series]) -> Exported:
        changed = self.changed(values)
        return [changed.get(matrix.name, matrix) for matrix in self.matrices], list(self.others)

    def changed(self, values: Sequence[Series]) -> dict[str, StoredArray]:
        """The variables that hold signals, with new values in them."""
        new = {column: update.values for column, update in self.found.restore(values).items()}
        return {
            matrix.name: replace(
                matrix, columns=[_merged(*pair) for pair in zip(matrix.columns, map(new.get, own), strict=True)]
            )
            for matrix, own in self.parts
            if not new.keys().isdisjoint(own)
        }

    def rounding_warnings(self) -> list[str]:
        """A matrix has one type, so a column of nanoseconds becomes floats along with the signal beside it."""
        signals = set(self.found.signals)
        rounded = [
            column.label
            for matrix, own in self.parts
            if not matrix.fields and matrix.dtype.kind in "iu" and matrix.dtype.itemsize == 8 and signals & set(own)
            for column, stored in zip(own, matrix.columns, strict=True)
            if column not in signals and not _fits_double(stored)
        ]
        return [f"column {listed(rounded)} has integers too large for floats, and was rounded"] if rounded else []


def _merged(stored: Series, new: Series | None) -> Series:
    """The new values in the stored type, or as floats for integers."""
    if new is None:
        return stored

    def compute(span: slice) -> Array:
        values = new[span]
        return np.where(np.isnan(values), stored[span], values)

    return View(stored.dtype if stored.dtype.kind in "fc" else np.dtype(np.float64), len(stored), compute)


def _fits_double(integers: Series) -> bool:
    rounded = View(integers.dtype, len(integers), lambda span: integers[span].astype(np.float64))
    return all(np.array_equal(rounded[span], integers[span]) for span in spans(len(integers)))


def read(archive: Archive, options: ReadOptions, spool: Spool) -> ArrayRecording:
    matrices, others, warnings = _load(archive, options, spool)
    nested = {variable.name for variable in archive.variables if variable.nested}
    parts = [(matrix, columns_of(matrix, matrix.name in nested)) for matrix in matrices]
    columns = [column for _, own in parts for column in own]
    lengths = {column.length for column in columns if column.length >= SHORTEST_SIGNAL}
    for labels in (variable for variable in archive.labels if variable.shape[0] in lengths):
        columns += columns_of(labels.load(False, spool), nested=False)
    stated = None if options.rate else stated_rate(columns)
    rate = None if stated is None else float(stated.numbers[:1][0])
    recording = ArrayRecording(interpret(columns, options, spool, rate, find=find_arrays), archive, parts, others)
    recording.warnings[:0] = warnings
    recording.notes += [f"rate: {stated.label}"] if stated is not None and recording.rate == rate else []
    recording.notes += [f"left as they are: {listed(list(others))}"] if others else []
    if any(matrix.in_rows and set(own) & set(recording.found.signals) for matrix, own in parts):
        recording.notes.append("each row is a series")
    return recording


def _load(archive: Archive, options: ReadOptions, spool: Spool) -> tuple[list[StoredArray], dict[str, str], list[str]]:
    """The variables that can be read, what the others are, and warnings."""
    names = [variable.name for variable in archive.variables]
    if len(set(names)) < len(names):
        raise GmcError("two variables have the same name; save the file again with one of each")
    widths = [variable.layout(options.series_in_rows)[1] for variable in archive.variables]
    if sum(width for width in widths if width <= MAX_CHANNELS) > MAX_COLUMNS:
        raise GmcError(f"the file's variables have more than {MAX_COLUMNS} columns in all; save fewer at a time")
    matrices, others, warnings = [], dict(archive.others), []
    for variable, width in zip(archive.variables, widths, strict=True):
        if width <= MAX_CHANNELS:
            matrices.append(variable.load(options.series_in_rows, spool))
        elif len(names) == 1:
            raise GmcError(f"the array has {width} channels, and the limit is {MAX_CHANNELS}; save fewer at a time")
        else:
            others[variable.name] = f"more than {MAX_CHANNELS} channels"
            warnings += [f"{variable.name} was left as it is: it has {others[variable.name]}"] * (not options.columns)
    if not any(column.dtype.kind in "iufc" for matrix in matrices for column in matrix.columns):
        found = listed([f"{name} ({what})" for name, what in others.items()])
        raise GmcError("the file has no 1-D or 2-D array of numbers" + f", only {found}" * bool(found))
    return matrices, others, warnings
