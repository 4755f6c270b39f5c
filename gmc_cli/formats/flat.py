"""Any recording as plain columns of one length, for the formats that are a table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats.arrays.variables import unique
from gmc_cli.formats.columns import Column, Tabular
from gmc_cli.formats.columns.calendars import date_order
from gmc_cli.formats.columns.dates import DAY, unpack
from gmc_cli.formats.data.storage import Typed
from gmc_cli.formats.recording import Exported, Recording
from gmc_cli.formats.view import View
from gmc_cli.series import Array, Series

_LONGEST_TEXT = 1024  # each cell of a block takes the room of the longest


@dataclass(frozen=True)
class Named:
    name: str
    values: Series  # real numbers, text, dates or durations
    utc: bool = False
    clock: bool = False  # as text, its durations look like times of day
    nameless: bool = False  # its name is only its number


def block(recording: Recording, values: Sequence[Series], with_time: bool) -> Exported:
    """The signals side by side."""
    shapes = {(len(channel.samples), recording.timing(channel).rate) for channel in recording.channels}
    if len(shapes) > 1:
        what = "lengths" if len(dict(shapes)) > 1 else "rates"
        way = "write .mka instead" if recording.kind == "audio" else "pick some with --columns, or write .npz"
        raise GmcError(f"signals of different {what} cannot stand side by side; {way}")
    return recording.as_block(values, with_time)


def columns(recording: Recording, values: Sequence[Series]) -> tuple[list[Named], list[str]]:
    """And the names of what is left out. A table keeps its rows and its other columns."""
    if isinstance(recording, Tabular) and _has_rows(recording):
        updates, stored = recording.found.restore(values), list(recording.found.roles.items())
        if len({(column.table, column.length) for column in updates}) == 1:
            first = next(iter(updates))
            own = [column for column, _ in stored if (column.table, column.length) == (first.table, first.length)]
            if recording.kind == "array":  # whose order is often only the alphabet's
                own.sort(key=lambda column: recording.found.roles[column] not in ("time", "key"))
            made = {
                column: _merged(column, updates[column].values) if column in updates else _kept(column)
                for column in own
            }
            found = [
                Named(c.label, one, c.calendar == "utc" and one.dtype.kind == "M", one.dtype.kind == "m")
                for c, one in made.items()
                if one is not None
            ]
            parts = {at + n for at, (column, _) in enumerate(stored) for n in range(1, column.cells)}
            lost = [
                c.label
                for at, (c, role) in enumerate(stored)
                if made.get(c) is None and role != "empty" and at not in parts
            ]
            return _plain(found), lost + list(recording.left if isinstance(recording, Typed) else ())
    matrices, lost = block(recording, values, with_time=True)
    return _plain(
        [
            Named(*pair, nameless=not (one.name or one.fields))
            for one in matrices
            for pair in zip(one.labels(), one.columns, strict=True)
        ]
    ), lost


def _has_rows(recording: Tabular) -> bool:
    """Arrays are a table where they name their sensors, or where a typed container gives them dates."""
    typed = isinstance(recording, Typed) and (recording.start is not None or recording.is_long)
    return recording.kind == "table" or bool(recording.found.keys) or typed


def _merged(column: Column, new: Series) -> Series:
    stored = column.stored
    assert stored is not None
    return View(column.samples.dtype, len(new), lambda span: np.where(np.isfinite(new[span]), new[span], stored[span]))


def _kept(column: Column) -> Series | None:
    stored = column.stored
    assert stored is not None
    if column.texts is not None:
        if max(map(len, column.texts), default=0) > _LONGEST_TEXT:
            return None
        texts = np.array([*column.texts, ""])
        return View(texts.dtype, len(stored), lambda span: texts[stored[span].astype(np.intp)])
    if (dates := column.dates) is None:
        return stored
    if column.calendar == "no year":
        return None
    # Times of day alone become durations.
    order = date_order(dates)

    def compute(span: slice) -> Array:
        seconds = DAY * unpack(dates[span], order) + np.nan_to_num(stored[span]) if order else stored[span]
        return np.rint(seconds * 1e6).astype("m8[us]").view(dtype)

    dtype = np.dtype("M8[us]" if order else "m8[us]")
    return View(dtype, len(stored), compute)


def _plain(found: list[Named]) -> list[Named]:
    """A complex column becomes two, bytes become text, and no name comes twice."""
    parts = [part for one in found for part in _parts(one)]
    return [replace(one, name=name) for name, one in zip(unique(one.name for one in parts), parts, strict=True)]


def _parts(one: Named) -> list[Named]:
    values, dtype = one.values, one.values.dtype
    if dtype.kind == "S":
        text = View(
            np.dtype(f"U{dtype.itemsize}"), len(values), lambda span: np.char.decode(values[span], "utf-8", "replace")
        )
        return [replace(one, values=text)]
    if dtype.kind != "c":
        return [one]
    real = np.empty(0, dtype).real.dtype
    return [
        replace(one, name=f"{one.name}.real", values=View(real, len(values), lambda span: values[span].real)),
        replace(one, name=f"{one.name}.imag", values=View(real, len(values), lambda span: values[span].imag)),
    ]
