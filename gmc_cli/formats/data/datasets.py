"""An HDF5 dataset as columns, read and written in blocks."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np
from numpy.lib.recfunctions import repack_fields

from gmc_cli.formats import frames
from gmc_cli.formats.columns import Column
from gmc_cli.formats.columns.interpretation import MAX_CHANNELS
from gmc_cli.formats.data import conventions
from gmc_cli.formats.data.storage import Storage
from gmc_cli.formats.data.words import Words
from gmc_cli.formats.recording import ReadOptions
from gmc_cli.formats.spool import Spool
from gmc_cli.series import Array, Series, spans

# Pictures and maps are 2-D too. Series are at least this many times as long as they are many.
SLENDER = 8
TEXT, NO_NUMBERS = "text", "no measurements"
_MOST_BLOCK_BYTES, _MOST_SETTINGS = 64 << 20, 1024
_TEXTS_AT_ONCE, _LONGEST_TEXT = 1 << 14, 1024


@dataclass(frozen=True, eq=False)
class Slab:
    path: str
    label: str
    axis: int  # of time
    length: int
    fields: tuple[str, ...]  # of a compound type: those that are numbers, or rows of them
    storages: list[Storage]
    bytes: int
    rate: float | None
    helpers: list[str]  # the names of the variables that it calls its coordinates
    aside: bool
    timed: bool  # it holds times, or says that it runs along them
    dimensioned: bool  # it says what it runs along

    def load(self, dataset: Any, spool: Spool, aside: bool) -> list[Column]:
        tracks = [spool.series(storage.dtype) for storage in self.storages]
        for _, _, block in self._blocks(dataset):
            for track, part in zip(tracks, self._parts(block), strict=True):
                track.append(part)
        own, unit = self.path.rpartition("/")[2], conventions.text(dataset, "units", "unit", "Units")
        if self.fields:
            widths = {field: math.prod(dataset.dtype[field].shape) for field in self.fields}
            names = [one for field in widths for one in _named(f"{self.label}.{field}", field, widths[field])]
        else:
            names = _named(self.label, own, len(tracks))
        fixed = conventions.is_fixed(dataset)
        return [
            Column(
                label,
                name,
                conventions.dated(storage.values(track), unit),
                unit,
                calendar="utc",
                array=True,
                leads=not at or bool(self.fields),
                aside=aside or self.aside,
                fixed=fixed,
            )
            for at, ((label, name), storage, track) in enumerate(zip(names, self.storages, tracks, strict=True))
        ]

    def write(self, dataset: Any, changed: Mapping[int, Series]) -> None:
        for span, where, block in self._blocks(dataset):
            parts = self._parts(block)
            for at, values in changed.items():
                parts[at][:] = self.storages[at].merge(parts[at], values[span])
            # Other fields are not written again: text that fills its field would lose its last letter.
            if self.fields:
                dataset[(*where, *self.fields)] = repack_fields(block[list(self.fields)])
            else:
                dataset[where] = block

    def _blocks(self, dataset: Any) -> Iterator[tuple[slice, tuple[slice, ...], Array]]:
        """Of whole chunks, since a part of one is unpacked and packed like the whole."""
        size, chunk = frames.block_length(len(self.storages)), dataset.chunks[self.axis] if dataset.chunks else 1
        if chunk * self.bytes // self.length <= _MOST_BLOCK_BYTES:
            size += -size % chunk
        for span in spans(self.length, size):
            where = (slice(None),) * self.axis + (span,)
            yield span, where, dataset[where]

    def _parts(self, block: Array) -> list[Array]:
        """A view of the block for each column."""
        if self.fields:
            return [part for field in self.fields for part in block.reshape(-1)[field].reshape(block.size, -1).T]
        rows = np.moveaxis(block.view(self.storages[0].dtype), self.axis, -1)
        return list(rows.reshape(-1, rows.shape[-1]))


def _named(label: str, name: str, count: int) -> list[tuple[str, str]]:
    return [(f"{label}[{n}]", "") for n in range(1, count + 1)] if count > 1 else [(label, name)]


def text_columns(dataset: Any, path: str, spool: Spool) -> list[Column]:
    """A dataset of text, or the fields of a compound one that are text."""
    fields = dataset.dtype.names or ("",)
    columns = []
    for field in (one for one in fields if _is_text(dataset.dtype[one] if one else dataset.dtype)):
        words, source = Words(spool), dataset.fields(field) if field else dataset
        for span in spans(len(dataset), _TEXTS_AT_ONCE):
            if not words.full:
                cells = source[span].ravel().tolist()
                words.append([one.decode(errors="replace") if isinstance(one, bytes) else str(one) for one in cells])
        label, name = (f"{path}.{field}", field) if field else (path, path.rpartition("/")[2])
        columns.append(words.fill(Column(label, name, None, array=True, leads=True, fixed=True)))
    return columns


def _is_text(dtype: np.dtype[Any]) -> bool:
    """An enumeration's numbers stand for words too."""
    worded = h5py.check_string_dtype(dtype.base) or h5py.check_enum_dtype(dtype.base)
    return bool(worded) and math.prod(dtype.shape) == 1 and dtype.itemsize <= _LONGEST_TEXT


