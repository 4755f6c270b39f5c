"""One pass over a table that sorts its lines into data and the rest, and stores every column's values."""

from collections import defaultdict
from itertools import chain, pairwise

import numpy as np

from gmc_cli.formats.columns import Column
from gmc_cli.formats.spool import Spool
from gmc_cli.formats.table.body import COMMENT
from gmc_cli.formats.table.cells import SHAPE, WHITESPACE, Cells, split
from gmc_cli.formats.table.layout import Field, Layout
from gmc_cli.formats.table.numbers import EMPTY, MISSING, NUMBER, PADDING, STAMP, TEXT, Notation, read_numbers
from gmc_cli.formats.table.stamps import read_stamps
from gmc_cli.formats.table.stored import Scanned, Texts, blank
from gmc_cli.formats.table.text import Text
from gmc_cli.series import Array, spans

_MOST_TEXTS = 16  # columns of text that are kept
_SUMMARIES = (b"mean", b"av", b"total", b"sum", b"min", b"max", b"std", b"median", b"count", b"rms")


class Scan:
    def __init__(self, text: Text, layout: Layout, spool: Spool) -> None:
        self.lines = spool.series(np.int64)  # the line of each sample
        self.stored = [
            Scanned(column, spool.series(float), spool.series(float) if column.kind == STAMP else None)
            for column in layout.fields
            if column.kind != TEXT
        ]
        stamped = {at for one in layout.fields for at in range(one.index + 1, one.index + one.words)}
        worded = [one for one in layout.fields if one.kind == TEXT and one.index not in stamped]
        self._texts = {one.index: Texts(text, spool) for one in worded[:_MOST_TEXTS]}
        self._stored = {one.field.index: one for one in self.stored}
        self.segments: list[int] = []  # the samples that follow a header in the middle of the data
        self.ragged = 0  # lines of numbers that do not match the columns
        self._text, self._layout = text, layout
        self._pending = 0  # lines of text since the last sample
        indices = [stored.field.index for stored in self.stored]
        self._lead = indices.index(layout.lead) if layout.lead in indices else 0
        offset = 0
        for block, following in pairwise(chain(text.blocks(), [b""])):
            cells = split(block, layout.dialect)
            lines = np.arange(max(layout.start - offset, 0), len(cells.counts))
            lines = lines[cells.line_ends[lines] > cells.line_starts[lines]]
            # Short lines in a wide table would otherwise make a grid far larger than the block.
            for span in spans(len(lines), (1 << 19) // len(self.stored)):
                self._take(cells, lines[span], offset, final=not following and span.stop == len(lines))
            offset += len(cells.counts)

    def column(self, field: Field) -> Column:
        if field.index in self._texts:
            return self._texts[field.index].column(field)
        return self._stored[field.index].column("column") if field.index in self._stored else blank(field, "column")

    def _take(self, cells: Cells, lines: Array, offset: int, final: bool) -> None:
        starts, ends = cells.grid(lines, np.array([s.field.index for s in self.stored]), self._layout.edges)
        values, dates, kinds = self._parse(cells, lines, starts, ends)
        data = self._find_data(cells, lines, kinds)
        if final:
            self._drop_footer(cells.counts[lines], kinds, data)
        if final and not cells.data.endswith((b"\n", b"\r")):
            _drop_cut_cell(cells, starts, ends, values)
        self._note_segments(cells, lines, data)
        for row in np.flatnonzero(~data & (kinds[:, self._lead] == TEXT) & (kinds == NUMBER).any(axis=1)).tolist():
            # Headers and footers start with a word; this is a row whose time cannot be read.
            self.ragged += cells.data[starts[row, self._lead] : ends[row, self._lead]].strip(PADDING)[:1].isdigit()
        for at in np.flatnonzero((kinds[data] == TEXT).any(axis=0)).tolist():
            stored, rows = self.stored[at], np.flatnonzero(data & (kinds[:, at] == TEXT))
            cell = self._text.decode(cells.data[starts[rows[0], at] : ends[rows[0], at]].strip(PADDING))
            stored.example = stored.example or f"{cell[:30]!r} on line {offset + lines[rows[0]] + 1}"
            stored.unreadable += len(rows)
        for index, texts in list(self._texts.items()):
            texts.take(
                cells.data, *(side[:, 0] for side in cells.grid(lines[data], np.array([index]), self._layout.edges))
            )
            if texts.full:
                del self._texts[index]
        self.lines.append(offset + lines[data])
        for at, (stored, column) in enumerate(zip(self.stored, values[data].T, strict=True)):
            stored.values.append(column)
            if stored.dates is not None:
                stored.dates.append(dates[at][data])

    def _parse(self, cells: Cells, lines: Array, starts: Array, ends: Array) -> tuple[Array, dict[int, Array], Array]:
        values, kinds = np.empty(starts.shape), np.empty(starts.shape, np.uint8)
        dates: dict[int, Array] = {}
        alike: dict[Notation, list[int]] = defaultdict(list)
        markers = self._layout.markers
        for at, column in enumerate(stored.field for stored in self.stored):
            if column.kind == NUMBER:
                alike[column.style.notation].append(at)
                continue
            end = ends[:, at]
            if column.words > 1:
                end = np.maximum(end, cells.grid(lines, np.array([column.index + column.words - 1]))[1][:, 0])
            dates[at], values[:, at], kinds[:, at] = read_stamps(cells.data, starts[:, at], end, markers)
        for notation, group in alike.items():
            found = read_numbers(cells.data, starts[:, group].ravel(), ends[:, group].ravel(), notation, markers)
            values[:, group], kinds[:, group] = (part.reshape(-1, len(group)) for part in found)
        return values, dates, kinds

    def _find_data(self, cells: Cells, lines: Array, kinds: Array) -> Array:
        layout, counts = self._layout, cells.counts[lines]
        valued, worded = ((kinds == NUMBER) | (kinds == STAMP)).any(axis=1), (kinds == TEXT).any(axis=1)
        data = (kinds[:, self._lead] != TEXT) & (valued | ~worded)
        if layout.dialect.separator == WHITESPACE:
            # Without fixed widths, nothing says which cell a short line lacks.
            short = (counts < layout.needed_cells) & (not layout.edges)
            ragged = data & valued & (short | ((counts > layout.usual_cells) & worded))
            self.ragged += int(ragged.sum())
            data &= ~ragged
        elif not layout.timed and np.mean(counts < layout.needed_cells) < 0.02:
            data &= counts >= layout.needed_cells
        for row in np.flatnonzero(data & ~valued).tolist():
            line = cells.line(lines[row])
            if (kinds[row] == EMPTY).all():
                # A row of empty cells is a missing sample, unless it should have had a time.
                blank = not line.strip(b" \0\x1a") or line.strip(PADDING + layout.dialect.separator)
                data[row] = not blank and not layout.timed
            elif len(self.stored) > 1 and counts[row] == 1 and (kinds[row] == MISSING).any():
                data[row] = False  # a rule of dashes
        if self.stored[0].field.index > 0:
            data &= ~_remarks(cells, lines, layout)
        elif not layout.timed:
            data[self._faults(cells, lines, kinds, data)] = True
        return data

    def _faults(self, cells: Cells, lines: Array, kinds: Array, data: Array) -> list[int]:
        """Rows amid the data that have a word in the place of the first signal, and are otherwise in order."""
        worded = ~data & (cells.counts[lines] == self._layout.usual_cells) & ((kinds == TEXT).sum(axis=1) == 1)
        others = np.flatnonzero(~worded)
        rows = np.flatnonzero(worded)
        after = np.searchsorted(others, rows)
        is_data, place = np.append(data[others], False), np.append(others, 0)
        # In a single column, several lines of words are a header.
        plausible = (kinds[rows] == NUMBER).any(axis=1) | (place[after] - place[after - 1] == 2)
        return [
            row
            for row in rows[is_data[after - 1] & is_data[after] & plausible].tolist()
            if not COMMENT.match(cells.line(lines[row])) and not self._repeats_names(cells, lines[row])
        ]

    def _drop_footer(self, counts: Array, kinds: Array, data: Array) -> None:
        """Unmark last rows that are empty, of another length, or without the time that all the others have."""
        rows = np.flatnonzero(data)
        odd = (kinds[rows] == EMPTY).all(axis=1) & (len(self.stored) > 1)
        untimed = kinds[rows, self._lead] == EMPTY
        layout = self._layout
        wordy = (counts[rows] > layout.usual_cells) & (layout.dialect.separator == WHITESPACE)
        for sign in counts[rows] < layout.needed_cells, wordy, untimed & layout.timed:
            if sign.sum() <= 12 and not np.any(sign[:-1] & ~sign[1:]):
                odd |= sign
        if not odd.all():
            data[rows[np.flatnonzero(~odd)[-1] + 1 :]] = False

    def _repeats_names(self, cells: Cells, line: int) -> bool:
        names = [self._text.decode(cell.strip(PADDING)) for cell in cells.row(line, 8)]
        return any(name and name == column.name for name, column in zip(names, self._layout.fields, strict=False))

    def _note_segments(self, cells: Cells, lines: Array, data: Array) -> None:
        before = np.cumsum(data)
        last = 0
        for row in np.flatnonzero(~data).tolist():
            if before[row] > last:
                self._pending, last = 0, before[row]
            line = cells.line(lines[row])
            if not line.strip(PADDING + b",;|") or COMMENT.match(line):
                continue
            self._pending += 1
            sample = len(self.lines) + int(before[row])
            if sample not in self.segments[-1:] and (self._pending > 1 or self._repeats_names(cells, lines[row])):
                self.segments.append(sample)
        if before[-1] > last:
            self._pending = 0


def _remarks(cells: Cells, lines: Array, layout: Layout) -> Array:
    """Comments and rows of statistics, in a table whose first column is text anyway."""
    raw = np.frombuffer(cells.data, np.uint8)
    found = np.zeros(len(lines), bool)
    usual = {row[0].strip(PADDING).translate(SHAPE).lower() for row in layout.sample[:3]}
    suspects = np.isin(raw[cells.line_starts[lines]], list(b"#%/!"))
    suspects[-12:] = True
    for row in np.flatnonzero(suspects).tolist():
        line = cells.line(lines[row])
        words = b" ".join(cells.row(lines[row], 1)).strip(PADDING).lower()
        summary = words.startswith(_SUMMARIES) and len(words) < 10 and words.translate(SHAPE) not in usual
        found[row] = (summary and layout.lead == 1) or bool(COMMENT.match(line))
    return found


def _drop_cut_cell(cells: Cells, starts: Array, ends: Array, values: Array) -> None:
    """The last cell of a file that stops in mid-line may have lost digits, or its exponent."""
    last = np.flatnonzero(ends[-1] == len(cells.data))
    if not len(last) or len(values) < 9:
        return
    at = last[0]
    *others, own = (cells.data[a:b] for a, b in zip(starts[-40:, at], ends[-40:, at], strict=True))
    others = [cell.translate(SHAPE).lstrip(b" +-0") for cell in others if cell.strip()]
    tail = own.translate(SHAPE).lstrip(b" +-0")
    lost_digits = len(others) >= 8 and all(len(other) == len(others[0]) > len(tail) for other in others)
    if lost_digits:
        values[-1, at] = np.nan
