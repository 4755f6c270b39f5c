"""Writes any recording as arrays, or as a plain table."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import BinaryIO

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats.arrays import mat5, npy
from gmc_cli.formats.arrays.matrix import Matrix, View, unique
from gmc_cli.formats.arrays.recording import ArrayRecording
from gmc_cli.formats.audio.recording import AudioRecording
from gmc_cli.formats.known import SEPARATORS, Converter
from gmc_cli.formats.recording import Recording
from gmc_cli.series import Array, Series, spans

CELLS_AT_ONCE = 1 << 16
MATLAB_NAME_LENGTH = 63
RATE_NAME, TIME_NAME = "fs", "time_s"
# Spreadsheets skip blanks before a formula. A signed number is none.
_FORMULA = re.compile(r"(?![+-]\d+(\.\d*)?([eE][+-]?\d+)?\Z)([\t\r]|\s*[=+\-@])")

Exported = tuple[list[Matrix], list[str]]  # what is written, and the names of what is not


def to_text(recording: Recording, suffix: str) -> Converter:
    if suffix not in SEPARATORS:
        raise GmcError(f"{suffix} files belong to instruments, and cannot be made up; write .csv or .tsv instead")
    return _converter(
        recording, partial(_signal_matrices, recording, with_time=True), partial(_write_table, SEPARATORS[suffix])
    )


def to_npy(recording: Recording, suffix: str) -> Converter:
    block = partial(_signal_matrices, recording, with_time=False)
    return _converter(recording, block, lambda out, matrices: npy.write_npy(out, _joined(matrices)))


def to_npz(recording: Recording, suffix: str) -> Converter:
    return _converter(
        recording, partial(_variables, recording), lambda out, matrices: npy.write_npz(out, _renamed(matrices, str))
    )


def to_mat(recording: Recording, suffix: str) -> Converter:
    def numeric(values: Sequence[Series]) -> Exported:
        matrices, lost = _variables(recording, values)
        plain = [part for matrix in matrices for part in _without_records(matrix)]
        lost += [matrix.name for matrix in plain if matrix.dtype.kind not in "biufc"]
        return _renamed([matrix for matrix in plain if matrix.dtype.kind in "biufc"], _matlab_name), lost

    if (
        max(map(_stored_bytes, numeric([channel.samples for channel in recording.channels])[0]))
        > mat5.MAX_VARIABLE_BYTES
    ):
        raise GmcError("a variable would pass the 2 GiB that a MAT file allows; write .npz instead")
    return _converter(recording, numeric, mat5.write_mat5)


def as_text(cell: str) -> str:
    """With an apostrophe, if a spreadsheet would run it as a formula."""
    return "'" + cell if _FORMULA.match(cell) else cell


def _converter(
    recording: Recording, gather: Callable[[Sequence[Series]], Exported], put: Callable[[BinaryIO, list[Matrix]], None]
) -> Converter:
    def write(out: BinaryIO, values: Sequence[Series]) -> list[str]:
        matrices, lost = gather(values)
        put(out, matrices)
        rounded = recording.rounding_warnings() if isinstance(recording, ArrayRecording) else []
        return rounded + [f"not carried into the new format: {', '.join(lost)}"] * bool(lost)

    return write


def _variables(recording: Recording, values: Sequence[Series]) -> Exported:
    """For an archive, which can hold everything numeric under its own name."""
    if isinstance(recording, ArrayRecording):
        changed = recording.changed(values)
        return [changed.get(matrix.name, matrix) for matrix in recording.matrices], list(recording.others)
    if isinstance(recording, AudioRecording):
        matrices, lost = [Matrix.of_columns("audio", values)], recording.tags().names()
    else:
        matrices, lost = _signal_matrices(recording, values, with_time=True)
    if recording.rate:
        matrices.append(Matrix(RATE_NAME, (), [np.array([float(recording.rate)])]))
    return matrices, lost


def _signal_matrices(recording: Recording, values: Sequence[Series], with_time: bool) -> Exported:
    """For a format that is one block of columns."""
    length, rate, times = len(values[0]), recording.rate, recording.times
    if isinstance(recording, ArrayRecording):
        changed = recording.changed(values)
        time = recording.selection.time
        matrices = list(changed.values())
        if with_time and time and time.matrix.name not in changed and len(time.stored) == length:
            matrices.insert(0, Matrix.of_columns(time.label, [time.stored]))
        written = {matrix.name for matrix in matrices}
        lost = [matrix.name for matrix in recording.matrices if matrix.name not in written]
        return matrices, lost + list(recording.others)
    names = [channel.name for channel in recording.channels]
    if isinstance(recording, AudioRecording):
        assert rate
        names, lost = [f"channel_{name}" for name in names], recording.tags().names()
        times = View(np.dtype(np.float64), length, lambda span: np.arange(span.start, span.stop) / rate)
    else:
        carried = ("signal", "empty", "time") if with_time and times is not None else ("signal", "empty")
        others = (column for column in recording.describe()["columns"] if column["role"] not in carried)
        lost = [column["name"] or f"column {column['number']}" for column in others]
    matrices = [Matrix.of_columns(name, [series]) for name, series in zip(names, values, strict=True)]
    if with_time and times is not None:
        matrices.insert(0, Matrix.of_columns(TIME_NAME, [times]))
    return matrices, lost


def _joined(matrices: list[Matrix]) -> Matrix:
    if len(matrices) == 1:
        return matrices[0]
    columns = [column for matrix in matrices for column in matrix.columns]
    joined = Matrix.of_columns("", columns)
    if any(matrix.fields for matrix in matrices):
        return replace(joined, shape=joined.shape[:1], fields=tuple(unique(_labels(matrices))))
    return joined


def _labels(matrices: list[Matrix]) -> list[str]:
    return [label for matrix in matrices for label in matrix.labels()]


def _without_records(matrix: Matrix) -> list[Matrix]:
    if not matrix.fields:
        return [matrix]
    return [Matrix.of_columns(label, [column]) for label, column in zip(matrix.labels(), matrix.columns, strict=True)]


def _stored_bytes(matrix: Matrix) -> int:
    return sum(len(column) * column.dtype.itemsize for column in matrix.columns)


def _matlab_name(name: str) -> str:
    word = re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_")
    return (word if word[:1].isalpha() else "x" + word)[: MATLAB_NAME_LENGTH - 5]


def _renamed(matrices: list[Matrix], spell: Callable[[str], str]) -> list[Matrix]:
    names = unique([spell(matrix.name or "data") for matrix in matrices])
    return [replace(matrix, name=name) for matrix, name in zip(matrices, names, strict=True)]


def _write_table(separator: str, out: BinaryIO, matrices: list[Matrix]) -> None:
    """Numbers get the fewest digits that read back exactly. A complex column becomes two."""
    columns = [column for matrix in matrices for column in matrix.columns]
    parts = [(".real", ".imag") if column.dtype.kind == "c" else ("",) for column in columns]

    def write_rows(rows: Iterator[Sequence[str]]) -> None:
        text = io.StringIO()
        csv.writer(text, delimiter=separator, lineterminator="\n").writerows(rows)
        out.write(text.getvalue().encode(errors="replace"))

    if any(matrix.name or matrix.fields for matrix in matrices):
        write_rows(iter([[label + part for label, own in zip(_labels(matrices), parts, strict=True) for part in own]]))
    for span in spans(len(columns[0]), max(1, CELLS_AT_ONCE // len(columns))):
        blocks = [column[span] for column in columns]
        flat = [
            part for block in blocks for part in ((block.real, block.imag) if block.dtype.kind == "c" else (block,))
        ]
        write_rows(zip(*(_cells(block) for block in flat), strict=True))


def _cells(block: Array) -> list[str]:
    return (np.char.decode(block, "utf-8", "replace") if block.dtype.kind == "S" else block.astype(str)).tolist()
