"""Tables that hold one series in each row, after an optional label."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats.columns import Update
from gmc_cli.formats.recording import ReadOptions
from gmc_cli.formats.spool import Spool
from gmc_cli.formats.table.body import COMMENT
from gmc_cli.formats.table.cells import MAX_COLUMNS, SHAPE, Cells, Dialect, splice, split
from gmc_cli.formats.table.dialect import find_notations
from gmc_cli.formats.table.header import unit_of
from gmc_cli.formats.table.layout import Field
from gmc_cli.formats.table.numbers import EMPTY, NUMBER, PADDING, STAMP, TEXT, Markers, read_numbers
from gmc_cli.formats.table.render import decimals_for, find_style, render
from gmc_cli.formats.table.stamps import kind, read_stamps
from gmc_cli.formats.table.stored import Scanned
from gmc_cli.formats.table.text import Text
from gmc_cli.series import Array, spans

# Fewer samples than this are not denoised, so fewer rows than this are hardly the samples.
_FEW = 16
_PROBE = 200


@dataclass(frozen=True)
class Rows:
    stored: list[Scanned]
    lines: list[int]
    labels: int  # cells before the first sample
    warnings: list[str]


def looks_sideways(cells: Cells, options: ReadOptions, markers: Markers) -> bool:
    """Whether the file is one long row. A few long rows with no header could be read either way."""
    long = np.flatnonzero(cells.counts >= 2 * _FEW)
    if options.columns or not 0 < len(long) < _FEW or len(cells.counts) > 4 * _FEW:
        return False
    kinds = [[kind(cell.translate(SHAPE), markers) for cell in cells.row(line, _PROBE)] for line in long.tolist()]
    if any(row.count(NUMBER) + row.count(STAMP) < len(row) / 2 for row in kinds):
        return False
    if len(long) > 1:
        raise GmcError(
            f"there are only {len(long)} rows, of {cells.counts.max()} cells; if each row is a series, "
            "pass --series-in-rows, or else name the signals with --columns"
        )
    return True


def _series(text: Text, dialect: Dialect, markers: Markers, skip: int) -> Iterator[tuple[int, Cells, int, list[int]]]:
    """Each line of values: its number in the file, its block, its number there, and the kinds of its first cells."""
    offset = 0
    for block in text.blocks():
        cells = split(block, dialect)
        for line in range(max(skip - offset, 0), len(cells.counts)):
            kinds = [kind(cell.translate(SHAPE), markers) for cell in cells.row(line, _PROBE)]
            if kinds.count(NUMBER) + kinds.count(STAMP) > max(1, kinds.count(TEXT)) and not COMMENT.match(
                cells.line(line)
            ):
                yield offset + line, cells, line, kinds
        offset += len(cells.counts)


def read_rows(text: Text, dialect: Dialect, options: ReadOptions, markers: Markers, spool: Spool) -> Rows:
    labels = length = 0
    samples: list[list[bytes]] = []
    for _, cells, line, kinds in _series(text, dialect, markers, options.skip_lines or 0):
        leading = re.match(b"[%c%c]*%c|" % (EMPTY, TEXT, TEXT), bytes(kinds))
        labels, length = max(labels, leading.end() if leading else 0), max(length, int(cells.counts[line]))
        samples.append(
            [cell for cell, found in zip(cells.row(line, _PROBE), kinds, strict=True) if found == NUMBER][:50]
        )
        if len(samples) > MAX_COLUMNS:
            raise GmcError(f"there are more series than the limit of {MAX_COLUMNS}; is --series-in-rows right?")
    if not samples:
        raise GmcError("no row of numbers was found; check --separator, --decimal and --series-in-rows")
    notations, warnings = find_notations(samples, dialect, options.decimal)
    rows = Rows([], [], labels, warnings)
    for index, (number, cells, line, kinds) in enumerate(_series(text, dialect, markers, options.skip_lines or 0)):
        name = " ".join(text.decode(cell.strip(PADDING)) for cell in cells.row(line, _PROBE)[:labels]).strip()
        stamped = kinds.count(STAMP) > kinds.count(NUMBER)
        style = find_style(samples[index], notations[index], dialect, first=True, lined_up=False)
        field = Field(index, name, unit_of(name), STAMP if stamped else NUMBER, style)
        stored = Scanned(field, spool.series(float), spool.series(float) if stamped else None)
        for span in spans(length - labels):
            _store(stored, cells.data, *_cells(cells, line, labels, span), markers, number)
        rows.stored.append(stored)
        rows.lines.append(number)
    return rows


def _cells(cells: Cells, line: int, labels: int, span: slice) -> tuple[Array, Array]:
    starts, ends = cells.grid(np.array([line]), labels + np.arange(span.start, span.stop))
    return starts[0], ends[0]


def _store(stored: Scanned, data: bytes, starts: Array, ends: Array, markers: Markers, line: int) -> None:
    # Only the part of the line at hand is translated and searched.
    low, high = starts[0], max(starts[0], ends.max())
    data, starts, ends = data[low:high], np.maximum(starts - low, 0), np.maximum(ends - low, 0)
    if stored.dates is None:
        values, kinds = read_numbers(data, starts, ends, stored.field.style.notation, markers)
    else:
        dates, values, kinds = read_stamps(data, starts, ends, markers)
        stored.dates.append(dates)
    stored.values.append(values)
    for at in np.flatnonzero(kinds == TEXT)[:1]:
        cell = data[starts[at] : ends[at]].strip(PADDING).decode(errors="replace")
        stored.example = stored.example or f"{cell[:30]!r} on line {line + 1}"
    stored.unreadable += int(np.sum(kinds == TEXT))


class RowWriter:
    """Takes the blocks of one file in order."""

    def __init__(self, dialect: Dialect, rows: Rows, updates: dict[Field, Update]) -> None:
        self._dialect, self._rows, self._updates = dialect, rows, updates
        self._line = 0

    def __call__(self, block: bytes) -> bytes:
        cells = split(block, self._dialect)
        pieces, done = [], 0
        for field, update in self._updates.items():
            line = self._rows.lines[field.index] - self._line
            for span in spans(len(update.values) if 0 <= line < len(cells.counts) else 0):
                new, (starts, ends) = update.values[span], _cells(cells, line, self._rows.labels, span)
                changed = np.isfinite(new) & (ends > 0)
                if changed.any():
                    starts, ends, low = starts[changed], ends[changed], starts[changed][0]
                    data, decimals = cells.data[low : ends[-1]], decimals_for(update.noise[span], new)[changed]
                    texts = render(data, starts - low, ends - low, new[changed], decimals, field.style).tolist()
                    starts, ends, texts = cells.text.as_typed(starts, ends, texts)
                    pieces.append(splice(block[done : ends[-1]], starts - done, ends - done, texts))
                    done = ends[-1]
        self._line += len(cells.counts)
        return b"".join([*pieces, block[done:]])
