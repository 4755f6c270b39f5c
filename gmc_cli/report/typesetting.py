"""Fits phrases and tables to a width. Users' text only ever goes into `Text`, so that it is never taken for markup."""

import re
from collections.abc import Iterator, Mapping, Sequence

from rich.cells import cell_len
from rich.text import Text

from gmc_cli.report.wording import printable

INDENT = "  "
_LONGEST_NAME = 24

Row = Mapping[str, str]


def paragraph(text: str, width: int, style: str = "") -> Iterator[Text]:
    """Lines after the first hang, so that one paragraph is told from the next. An option stays with its value."""
    words = re.findall(r"--[a-z-]+ \S+|\S+", text)
    for number, line in enumerate(wrapped(words, width - len(INDENT), style, " ")):
        yield Text(INDENT * bool(number) + line.plain, style)


def wrapped(phrases: Sequence[str], width: int, style: str = "", between: str = ", ") -> Iterator[Text]:
    """Indented lines that break only between phrases."""
    line = ""
    for phrase in map(printable, phrases):
        if line and cell_len(f"{INDENT}{line}{between}{phrase}") >= width:
            yield Text(f"{INDENT}{line}{between}".rstrip(), style)
            line = ""
        line += between + phrase if line else phrase
    if line:
        yield Text(INDENT + line, style)


def table(rows: Sequence[Row], width: int, indent: str) -> Iterator[Text]:
    """Columns that do not fit go into another table below, which repeats the first. No figure is ever cut."""
    titles = [title for title in in_order(rows) if any(row.get(title) for row in rows)]
    if len(titles) < 2:
        return
    columns = [[printable(row.get(title, "")) for row in rows] for title in titles]
    columns[0] = [_shortened(text) for text in columns[0]]
    for stacked in False, True:
        headings = [title.rpartition("\n")[::2] if stacked else (one_line(title),) for title in titles]
        parts = _parts([_padded([*a, *b]) for a, b in zip(headings, columns, strict=True)], width - len(indent))
        if len(parts) == 1:
            break
    for part in parts:
        for number, cells in enumerate(zip(*part, strict=True)):
            if line := "  ".join(cells).rstrip():
                yield Text(indent + line, "bold" if number < len(headings[0]) else "")


def _parts(columns: Sequence[list[str]], width: int) -> list[list[list[str]]]:
    parts = [[columns[0]]]
    for column in columns[1:]:
        if len(parts[-1]) > 1 and sum(cell_len(each[0]) + 2 for each in parts[-1]) + cell_len(column[0]) > width:
            parts.append([columns[0]])
        parts[-1].append(column)
    return parts


def one_line(title: str) -> str:
    return title.replace("\n", " ")


def in_order(rows: Sequence[Row]) -> list[str]:
    """Every row's keys, in the order of the fullest row."""
    return list(dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row))


def _shortened(name: str) -> str:
    """Long names tend to differ at their ends."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"


def _padded(column: Sequence[str]) -> list[str]:
    size = max(map(cell_len, column))
    return [text + " " * (size - cell_len(text)) for text in column]
