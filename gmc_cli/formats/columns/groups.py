"""Parts the rows of a long table into series, and puts them together again."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats.columns.column import Column, listed
from gmc_cli.formats.columns.keys import MOST_GROUPS
from gmc_cli.formats.spool import Spool
from gmc_cli.formats.view import View
from gmc_cli.series import CHUNK, Array, Series, spans

_ROWS = 2 * CHUNK  # at a time; many, since each series gets only a piece of them


class Groups:
    """The series are numbered as they first appear."""

    def __init__(self, keys: Sequence[Column], spool: Spool) -> None:
        self.keys, self._spool = keys, spool
        self._numbers = spool.series(np.int16)  # of each row's series
        known: dict[tuple[str, ...], int] = {}
        for span in spans(keys[0].length):
            columns = [np.nan_to_num(key.numbers[span], nan=-1) for key in keys]
            ranks = np.zeros(span.stop - span.start, np.int64)
            for column in columns:
                ranks = ranks * len(ranks) + np.unique(column, return_inverse=True)[1]
                _, firsts, ranks = np.unique(ranks, return_index=True, return_inverse=True)
            numbers = np.zeros(len(firsts), np.int16)
            for rank in np.argsort(firsts)[: MOST_GROUPS + 1].tolist():
                label = tuple(_spelled(key, column[firsts[rank]]) for key, column in zip(keys, columns, strict=True))
                numbers[rank] = known.setdefault(label, len(known))
            if len(known) > MOST_GROUPS:
                raise too_many(keys)
            self._numbers.append(numbers[ranks])
        self.labels = [", ".join(label) for label in known]

    def _pieces(self) -> Iterator[tuple[slice, list[tuple[int, Array]]]]:
        """Each chunk of rows, and where in it each series has its own."""
        for span in spans(len(self._numbers), _ROWS):
            numbers = self._numbers[span]
            order = np.argsort(numbers, kind="stable")
            pieces = np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)
            yield span, [(int(numbers[rows[0]]), rows) for rows in pieces]

    def split(self, series: Series) -> list[Series]:
        tracks = [self._spool.series(series.dtype) for _ in self.labels]
        for span, pieces in self._pieces():
            values = series[span]
            for number, rows in pieces:
                tracks[number].append(values[rows])
        return list(tracks)

    def split_column(self, column: Column) -> list[Column]:
        stored = self.split(column.numbers if column.kind == "stamp" else column.samples)
        dates = self.split(column.days) if column.days is not None else [None] * len(stored)
        plain = replace(column.derived(), missing=(), scale=None, unreadable=0)
        return [
            replace(plain, label=f"{column.label} [{label}]", stored=values, dates=days, name=f"{column.name} {label}")
            for label, values, days in zip(self.labels, stored, dates, strict=True)
        ]

    def merge(self, parts: Mapping[int, Series]) -> Series:
        """NaN in the rows of the series that are not given."""
        track = self._spool.series(np.result_type(float, *{part.dtype for part in parts.values()}))
        done = dict.fromkeys(parts, 0)
        for span, pieces in self._pieces():
            values = np.full(span.stop - span.start, np.nan, track.dtype)
            for number, rows in (piece for piece in pieces if piece[0] in parts):
                values[rows] = parts[number][done[number] : done[number] + len(rows)]
                done[number] += len(rows)
            track.append(values)
        return track

    def spread(self, values: Mapping[int, float]) -> Series:
        """Each series' value in all of its rows."""
        table = np.array([values.get(number, 0.0) for number in range(len(self.labels))])
        return View.of_floats(len(self._numbers), lambda span: table[self._numbers[span]])


def too_many(keys: Sequence[Column]) -> GmcError:
    names = listed([repr(key.label) for key in keys])
    return GmcError(f"{names} cannot part the rows into {MOST_GROUPS} series or fewer; check --group-by")


def _spelled(key: Column, value: float) -> str:
    if key.texts is None:
        return f"{value:.17g}" if value == round(value) else repr(float(value))
    return key.texts[int(value)] if value >= 0 else ""
