"""A text table, passed on row by row. Now and then its latest rows are read as a file is, to see what they hold."""

import codecs
import io
from dataclasses import dataclass, replace

import numpy as np

from gmc_cli.errors import GmcError, SettingError
from gmc_cli.formats.columns import Update
from gmc_cli.formats.recording import Channel
from gmc_cli.formats.spool import Spool
from gmc_cli.formats.table import reading
from gmc_cli.formats.table.cells import SHAPE
from gmc_cli.formats.table.layout import Field, Layout
from gmc_cli.formats.table.numbers import TEXT
from gmc_cli.formats.table.text import MAX_LINE_BYTES, open_text
from gmc_cli.formats.table.writing import ColumnWriter
from gmc_cli.live.of_series import LiveSeries, Pace
from gmc_cli.live.relay import Account, Order, Relay
from gmc_cli.live.table_rules import Readings, Rules, by_lines, line_ends
from gmc_cli.outcome import Outcome
from gmc_cli.series import Array

# In lines:
OPENING = 128  # held back
LOOK_BACK, LOOK_EVERY, RETRY_EVERY = 4096, 4096, 256
LONGEST_PREAMBLE = 1024
MOST_SERIES = 4096


@dataclass
class Lane:
    """One series of the table."""

    channel: Channel
    field: Field
    series: LiveSeries
    last_time: float = np.nan


def count_lines(data: bytes) -> int:
    return max(data.count(b"\n"), data.count(b"\r"))


def _are_settings(layout: Layout) -> bool:
    names = {row[0].strip().translate(SHAPE) for row in layout.sample if row}
    return layout.fields[0].kind == TEXT and len(names) > 0.9 * len(layout.sample)


