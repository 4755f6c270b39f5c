"""MATLAB's level 5 files (versions 5 to 7), as its "MAT-File Format" manual describes them.

Only the signals are encoded again. All else is copied byte for byte, which scipy.io cannot do: it changes the
class of logicals, and cannot write objects, tables, strings or function handles.
"""

import math
import struct
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice
from typing import BinaryIO

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats.arrays.mat4 import DAMAGED, MAX_VARIABLES, combine, stored_parts
from gmc_cli.formats.arrays.variables import Archive, StoredArray, Variable, obstacle, unique
from gmc_cli.formats.region import COPY_BYTES, Region
from gmc_cli.formats.spool import Spool
from gmc_cli.formats.view import View

HEADER_BYTES = 128
MAX_DEPTH = 16
# MATLAB saves no variable of 2^31 bytes in these versions, though the tag has room. The rest is for its name and shape.
MAX_VARIABLE_BYTES = (1 << 31) - 4096
_TOO_LARGE = "a variable would pass the 2 GiB that a MAT file allows; write .npz instead"

_INT8, _INT32, _UINT32, _SINGLE, _DOUBLE, _MATRIX, _COMPRESSED = 1, 5, 6, 7, 9, 14, 15
_STORAGE = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_CELL_CLASS, _STRUCT_CLASS, _DOUBLE_CLASS, _SINGLE_CLASS, _OPAQUE_CLASS = 1, 2, 6, 7, 17
_NUMERIC_CLASSES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), _DOUBLE_CLASS))
_OTHER_CLASSES = {_CELL_CLASS: "cell array", _STRUCT_CLASS: "struct", 4: "text", 5: "sparse"}
_LOGICAL, _COMPLEX = 0x200, 0x800

Pieces = tuple[int, Iterable[bytes]]  # a size, and that many bytes


@dataclass(frozen=True)
class Element:
    kind: int
    body: Region
    whole: Region  # with its tag and padding


@dataclass(frozen=True)
class Node:
    """A variable, or a member of a struct or cell array."""

    name: str
    element: Element
    head: Sequence[Element] = ()  # flags, shape, name and any field names
    members: Sequence["Node"] = ()

    def holds(self, names: Mapping[str, StoredArray]) -> bool:
        return bool(self.head) and (self.name in names or any(member.holds(names) for member in self.members))


def _elements(rest: Region, order: str) -> Iterator[Element]:
    while rest.size >= 8:
        kind, size = rest.unpack(order + "II")
        # Up to four bytes may share the tag's eight.
        kind, size, start = (kind & 0xFFFF, min(kind >> 16, 4), 4) if kind >> 16 else (kind, size, 8)
        end = start + size
        if end > rest.size:
            raise GmcError(DAMAGED)
        padded = end if kind == _COMPRESSED else end + -end % 8
        yield Element(kind, rest[start:end], rest[:padded])
        rest = rest[padded:]


