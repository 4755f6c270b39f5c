"""Reads the columns' names and units, and the sample rate, from the lines above the data."""

import re
from dataclasses import replace

from gmc_cli.formats.columns.dates import seconds_in
from gmc_cli.formats.table.body import Body
from gmc_cli.formats.table.cells import SHAPE, WHITESPACE, Cells, Dialect, split
from gmc_cli.formats.table.numbers import NUMBER, STAMP
from gmc_cli.formats.table.stamps import stamp
from gmc_cli.formats.table.text import Text

_BRACKETED = re.compile(r"[(\[]\s*([^()\[\]]*?)\s*[)\]]")
_UNIT = re.compile(r"(?i)[(\[].*[)\]]|[mµunk]?(v|volts?|a|amps?|s|sec|g|pa|hz|m|w)|seconds?|°.|deg ?.?|%|sequence|")
_IN_UNIT = re.compile(r"\bin ([mµunk]?(?:s|V|A|W|Hz))$")
_NUMBER = r"(\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)"
_RATE = re.compile(
    # Many things have a rate. It is the samples' if no word stands before it, or one that says so.
    # Alone, the usual speeds of a serial line are taken for that.
    r"(?i)(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs|abtastrate|(?:scan|acq\w*|log\w*|record\w*|measur\w*)[ _]rate"
    r"|(?:data|output|update|frame)[ _]rate(?=.*(?:Hz|S/s|sps))"
    r"|(?:^|[,;|\t{\d])\W*rate(?!\W*(?:9600|19200|38400|57600|115200)\W*$))"
    r"[\s\"_]*(?:[(\[]?([kMG]?)Hz[)\]]?)?[\s\":=,;]+"
    + _NUMBER
    + r"[ \t\",;]*(?:([kMG]?)(?:Hz|Sa?/s|sps)|(?=$|}|(?<=, \")))"
)
_INTERVAL = re.compile(
    r"(?i)(?:sampl\w*[ _]?(?:interval|period)|time[ _]?interval|\b[tx]inc|delta[ _]?[xt]|\bdt|\bx?increment"
    r"|hresolution)[\s\"]*(?:[(\[](\w+)[)\]])?[\s\":=,;]+" + _NUMBER + r" ?([^\W\d]*)"
)


def find_names(text: Text, cells: Cells, dialect: Dialect, body: Body, width: int) -> tuple[list[str], list[str]]:
    """A name and a unit for each column, empty where the header has none."""
    if dialect.paths:
        return list(dialect.paths), [unit_of(path.partition("[")[0]) for path in dialect.paths]
    if len(cells.text.wide) and dialect.separator in cells.text.typed:
        cells = split(cells.text.typed, replace(dialect, encoding="ascii"))
    valued = [at for at, found in enumerate(body.pattern) if found in (NUMBER, STAMP)]
    rows = _rows_above(text, cells, dialect, body, valued[-1], width)
    labelled = body.lead < valued[0]
    if labelled:  # each line of such a header starts with what it is about
        rows = [row for row in rows if re.search("(?i)name|label|title|value", row[0]) or not row[0]][:1]
    if not rows:
        return [""] * width, [""] * width
    at = next((n for n, row in enumerate(rows) if _are_names([row[column] for column in valued])), None)
    at = min(1, len(rows) - 1) if at is None else at
    names, units = rows[at][:width], rows[at - 1][:width] if at else [""] * width
    if names[0].endswith("="):  # says what the line holds, not what the column does
        names[0] = units[0] = ""
    return names, [unit_of(name, unit) for name, unit in zip(names, units, strict=True)]


def _rows_above(text: Text, cells: Cells, dialect: Dialect, body: Body, last: int, width: int) -> list[list[str]]:
    """The lines that reach to the `last` column of values, the nearest first."""
    rows: list[list[str]] = []
    end = _header_end(cells, body)
    for line in reversed(range(max(0, end - 8), end)):
        row = _row(text, cells, line, dialect, body.pattern)
        if not re.search(r"[^\W_]|%", "".join(row)):
            continue
        fits = len(row) == len(body.pattern) if dialect.separator == WHITESPACE else len(row) > last
        if fits and len(rows) < 4:
            rows.append(row + [""] * width)
        elif rows:
            break
    return rows


