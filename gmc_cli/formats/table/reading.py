"""Puts the steps of reading a table together."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any, BinaryIO

from gmc_cli.errors import GmcError
from gmc_cli.formats.recording import Channel, Exported, ReadOptions, Recording
from gmc_cli.formats.spool import Spool
from gmc_cli.formats.table.cells import Dialect, split
from gmc_cli.formats.table.dialect import SEPARATOR_NAMES, find_dialect
from gmc_cli.formats.table.interleaving import refuse_interleaved
from gmc_cli.formats.table.layout import Column, Layout, find_layout
from gmc_cli.formats.table.numbers import Markers
from gmc_cli.formats.table.prose import refuse_prose
from gmc_cli.formats.table.roles import Roles, assign_roles
from gmc_cli.formats.table.rows import RowWriter, looks_sideways, read_rows
from gmc_cli.formats.table.scan import Scan
from gmc_cli.formats.table.text import Text, open_text
from gmc_cli.formats.table.timeline import Timeline, follow
from gmc_cli.formats.table.writing import ColumnWriter
from gmc_cli.series import Series

SUFFIXES = frozenset({".csv", ".tsv", ".txt", ".dat", ".asc", ".lvm", ".atf", ".log"})

Rewriter = Callable[[Sequence[Series], Sequence[float]], Callable[[bytes], bytes]]


@dataclass(kw_only=True)
class Table(Recording):
    text: Text
    rewriter: Rewriter
    reading: dict[str, Any]

    def describe(self) -> dict[str, Any]:
        return self.reading

    def write(self, out: BinaryIO, values: Sequence[Series], noise: Sequence[float]) -> list[str]:
        rewrite = self.rewriter(values, noise)
        out.write(self.text.mark)
        for block in self.text.blocks():
            out.write(self.text.restore(rewrite(block)))
        out.write(self.text.tail())
        return []

    def as_block(self, values: Sequence[Series], with_time: bool) -> Exported:
        carried = ("signal", "empty", "time") if with_time and self.times is not None else ("signal", "empty")
        others = (column for column in self.reading["columns"] if column["role"] not in carried)
        return super().as_block(values, with_time)[0], [one["name"] or f"column {one['number']}" for one in others]


@dataclass(frozen=True)
class _Content:
    """What reading by columns and reading by rows both yield."""

    columns: list[Column]
    roles: Roles
    rewriter: Rewriter
    first_line: int
    warnings: list[str]
    segments: Sequence[int] = ()
    stated_rate: float | None = None


def read(source: BinaryIO, options: ReadOptions, spool: Spool) -> Recording:
    text = open_text(source, options.encoding)
    markers = Markers.of(options.missing)
    head = _head(text, options.skip_lines or 0)
    refuse_prose(text.decode(head[-(1 << 16) :]), options)
    dialect = find_dialect(head, options, markers)
    cells = split(head, dialect)
    if options.series_in_rows or looks_sideways(cells, options, markers):
        options = replace(options, series_in_rows=True)
        content = _by_rows(text, dialect, options, markers, spool)
    else:
        content = _by_columns(text, find_layout(text, cells, dialect, options, markers), options, spool)
    return _table(text, dialect, content, options, spool)


def _head(text: Text, skip: int) -> bytes:
    """Enough of the file to show its layout: a block, or several if its lines are few or to be skipped."""
    blocks, lines = [], 0
    for block in islice(text.blocks(), 16):
        blocks.append(block)
        lines += max(block.count(b"\n"), block.count(b"\r"))
        if lines >= skip + 64 or sum(map(len, blocks)) > 8 << 20:
            break
    if skip > lines:
        raise GmcError(f"--skip-lines {skip} passes the end of the file, or its first 8 MiB")
    return b"".join(blocks)


def _by_columns(text: Text, layout: Layout, options: ReadOptions, spool: Spool) -> _Content:
    scan = Scan(text, layout, spool)
    roles = assign_roles(layout.columns, scan.stored, options)
    if not options.columns:
        refuse_interleaved(layout, roles)
    warnings = list(layout.warnings)
    if scan.ragged:
        warnings.append(f"lines whose cells do not match the columns were left as they are ({scan.ragged})")
    rewriter = partial(ColumnWriter, layout, scan.lines, [found.stored for found in roles.signals])
    return _Content(layout.columns, roles, rewriter, layout.start, warnings, scan.segments, layout.rate)


def _by_rows(text: Text, dialect: Dialect, options: ReadOptions, markers: Markers, spool: Spool) -> _Content:
    rows = read_rows(text, dialect, options, markers, spool)
    columns = [stored.column for stored in rows.stored]
    roles = assign_roles(columns, rows.stored, options)
    rewriter = partial(RowWriter, dialect, rows, [found.stored for found in roles.signals])
    return _Content(columns, roles, rewriter, rows.lines[0], rows.warnings)


def _table(text: Text, dialect: Dialect, content: _Content, options: ReadOptions, spool: Spool) -> Table:
    roles = content.roles
    noun = "row" if options.series_in_rows else "column"
    labels = {column.index: column.name or f"{noun} {column.index + 1}" for column in content.columns}
    length = len(roles.signals[0].stored.values)
    timeline = _timeline(content, length, options, spool)
    notes = _notes(labels, roles)
    if timeline.times is not None and roles.clock and roles.clock.unit is None:
        notes.append("times have no unit and were taken as seconds")
    missing = {found.column.index: length - found.present for found in roles.signals}
    name = {b",": "CSV", b";": "CSV", b"\t": "TSV"}.get(dialect.separator, "text")
    return Table(
        kind="table",
        format=name,
        suffixes=tuple(sorted(SUFFIXES)),
        channels=[Channel(labels[one.column.index], one.stored.values, one.column.unit) for one in roles.signals],
        rate=timeline.rate,
        times=timeline.times,
        breaks=timeline.breaks,
        notes=notes,
        warnings=content.warnings + roles.warnings + timeline.warnings,
        text=text,
        rewriter=content.rewriter,
        reading={
            "format": name,
            "encoding": text.encoding,
            "separator": SEPARATOR_NAMES.get(dialect.separator, dialect.separator.decode("latin-1")),
            "decimal": roles.signals[0].column.style.notation.mark.decode(),
            "header_lines": content.first_line,
            "series_in_rows": options.series_in_rows,
            "rate": timeline.rate,
            "samples": length,
            "gaps": len(timeline.breaks),
            "missing": sum(missing.values()),
            "columns": [_describe(column, roles, missing) for column in content.columns],
        },
    )


def _describe(column: Column, roles: Roles, missing: dict[int, int]) -> dict[str, Any]:
    at = column.index
    return {
        "number": at + 1,
        "name": column.name,
        "unit": column.unit,
        "role": roles.names[at],
        "missing": missing.get(at),
    }


def _timeline(content: _Content, length: int, options: ReadOptions, spool: Spool) -> Timeline:
    """The file's own rate comes first, but a time column of unknown unit gives way to --rate."""
    clock = content.roles.clock
    found = follow(clock, length, spool) if clock else Timeline()
    if content.stated_rate and _stamped_on_arrival(found, content.stated_rate):
        found = Timeline()
    if found.times is None:
        breaks = sorted({*found.breaks, *(at for at in content.segments if 0 < at < length)})
        found = replace(found, breaks=breaks)
    if found.rate is None:
        return replace(found, rate=options.rate or content.stated_rate)
    if options.rate is None or abs(options.rate / found.rate - 1) < 0.01:
        return found
    if clock and clock.unit is None:
        return replace(found, rate=options.rate, times=None)
    ignored = f"the time column gives {found.rate:g} Hz, so --rate was not used; --time-column none overrides it"
    return replace(found, warnings=[*found.warnings, ignored])


def _stamped_on_arrival(found: Timeline, stated: float) -> bool:
    """Whether rows sampled at the stated rate reached the computer in bursts, whose pauses are no gaps."""
    if found.times is None or found.rate is None or found.rate < 2 * stated:
        return False
    length = len(found.times)
    duration = float(found.times[length - 1 : length][0] - found.times[:1][0])
    return abs(duration * stated / length - 1) < 0.25


def _notes(labels: dict[int, str], roles: Roles) -> list[str]:
    by_role = defaultdict(list)
    for index, role in roles.names.items():
        if role != "empty":
            by_role[role].append(labels[index])
    return [
        f"{role}: {', '.join(names[:8])}" + (f" and {len(names) - 8} more" if len(names) > 8 else "")
        for role, names in by_role.items()
    ]