class TableRelay(Relay):
    def __init__(self, order: Order, head: bytes) -> None:
        self._order, self._text = order, open_text(io.BytesIO(head), order.reading.encoding)
        recoded = self._text.restore(b"0") != b"0"
        self._decoder = codecs.getincrementaldecoder(self._text.encoding)("surrogatepass") if recoded else None
        self._mark, self._unread_mark = self._text.mark, len(self._text.mark)
        self._partial = b""  # the line that is coming in
        self._lines, self._ends = b"", np.zeros(1, np.int64)  # whole ones, and where each starts and the last ends
        # Counts of lines, from the start of the stream:
        self._first = self._read = self._written = self._bad = 0
        self._next_look = OPENING + (order.reading.skip_lines or 0)
        self._pace = Pace.within(order.delay, self._next_look)
        self._header = b""  # until the table is understood, all of its first lines
        self._rules: Rules | None = None
        self._puzzle: GmcError | None = None  # why there are no rules
        self._noise: dict[str, Array | None] = {}
        self._lanes: dict[tuple[int, tuple[bytes, ...]], Lane] = {}

    def feed(self, data: bytes) -> bytes:
        self._receive(data)
        output = []
        while self._arrived >= self._next_look:
            output.append(self._advance(self._next_look))
            self._look(self._next_look)
        return b"".join([*output, self._advance(self._arrived)])

    def finish(self) -> bytes:
        """A last line with no end may have lost digits, so it stays as it is."""
        output = self._with_last_line() if self._partial.endswith(b"\r") else b""
        if not self._rules:
            self._look(self._arrived, final=True)
        output += self._advance(self._arrived, final=True) + self._text.restore(self._partial)
        return output + (self._decoder.getstate()[0] if self._decoder else b"")

    def account(self) -> Account:
        if not self._rules:
            raise GmcError(f"it was copied as it is: {self._puzzle}")
        table, pace = self._rules.table, self._pace
        channels = [(lane.channel, lane.series.outcome()) for lane in self._lanes.values()]
        channels = channels or [(channel, Outcome()) for channel in table.channels]
        bad = f"lines or cells that could not be read were left as they are ({self._bad})"
        samples = max((lane.series.count for lane in self._lanes.values()), default=0)
        delay = f"{pace.delay:,} rows behind, after the first {OPENING} lines"
        return Account(table, samples, channels, delay, [bad] * bool(self._bad))

    @property
    def _arrived(self) -> int:
        return self._first + len(self._ends) - 1

    def _between(self, start: int, stop: int) -> bytes:
        return self._lines[self._ends[start - self._first] : self._ends[stop - self._first]]

    def _receive(self, data: bytes) -> None:
        data, self._unread_mark = data[self._unread_mark :], max(self._unread_mark - len(data), 0)
        data = self._partial + (self._decoder.decode(data).encode("utf-8", "surrogatepass") if self._decoder else data)
        # A final CR may be the first half of CRLF.
        cut = max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1
        self._append(data[:cut])
        self._partial = data[cut:]
        if len(self._partial) > MAX_LINE_BYTES:
            raise GmcError(f"a line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB")

    def _append(self, block: bytes) -> None:
        self._ends = np.append(self._ends, len(self._lines) + line_ends(block))
        self._lines += block

    def _with_last_line(self) -> bytes:
        self._append(self._partial)
        self._partial = b""
        return self.feed(b"")

    def _look(self, stop: int, final: bool = False) -> None:
        """A column may start to move, or show a new sensor, long after the opening."""
        self._next_look, early = (
            stop + min(stop, LOOK_EVERY if self._rules else RETRY_EVERY),
            stop <= max(LOOK_BACK, self._pace.opening),
        )
        text = self._between(0, stop) if early else self._header + self._between(stop - LOOK_BACK, stop)
        try:
            rules = self._learn(text, final)
        except GmcError as error:
            if not self._rules:
                self._header = text if early else self._header
                self._carry_on(error, final)
            return
        if self._rules and not self._rules.fit(rules):
            if not early:
                return
            self._lanes.clear()  # what looked like the table was a long preamble
        if not self._rules:
            self._order.check_output(rules.table)
            samples = self._order.noise_samples(rules.table)
            self._noise = {each.name: sample for each, sample in zip(rules.table.channels, samples, strict=True)}
            self._settings = self._order.settings.at_rate(rules.table.rate)
        self._rules, self._header = rules, rules.header
        self._read = max(self._read if self._lanes else self._written, rules.layout.start)

    def _carry_on(self, error: GmcError, final: bool) -> None:
        """A sensor may be idle for hours, so its rows are copied. A column that the user named must be there."""
        options = self._order.reading
        named = options.columns or options.time_column or options.group_by
        if not self._puzzle and (named or isinstance(error, SettingError)):
            raise error
        if not (self._puzzle or final):
            self._order.warn(f"rows are copied as they are until a signal shows: {error}")
        self._puzzle = error

    def _learn(self, text: bytes, final: bool) -> Rules:
        with Spool() as spool:
            source = io.BytesIO(self._text.mark + self._text.restore(text))
            table = reading.read(source, replace(self._order.reading, encoding=self._text.encoding), spool)
        if not isinstance(table, reading.Table) or not table.layout:
            raise GmcError("--live needs a table with a line for each time, and here the series run along the lines")
        if not final and count_lines(text) < LONGEST_PREAMBLE and _are_settings(table.layout):
            raise GmcError("so far, each line has a name of its own, as settings do")
        return Rules(table, table.layout, text)

    def _advance(self, arrived: int, final: bool = False) -> bytes:
        if not (self._rules or self._puzzle):
            return b""
        if self._rules and arrived > self._read:
            readings, bad = self._rules.read(self._between(self._read, arrived))
            for each in readings:
                self._add(each, self._rules)
            self._read, self._bad = arrived, self._bad + bad
        due = arrived if final or not self._rules else self._pace.due(arrived)
        if due <= self._written:
            return b""
        block = self._rewritten(self._written, due)
        output, self._mark, self._written = self._mark + self._text.restore(block), b"", due
        self._forget(min(due, arrived - LOOK_BACK))
        return output

    def _add(self, readings: Readings, rules: Rules) -> None:
        key = readings.field.index, readings.sensor
        if key not in self._lanes:
            if len(self._lanes) >= MOST_SERIES:
                return
            column = readings.column
            name = " ".join([*map(self._text.decode, readings.sensor), column.label])
            series = LiveSeries(self._settings, self._pace, self._noise.get(name), column)
            self._lanes[key] = Lane(Channel(name, np.empty(0), column.unit), readings.field, series)
        lane = self._lanes[key]
        breaks = np.abs(rules.steps(np.append(lane.last_time, readings.times))) > rules.longest_step
        lane.series.add(self._read + readings.lines, readings.values, breaks)
        lane.last_time = readings.times[-1]

    def _rewritten(self, start: int, stop: int) -> bytes:
        fields: dict[int, Field] = {}
        columns: dict[int, Array] = {}
        for lane in self._lanes.values():
            lines, old, new, noise = lane.series.release(stop)
            if not len(lines):
                continue
            fields.setdefault(lane.field.index, lane.field)
            if lane.field.index not in columns:
                columns[lane.field.index] = np.full((2, stop - start), np.nan)
            columns[lane.field.index][:, lines - start] = np.where(new != old, new, np.nan), noise
        block = self._between(start, stop)
        if not self._rules or not any(np.isfinite(values).any() for values, _ in columns.values()):
            return block
        updates = {fields[index]: Update(*columns[index]) for index in sorted(columns)}
        plain = by_lines(block)
        result = ColumnWriter(self._rules.layout, np.arange(stop - start), updates)(plain)
        if plain == block:
            return result
        versions = zip(*(each.splitlines(keepends=True) for each in (block, plain, result)), strict=True)
        return b"".join(new if old == seen else old for old, seen, new in versions)

    def _forget(self, line: int) -> None:
        if (count := line - self._first) > LOOK_BACK:
            self._lines, self._ends = self._lines[self._ends[count] :], self._ends[count:] - self._ends[count]
            self._first = line
