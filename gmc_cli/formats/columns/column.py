"""A column as any format hands it over."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats.columns.dates import pack_dates
from gmc_cli.formats.view import View
from gmc_cli.series import Array, Series

Calendar = Literal["local", "utc", "no year"]

_LISTED = 8
_PRECISIONS = {"e": np.float32, "f": np.float32, "F": np.complex64, "D": np.complex128, "G": np.complex128}


@dataclass(frozen=True, eq=False)
class Column:
    label: str  # what users call it
    name: str  # the part of that which may say what it holds; else empty
    stored: Series | None  # numbers, datetime64 or timedelta64, with NaN or NaT for nulls; None for anything else
    unit: str = ""
    texts: Sequence[str] | None = None  # in a column of text, `stored` counts into these from 0, or is -1
    missing: tuple[float, ...] = ()  # the values that are known to mean "no reading"
    table: str = ""  # columns share rows if they agree in this and in their length
    calendar: Calendar = "local"
    fixed: bool = False  # it may tell the time, but cannot be changed, as a formula cannot
    # Arrays:
    array: bool = False  # even a constant or a noiseless curve is one of its channels
    leads: bool = False  # no column comes before it, wherever it is listed
    aside: bool = False  # most likely a setting, and a signal only in a file that has no other
    # Text:
    dates: Series | None = None  # of time stamps, as `dates.pack` gives them; `stored` then has the seconds of the day
    cells: int = 1  # a time stamp may take up the next columns too
    unreadable: int = 0  # cells of text where a value should be
    example: str = ""  # one of these, and where it is
    # In those that are made from a format's columns:
    origin: "Column | None" = None
    scale: Series | None = None  # by which each row is multiplied

    @property
    def source(self) -> "Column":
        return self.origin or self

    def derived(self) -> "Column":
        return replace(self, origin=self.source)

    @property
    def words(self) -> list[str]:
        return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.name).lower())

    @property
    def length(self) -> int:
        return 0 if self.stored is None else len(self.stored)

    @property
    def kind(self) -> Literal["text", "stamp", "real", "complex"]:
        if self.stored is None or self.texts is not None or self.stored.dtype.kind not in "iufcmM":
            return "text"
        if self.dates is not None or self.stored.dtype.kind in "mM":
            return "stamp"
        return "complex" if self.stored.dtype.kind == "c" else "real"

    @property
    def samples(self) -> Series:
        """In single precision where they are stored so, and otherwise in double."""
        assert self.stored is not None
        return View(np.dtype(_PRECISIONS.get(self.stored.dtype.char, np.float64)), self.length, self._read)

    @property
    def numbers(self) -> Series:
        """As float64, and NaN for all that is not finite. For a time stamp, the seconds of the day."""

        def finite(span: slice) -> Array:
            values = self._read(span)
            return np.where(np.isfinite(values), values.real, np.nan)

        return View.of_floats(self.length, finite)

    @property
    def days(self) -> Series | None:
        """The packed dates of time stamps."""
        stored = self.stored
        if stored is None or stored.dtype.kind != "M":
            return self.dates
        return View.of_floats(self.length, lambda span: pack_dates(stored[span]))

    def _read(self, span: slice) -> Array:
        assert self.stored is not None
        values = self.stored[span]
        if values.dtype.kind == "M":
            whole = values.astype("M8[D]")
            values = (whole if np.datetime_data(values.dtype)[0] in "YM" else values) - whole
        if values.dtype.kind == "m":
            plain = np.datetime_data(values.dtype)[0] in ("Y", "M", "generic")
            return values / (np.ones((), values.dtype) if plain else np.timedelta64(1, "s"))
        for marker in self.missing:
            values = np.where(values == marker, np.nan, values)
        return values if self.scale is None else values * self.scale[span]


def find_column(name: str, columns: Sequence[Column], option: str) -> list[Column]:
    """A column by its name, by its number, or else by its name without case or unit."""
    name = name.strip()
    number = name.removeprefix("column ").removeprefix("row ").lstrip("0")
    for matches in (
        [column for column in columns if column.label == name],
        [column for at, column in enumerate(columns, 1) if number == str(at)],
        [column for column in columns if name.casefold() in (column.name.casefold(), _bare(column.name))],
    ):
        if len(matches) > 1:
            numbers = ", ".join(str(columns.index(column) + 1) for column in matches[:8])
            raise GmcError(f"columns {numbers} are all called {name!r}; give {option} a number")
        if matches:
            return matches
    known = ", ".join(column.label if column.name else str(at) for at, column in enumerate(columns[:12], 1))
    raise GmcError(f"there is no column {name!r} for {option}; the columns are {known}" + ", ..." * (len(columns) > 12))


def _bare(name: str) -> str:
    return name.replace("[", "(").partition("(")[0].strip().casefold()


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_LISTED]) + (f" and {len(names) - _LISTED} more" if len(names) > _LISTED else "")