def _header_end(cells: Cells, body: Body) -> int:
    """A long table may open with sensors whose states are words. Their rows have a time too."""
    at, end = body.pattern.find(STAMP), body.start
    while at > body.lead and end and stamp(b"".join(cells.row(end - 1, at + 1)[at:]).translate(SHAPE)):
        end -= 1
    return end if body.start - end > 2 else body.start


def _row(text: Text, cells: Cells, line: int, dialect: Dialect, pattern: bytes) -> list[str]:
    row = [text.decode(cell).replace("\0", "").strip().strip("\"'").replace('""', '"') for cell in cells.row(line)]
    row = [" ".join(cell.split()) for cell in row]
    if row and row[0] != "#":
        row[0] = re.sub(r"^(#+|%+|//|!|\ufeff) *", "", row[0])
    if dialect.separator == WHITESPACE:
        whole = text.decode(cells.line(line)).strip("#%/! \t\0")
        if len(pattern) == 1:
            return [] if re.search(r"[:=]|^[-+.,\d]*$", whole) else [whole.strip('"')]
        for words in (
            [word for word in row if word.strip("#")],
            re.split(r"\s{2,}|\t", whole),
            re.split(r"\s+(?![(\[])", whole),
        ):
            if len(words) == len(pattern):
                return [word.strip('"') for word in words]
            if len(words) == len(pattern) - 1 and pattern.startswith(b"SS"):
                return [words[0], *words]
    # R writes no name above its quoted row names.
    quoted_rows = cells.data[cells.line_starts[-1] :].startswith(b'"') and cells.line(line).startswith(b'"')
    return ["", *row] if quoted_rows and len(row) == len(pattern) - 1 and line == 0 else row


def _are_names(cells: list[str]) -> bool:
    """Names differ from each other; units and remarks such as "Avg" repeat."""
    if any(re.fullmatch(r"[-+]?\d+[.,]\d+", cell) for cell in cells):
        return False
    return len(set(cells)) == len(cells) and all(cells[1:]) and not all(map(_UNIT.fullmatch, cells))


def unit_of(name: str, below: str = "") -> str:
    plain = below and _UNIT.fullmatch(below)
    found = _BRACKETED.search(below) or (None if plain else _BRACKETED.search(name) or _IN_UNIT.search(name))
    unit = found[1] if found else below
    return unit if len(unit) <= 16 else ""


def stated_rate(text: Text, cells: Cells, body: Body) -> float | None:
    """The rate that the preamble, or the cells beside the first rows, give as a rate or an interval."""
    lines = [text.decode(cells.line(line))[:400] for line in range(min(body.start + 20, len(cells.counts), 500))]
    for line in range(min(body.start, 500) - 1):  # a setting whose value is below its name
        if re.search(rb"[:=] *\d", cells.line(line)):
            continue
        pairs = zip(cells.row(line, 50), cells.row(line + 1), strict=False)
        lines += [text.decode(name + b" " + value)[:400] for name, value in pairs if name.strip(b'" ').isalpha()]
    for statement in lines:
        if found := _RATE.search(statement):
            rate = float(found[2].replace(",", "."))
            rate *= {"k": 1e3, "K": 1e3, "M": 1e6, "m": 1e-3, "G": 1e9}.get(found[1] or found[3], 1)
        elif found := _INTERVAL.search(statement):
            interval = float(found[2].replace(",", ".")) * (seconds_in(found[1] or found[3] or "s") or 0)
            rate = 1 / interval if interval else 0
        else:
            continue
        if 1e-12 < rate < 1e15:
            return float(f"{rate:.10g}")
    return None
