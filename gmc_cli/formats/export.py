"""Writes any recording as arrays, or as a plain table."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import BinaryIO

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats import flat
from gmc_cli.formats.arrays import mat5, npy
from gmc_cli.formats.arrays.variables import StoredArray, unique
from gmc_cli.formats.known import SEPARATORS, Converter
from gmc_cli.formats.recording import Exported, Recording
from gmc_cli.formats.view import View
from gmc_cli.series import Array, Series, T, spans

CELLS_AT_ONCE = 1 << 16
MATLAB_NAME_LENGTH = 63
_MATLAB_KEYWORD = re.compile(
    "break|case|catch|classdef|continue|else|elseif|end|for|function|global|if|otherwise|parfor|persistent|return|spmd"
    "|switch|try|while"
)
# Spreadsheets skip blanks before a formula. A signed number is none.
_FORMULA = re.compile(r"(?![+-]\d+(\.\d*)?([eE][+-]?\d+)?\Z)([\t\r]|\s*[=+\-@])")


def to_text(recording: Recording, suffix: str) -> Converter:
    if suffix not in SEPARATORS:
        raise GmcError(f"{suffix} files belong to instruments, and cannot be made up; write .csv or .tsv instead")
    return by_rows(recording, partial(_write_table, SEPARATORS[suffix]))


def to_npy(recording: Recording, suffix: str) -> Converter:
    block = partial(flat.block, recording, with_time=False)
    return _converter(recording, block, lambda out, matrices: npy.write_npy(out, _joined(matrices)))


def to_npz(recording: Recording, suffix: str) -> Converter:
    return by_variables(recording, lambda out, matrices: npy.write_npz(out, renamed(matrices, str)))


def to_mat(recording: Recording, suffix: str) -> Converter:
    def numeric(values: Sequence[Series]) -> Exported:
        matrices, lost = recording.as_variables(values)
        plain = without_records(matrices)
        kept = [matrix for matrix in plain if matrix.dtype.kind in "biufc"]
        for matrix in kept:
            mat5.check_size(_as_doubles(matrix))
        return renamed(kept, _matlab_name), lost + [one.name for one in plain if one.dtype.kind not in "biufc"]

    return _converter(recording, numeric, mat5.write_mat5)


def by_rows(recording: Recording, put: Callable[[BinaryIO, list[flat.Named]], None]) -> Converter:
    return _converter(recording, partial(flat.columns, recording), put)


def by_variables(recording: Recording, put: Callable[[BinaryIO, list[StoredArray]], None]) -> Converter:
    return _converter(recording, recording.as_variables, put)


def as_text(cell: str) -> str:
    """With an apostrophe, if a spreadsheet would run it as a formula."""
    return "'" + cell if _FORMULA.match(cell) else cell


def _converter(
    recording: Recording, gather: Callable[[Sequence[Series]], tuple[T, list[str]]], put: Callable[[BinaryIO, T], None]
) -> Converter:
    gather([channel.samples for channel in recording.channels])  # so that it refuses before the work

    def write(out: BinaryIO, values: Sequence[Series]) -> list[str]:
        gathered, lost = gather(values)
        put(out, gathered)
        return recording.rounding_warnings() + [f"not carried into the new format: {', '.join(lost)}"] * bool(lost)

    return write


def _joined(matrices: list[StoredArray]) -> StoredArray:
    if len(matrices) == 1:
        return matrices[0]
    columns = [column for matrix in matrices for column in matrix.columns]
    joined = StoredArray.of_columns("", columns)
    if any(matrix.fields for matrix in matrices):
        return replace(joined, shape=joined.shape[:1], fields=tuple(unique(_labels(matrices))))
    return joined


def _labels(matrices: list[StoredArray]) -> list[str]:
    return [label for matrix in matrices for label in matrix.labels()]


def without_records(matrices: list[StoredArray]) -> list[StoredArray]:
    """Each field of a record array becomes a variable."""

    def fields(matrix: StoredArray) -> list[StoredArray]:
        return [
            StoredArray.of_columns(label, [one]) for label, one in zip(matrix.labels(), matrix.columns, strict=True)
        ]

    return [part for matrix in matrices for part in (fields(matrix) if matrix.fields else [matrix])]


def _as_doubles(matrix: StoredArray) -> StoredArray:
    """As a new MAT file stores integers."""
    wide = [View(np.dtype(np.float64), len(column), column.__getitem__) for column in matrix.columns]
    return replace(matrix, columns=wide) if matrix.dtype.kind in "biu" else matrix


def _matlab_name(name: str) -> str:
    word = re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_")
    if _MATLAB_KEYWORD.fullmatch(word):
        return "x" + word.title()  # as MATLAB's makeValidName has it
    return (word if word[:1].isalpha() else "x" + word)[: MATLAB_NAME_LENGTH - 5]


def renamed(matrices: list[StoredArray], spell: Callable[[str], str]) -> list[StoredArray]:
    names = unique([spell(matrix.name or "data") for matrix in matrices])
    return [replace(matrix, name=name) for matrix, name in zip(matrices, names, strict=True)]


def _write_table(separator: str, out: BinaryIO, columns: list[flat.Named]) -> None:
    """Numbers get the fewest digits that read back exactly."""

    def write_rows(rows: Iterable[Sequence[str]]) -> None:
        text = io.StringIO()
        csv.writer(text, delimiter=separator, lineterminator="\n").writerows(rows)
        out.write(text.getvalue().encode(errors="replace"))

    if not all(one.nameless for one in columns):
        write_rows([[as_text(one.name) for one in columns]])
    for span in spans(len(columns[0].values), max(1, CELLS_AT_ONCE // len(columns))):
        write_rows(zip(*(_cells(one.values[span], one) for one in columns), strict=True))


def _cells(block: Array, column: flat.Named) -> list[str]:
    if column.clock:
        return _clock_cells(block.astype(np.result_type(block.dtype, "m8[s]")))
    cells = (np.datetime_as_string(block, timezone="UTC") if column.utc else block.astype(str)).tolist()
    return list(map(as_text, cells)) if block.dtype.kind == "U" else cells


def _clock_cells(block: Array) -> list[str]:
    """As H:MM:SS, with every digit of the fraction."""
    second = int(np.timedelta64(1, "s").astype(block.dtype).astype(np.int64))

    def spelled(ticks: int) -> str:
        whole, part = divmod(abs(ticks), second)
        fraction = f".{part:0{len(str(second)) - 1}}".rstrip("0").rstrip(".")
        return f"{'-' * (ticks < 0)}{whole // 3600}:{whole // 60 % 60:02}:{whole % 60:02}{fraction}"

    pairs = zip(block.astype(np.int64).tolist(), np.isnat(block).tolist(), strict=True)
    return ["" if absent else spelled(ticks) for ticks, absent in pairs]
