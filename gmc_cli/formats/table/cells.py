"""Finds every cell of a block of lines at once, and groups cells that differ only in their digits.

A cell's shape is its text with each digit turned into 0. A column has few shapes, so each can be studied at leisure
with regular expressions while NumPy does the arithmetic for all the cells that share it.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gmc_cli.formats.table.fullwidth import Narrowed
from gmc_cli.formats.table.json_lines import locate
from gmc_cli.series import Array

MAX_COLUMNS = 4096
WHITESPACE = b" "
SHAPE = bytes.maketrans(b"123456789\0", b"000000000 ")
# No number or date is longer than this.
_MAX_CELL = 96
_QUOTED = re.compile(rb'"(?:[^"]|""){0,2000}"(?=[,;\t|\r\n]|$)')


@dataclass(frozen=True)
class Dialect:
    separator: bytes
    glued: bool = False  # fixed-width numbers may touch, as in 1.5-2.5
    stamp_spaces: int = 0  # a terminal's time stamp starts each line, and ends at this space
    paths: tuple[str, ...] = ()  # where each line is a JSON object, its cells are the values at these
    encoding: str = "ascii"  # of the blocks; it says what full-width digits look like


@dataclass(frozen=True)
class Cells:
    """Spans of `data`. Where spaces separate cells, a cell's span includes the spaces before it."""

    text: Narrowed
    line_starts: Array
    line_ends: Array
    starts: Array
    ends: Array
    first: Array  # each line's first cell
    counts: Array  # each line's number of cells

    @property
    def data(self) -> bytes:
        return self.text.data

    def line(self, line: int) -> bytes:
        return self.data[self.line_starts[line] : self.line_ends[line]]

    def row(self, line: int, limit: int = MAX_COLUMNS) -> list[bytes]:
        span = slice(self.first[line], self.first[line] + min(self.counts[line], limit))
        return [self.data[a:b] for a, b in zip(self.starts[span].tolist(), self.ends[span].tolist(), strict=True)]

    def grid(self, lines: Array, columns: Array, edges: tuple[int, ...] = ()) -> tuple[Array, Array]:
        """Starts and ends, lines by columns. An absent cell has an empty span.

        `edges` are the offsets at which fixed-width columns end: they place the cells of lines that have blanks.
        """
        index = self.first[lines, None] + columns
        present = columns < self.counts[lines, None]
        if edges:
            short = np.flatnonzero((self.counts[lines] < len(edges)) & (self.counts[lines] > 0))
            index[short], present[short] = self._by_position(lines[short], columns, np.array(edges))
        if not len(self.starts):
            return np.zeros_like(index), np.zeros_like(index)
        return self.starts.take(index, mode="clip") * present, self.ends.take(index, mode="clip") * present

    def _by_position(self, lines: Array, columns: Array, edges: Array) -> tuple[Array, Array]:
        origin = self.line_starts[lines, None]
        bounds = np.concatenate([[0], edges, [len(self.data)]])
        low, high = (origin + bounds.take(columns + side, mode="clip") for side in (0, 1))
        index = np.searchsorted(self.ends, low, "right")
        last = (self.first + self.counts)[lines, None]
        return index, (index < last) & (np.append(self.ends, 0)[index] <= high)


def split(block: bytes, dialect: Dialect) -> Cells:
    text = Narrowed.of(block, dialect.encoding)
    data, raw = text.data, np.frombuffer(text.data, np.uint8)
    line_starts, line_ends = find_lines(raw)
    if dialect.paths:
        starts, ends, counts = locate(data, line_starts, line_ends, dialect.paths)
        return Cells(text, line_starts, line_ends, starts, ends, np.cumsum(counts) - counts, counts)
    quotes = np.flatnonzero(raw == ord('"')) if b'"' in data else np.zeros(0, np.intp)
    if len(quotes):
        line_starts, line_ends, quotes = _pair_quotes(data, line_starts, line_ends, quotes)
    find = _words if dialect.separator == WHITESPACE else _fields
    starts, ends = find(raw, dialect, line_starts, line_ends, quotes)
    first = np.searchsorted(starts, line_starts)
    return Cells(text, line_starts, line_ends, starts, ends, first, np.diff(first, append=len(starts)))


def find_lines(raw: Array) -> tuple[Array, Array]:
    marks = np.flatnonzero((raw == 10) | (raw == 13))
    second = np.zeros(len(marks) + 1, bool)  # the LF of a CRLF
    second[1:-1] = (np.diff(marks) == 1) & (raw[marks[:-1]] == 13) & (raw[marks[1:]] == 10)
    starts = np.concatenate([[0], marks[~second[1:]] + 1])
    ends = np.append(marks[~second[:-1]], len(raw))
    return (starts[:-1], ends[:-1]) if starts[-1] == len(raw) else (starts, ends)


