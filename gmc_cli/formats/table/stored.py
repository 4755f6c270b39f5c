"""What is kept of a table's columns while it is read."""

from dataclasses import dataclass, replace

import numpy as np

from gmc_cli.formats.columns import Column
from gmc_cli.formats.columns.keys import MOST_GROUPS
from gmc_cli.formats.spool import Spool, SpooledSeries
from gmc_cli.formats.table.layout import Field
from gmc_cli.formats.table.numbers import PADDING
from gmc_cli.formats.table.text import Text
from gmc_cli.series import Array


@dataclass
class Scanned:
    """A column's values: numbers, or the seconds of time stamps."""

    field: Field
    values: SpooledSeries
    dates: SpooledSeries | None = None
    unreadable: int = 0  # cells of text where a value should be
    example: str = ""

    def column(self, noun: str) -> Column:
        return replace(
            blank(self.field, noun),
            stored=self.values,
            dates=self.dates,
            unreadable=self.unreadable,
            example=self.example,
        )


def blank(field: Field, noun: str) -> Column:
    label = field.name or f"{noun} {field.index + 1}"
    return Column(label, field.name, None, field.unit, calendar=field.calendar, cells=field.words)


class Texts(dict[bytes, int]):
    """Numbers the cells of a column of text, while they are few enough to name sensors or units."""

    def __init__(self, text: Text, spool: Spool) -> None:
        super().__init__()
        self._text, self._numbers = text, spool.series(np.int16)
        self._words: dict[str, int] = {}

    def __missing__(self, cell: bytes) -> int:
        word = " ".join(self._text.decode(cell.strip(PADDING)[:200]).split())
        self[cell] = number = min(self._words.setdefault(word, len(self._words)), MOST_GROUPS) if word else -1
        return number

    @property
    def full(self) -> bool:
        return len(self._words) > MOST_GROUPS or len(self) > 4 * MOST_GROUPS

    def take(self, data: bytes, starts: Array, ends: Array) -> None:
        cells = map(data.__getitem__, map(slice, starts.tolist(), ends.tolist()))
        self._numbers.append(np.fromiter(map(self.__getitem__, cells), np.int16, len(starts)))

    def column(self, field: Field) -> Column:
        return replace(blank(field, "column"), stored=self._numbers, texts=list(self._words))
