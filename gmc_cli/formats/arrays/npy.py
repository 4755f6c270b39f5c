"""NumPy's .npy files, and the .npz archives made of them."""

import copy
import io
import math
import shutil
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import IO, Any, BinaryIO

import numpy as np
from numpy.lib import format as npy_format

from gmc_cli.errors import GmcError
from gmc_cli.formats.arrays.variables import Archive, StoredArray, Variable, obstacle
from gmc_cli.formats.region import COPY_BYTES, Region
from gmc_cli.formats.spool import Spool
from gmc_cli.formats.view import View
from gmc_cli.series import Series

MAX_HEADER_BYTES = 1 << 18
_LONGEST_LABEL = 1024  # bytes
_SPARSE_MEMBERS = {"format.npy", "shape.npy", "data.npy"}


@dataclass(frozen=True)
class Header:
    shape: tuple[int, ...]
    fortran: bool
    dtype: np.dtype[Any]
    start: int

    @property
    def end(self) -> int:
        return self.start + math.prod(self.shape) * self.dtype.itemsize


def _header(stream: IO[bytes], size: int) -> Header:
    """Read the header of an array of `size` bytes, and check it against that size."""
    head = io.BytesIO(stream.read(min(MAX_HEADER_BYTES, size)))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about headers from Python 2, which are read well
            version = npy_format.read_magic(head)
            parse = npy_format.read_array_header_1_0 if version[0] == 1 else npy_format.read_array_header_2_0
            shape, fortran, dtype = parse(head, max_header_size=MAX_HEADER_BYTES)
        if version[0] == 3 and dtype.names:  # like version 2, but in UTF-8
            dtype.names = tuple(name.encode("latin-1").decode() for name in dtype.names)
    except Exception as error:  # NumPy lets through whatever Python's parser raises
        raise GmcError("the array's header is damaged; save it again with numpy.save") from error
    header = Header(shape, fortran, dtype, head.tell())
    if min(shape, default=0) < 0 or len(shape) > 64 or (header.end > size and not dtype.hasobject):
        raise GmcError(f"the array is shorter than the shape {shape} in its header; copy or save it again")
    return header


def open_npy(source: BinaryIO, spool: Spool) -> Archive:
    file = Region.of_file(source)
    source.seek(0)
    header = _header(source, file.size)
    if problem := obstacle(header.shape, header.dtype):
        raise GmcError(f"the array is {problem}; save the samples as a 1-D or 2-D array of numbers")
    if file[header.end :].startswith(npy_format.MAGIC_PREFIX):
        raise GmcError("the file holds several arrays, one after another; save them with numpy.savez, or apart")
    elements = View.of_region(file[header.start : header.end], header.dtype)

    def rewrite(out: BinaryIO, matrices: Mapping[str, StoredArray]) -> None:
        write_npy(out, matrices[""])
        file[header.end :].copy_to(out)

    variable = Variable("", header.shape, header.dtype, header.fortran, lambda: elements)
    return Archive("NPY", ".npy", [variable], {}, rewrite)


def write_npy(out: IO[bytes], matrix: StoredArray) -> None:
    fields = {"descr": npy_format.dtype_to_descr(matrix.dtype), "fortran_order": matrix.fortran, "shape": matrix.shape}
    # With its escapes, a header in ASCII holds any field name.
    text = ascii(fields).encode()[:-1] + b", }"
    major, width = (1, 2) if len(text) < 65_000 else (2, 4)
    text += b" " * (-(len(text) + 9 + width) % npy_format.ARRAY_ALIGN) + b"\n"
    out.write(npy_format.magic(major, 0) + len(text).to_bytes(width, "little") + text)
    for block in matrix.blocks():
        out.write(block.tobytes())


@contextmanager
def _unzipping() -> Iterator[None]:
    try:
        yield
    except GmcError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError) as error:
        raise GmcError("the archive is cut short, damaged or encrypted; copy or save it again") from error


def open_npz(source: BinaryIO, spool: Spool) -> Archive:
    with _unzipping():
        archive = zipfile.ZipFile(source)
        _check_members(archive.infolist(), Region.of_file(source).size)
        variables, others, labels = [], {}, []
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy")
            if name == member.filename:
                others[name] = "not an array"
                continue
            with archive.open(member) as stream:
                header = _header(stream, member.file_size)
            elements = partial(_unpack, archive, member, header, spool)
            variable = Variable(name, header.shape, header.dtype, header.fortran, elements)
            if problem := obstacle(header.shape, header.dtype):
                others[name] = problem
            else:
                variables.append(variable)
            if header.dtype.kind in "SU" and len(header.shape) == 1 and 0 < header.dtype.itemsize <= _LONGEST_LABEL:
                labels.append(variable)
    return Archive("NPZ", ".npz", variables, others, partial(_rewrite, archive), labels=labels)


def _check_members(members: list[zipfile.ZipInfo], size: int) -> None:
    names = {member.filename for member in members}
    if not any(name.endswith(".npy") for name in names):
        if "[Content_Types].xml" in names or "mimetype" in names:
            raise GmcError("this is a spreadsheet or office document; save the sheet as CSV first")
        raise GmcError("this is a zip archive with no arrays in it; unpack it first")
    if names >= _SPARSE_MEMBERS:
        raise GmcError("this is a sparse matrix, not a signal; gmc solve takes it as a MATRIX")
    # Other ways to compress give zipfile no bound on how much one read expands to.
    usual = all(member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members)
    if not usual or len(names) < len(members) or not all(0 <= member.header_offset < size for member in members):
        raise GmcError("the archive is damaged, or was not made by NumPy; save it again with numpy.savez")
    needed = sum(member.file_size for member in members)
    if needed > 1 << 30 and needed > shutil.disk_usage(tempfile.gettempdir()).free:
        raise GmcError(f"the archive unpacks to {needed / 1e9:.3g} GB; point TMPDIR at a disk with that much room")


def _unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo, header: Header, spool: Spool) -> Series:
    with _unzipping(), archive.open(member) as stream:
        data = spool.keep(iter(partial(stream.read, COPY_BYTES), b""))
    if data.size < header.end:
        raise GmcError(f"{member.filename} is shorter than its header says; copy or save the archive again")
    return View.of_region(data[header.start : header.end], header.dtype)


def _rewrite(archive: zipfile.ZipFile, out: BinaryIO, matrices: Mapping[str, StoredArray]) -> None:
    with _unzipping(), zipfile.ZipFile(out, "w") as new:
        new.comment = archive.comment
        for member in archive.infolist():
            with new.open(copy.copy(member), "w", force_zip64=True) as stream:
                if member.filename.endswith(".npy") and member.filename[:-4] in matrices:
                    write_npy(stream, matrices[member.filename[:-4]])
                else:
                    with archive.open(member) as old:
                        shutil.copyfileobj(old, stream)


def write_npz(out: BinaryIO, matrices: Sequence[StoredArray]) -> None:
    with zipfile.ZipFile(out, "w") as archive:
        for matrix in matrices:
            with archive.open(zipfile.ZipInfo(matrix.name + ".npy"), "w", force_zip64=True) as stream:
                write_npy(stream, matrix)