def _pair_quotes(data: bytes, starts: Array, ends: Array, quotes: Array) -> tuple[Array, Array, Array]:
    """Join the lines of a quoted cell that has line breaks, and drop the quotes that still have no partner."""
    counts = np.diff(np.searchsorted(quotes, starts), append=len(quotes))
    continues = np.zeros(len(starts), bool)
    for line in np.flatnonzero(counts % 2).tolist():
        opening = data.rfind(b'"', starts[line], ends[line])
        opens_cell = opening == starts[line] or data[opening - 1] in b",;\t|"
        if not continues[line] and opens_cell and (cell := _QUOTED.match(data, opening)):
            continues[line + 1 : np.searchsorted(starts, cell.end() - 1, "right")] = True
    starts, ends = starts[~continues], ends[~np.roll(continues, -1)]
    counts = np.diff(np.searchsorted(quotes, starts), append=len(quotes))
    return starts, ends, quotes[np.repeat(counts % 2 == 0, counts)]


def _fields(raw: Array, dialect: Dialect, line_starts: Array, line_ends: Array, quotes: Array) -> tuple[Array, Array]:
    cuts = np.flatnonzero(raw == dialect.separator[0])
    if len(quotes):
        cuts = cuts[np.searchsorted(quotes, cuts) % 2 == 0]
    if dialect.stamp_spaces:
        spaces = np.append(np.flatnonzero(raw == ord(" ")), len(raw))
        after = spaces.take(np.searchsorted(spaces, line_starts) + dialect.stamp_spaces - 1, mode="clip")
        first_ends = np.minimum(np.append(cuts, len(raw))[np.searchsorted(cuts, line_starts)], line_ends)
        cuts = np.concatenate([cuts, after[after < first_ends]])
    # A stable sort merges two ordered runs in linear time.
    starts = np.sort(np.concatenate([line_starts, cuts + 1]), kind="stable")
    return starts, np.sort(np.concatenate([line_ends, cuts]), kind="stable")


def _words(raw: Array, dialect: Dialect, line_starts: Array, line_ends: Array, quotes: Array) -> tuple[Array, Array]:
    ink = np.append(raw > 32, False)
    if len(quotes):
        blanks = np.flatnonzero(~ink)
        ink[blanks] = np.searchsorted(quotes, blanks) % 2
    last = ink[:-1] & ~ink[1:]
    if dialect.glued:
        last[:-1] |= (raw[1:] == ord("-")) & (raw[:-1] >= ord("0")) & (raw[:-1] <= ord("9"))
    ends = np.flatnonzero(last) + 1
    own_line = line_starts[np.searchsorted(line_ends, ends)]
    return np.maximum(np.concatenate([[0], ends])[:-1], own_line), ends


def by_shape(data: bytes, starts: Array, ends: Array) -> Iterator[tuple[bytes, Array, Array]]:
    """Each shape, the indices of the cells that have it, and their bytes as a matrix."""
    lengths = ends - starts
    if not len(lengths):
        return
    if (too_long := lengths > _MAX_CELL).any():
        yield b"long text", np.flatnonzero(too_long), np.zeros((too_long.sum(), 0), np.uint8)
        lengths = lengths * ~too_long
    if not len(wanted := np.flatnonzero(~too_long)):
        return
    starts, lengths = starts[wanted], lengths[wanted]
    width = max(8, -(-int(lengths.max()) // 8) * 8)
    padded = data + bytes(width)
    texts = sliding_window_view(np.frombuffer(padded, np.uint8), width)
    shapes = sliding_window_view(np.frombuffer(padded.translate(SHAPE), np.uint8), width)
    masks = (np.tri(width + 1, width, -1, np.uint8) * np.uint8(255)).view(np.uint64)
    words = shapes[starts].view(np.uint64) & masks.take(lengths, axis=0)
    order = np.argsort(_digest(words), kind="stable")
    changes = np.zeros(len(order) - 1, bool)
    for word in words.T:
        ordered = word[order]
        changes |= ordered[1:] != ordered[:-1]
    for members in np.split(order, np.flatnonzero(changes) + 1):
        length = lengths[members[0]]
        yield words[members[0]].tobytes()[:length], wanted[members], texts[starts[members], :length]


def _digest(words: Array) -> Array:
    """A key that brings equal shapes together. A collision only splits a group."""
    key = np.zeros(len(words), np.uint64)
    for word in words.T:
        key = (key ^ (key >> np.uint64(29)) ^ word) * np.uint64(0x9E3779B97F4A7C15)
    return (key >> np.uint64(32)).astype(np.uint32)


def whole_numbers(texts: Array, places: range | tuple[int, ...]) -> Array:
    """What the digits at these places spell, exact up to 15 digits."""
    total = np.zeros(len(texts))
    for place in places:
        total *= 10
        total += texts[:, place] & 15
    return total


def splice(data: bytes, starts: Array, ends: Array, texts: list[bytes]) -> bytes:
    """Replace spans, which are in order, by texts."""
    if not texts:
        return data
    old = np.diff(np.column_stack([starts, ends]).ravel(), prepend=0, append=len(data))
    new = old.copy()
    new[1::2] = np.fromiter(map(len, texts), np.intp, len(texts))
    keep = np.arange(len(old)) % 2 == 0
    kept = np.repeat(keep, new)
    out = np.empty(len(kept), np.uint8)
    out[kept] = np.frombuffer(data, np.uint8)[np.repeat(keep, old)]
    out[~kept] = np.frombuffer(b"".join(texts), np.uint8)
    return out.tobytes()
