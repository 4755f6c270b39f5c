"""Finds where the regular block of numbers starts."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import islice, pairwise, takewhile

from gmc_cli.formats.recording import NoSignal
from gmc_cli.formats.table.cells import SHAPE, WHITESPACE, Cells, Dialect
from gmc_cli.formats.table.dialect import PROBE_LINES
from gmc_cli.formats.table.numbers import EMPTY, MISSING, NUMBER, PADDING, STAMP, TEXT, Markers
from gmc_cli.formats.table.stamps import is_duration, kind

COMMENT = re.compile(rb"[ \t\0\"]*(#(?!N/A|NV|[A-Z/0]+[!?])|%|//|!)")
NO_NUMBERS = "no column of numbers was found; if there is one, check --separator, --decimal and --encoding"
ONE_LINE = "no column of numbers was found: there is only one line, such as a header with no rows yet"
_VALUES = (NUMBER, STAMP)
# A shorter run of numbers may be part of the preamble.
_SURE_RUN = 24


@dataclass(frozen=True)
class Body:
    start: int  # the first line of data
    pattern: bytes  # the kinds of a typical row's cells
    lead: int  # a line with text in this column is not data
    sample: list[int]  # lines of data, spread over the block


def find_body(cells: Cells, dialect: Dialect, markers: Markers, skip: int | None) -> Body:
    stamped: set[int] = set()  # in these columns, 59s is a duration like the 1m0s after it

    @cache
    def kinds(line: int) -> bytes:
        if COMMENT.match(cells.line(line)):
            return b""
        shapes = enumerate(cell.translate(SHAPE) for cell in cells.row(line))
        return bytes(STAMP if at in stamped and is_duration(shape) else kind(shape, markers) for at, shape in shapes)

    lines = range(skip or 0, len(cells.counts))
    filled = [line for line in lines if cells.line_ends[line] > cells.line_starts[line] and cells.counts[line]]
    # Fewer lines of a wide table do. A steady stride would fall in step with sensors that take turns.
    wanted = max(16, min(PROBE_LINES, 40_000 // max(1, int(cells.counts.max(initial=0)))))
    stride = len(filled) // wanted | 1
    probe = [filled[n * stride + int(n * 0.618 % 1 * stride)] for n in range(len(filled) // stride)]
    if dialect.paths and probe:
        return _objects([kinds(line) for line in probe], filled[0], probe)
    stamps = Counter(at for line in probe for at, found in enumerate(kinds(line)) if found == STAMP)
    stamped.update(at for at, count in stamps.items() if count > len(probe) / 10)
    if stamped:
        kinds.cache_clear()
    pattern = _typical([kinds(line) for line in probe])
    anchor = next(at for at, found in enumerate(pattern) if found in _VALUES)
    # Labels just left of the numbers, in a column that the data leaves empty, belong to a preamble.
    lead = 0 if anchor == 1 and pattern[0] == EMPTY else anchor

    run = _first_run(filled, kinds, pattern, lead)
    sample = [line for line in probe if line >= run[0] and _fits(kinds(line), pattern, lead)]
    if pattern.count(TEXT) > len(pattern) / 2 and len(sample) < min(16, len(probe) / 2):
        raise NoSignal(NO_NUMBERS)  # prose with a figure here and there
    if skip is None:
        usual = {kinds(line) for line in sample if line > run[-1]} | {pattern}
        run = run[_settings([kinds(line) for line in run], [cells.row(line) for line in run], usual, anchor, dialect) :]
    return Body(run[0], pattern, lead, sorted({*run, *(line for line in sample if line > run[0])}))


def _settings(kinds: list[bytes], rows: list[list[bytes]], usual: set[bytes], anchor: int, dialect: Dialect) -> int:
    """How many of the first lines of numbers are not data yet."""

    def past_odd_rows(start: int) -> int:
        unusual = takewhile(lambda n: kinds[n] not in usual, range(start, len(rows) - 2))
        return max((n + 1 for n in unusual if _odd_row(kinds[n], usual, anchor, dialect)), default=start)

    start = past_odd_rows(0)
    start += _start_lines(rows[start:])
    early = ((n, rows[n], rows[n + 1 :]) for n in range(start, min(start + 8, len(rows))))
    odd = [n + 1 for n, row, rest in early if _odd_values(row, rest, n == start) or _odd_digits(row, rest)]
    return past_odd_rows(max(odd, default=start))


def _objects(rows: list[bytes], start: int, sample: list[int]) -> Body:
    """In JSON Lines every object is data, whichever values it lacks."""
    pattern = bytes(NUMBER if own.count(NUMBER) > own.count(TEXT) else EMPTY for own in zip(*rows, strict=False))
    if NUMBER not in pattern:
        raise NoSignal(NO_NUMBERS)
    return Body(start, pattern, pattern.index(NUMBER), sample)


def _typical(rows: list[bytes]) -> bytes:
    """The pattern that accounts for most values. Lines that start with a word are more often settings than data."""
    weights: Counter[bytes] = Counter()
    unlabelled = [at for at, row in enumerate(rows) if NUMBER in row and row[0] != TEXT]
    settings_end = unlabelled[-8] if len(unlabelled) >= 8 and unlabelled[-1] - unlabelled[-8] < 10 else 0
    for at, row in enumerate(rows):
        if NUMBER in row and (row[0] != TEXT or at > settings_end):
            weights[row] += (row.count(NUMBER) + row.count(STAMP)) ** 2 * (1 if row[0] == TEXT else 5)
    if not weights:
        raise NoSignal(NO_NUMBERS if len(rows) > 1 else ONE_LINE)
    pattern = weights.most_common(1)[0][0]
    # Where words and numbers alternate in the first column, a word there does not mark a header.
    worded = b"X" + pattern[1:]
    turns = sum(pair == (worded, pattern) for pair in pairwise(rows))
    mixed = turns >= 4 and NUMBER in worded and rows.count(worded) + rows.count(pattern) > 0.9 * len(rows)
    return worded if mixed and pattern[0] == NUMBER else pattern


def _first_run(lines: list[int], kinds: Callable[[int], bytes], pattern: bytes, lead: int) -> list[int]:
    """The first long run of data, or else the longest. Only a line that could name the columns ends a run."""
    run: list[int] = []
    best: list[int] = []
    wider = True  # so far the run has more numbers in every row than the data, and may be another table
    for line in lines:
        row = kinds(line)
        if _fits(row, pattern, lead):
            wider = (wider or not run) and len(row) > len(pattern) and row.count(NUMBER) > pattern.count(NUMBER)
            run.append(line)
            if len(run) >= _SURE_RUN and not wider:
                break
        elif wider and len(run) >= _SURE_RUN:
            if _names_columns(row, pattern):
                best, run = max(best, run[: _SURE_RUN - 1], key=len), []
        elif _names_columns(row, pattern) or not any(kinds(earlier) == pattern for earlier in run):
            best, run = max(best, run, key=len), []
    return max(run, best, key=len)[:_SURE_RUN]


def _fits(row: bytes, pattern: bytes, lead: int) -> bool:
    if len(row) <= lead or row[lead] == TEXT:
        return False
    pairs = [found for found, wanted in zip(row, pattern, strict=False) if wanted in _VALUES]
    if pattern[lead] == STAMP and row[lead] == NUMBER:
        return False
    return NUMBER in pairs or STAMP in pairs or (MISSING in pairs and TEXT not in pairs)


def _names_columns(row: bytes, pattern: bytes) -> bool:
    return len(row) >= len(pattern.rstrip(b"EX")) and TEXT in row


def _odd_row(row: bytes, usual: set[bytes], anchor: int, dialect: Dialect) -> bool:
    """Whether a first line differs from the data as a count of rows, a cut row or a line of numeric names does."""
    if row[:1] == b"S" and TEXT in row and NUMBER not in row:  # a terminal stamps the names too
        return True
    if len(row) not in map(len, usual) and (dialect.separator == WHITESPACE or TEXT not in row) and STAMP not in row:
        return row.rstrip(b"E") not in {other.rstrip(b"E") for other in usual}
    if row[anchor:][:1] == b"E":
        return anchor == 0 and all(other[:1] == b"S" for other in usual)
    # A setting, as in "1000, samples".
    return (
        row[anchor:][:1] == b"N"
        and row.count(NUMBER) == 1
        and any(found == TEXT and all(other[at:][:1] == b"N" for other in usual) for at, found in enumerate(row))
    )


def _odd_values(row: list[bytes], rest: list[list[bytes]], first: bool) -> bool:
    """Whether an early line of whole numbers, above columns that all have decimals, is a header."""
    words = [cell.strip(PADDING) for cell in row[:64]]
    whole = {at: int(word) for at, word in enumerate(words) if word.isdigit() and len(word) < 16}
    below = {at: _decimals([other[at] for other in rest if at < len(other)]) for at in whole}
    numbers = list(whole.values())
    if not any(below.values()) or len(rest) < 8:
        return False
    numbered = len(whole) == sum(map(bool, words)) and numbers[0] < 2 and all(b - a == 1 for a, b in pairwise(numbers))
    if first and numbered and len(words) > 1 and (len(numbers) > 1 or not words[0]):
        return True
    return len(whole) >= len(words) / 2 and any(
        values and whole[at] > max(values) + 3 * (max(values) - min(values)) > max(values)
        for at, values in below.items()
    )


def _odd_digits(row: list[bytes], rest: list[list[bytes]]) -> bool:
    """Whether an early line has more decimals than the fixed number of the columns below, as settings do."""

    def places(cell: bytes) -> int:
        found = re.fullmatch(rb"[-+]?\d*(?:[.,](\d*))?", cell.strip(PADDING))
        return len(found[1] or b"") if found and found[0] else -1

    rest = [other for other in rest if len(other) == len(row)]
    below = [{places(cell) for cell in column} for column in islice(zip(*rest, strict=False), 64)]
    finer = sum(len(usual) == 1 and places(cell) > min(usual) >= 0 for cell, usual in zip(row, below, strict=False))
    return len(rest) >= 16 and finer > len(below) / 2


def _start_lines(rows: list[list[bytes]]) -> int:
    """How many lines are a Unix time above each column of small numbers, and a setting such as the rate below it."""
    distinct = [{cell.strip(PADDING) for cell in row} for row in rows]
    stamped = len(rows) >= 8 and all(re.fullmatch(rb"[12]\d{9}(\.\d+)?", cell) for cell in distinct[0])
    if not stamped or any(re.match(rb"\d{7}", cell) for cells in distinct[1:] for cell in cells):
        return 0
    return 2 if len(distinct[1]) == 1 and re.fullmatch(rb"\d+(\.0+)?", min(distinct[1])) else 1


def _decimals(cells: list[bytes]) -> list[float]:
    """The values of the cells if all are plain numbers with a decimal mark."""
    words = [cell.strip(PADDING).replace(b",", b".") for cell in cells]
    plain = all(re.fullmatch(rb"[-+]?\d*\.\d+([eE][-+]?\d+)?", word) for word in words)
    return [float(word) for word in words] if plain else []
