"""What some rows of a table showed, applied to the rows that follow. Each line is judged alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from gmc_cli.formats.columns import Column
from gmc_cli.formats.columns.units import parse_unit
from gmc_cli.formats.table.body import COMMENT
from gmc_cli.formats.table.cells import Cells, split
from gmc_cli.formats.table.layout import Field, Layout
from gmc_cli.formats.table.numbers import NUMBER, PADDING, STAMP, TEXT, read_numbers
from gmc_cli.formats.table.reading import Table
from gmc_cli.formats.table.stamps import read_stamps
from gmc_cli.series import Array

DAY = 86400
GAP = 7  # times the longest usual step


@dataclass(frozen=True)
class Readings:
    """Of one sensor in one column."""

    column: Column
    field: Field
    sensor: tuple[bytes, ...]
    lines: Array
    values: Array
    times: Array  # NaN where there is none


def line_ends(block: bytes) -> Array:
    """The offset after each line break."""
    raw = np.frombuffer(block, np.uint8)
    return np.flatnonzero((raw == 10) | ((raw == 13) & (np.append(raw[1:], 0) != 10))) + 1


def by_lines(block: bytes) -> bytes:
    """With lines blanked whose quote is left open, since the rest of that cell may not have come yet."""
    if b'"' not in block:
        return block
    raw, ends = np.frombuffer(block, np.uint8), line_ends(block)
    counts = np.diff(np.searchsorted(np.flatnonzero(raw == ord('"')), ends), prepend=0)
    unclosed = np.repeat(counts % 2 == 1, np.diff(ends, prepend=0))
    return np.where(unclosed & (raw != 10) & (raw != 13), np.uint8(ord("x")), raw).tobytes()


def _holds_units(column: Column) -> bool:
    return bool(column.texts) and all(map(parse_unit, column.texts or ()))


class Rules:
    def __init__(self, table: Table, layout: Layout, text: bytes) -> None:
        """`text` is what `table` was read from."""
        self.table, self.layout, found = table, layout, table.found
        self.header = b"".join(text.splitlines(keepends=True)[: layout.start])
        times = [table.fields[column] for column, role in found.roles.items() if role == "time"]
        times = times if len(times) == 1 else [field for field in times if field.kind == STAMP]
        self._time = table.fields[found.time] if found.time else times[-1] if times else None
        self._most_cells = max(layout.usual_cells, *map(len, layout.sample))
        self._keys = tuple(table.fields[column].index for column in found.keys)
        self._signals = list(dict.fromkeys(each.column for each in found.routes if not each.channel.reason_to_pass))
        # A meter that changes its range makes a series of each unit.
        self._units = {field.index for column, field in table.fields.items() if _holds_units(column)}
        steps = np.abs(
            np.concatenate([[], *(self.steps(each.times) for each in self.read(text[len(self.header) :])[0])])
        )
        self.longest_step = GAP * float(np.quantile(steps[steps > 0], 0.95)) if np.any(steps > 0) else np.inf

    def fit(self, other: "Rules") -> bool:
        """Whether both find the same cells in a line."""
        return all(getattr(self.layout, name) == getattr(other.layout, name) for name in ("dialect", "start"))

    def read(self, block: bytes) -> tuple[list[Readings], int]:
        """The readings in some whole lines, and how many of the lines are bad."""
        cells = split(by_lines(block), self.layout.dialect)
        lines, bad = self._data_lines(cells)
        times = self._values(cells, lines, self._time)[0] if self._time else np.full(len(lines), np.nan)
        sensors, readings = cache(lambda keys: list(self._sensors(cells, lines, keys))), []
        for column in self._signals:
            field = self.table.fields[column]
            values, kinds = self._values(cells, lines, field)
            bad[lines[kinds == TEXT]] = True
            usable = np.abs(values) < 1e150
            for sensor, members in sensors((*self._keys, *self._units & {field.index + 1} - {*self._keys})):
                if len(own := members[usable[members]]):
                    readings.append(Readings(column, field, sensor, lines[own], values[own], times[own]))
        return readings, int(bad.sum())

    def steps(self, times: Array) -> Array:
        """A time stamp gives only the seconds of its day."""
        steps = np.diff(times)
        return (steps + DAY / 2) % DAY - DAY / 2 if self._time and self._time.kind == STAMP else steps

    def _data_lines(self, cells: Cells) -> tuple[Array, Array]:
        layout, meant = self.layout, cells.line_ends > cells.line_starts
        firsts = np.frombuffer(cells.data, np.uint8)[cells.line_starts]
        for line in np.flatnonzero(np.isin(firsts, list(b"#%/!"))).tolist():
            meant[line] = not COMMENT.match(cells.line(line))
        data = (
            meant & (cells.counts <= self._most_cells) & (cells.counts >= (1 if layout.edges else layout.needed_cells))
        )
        lines, lead = np.flatnonzero(data), layout.fields[layout.lead]
        if lead.kind != TEXT:
            data[lines] = self._values(cells, lines, lead)[1] != TEXT
        return np.flatnonzero(data), meant & ~data

    def _values(self, cells: Cells, lines: Array, field: Field) -> tuple[Array, Array]:
        starts, ends = cells.grid(lines, np.array([field.index, field.index + field.words - 1]), self.layout.edges)
        spans = cells.data, starts[:, 0], ends.max(axis=1)
        if field.kind == NUMBER:
            return read_numbers(*spans, field.style.notation, self.layout.markers)
        return read_stamps(*spans, self.layout.markers)[1:]

    def _sensors(self, cells: Cells, lines: Array, keys: tuple[int, ...]) -> Iterator[tuple[tuple[bytes, ...], Array]]:
        """Each one's cells in the columns that tell them apart, and its places among the lines."""
        if not keys:
            yield (), np.arange(len(lines))
            return
        starts, ends = (each.tolist() for each in cells.grid(lines, np.array(keys), self.layout.edges))
        members: dict[tuple[bytes, ...], list[int]] = {}
        for at, spans in enumerate(map(zip, starts, ends)):
            members.setdefault(tuple(cells.data[a:b].strip(PADDING) for a, b in spans), []).append(at)
        yield from ((sensor, np.array(places)) for sensor, places in members.items())
