"""An array file as a recording."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats.arrays.matrix import Archive, Column, Matrix, View
from gmc_cli.formats.arrays.selection import MAX_CHANNELS, Selection, listed, select
from gmc_cli.formats.recording import Channel, Exported, Kind, ReadOptions, Recording
from gmc_cli.formats.spool import Spool
from gmc_cli.series import Array, Series, spans

# In all of a file's variables, signals or not.
MAX_COLUMNS = 1 << 17


@dataclass(kw_only=True)
class ArrayRecording(Recording):
    kind: Kind = "array"
    matrices: list[Matrix]
    others: dict[str, str]
    archive: Archive
    selection: Selection

    def describe(self) -> dict[str, Any]:
        arrays: list[dict[str, Any]] = [
            {"name": matrix.name, "shape": " × ".join(map(str, matrix.shape)) or "scalar", "type": matrix.dtype.name}
            for matrix in self.matrices
        ]
        arrays += [{"name": name, "shape": None, "type": what} for name, what in self.others.items()]
        signals = [channel.samples for channel in self.channels]
        return {
            "format": self.format,
            "rate": self.rate,
            "samples": max(map(len, signals)),
            "gaps": len(self.breaks),
            "missing": sum(int((~np.isfinite(one[span])).sum()) for one in signals for span in spans(len(one))),
            "arrays": arrays,
            "columns": [{"name": column.label, "role": role} for column, role in self.selection.roles().items()],
        }

    def write(self, out: BinaryIO, values: Sequence[Series], noise: Sequence[float]) -> list[str]:
        self.archive.rewrite(out, self.changed(values))
        return self.rounding_warnings()

    def check_writable(self) -> None:
        for matrix in self.changed([channel.samples for channel in self.channels]).values():
            self.archive.check(matrix)

    def as_block(self, values: Sequence[Series], with_time: bool) -> Exported:
        changed, time = self.changed(values), self.selection.time
        matrices = list(changed.values())
        if with_time and time and time.matrix.name not in changed and len(time.stored) == len(values[0]):
            matrices.insert(0, Matrix.of_columns(time.label, [time.stored]))
        written = {matrix.name for matrix in matrices}
        return matrices, [matrix.name for matrix in self.matrices if matrix.name not in written] + list(self.others)

    def as_variables(self, values: Sequence[Series]) -> Exported:
        changed = self.changed(values)
        return [changed.get(matrix.name, matrix) for matrix in self.matrices], list(self.others)

    def changed(self, values: Sequence[Series]) -> dict[str, Matrix]:
        """The variables that hold signals, with new values in them."""
        columns: dict[str, list[Series]] = {}
        for column, new in zip(self.selection.signals, values, strict=True):
            if column.matrix.name not in columns:
                columns[column.matrix.name] = list(column.matrix.columns)
            columns[column.matrix.name][column.index] = _merged(column, new)
        return {old.name: replace(old, columns=columns[old.name]) for old in self.matrices if old.name in columns}

    def rounding_warnings(self) -> list[str]:
        """A matrix has one type, so a column of nanoseconds becomes floats along with the signal beside it."""
        names = {column.matrix.name for column in self.selection.signals if not column.matrix.fields}
        kept = [
            column
            for column, role in self.selection.roles().items()
            if role != "signal" and column.matrix.name in names
        ]
        wide = [column for column in kept if column.stored.dtype.kind in "iu" and column.stored.dtype.itemsize == 8]
        rounded = [column.label for column in wide if not _fits_double(column.stored)]
        return [f"column {listed(rounded)} has integers too large for floats, and was rounded"] if rounded else []


def _merged(column: Column, new: Series) -> Series:
    """The new values in the stored type, or as floats for integers, with missing samples as they were."""
    stored = column.stored
    dtype = stored.dtype if stored.dtype.kind in "fc" else np.dtype(np.float64)

    def compute(span: slice) -> Array:
        old, values = column.samples[span], new[span]
        return np.where(np.isfinite(old) & (old != values), values, stored[span])

    return View(dtype, len(stored), compute)


def _fits_double(integers: Series) -> bool:
    rounded = View(integers.dtype, len(integers), lambda span: integers[span].astype(np.float64))
    return all(np.array_equal(rounded[span], integers[span]) for span in spans(len(integers)))


def read(archive: Archive, options: ReadOptions, spool: Spool) -> ArrayRecording:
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

    selection = select(matrices, {variable.name for variable in archive.variables if variable.nested}, options, spool)
    roles = selection.roles()
    used = {column.matrix.name for column, role in roles.items() if role != "kept"}
    kept = [column.label for column, role in roles.items() if role == "kept" and column.matrix.name in used]
    kept += [matrix.name for matrix in matrices if matrix.name not in used] + list(others)
    notes = [f"left as they are: {listed(kept)}"] if kept else []
    if any(column.matrix.in_rows for column in selection.signals):
        notes.append("each row is a series")
    return ArrayRecording(
        format=archive.format,
        suffixes=(archive.suffix,),
        channels=[Channel(column.label, column.samples) for column in selection.signals],
        rate=selection.timeline.rate,
        times=selection.timeline.times,
        breaks=selection.timeline.breaks,
        notes=selection.notes + notes,
        warnings=warnings + selection.timeline.warnings,
        matrices=matrices,
        others=others,
        archive=archive,
        selection=selection,
    )