@dataclass
class _Parser:
    order: str
    variables: list[Variable] = field(default_factory=list)
    others: dict[str, str] = field(default_factory=dict)
    count: int = 0

    def node(self, element: Element, name: str, depth: int) -> Node:
        self.count += 1
        parts = _elements(element.body, self.order)
        head = list(islice(parts, 3))
        if element.kind != _MATRIX or len(head) < 3:
            return Node(name, element)
        (flags,) = head[0].body.unpack(self.order + "I")
        kind = flags & 0xFF
        name = name or head[1 if kind == _OPAQUE_CLASS else 2].body.read().decode(errors="replace")
        if not name:  # MATLAB's own store for objects
            return Node(name, element)
        shape = head[1].body.unpack(f"{self.order}{min(head[1].body.size // 4, 64)}I")
        problem: str | None = _OTHER_CLASSES.get(kind, "object")
        if kind in _NUMERIC_CLASSES:
            dtype = np.dtype("?" if flags & _LOGICAL else _NUMERIC_CLASSES[kind])
            if not (problem := obstacle(shape, dtype)):
                views = self._views(list(islice(parts, 2)), 2 if flags & _COMPLEX else 1, math.prod(shape))
                elements = partial(combine, views, dtype)
                self.variables.append(Variable(name, shape, elements().dtype, True, elements, nested=depth > 0))
                return Node(name, element, head)
        elif kind in (_CELL_CLASS, _STRUCT_CLASS) and depth < MAX_DEPTH:
            head += islice(parts, 2 if kind == _STRUCT_CLASS else 0)
            names = self._member_names(name, head, math.prod(shape))
            if names and self.count + len(names) <= MAX_VARIABLES:
                children = list(islice(parts, len(names) + 1))
                if len(children) != len(names):
                    raise GmcError(DAMAGED)
                members = [self.node(child, label, depth + 1) for child, label in zip(children, names, strict=True)]
                return Node(name, element, head, members)
        self.others[name] = problem or ""
        return Node(name, element)

    def _views(self, parts: list[Element], wanted: int, length: int) -> list[View]:
        stored = [part for part in parts[:wanted] if part.kind in _STORAGE]
        views = [View.of_region(part.body, np.dtype(self.order + _STORAGE[part.kind])) for part in stored]
        if [len(view) for view in views] != [length] * wanted:
            raise GmcError(DAMAGED)
        return views

    def _member_names(self, name: str, head: list[Element], count: int) -> list[str]:
        """In MATLAB's notation. Empty for a struct or cell array too large to look into."""
        if len(head) < 5:
            return [f"{name}{{{n}}}" for n in range(1, count + 1)] if count <= MAX_VARIABLES else []
        width, packed = max(head[3].body.unpack(self.order + "I")[0], 1), head[4].body.read()
        if not 0 < count * (len(packed) // width) <= MAX_VARIABLES:
            return []
        fields = [
            packed[at : at + width].split(b"\0")[0].decode(errors="replace") for at in range(0, len(packed), width)
        ]
        owners = [f"{name}({n})" for n in range(1, count + 1)] if count > 1 else [name]
        return [f"{owner}.{label}" for owner in owners for label in unique(fields)]


def open_mat5(source: BinaryIO, spool: Spool) -> Archive:
    file = Region.of_file(source)
    parser = _Parser("<" if file[126:128].read() == b"IM" else ">")
    entries: list[tuple[Element, Node]] = []
    for stored in _elements(file[HEADER_BYTES:], parser.order):
        element: Element | None = stored
        if stored.kind == _COMPRESSED:
            element = next(_elements(spool.keep(_inflate(stored.body)), parser.order), None)
        if element is None or len(entries) == MAX_VARIABLES:
            raise GmcError(DAMAGED)
        entries.append((stored, parser.node(element, "", 0)))
    rewrite = partial(_rewrite, file, parser.order, entries)
    return Archive("MAT 5", ".mat", parser.variables, parser.others, rewrite, check_size)


def _inflate(packed: Region) -> Iterator[bytes]:
    inflater, size = zlib.decompressobj(), 0
    try:
        for block in packed.blocks():
            while not inflater.eof and (data := inflater.decompress(block, COPY_BYTES)):
                size, block = size + len(data), inflater.unconsumed_tail
                if size > 1 << 32:
                    raise GmcError(DAMAGED)
                yield data
    except zlib.error as error:
        raise GmcError(DAMAGED) from error


def _rewrite(
    file: Region, order: str, entries: list[tuple[Element, Node]], out: BinaryIO, matrices: Mapping[str, StoredArray]
) -> None:
    file[:HEADER_BYTES].copy_to(out)
    (objects_at,) = file.unpack(order + "Q", 116)
    for stored, node in entries:
        start = out.tell()
        if stored.whole.start == objects_at:
            _patch(out, 116, struct.pack(order + "Q", start))
        if not node.holds(matrices):
            stored.whole.copy_to(out)
        elif stored.kind == _COMPRESSED:
            # Denoised floats hardly compress, so the quickest level does as well as any.
            deflater = zlib.compressobj(1)
            out.write(bytes(8))
            out.writelines(map(deflater.compress, _encode(node, matrices, order)[1]))
            out.write(deflater.flush())
            _patch(out, start, _tag(_COMPRESSED, out.tell() - start - 8, order))
        else:
            out.writelines(_encode(node, matrices, order)[1])


def _patch(out: BinaryIO, at: int, data: bytes) -> None:
    end = out.tell()
    out.seek(at)
    out.write(data)
    out.seek(end)


def _encode(node: Node, matrices: Mapping[str, StoredArray], order: str) -> Pieces:
    if not node.holds(matrices):
        return _copied(node.element)
    if node.members:
        members = [_encode(member, matrices, order) for member in node.members]
        return _element(_MATRIX, [*map(_copied, node.head), *members], order)
    (flags,) = node.head[0].body.unpack(order + "I")
    return _numeric(matrices[node.name], flags & 0xFF00, list(map(_copied, node.head[1:])), order)


def _numeric(matrix: StoredArray, flags: int, shape_and_name: list[Pieces], order: str) -> Pieces:
    dtype, parts = stored_parts(matrix, order)
    kind, storage = (_SINGLE_CLASS, _SINGLE) if dtype.itemsize == 4 else (_DOUBLE_CLASS, _DOUBLE)
    first = _literal(_UINT32, struct.pack(order + "II", kind | flags | _COMPLEX * (len(parts) - 1), 0), order)
    size = math.prod(matrix.shape) * dtype.itemsize
    return _element(_MATRIX, [first, *shape_and_name, *(_element(storage, [(size, p)], order) for p in parts)], order)


def _copied(element: Element) -> Pieces:
    return element.whole.size, element.whole.blocks()


def _literal(kind: int, data: bytes, order: str) -> Pieces:
    return _element(kind, [(len(data), [data])], order)


def _element(kind: int, parts: list[Pieces], order: str) -> Pieces:
    size = sum(size for size, _ in parts)
    return 8 + size + -size % 8, chain([_tag(kind, size, order)], *(data for _, data in parts), [bytes(-size % 8)])


def _tag(kind: int, size: int, order: str) -> bytes:
    if size >= 1 << 31:
        raise GmcError(_TOO_LARGE)
    return struct.pack(order + "II", kind, size)


def check_size(matrix: StoredArray) -> None:
    if sum(map(len, matrix.columns)) * matrix.dtype.itemsize > MAX_VARIABLE_BYTES:
        raise GmcError(_TOO_LARGE)


def write_mat5(out: BinaryIO, matrices: Sequence[StoredArray]) -> None:
    out.write(b"MATLAB 5.0 MAT-file, written by gmc".ljust(116) + bytes(8) + b"\0\x01IM")
    for matrix in matrices:
        shape = (*matrix.shape, 1, 1)[: max(2, len(matrix.shape))]
        sides = _literal(_INT32, struct.pack(f"<{len(shape)}I", *shape), "<")
        out.writelines(_numeric(matrix, 0, [sides, _literal(_INT8, matrix.name.encode(), "<")], "<")[1])
