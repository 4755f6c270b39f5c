"""A typed container's column of text, which may tell the time or name the sensors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gmc_cli.formats.columns import Column
from gmc_cli.formats.columns.column import Calendar
from gmc_cli.formats.columns.keys import MOST_GROUPS
from gmc_cli.formats.spool import Spool, SpooledSeries
from gmc_cli.formats.table import stamps
from gmc_cli.formats.table.cells import SHAPE
from gmc_cli.formats.table.numbers import STAMP, Markers

_NO_MARKERS = Markers.of(())
_JUDGED = 64  # texts at the start


def is_stamp(text: str) -> bool:
    return stamps.kind(text[:128].encode(errors="replace").translate(SHAPE), _NO_MARKERS) == STAMP


class Words:
    """Takes the column in blocks. Time stamps are read as in a text table, and other texts are numbered."""

    def __init__(self, spool: Spool) -> None:
        self._spool, self._values = spool, spool.series(np.int32)
        self._dates: SpooledSeries | None = None
        self._calendar: Calendar = "local"
        self._numbers = {"": -1}

    @property
    def full(self) -> bool:
        """Whether there are too many texts for them to name sensors. The rest need not be given."""
        return len(self._numbers) > MOST_GROUPS + 1

    def append(self, texts: Sequence[str]) -> None:
        if not len(self._values):
            self._begin([text for text in texts if text][:_JUDGED])
        if self._dates is not None:
            cells = [text.encode(errors="replace") for text in texts]
            ends = np.cumsum(lengths := np.array([len(cell) for cell in cells], np.intp))
            dates, seconds, _ = stamps.read_stamps(b"".join(cells), ends - lengths, ends, _NO_MARKERS)
            self._dates.append(dates)
            self._values.append(seconds)
        elif not self.full:
            numbers = self._numbers
            self._values.append(np.array([numbers.setdefault(text, len(numbers) - 1) for text in texts]))

    def _begin(self, first: list[str]) -> None:
        stamped = [text for text in first if is_stamp(text)]
        if 2 * len(stamped) > len(first):
            self._values, self._dates = self._spool.series(np.float64), self._spool.series(np.float64)
            self._calendar = stamps.calendar_of(stamped[0].encode(errors="replace"))

    def fill(self, blank: Column) -> Column:
        if self._dates is not None:
            return replace(blank, stored=self._values, dates=self._dates, calendar=self._calendar)
        return blank if self.full else replace(blank, stored=self._values, texts=list(self._numbers)[1:])
