"""What attributes say of an HDF5 dataset: NetCDF's CF conventions, MATLAB's classes, and the usual names for a rate."""

import posixpath
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import h5py
import numpy as np

from gmc_cli.formats.arrays.selection import is_rate_name
from gmc_cli.formats.columns.dates import seconds_in
from gmc_cli.formats.data.storage import Storage
from gmc_cli.formats.view import View
from gmc_cli.series import Array, Series

SINGLE, UNKNOWN_FILTER = "single values", "a compression that h5py lacks"
_TIME = re.compile(r"(.*/)?(t|(date_?)?time\w*)", re.IGNORECASE)
_SINCE = re.compile(r"(\w+) since (\d{4})-(\d\d?)-(\d\d?)(?:[ T](\d\d?):(\d\d?)(?::([\d.]+))?)?")
_MATLAB_NUMBER = re.compile(r"|double|single|u?int\d+")


def _attribute(node: Any, name: str) -> Array:
    with suppress(KeyError, OSError, TypeError):  # the last two for a type that h5py cannot read
        return np.ravel(node.attrs[name])
    return np.empty(0)


def text(node: Any, *names: str) -> str:
    values = (value for name in names for value in _attribute(node, name) if isinstance(value, str | bytes))
    return next((value.decode(errors="replace") if isinstance(value, bytes) else str(value) for value in values), "")


def _numbers(node: Any, *names: str) -> list[Any]:
    found = [_attribute(node, name) for name in names]
    return [number for values in found if values.dtype.kind in "iuf" for number in values if np.isfinite(number)]


def storage(dataset: Any) -> Storage:
    stored = dtype = dataset.dtype
    if dtype.kind == "i" and text(dataset, "_Unsigned") == "true":
        dtype = np.dtype(dtype.str.replace("i", "u"))
    fills = _numbers(dataset, "_FillValue", "missing_value")
    fills += [dataset.fillvalue] if dtype.kind != "c" and dataset.fillvalue and np.isfinite(dataset.fillvalue) else []
    with np.errstate(all="ignore"):
        fills = np.array(fills).astype(stored).view(dtype).tolist()
    (scale, *_), (offset, *_) = _numbers(dataset, "scale_factor") or [1], _numbers(dataset, "add_offset") or [0]
    bounds = _bounds(dataset, dtype)
    return Storage(dtype, float(scale) or 1.0, float(offset), bounds, tuple(fills), bool(np.isfinite(bounds).any()))


def _bounds(dataset: Any, dtype: np.dtype[Any]) -> tuple[float, float]:
    """CF gives them as stored numbers. Some files that pack integers give floats in the values' units instead."""
    low = [*_numbers(dataset, "valid_range", "valid_min"), -np.inf][0]
    high = [np.inf, *_numbers(dataset, "valid_max", "valid_range")][-1]
    mixed = dtype.kind != "f" and any(isinstance(limit, np.floating) for limit in (low, high))
    return (-np.inf, np.inf) if mixed or not low < high else (float(low), float(high))


def is_no_series(dataset: Any) -> bool:
    """A picture, MATLAB's text, truth values and sparse matrices, and NetCDF's stand-in for a bare dimension."""
    if not _MATLAB_NUMBER.fullmatch(text(dataset, "MATLAB_class")) or "MATLAB_sparse" in dataset.parent.attrs:
        return True
    bare = text(dataset, "NAME").startswith("This is a netCDF dimension")
    return bare or "MATLAB_empty" in dataset.attrs or text(dataset, "CLASS") in ("IMAGE", "PALETTE")


def is_fixed(dataset: Any) -> bool:
    """Coordinates and flags are no signals, whatever their values look like."""
    return bool(dataset.is_scale) or any(
        name in dataset.attrs for name in ("flag_values", "flag_masks", "flag_meanings")
    )


def outdate_indexes(file: Any, path: str, fields: set[str]) -> None:
    """PyTables, and so pandas, would answer queries from an index of the old values unless it has this mark."""
    group, name = posixpath.split(path)
    for field in fields:
        node = file[f"/{group}"]
        for part in f"_i_{name}", field:
            own = isinstance(node, h5py.Group) and part and "/" not in part
            node = node[part] if own and isinstance(node.get(part, getlink=True), h5py.HardLink) else None
        if node is not None and text(node, "CLASS") == "INDEX":
            node.attrs["DIRTY"] = np.int64(1)


def time_axis(dataset: Any) -> int | None:
    for axis, dimension in enumerate(() if dataset.is_scale else dataset.dims):
        with suppress(RuntimeError, OSError):  # a scale that has been deleted
            if any(is_time(scale.name or "", scale) for scale in dimension.values()) and dataset.shape[axis] > 1:
                return axis
    return None


def is_time(path: str, dataset: Any) -> bool:
    return bool(_TIME.fullmatch(path)) or " since " in text(dataset, "units")


def dated(values: Series, unit: str) -> Series:
    """As dates, if the unit is like "hours since 2024-03-01"."""
    match = _SINCE.match(unit)
    if not match or not (step := seconds_in(match[1])):
        return values
    year, month, day, hour, minute, second = (float(part or 0) for part in match.groups()[1:])
    zero = np.datetime64(round(12 * (year - 1970) + month - 1), "M").astype("M8[us]")
    seconds = 86400 * (day - 1) + 3600 * hour + 60 * minute + second

    def compute(span: slice) -> Array:
        return zero + np.rint((values[span].astype(np.float64) * step + seconds) * 1e6).astype("m8[us]")

    return View(zero.dtype, len(values), compute)


def rate(dataset: Any) -> float | None:
    """From an attribute of the dataset or of a group above it, or from a single number in such a group."""
    return next((float(number) for number in _rates(dataset) if number > 0), None)


def _rates(node: Any) -> Iterator[float]:
    yield from _numbers(node, *(name for name in node.attrs if isinstance(name, str) and is_rate_name(name)))
    for name in node if isinstance(node, h5py.Group) else ():
        if isinstance(name, str) and is_rate_name(name) and isinstance(node.get(name, getlink=True), h5py.HardLink):
            one = node[name]
            if isinstance(one, h5py.Dataset) and not (one.is_virtual or one.external) and one.size == 1:
                yield from (n for n in np.ravel(one[()]) if one.dtype.kind in "iuf" and np.isfinite(n))
    if node.name != "/":
        yield from _rates(node.parent)


def clocks(lengths: dict[str, int]) -> set[tuple[str, int]]:
    """The group and length of each dataset that is named like a time."""
    return {(posixpath.dirname(path), length) for path, length in lengths.items() if _TIME.fullmatch(path)}


def table(path: str, length: int, fields: tuple[str, ...], timed: set[tuple[str, int]]) -> str:
    """The nearest group above the dataset that has times for it, or else its own."""
    if any(map(_TIME.fullmatch, fields)):
        return path
    groups = [path.rsplit("/", up)[0] for up in range(1, path.count("/") + 1)] + [""]
    return f"{next((group for group in groups if (group, length) in timed), groups[0])}:{length}"
