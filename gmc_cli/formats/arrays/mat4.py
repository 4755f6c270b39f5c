"""MATLAB's level 4 files, which instruments and PhysioNet still write: plain matrices, one after another."""

import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats.arrays.variables import Archive, StoredArray, Variable, obstacle
from gmc_cli.formats.region import Region
from gmc_cli.formats.spool import Spool
from gmc_cli.formats.view import View
from gmc_cli.series import Series

MAX_VARIABLES = 100_000
DAMAGED = "the MAT file is cut short or damaged; copy or save it again"
_PRECISIONS = ("f8", "f4", "i4", "i2", "u2", "u1")


@dataclass(frozen=True)
class Entry:
    name: str
    order: str
    whole: Region
    data: Region


def byte_order(file: Region) -> str | None:
    """That of a level 4 header at the start, or None. There is no magic number, but the fields have narrow ranges."""
    for machine, order in enumerate("<>" if file.size > 20 else ""):
        code, rows, columns, imaginary, name_size = file.unpack(order + "5i")
        known = code // 100 == 10 * machine and code // 10 % 10 < len(_PRECISIONS) and code % 10 < 3
        if known and min(rows, columns) >= 0 and imaginary in (0, 1) and 1 < name_size < 1024:
            return order if file[20:][:name_size].read().endswith(b"\0") else None
    return None


def open_mat4(source: BinaryIO, spool: Spool) -> Archive:
    entries: list[Entry] = []
    variables, others, rest = [], {}, Region.of_file(source)
    while rest.size:
        order = byte_order(rest)
        if order is None or len(entries) == MAX_VARIABLES:
            raise GmcError(DAMAGED)
        code, rows, columns, imaginary, name_size = rest.unpack(order + "5i")
        stored, start = np.dtype(order + _PRECISIONS[code // 10 % 10]), 20 + name_size
        size = rows * columns * stored.itemsize
        end = start + size * (1 + imaginary)
        if end > rest.size:
            raise GmcError(DAMAGED)
        name = rest[20:start].read().split(b"\0")[0].decode("latin-1")
        entries.append(Entry(name, order, rest[:end], rest[start:end]))
        if problem := (None, "text", "sparse")[code % 10] or obstacle((rows, columns), stored):
            others[name] = problem
        else:
            parts = [View.of_region(rest[at : at + size], stored) for at in range(start, end, size)]
            elements = combine(parts, stored)
            variables.append(Variable(name, (rows, columns), elements.dtype, True, partial(combine, parts, stored)))
        rest = rest[end:]
    return Archive("MAT 4", ".mat", variables, others, partial(_rewrite, entries))


def combine(parts: list[View], dtype: np.dtype[Any]) -> Series:
    """MATLAB stores all the real parts and then all the imaginary ones, each in any type that holds them."""
    if len(parts) == 1:
        return replace(parts[0], dtype=dtype)
    real = np.dtype(np.float32 if dtype.char == "f" else np.float64)
    joined = np.result_type(real, np.complex64)
    return View(
        joined, len(parts[0]), lambda span: np.stack([part[span] for part in parts], 1).astype(real).view(joined)[:, 0]
    )


def stored_parts(matrix: StoredArray, order: str) -> tuple[np.dtype[Any], list[Iterator[bytes]]]:
    """The type to store, and the bytes of the real and any imaginary parts."""
    dtype = np.dtype(order + ("f4" if matrix.dtype.char in "efF" else "f8"))

    def part(name: str) -> Iterator[bytes]:
        return (getattr(block, name).astype(dtype).tobytes() for block in replace(matrix, fortran=True).blocks())

    return dtype, [part("real"), part("imag")] if matrix.dtype.kind == "c" else [part("real")]


def _rewrite(entries: list[Entry], out: BinaryIO, matrices: Mapping[str, StoredArray]) -> None:
    for entry in entries:
        if entry.name not in matrices:
            entry.whole.copy_to(out)
            continue
        dtype, parts = stored_parts(matrices[entry.name], entry.order)
        out.write(struct.pack(entry.order + "i", 1000 * (entry.order == ">") + 10 * (dtype.itemsize == 4)))
        entry.whole[4 : -entry.data.size].copy_to(out)
        for part in parts:
            out.writelines(part)
