"""HDF5, with NetCDF-4 and MAT 7.3. The file is copied, and h5py writes the new values into the copy."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, BinaryIO

import h5py
import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats import export, packing
from gmc_cli.formats.arrays.selection import find_arrays
from gmc_cli.formats.arrays.variables import StoredArray
from gmc_cli.formats.columns import Column, Interpretation, interpret
from gmc_cli.formats.columns.column import listed
from gmc_cli.formats.columns.timeline import Stated
from gmc_cli.formats.data import conventions
from gmc_cli.formats.data.datasets import TEXT, Slab, settings_among, slab_of, text_columns
from gmc_cli.formats.data.storage import Typed, reading
from gmc_cli.formats.known import Converter
from gmc_cli.formats.recording import ReadOptions, Recording
from gmc_cli.formats.region import Region
from gmc_cli.formats.spool import Spool
from gmc_cli.series import Series, spans

MAX_DATASETS = 100_000
MAX_COLUMNS = 1 << 17
# Where MATLAB keeps the insides of cell arrays and objects, and PyTables its indexes.
_INSIDES = re.compile(r"^#(refs|subsystem)#|(^|/)_i_[^/]+/")
_SUFFIXES = {"HDF5": (".h5", ".hdf5"), "NetCDF-4": (".nc", ".nc4", ".h5", ".hdf5"), "MAT 7.3": (".mat", ".h5", ".hdf5")}


class Hdf5Recording(Typed):
    def __init__(self, found: Interpretation, format: str, file: Region, slabs: dict[Slab, list[Column]]) -> None:
        super().__init__(found, format, _SUFFIXES[format], "array")
        self.file, self.slabs = file, slabs
        self.storages = {one: own for slab in slabs for one, own in zip(slabs[slab], slab.storages, strict=True)}

    def write(self, out: BinaryIO, values: Sequence[Series], noise: Sequence[float]) -> list[str]:
        updates = self.found.restore(values, noise)
        self.file.copy_to(out)
        with h5py.File(out, "r+") as file:
            for slab, columns in self.slabs.items():
                if changed := {at: updates[column].values for at, column in enumerate(columns) if column in updates}:
                    slab.write(file[slab.path], changed)
                    conventions.outdate_indexes(file, slab.path, {columns[at].name for at in changed})
        return self.settle(updates)


def read(source: BinaryIO, options: ReadOptions, spool: Spool) -> Hdf5Recording:
    whole = Region.of_file(source)
    with reading("HDF5"), h5py.File(source, "r") as file:
        is_netcdf = "_NCProperties" in file.attrs or "_nc3_strict" in file.attrs
        format = "MAT 7.3" if whole.startswith(b"MATLAB") else "NetCDF-4" if is_netcdf else "HDF5"
        datasets, matlab = _datasets(file), format == "MAT 7.3"
        described = bool(file.attrs or file.visititems(lambda _, node: len(node.attrs) or None))
        # One at a time, since an open dataset takes memory.
        judged = {path: slab_of(file[path], path, options, matlab) for path in datasets}
        slabs = [slab for slab in judged.values() if isinstance(slab, Slab)]
        if sum(len(slab.storages) for slab in slabs) > MAX_COLUMNS:
            raise GmcError(f"the file's datasets have more than {MAX_COLUMNS} columns in all; save fewer at a time")
        helpers = {name for slab in slabs for name in slab.helpers}
        timed = conventions.clocks({slab.path: slab.length for slab in slabs})
        tables = {slab: conventions.table(slab.path, slab.length, slab.fields, timed) for slab in slabs}
        worded, settings = _worded(file, judged, tables, timed), settings_among(tables)
        packing.check_growth(whole.size, sum(one.bytes for one in slabs) + sum(file[one].nbytes for one in worded))
        loaded = {
            slab: [
                replace(one, table=tables[slab], fixed=one.fixed or slab.path.rpartition("/")[2] in helpers)
                for one in slab.load(file[slab.path], spool, slab in settings)
            ]
            for slab in slabs
        }
        texts = {
            path: [replace(one, table=table) for one in text_columns(file[path], path, spool)]
            for path, table in worded.items()
        }
        stated = {tables[slab]: Stated(slab.rate) for slab in slabs if slab.rate}
    others = {path: why for path, why in judged.items() if isinstance(why, str) and path not in texts}
    if not slabs:
        kinds = ", ".join(sorted(set(others.values()))) or "no datasets"
        raise GmcError(f"the file has no series of numbers ({kinds}); --columns picks a 2-D dataset whatever its shape")
    numbers = {slab.path: own for slab, own in loaded.items()}
    columns = [column for path in judged for column in (*numbers.get(path, ()), *texts.get(path, ()))]
    found = interpret(columns, options, spool, stated=stated, find=_find)
    recording = Hdf5Recording(found, format, whole, loaded)
    recording.left = [*others, *["attributes"] * described]
    for why in sorted(set(others.values()) - {conventions.SINGLE}):
        told = recording.warnings if why == conventions.UNKNOWN_FILTER and not options.columns else recording.notes
        told.append(f"left as they are ({why}): {listed([path for path in others if others[path] == why])}")
    return recording


def _worded(
    file: Any, judged: dict[str, Slab | str], tables: dict[Slab, str], timed: set[tuple[str, int]]
) -> dict[str, str]:
    """The datasets that may have text beside the rows of numbers, and their tables."""
    own = {path: conventions.table(path, len(file[path]), (), timed) for path in judged if judged[path] == TEXT}
    known = set(tables.values())
    records = {slab.path: table for slab, table in tables.items() if slab.fields and file[slab.path].ndim == 1}
    return records | {path: table for path, table in own.items() if table in known}


def _datasets(file: Any) -> list[str]:
    """The library visits each object once, by hard links alone, so no link to another file is followed."""
    paths: list[str] = []

    def note(path: str, node: Any) -> None:
        if isinstance(node, h5py.Dataset) and isinstance(path, str) and not _INSIDES.search(path):
            paths.append(path)
        if len(paths) > MAX_DATASETS:
            raise GmcError(f"the file has more than {MAX_DATASETS} datasets; save fewer at a time")

    file.visititems(note)
    return paths


def _find(name: str, columns: Sequence[Column], option: str) -> list[Column]:
    """A group stands for all that is in it."""
    name = name.strip().strip("/")
    return [column for column in columns if column.label.startswith(name + "/")] or find_arrays(name, columns, option)


def converter(recording: Recording, suffix: str) -> Converter:
    if suffix not in _SUFFIXES["HDF5"]:
        raise GmcError("NetCDF is written only from NetCDF; write .h5 instead")
    return export.by_variables(recording, _put)


def _put(out: BinaryIO, matrices: list[StoredArray]) -> None:
    with h5py.File(out, "w") as file:
        for matrix in export.renamed(export.without_records(matrices), lambda name: re.sub(r"[/\0]|^\.$", "_", name)):
            length, count, kind = len(matrix.columns[0]), len(matrix.columns), matrix.dtype.kind
            dtype = h5py.string_dtype() if kind in "UMm" else matrix.dtype
            shape = () if not matrix.shape else (length, count) if count > 1 else (length,)
            dataset = file.create_dataset(matrix.name, shape, dtype)
            for span in spans(length, max(1, (1 << 18) // count)):
                block = np.stack([column[span] for column in matrix.columns], axis=1).reshape(-1, *shape[1:])
                block = block.astype(str).astype(object) if kind in "UMm" else block
                dataset[span if shape else ()] = block if shape else block[0]