def slab_of(dataset: Any, path: str, options: ReadOptions, matlab: bool) -> Slab | str:
    """Or else why it holds no series."""
    settings = dataset.id.get_create_plist()
    # Even the shape of a virtual dataset may be looked up in other files.
    if settings.get_layout() == h5py.h5d.VIRTUAL or settings.get_external_count():
        return "data in other files"
    if not all(h5py.h5z.filter_avail(settings.get_filter(at)[0]) for at in range(settings.get_nfilters())):
        return conventions.UNKNOWN_FILTER
    shape, label = dataset.shape or (), path.replace("/", ".") if matlab else path
    sides = [side for side in shape if side != 1]
    if not sides or 0 in sides:
        return conventions.SINGLE
    try:
        dtype = dataset.dtype
    except (TypeError, ValueError):  # NumPy has no such type
        return NO_NUMBERS
    is_complex = dtype.names == ("real", "imag") and dtype[0] == dtype[1] and dtype[0].str in ("<f4", "<f8")  # MATLAB's
    dtype = np.dtype(f"<c{dtype.itemsize}") if is_complex and dtype.itemsize == 2 * dtype[0].itemsize else dtype
    fields = tuple(name for name in dtype.names or () if _is_number(dtype[name].base) and dtype[name].ndim <= 1)
    if conventions.is_no_series(dataset):
        return NO_NUMBERS
    if not (fields if dtype.names and len(sides) == 1 else _is_number(dtype)):
        return TEXT if len(shape) == 1 and _is_text(dtype) else NO_NUMBERS
    axis = conventions.time_axis(dataset)
    timed = axis is not None or any(conventions.is_time(name, dataset) for name in (path, *fields))
    named = any(
        name.strip().strip("/").partition("[")[0] in (label, path.rpartition("/")[2]) for name in options.columns
    )
    if len(sides) > 2 or (
        axis is None
        and not named
        and not options.series_in_rows
        and max(sides) < SLENDER * math.prod(sides) / max(sides)
    ):
        return "pictures or grids"
    if axis is None:
        # MATLAB's rows are HDF5's columns.
        rows = [at for at, side in enumerate(shape) if side != 1][0 if matlab else -1]
        axis = rows if options.series_in_rows else int(np.argmax(shape))
    widths = [math.prod(dtype[name].shape) for name in fields]
    if (count := sum(widths) or math.prod(shape) // shape[axis]) > MAX_CHANNELS:
        return f"more than {MAX_CHANNELS} channels"
    storages = [Storage(dtype[name].base) for name, width in zip(fields, widths, strict=True) for _ in range(width)]
    storages = storages or [Storage(dtype) if is_complex else conventions.storage(dataset) for _ in range(count)]
    size = max(math.prod(shape), math.prod(dataset.chunks or ())) * dtype.itemsize
    helpers = conventions.text(dataset, "coordinates").split() + conventions.text(dataset, "bounds").split()
    rate = conventions.rate(dataset)
    aside, dimensioned = matlab and "/" in path, "DIMENSION_LIST" in dataset.attrs
    return Slab(path, label, axis, shape[axis], fields, storages, size, rate, helpers, aside, timed, dimensioned)


def settings_among(tables: Mapping[Slab, str]) -> set[Slab]:
    """Those that most likely describe the signals, as the stations' heights or each channel's gain do."""
    clocked = {table for slab, table in tables.items() if slab.timed}
    longest, widths = max((slab.length for slab in tables), default=0), {len(slab.storages) for slab in tables}
    return {
        slab
        for slab, table in tables.items()
        if table not in clocked
        if (clocked and slab.dimensioned) or slab.length in widths or slab.length <= min(longest / 16, _MOST_SETTINGS)
    }


def _is_number(dtype: np.dtype[Any]) -> bool:
    return dtype.kind in "iufc" and h5py.check_enum_dtype(dtype) is None
