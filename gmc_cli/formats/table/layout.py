"""What the start of a file says about the whole: its dialect, its columns and where its data begins."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats.columns.column import Calendar
from gmc_cli.formats.recording import NoSignal, ReadOptions
from gmc_cli.formats.table.body import NO_NUMBERS, Body, find_body
from gmc_cli.formats.table.cells import MAX_COLUMNS, SHAPE, WHITESPACE, Cells, Dialect
from gmc_cli.formats.table.dialect import find_notations
from gmc_cli.formats.table.header import find_names, stated_rate
from gmc_cli.formats.table.numbers import EMPTY, NUMBER, PADDING, STAMP, TEXT, Markers, Notation, affix, spelling
from gmc_cli.formats.table.render import Style, find_style, is_padded
from gmc_cli.formats.table.stamps import calendar_of, kind, stamp
from gmc_cli.formats.table.text import Text

_DECIMAL = re.compile(rb"(?<![\w:.])\d+\.\d+(?![\w.:])")


@dataclass(frozen=True)
class Field:
    """How one column is written."""

    index: int
    name: str
    unit: str
    kind: int  # NUMBER, STAMP or TEXT; a column that starts empty may yet hold numbers
    style: Style
    words: int = 1  # where spaces separate cells, a time stamp may take several
    calendar: Calendar = "local"


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    markers: Markers
    start: int
    lead: int
    usual_cells: int
    needed_cells: int  # up to the last column of numbers
    timed: bool  # each row starts with a time or a count
    edges: tuple[int, ...]  # of fixed-width columns
    fields: list[Field]
    sample: list[list[bytes]]  # the first rows of data
    rate: float | None
    warnings: list[str]


def find_layout(text: Text, cells: Cells, dialect: Dialect, options: ReadOptions, markers: Markers) -> Layout:
    if (most := cells.counts[options.skip_lines :].max(initial=0)) > MAX_COLUMNS:
        raise GmcError(f"{most} columns are over the limit of {MAX_COLUMNS}; if rows are series, use --series-in-rows")
    body = find_body(cells, dialect, markers, options.skip_lines)
    first_rows, spaced = [cells.row(line) for line in body.sample], dialect.separator == WHITESPACE
    rows = [row for row in first_rows if not spaced or len(row) == len(body.pattern)] or first_rows
    samples = [list(column) for column in zip_longest(*rows, fillvalue=b"")]
    names, units = find_names(text, cells, dialect, body, len(samples))
    _refuse_split_decimals(rows, names, dialect, options)
    fields, numbers = _sort_columns(samples, spaced, body, markers)
    fields, warnings = _spell(text, fields, numbers, dialect, options.decimal)
    fields = [replace(one, name=names[at] or one.name, unit=units[at] or one.unit) for at, one in enumerate(fields)]
    owners = {at: one.index for one in reversed(fields) for at in range(one.index, one.index + one.words)}
    loose = {at: samples[at] for at, owner in sorted(owners.items()) if fields[owner].kind == TEXT}
    lead = owners[body.lead]
    return Layout(
        dialect=dialect,
        markers=markers,
        start=body.start,
        lead=lead,
        usual_cells=len(body.pattern),
        needed_cells=body.pattern.rfind(NUMBER) + 1,
        timed=any(one.kind == STAMP for one in fields) or (len(fields) > max(1, lead) and _rises(samples[lead])),
        edges=_edges(rows) if spaced else (),
        fields=fields,
        sample=first_rows[:24],
        rate=stated_rate(text, cells, body),
        warnings=warnings + _buried(text, loose),
    )


def _sort_columns(
    samples: list[list[bytes]], spaced: bool, body: Body, markers: Markers
) -> tuple[list[Field], list[list[bytes]]]:
    """What each column holds, and its cells that are numbers."""
    cell_kinds = [[kind(cell.translate(SHAPE), markers) for cell in sample] for sample in samples]
    kinds = [_column_kind(cell_kinds, at, body) for at in range(len(samples))]
    for at in range(min(body.pattern.rfind(NUMBER), len(samples))):
        kinds[at] = TEXT if kinds[at] == NUMBER and _are_labels(samples[at], cell_kinds[at]) else kinds[at]
    words = _stamp_words(samples, kinds) if spaced else {}
    for first, count in words.items():
        kinds[first : first + count] = [STAMP] + [TEXT] * (count - 1)
    if NUMBER not in kinds:
        raise NoSignal(NO_NUMBERS)
    fields, numbers = [], []
    for at, (sample, own, usual) in enumerate(zip(samples, cell_kinds, kinds, strict=True)):
        count = words.get(at, 1)
        calendar = calendar_of(b"".join(column[-1] for column in samples[at : at + count]))
        fields.append(Field(at, "", "", usual, Style(Notation()), count, calendar))
        numbers.append([cell for cell, found in zip(sample, own, strict=True) if found == usual == NUMBER])
    return fields, numbers


def _spell(
    text: Text, fields: list[Field], numbers: list[list[bytes]], dialect: Dialect, decimal: str | None
) -> tuple[list[Field], list[str]]:
    """The fields with their style, and with the name and unit that their cells carry; and warnings."""
    notations, warnings = find_notations(numbers, dialect, decimal)
    lined_up, spelled = any(map(is_padded, numbers)), []
    for one, cells, notation in zip(fields, numbers, notations, strict=True):
        label, unit = re.split("[=:]", ":" + text.decode(_spelled_affix(cells, notation)))[-2:]
        style = find_style(cells, notation, dialect, one.index == 0, lined_up)
        spelled.append(replace(one, name=label.strip(" \"'"), unit=unit, style=style))
    return spelled, warnings


def _spelled_affix(cells: list[bytes], notation: Notation) -> bytes:
    """The label and unit with their own digits, which a shape hides."""
    for cell in cells if notation.affix else ():
        if (parts := spelling(cell.translate(SHAPE), notation.mark)) and affix(parts) == notation.affix:
            return cell[slice(*parts.span("label"))] + cell[slice(*parts.span("unit"))]
    return b""


def _buried(text: Text, columns: dict[int, list[bytes]]) -> list[str]:
    """A warning if a column of text seems to hold readings."""
    for at, cells in columns.items():
        found = [number[0] for cell in cells if (number := _DECIMAL.search(cell))]
        if len(found) > 0.9 * len(cells) and len(set(found)) >= 8:
            example = text.decode(cells[-1].strip(PADDING))[:30]
            return [f"column {at + 1} has numbers amid text ({example!r}) and was left as it is; check --separator"]
    return []


def _rises(cells: list[bytes]) -> bool:
    try:
        values = np.array([float(cell.strip(PADDING).replace(b",", b".")) for cell in cells if cell.strip(PADDING)])
    except ValueError:
        return False
    return len(values) > 2 and bool(np.mean(values[1:] > values[:-1]) > 0.9)


def _column_kind(kinds: list[list[int]], at: int, body: Body) -> int:
    counts = Counter(kinds[at])
    if counts[STAMP] > max(counts[NUMBER], counts[TEXT]) or (counts[STAMP] and body.pattern[at : at + 1] == b"S"):
        return STAMP
    if body.pattern[at : at + 1] == b"N":
        return NUMBER
    # Numbers that only ever follow a label, in a column that is otherwise empty, are settings.
    if at and counts[NUMBER] and kinds[at][-1] == kinds[at - 1][-1] == EMPTY:
        beside = {left for left, own in zip(kinds[at - 1], kinds[at], strict=False) if own == NUMBER}
        if beside == {TEXT}:
            return TEXT
    return TEXT if counts[TEXT] > 3 * counts[NUMBER] else NUMBER


def _are_labels(cells: list[bytes], kinds: list[int]) -> bool:
    """A few words that keep coming back, of which some happen to be numbers, as among addresses."""
    plain = not re.search(rb"[-.,]", b"".join(c for c, found in zip(cells, kinds, strict=True) if found == NUMBER))
    letters = Counter(
        cell.translate(None, PADDING + b"0123456789")
        for cell, found in zip(cells, kinds, strict=True)
        if found == NUMBER
    )
    odd = kinds.count(TEXT) + letters.total() - max(letters.values(), default=0)
    return plain and odd > len(cells) / 10 and len(set(cells)) <= len(cells) / 4


def _stamp_words(samples: list[list[bytes]], kinds: list[int]) -> dict[int, int]:
    """Runs of words that make one time stamp, as in "5 Jan 2024 1:30 PM": their first columns and lengths."""
    found: dict[int, int] = {}
    at = 0
    while at < min(len(kinds), 12):
        for count in range(min(7, len(kinds) - at), 1, -1):
            joined = [b"".join(cells[row] for cells in samples[at : at + count]).translate(SHAPE) for row in (0, -1)]
            # A number after a stamp is a value, however much it looks like a time zone or a time without colons.
            ends_in_value = kinds[at + count - 1] == NUMBER and not re.search(rb"[A-Za-z]{3}.* 0000$", joined[0])
            if not ends_in_value and all(stamp(shape) for shape in joined):
                found[at] = count
                break
        at += found.get(at, 1)
    return found


def _edges(rows: list[list[bytes]]) -> tuple[int, ...]:
    """Offsets that part the columns in every row, if the columns are lined up."""
    if len({len(row) for row in rows}) > 1 or any(b"\t" in cell for cell in rows[0]):
        return ()
    ends = np.cumsum([[len(cell) for cell in row] for row in rows], axis=1)
    starts = ends - [[len(cell.lstrip()) for cell in row] for row in rows]
    if np.any(ends.max(axis=0)[:-1] > starts.min(axis=0)[1:]):
        return ()
    return (*np.maximum(ends.max(axis=0)[:-1], starts.min(axis=0)[1:] - 1).tolist(), 1 << 30)


def _refuse_split_decimals(rows: list[list[bytes]], names: list[str], dialect: Dialect, options: ReadOptions) -> None:
    """Some exporters use the comma both between cells and inside numbers."""
    if dialect.separator != b"," or options.separator or any(names) or len(rows[0]) < 4:
        return
    words = [[cell.strip(PADDING) for cell in row] for row in rows]
    whole = all(re.fullmatch(rb"-?\d*", word) for row in words for word in row)
    fractions = [any(re.match(rb"0\d", row[at]) for row in words if at < len(row)) for at in range(len(rows[0]))]
    if whole and all(fractions[1::2]) and not any(fractions[::2]):
        raise GmcError(
            "commas seem to be both separators and decimal marks; export with another separator, "
            "or pass --separator , if these are all whole numbers"
        )
