"""Finds the table on a worksheet, below any title and settings, and stores its columns."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice, pairwise

import numpy as np
from openpyxl.utils import get_column_letter

from gmc_cli.formats.columns import Column
from gmc_cli.formats.columns.interpretation import SHORTEST_SIGNAL
from gmc_cli.formats.data.sheet import Cell, Row, Sheet
from gmc_cli.formats.data.words import Words, is_stamp
from gmc_cli.formats.recording import ReadOptions
from gmc_cli.formats.spool import Spool
from gmc_cli.series import Series

_HEAD_ROWS = 256
_BLOCK_CELLS = 1 << 14
_MISSING = re.compile(r"|-+|n/?a|nan|null|none|#.*", re.IGNORECASE)
_UNIT = re.compile(r"[(\[]([^)\]]*)[)\]]$")
_WORDS = re.compile(r"[^\W\d]{2}")
_EMPTY = Cell("text", math.nan, "")


@dataclass
class Grid:
    columns: list[Column] = field(default_factory=list)
    places: dict[Column, tuple[Series, Series]] = field(default_factory=dict)  # each value's first and last byte
    segments: list[int] = field(default_factory=list)  # the rows after an empty one or a repeated header


class _Filling:
    """One column on its way into the spool."""

    def __init__(self, kind: str, epoch: np.datetime64, spool: Spool) -> None:
        self.kind, self.epoch, self.formulas, self.words = kind, epoch, 0, Words(spool)
        self.values = spool.series({"duration": "m8[ms]", "date": "M8[ms]"}.get(kind, "f8"))
        self.starts, self.stops = spool.series(np.int64), spool.series(np.int64)

    def append(self, cells: list[Cell]) -> None:
        _, numbers, texts, starts, stops, formulas = zip(*cells, strict=True)
        if self.kind == "number":
            self.formulas += sum(formulas)
            self.values.append(np.array(numbers))
            self.starts.append(np.array(starts))
            self.stops.append(np.array(stops))
        elif self.kind in ("text", "written date"):
            self.words.append(texts)
        else:
            lengths = np.rint(np.clip(numbers, -1e7, 1e7) * 86_400_000).astype("m8[ms]")
            self.values.append(lengths + self.epoch if self.kind == "date" else lengths)

    def fill(self, blank: Column) -> Column:
        return replace(blank, stored=self.values) if len(self.values) else self.words.fill(blank)


def find(sheet: Sheet, epoch: np.datetime64, options: ReadOptions, spool: Spool) -> Grid:
    rows = (row for row in sheet.rows() if row[0] > (options.skip_lines or 0))
    head, grid = list(islice(rows, _HEAD_ROWS)), Grid()
    kinds = _kinds(head[len(head) // 2 :])
    if "number" not in kinds.values():
        for _ in rows:  # to learn of formulas
            pass
        return grid
    start = _start(head, kinds, options.missing)
    names, units = _header(head[:start], kinds)
    kinds = dict(sorted((dict.fromkeys(names, "number") | kinds).items()))  # a sensor may start late
    is_list = not options.columns and any(_names_things(head[start:], at) for at in kinds if kinds[at] == "text")
    fillings = {at: _Filling(kind, epoch, spool) for at, kind in kinds.items()}
    data = _data(chain(head[start:], rows), kinds, options.missing, grid.segments)
    while block := list(islice(data, max(64, _BLOCK_CELLS // len(kinds)))):
        for at, filling in fillings.items():
            filling.append([cells.get(at, _EMPTY) for cells in block])
    for at, filling in fillings.items():
        name = names.get(at, "")
        unit = units.get(at, "").strip("()[]") or (match[1] if (match := _UNIT.search(name)) else "")
        column = filling.fill(Column(name or get_column_letter(at), name, None, unit, table=sheet.name))
        grid.columns.append(replace(column, fixed=is_list or 2 * filling.formulas > column.length))
        grid.places[grid.columns[-1]] = filling.starts, filling.stops
    return grid


def _kinds(rows: list[Row]) -> dict[int, str]:
    """What each column mostly holds."""
    counts: dict[int, Counter[str]] = {}
    for _, cells in rows:
        for at, cell in cells.items():
            if cell.kind != "text" or not _MISSING.fullmatch(cell.text):
                dated = cell.kind == "text" and is_stamp(cell.text)
                counts.setdefault(at, Counter())["written date" if dated else cell.kind] += 1
    return {at: count.most_common(1)[0][0] for at, count in sorted(counts.items())}


def _names_things(rows: list[Row], at: int) -> bool:
    """Whether most rows have words of their own, as in a budget or a parts list. Such rows are no series."""
    texts = {cells[at].text for _, cells in rows if at in cells}
    return 2 * sum(bool(_WORDS.search(text)) for text in texts) > len(rows)


def _is_words(cell: Cell, missing: tuple[str, ...]) -> bool:
    return cell.kind == "text" and not (_MISSING.fullmatch(cell.text) or cell.text in missing)


def _is_data(cells: dict[int, Cell], kinds: dict[int, str], missing: tuple[str, ...]) -> bool:
    """Titles, settings, headers and totals have words where a row's first value should be."""
    values = (cells[at] for at, kind in kinds.items() if kind != "text" and at in cells)
    first = next(values, None)
    if first is None:
        return any(kinds.get(at) == "text" for at in cells) and len(cells) > 1
    return not _is_words(first, missing) or is_stamp(first.text)


def _start(head: list[Row], kinds: dict[int, str], missing: tuple[str, ...]) -> int:
    """The first row of the first long run of data; one under a header comes before one without."""
    breaks = [at for at, (_, cells) in enumerate(head) if not _is_data(cells, kinds, missing)]

    def merit(run: tuple[int, int]) -> tuple[int, bool]:
        above = head[run[0]][1] if run[0] >= 0 else {}
        headed = all(_is_words(above.get(at, _EMPTY), missing) for at in kinds)
        return min(run[1] - run[0] - 1, SHORTEST_SIGNAL), headed

    return max(pairwise([-1, *breaks, len(head)]), key=merit)[0] + 1


def _header(above: list[Row], kinds: dict[int, str]) -> tuple[dict[int, str], dict[int, str]]:
    """The names, and the units if they have a row of their own."""
    rows = [{at: cell.text for at, cell in cells.items() if cell.text} for _, cells in above[-2:]]
    rows = [row if 2 * len(row.keys() & kinds.keys()) >= len(kinds) else {} for row in rows]
    if len(rows) == 2 and above[-2][0] + 1 == above[-1][0] and len(rows[0]) >= max(len(rows[1]), 2):
        worded = all(cell.kind == "text" for cell in above[-2][1].values())
        if (
            worded
            and all(len(unit) <= 6 or _UNIT.match(unit) for unit in rows[1].values())
            and rows[0].keys() >= kinds.keys()
        ):
            return rows[0], rows[1]
    return rows[-1] if rows else {}, {}


def _data(
    rows: Iterator[Row], kinds: dict[int, str], missing: tuple[str, ...], segments: list[int]
) -> Iterator[dict[int, Cell]]:
    count, last = 0, 0
    for number, cells in rows:
        if _is_data(cells, kinds, missing):
            if count and number != last + 1:
                segments.append(count)
            count, last = count + 1, number
            yield cells
