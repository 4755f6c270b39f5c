"""The cells of a worksheet's XML, each with the place of its value, so that nothing else need be written again."""

import re
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple
from xml.parsers import expat

from gmc_cli.errors import GmcError
from gmc_cli.formats.region import Region
from gmc_cli.formats.spool import Spool

_FEED_BYTES = 1 << 16


class Cell(NamedTuple):
    kind: str  # number, date, duration or text
    number: float
    text: str
    start: int = 0  # of the bytes of a number that was typed in; 0 for all else
    stop: int = 0
    formula: bool = False


Row = tuple[int, dict[int, Cell]]  # its number from 1, and its cells by their columns from 1


def parser(
    start: Callable[[str, dict[str, str]], None], end: Callable[[str], None], text: Callable[[str], None]
) -> "expat.XMLParserType":
    def refuse(*_: object) -> None:
        raise GmcError("the workbook defines XML entities, which no spreadsheet does; save it again")

    made = expat.ParserCreate("utf-8")
    made.StartElementHandler, made.EndElementHandler, made.CharacterDataHandler = start, end, text
    made.StartDoctypeDeclHandler = refuse
    return made


@cache
def _local(name: str) -> str:
    return name.rpartition(":")[2]


class Strings:
    """The workbook's shared strings, in the spool: there may be one for every row."""

    def __init__(self, blocks: Iterator[bytes], spool: Spool) -> None:
        self._ends, pieces, done, inside = array("q", [0]), list[str](), list[bytes](), list[str]()

        def end(name: str) -> None:
            if inside.pop() == "si":
                done.append("".join(pieces).encode())
                self._ends.append(self._ends[-1] + len(done[-1]))
                pieces.clear()

        def text(data: str) -> None:
            if inside[-1] == "t" and "rPh" not in inside:  # which tells how to pronounce it
                pieces.append(data)

        def texts() -> Iterator[bytes]:
            reader = parser(lambda name, _: inside.append(_local(name)), end, text)
            for block in blocks:
                reader.Parse(block)
                yield b"".join(done)
                done.clear()

        self._all = spool.keep(texts())

    def __getitem__(self, at: int) -> str:
        return self._all[self._ends[at] : self._ends[at + 1]].read().decode()


@dataclass
class Sheet:
    name: str
    xml: Region
    strings: Strings
    styles: dict[str, str]  # by their numbers
    has_formulas: bool = False

    def rows(self) -> Iterator[Row]:
        """Those that are not empty."""
        walk = _Walk(self)
        for block in self.xml.blocks(_FEED_BYTES):
            walk.reader.Parse(block)
            yield from walk.rows
            walk.rows.clear()
        walk.reader.Parse(b"", True)
        yield from walk.rows


class _Walk:
    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.reader = sheet, parser(self.start, self.end, self.text)
        self.rows: list[Row] = []
        self.cells: dict[int, Cell] = {}
        self.attributes: dict[str, str] = {}
        self.row = self.column = self.first = self.last = 0
        self.value, self.open, self.formula = "", False, False

    def start(self, name: str, attributes: dict[str, str]) -> None:
        name = _local(name)
        if name == "c":
            place = attributes.get("r")
            self.column = _column_number(place.rstrip("0123456789")) if place else self.column + 1
            self.attributes, self.value, self.first, self.formula = attributes, "", 0, False
        elif name == "v" or name == "t":
            self.open = True
        elif name == "f":
            self.formula = self.sheet.has_formulas = True
        elif name == "row":
            self.row, self.column, self.cells = int(attributes.get("r", self.row + 1)), 0, {}

    def text(self, data: str) -> None:
        if self.open:
            self.first = self.first or self.reader.CurrentByteIndex
            self.value += data

    def end(self, name: str) -> None:
        if self.open:
            self.open, self.last = False, self.reader.CurrentByteIndex
        elif (name := _local(name)) == "c":
            if self.value or self.formula:
                self.cells[self.column] = self._cell()
        elif name == "row" and self.cells:
            self.rows.append((self.row, self.cells))

    def _cell(self) -> Cell:
        kind, value = self.attributes.get("t", "n"), self.value
        if kind == "n":
            number, shown = float(value or "nan"), self.sheet.styles.get(self.attributes.get("s", "0"), "number")
            # With anything else between the tags, such as CDATA, it is left alone.
            typed = not self.formula and self.last - self.first == len(value)
            return Cell(shown, number, value, self.first * typed, self.last * typed, self.formula)
        text = self.sheet.strings[int(value)] if kind == "s" else str(value == "1").upper() if kind == "b" else value
        return Cell("text", float("nan"), text.strip(), formula=self.formula)


@cache
def _column_number(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError(letters)
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters)))
