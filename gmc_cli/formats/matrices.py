"""The files of `gmc solve`. Unlike a recording, a matrix is taken whole: every number in it is an entry."""

import codecs
import io
import math
import re
import zipfile
from typing import Any, BinaryIO

import numpy as np

from gmc_cli.errors import GmcError, SettingError
from gmc_cli.series import Array

# Rows or columns. A sparse file of a few bytes can claim any number of them.
MAX_SIDE = 20_000_000

_TEXT_SUFFIXES = ("", ".csv", ".tsv", ".txt", ".dat")


def read(content: bytes) -> Any:
    """An array or a SciPy sparse matrix. The format is recognised by content."""
    try:
        if content.startswith(b"\x93NUMPY"):
            return _read_npy(content)
        if content.startswith(b"PK"):
            return _read_npz(content)
        if content[:14].lower() == b"%%matrixmarket":
            return _read_market(content)
    except (GmcError, MemoryError):
        raise
    except Exception as error:  # the libraries raise a dozen kinds, down to tokenize.TokenError
        raise GmcError(f"the file is damaged ({' '.join(str(error).split())[:100]}); export it again") from error
    return _read_text(content)


def check_output(suffix: str) -> None:
    if suffix not in (".npy", *_TEXT_SUFFIXES):
        raise SettingError(f"-o must end in .npy, .csv or .txt, not {suffix}")


def write(out: BinaryIO, suffix: str, x: Array) -> None:
    """As text, a value takes a line, with all its digits."""
    if suffix == ".npy":
        np.save(out, x)
    else:
        out.writelines(f"{value!r}".strip("()").encode() + b"\n" for value in x.tolist())


def _read_npy(content: bytes) -> Array:
    file, formats = io.BytesIO(content), np.lib.format
    first_version = formats.read_magic(file) == (1, 0)
    shape, _, dtype = (formats.read_array_header_1_0 if first_version else formats.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise GmcError("it holds pickled objects; save numbers with numpy.save or scipy.sparse.save_npz")
    if math.prod(shape) * dtype.itemsize > len(content) - file.tell():
        raise GmcError(f"the file is too short for the shape {shape} that it claims; export it again")
    return np.load(io.BytesIO(content), allow_pickle=False)


def _read_npz(content: bytes) -> Any:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        if len(names) == 1:
            return _read_npy(archive.read(names[0]))
    if not {"format.npy", "shape.npy"} <= set(names):
        raise GmcError(f"it holds {len(names)} items; save one array, or one matrix with scipy.sparse.save_npz")

    from scipy.sparse import load_npz

    matrix = load_npz(io.BytesIO(content))
    _check_sides(matrix.shape)
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)  # an index out of range would crash the process
    return matrix


def _read_market(content: bytes) -> Any:
    from scipy.io import mminfo, mmread

    rows, columns, entries, layout, _, symmetry = mminfo(io.BytesIO(content))
    _check_sides((rows, columns))
    listed = entries if layout == "coordinate" or symmetry == "general" else rows * (rows - 1) // 2
    if listed > content.count(b"\n") or b"\0" in content:
        raise GmcError(f"the file does not hold the {listed} entries that it claims; export it again")
    return mmread(io.BytesIO(content + b"\n"))


def _check_sides(shape: tuple[int, ...]) -> None:
    if not all(0 < side <= MAX_SIDE for side in shape):
        raise GmcError(f"its shape is {shape}, and rows and columns must number from 1 to {MAX_SIDE:,}")


def _read_text(content: bytes) -> Array:
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if wide else "utf-8-sig", "replace")
    if "\0" in text:
        raise GmcError("it is not a .npy, sparse .npz, Matrix Market or CSV file")
    numbered = enumerate(text.splitlines(), 1)
    lines = [(number, line) for number, line in numbered if line.strip(" \t,;") and line.lstrip()[0] not in "#%"]
    if not lines:
        raise GmcError("it holds no numbers")
    separator = _separator(lines[-1][1])
    top = _cells(lines[0][1], separator)
    named = len(lines) > 1 and _is_header(top, lines[1][1])
    # A header that starts with an empty cell stands over row labels, as pandas and R write them.
    first = int(named and not top[0])
    rows: list[Array] = []
    for number, line in lines[named:]:
        rows.append(_row(_cells(line, separator)[first:], number))
        if len(rows[-1]) != len(rows[0]):
            raise GmcError(f"line {number} has {len(rows[-1])} values, but the rows above have {len(rows[0])}")
    return np.array(rows)


def _separator(line: str) -> str | None:
    """None stands for blanks. Beside another separator, a comma within a number is a decimal mark."""
    if ";" in line:
        return ";"
    if "," in line and not re.search(r"[^,\s]\s+[^,\s]", re.sub(r'"[^"]*"', "0", line)):
        return ","
    return "\t" if "\t" in line and " " not in line.strip() else None


def _cells(line: str, separator: str | None) -> list[str]:
    if separator != ",":
        line = line.replace(",", ".")
    return [cell.strip(' "') for cell in line.rstrip().removesuffix(separator or "").split(separator)]


def _is_header(cells: list[str], next_line: str) -> bool:
    """Names, or the numbers 0, 1, 2, … that pandas gives to columns without names."""
    labels = cells[not cells[0] :]
    counted = labels == [str(number) for number in range(len(labels))]
    if counted and len(cells) > 1 and (not cells[0] or "." in next_line):
        return True
    return all(_number(cell) is None for cell in cells)


def _row(cells: list[str], line: int) -> Array:
    try:
        return np.array([float(cell) for cell in cells])
    except ValueError:
        values = [_number(cell) for cell in cells]
    if None in values:
        cell = cells[values.index(None)]
        fault = f"'{cell[:30]}' is not a number" if cell else "a cell is empty"
        raise GmcError(f"on line {line}, {fault}; every entry needs a value")
    return np.array(values)


def _number(cell: str) -> complex | None:
    try:
        return complex(re.sub(r"(?<=\d)i$", "j", cell))
    except ValueError:
        return None
