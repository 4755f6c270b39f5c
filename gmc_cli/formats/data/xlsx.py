"""Excel workbooks. Only the digits of the signals' cells are replaced: openpyxl would drop charts and much else."""

import copy
import io
import posixpath
import re
import shutil
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import IO, BinaryIO

import numpy as np
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format

from gmc_cli.errors import GmcError
from gmc_cli.formats import packing
from gmc_cli.formats.columns import Column, Interpretation, Update, interpret
from gmc_cli.formats.columns.interpretation import SHORTEST_SIGNAL
from gmc_cli.formats.columns.timeline import Stated
from gmc_cli.formats.data import grid
from gmc_cli.formats.data.sheet import Sheet, Strings, parser
from gmc_cli.formats.data.storage import Typed, reading
from gmc_cli.formats.recording import ReadOptions
from gmc_cli.formats.region import COPY_BYTES, Region
from gmc_cli.formats.spool import Spool
from gmc_cli.series import Series, spans

_BOOK = "xl/workbook.xml"
_STALE = "formulas show their old results until a spreadsheet program has opened the workbook"

Tables = dict[str, tuple[Sheet, grid.Grid]]  # by the sheet's name in the archive


class Workbook(Typed):
    def __init__(self, found: Interpretation, archive: zipfile.ZipFile, tables: Tables) -> None:
        super().__init__(found, "XLSX", (".xlsx",))
        self.archive, self.tables = archive, tables
        self.left = ["the rest of the workbook"]
        self.has_formulas = any(sheet.has_formulas for sheet, _ in tables.values())
        self.notes += [_STALE] * self.has_formulas

    def write(self, out: BinaryIO, values: Sequence[Series], noise: Sequence[float]) -> list[str]:
        updates, unfilled = self.found.restore(values, noise), 0
        with zipfile.ZipFile(out, "w") as new:
            for member in self.archive.infolist():
                # Excel is wary of Zip64, so it is kept for the parts that may need it.
                with new.open(copy.copy(member), "w", force_zip64=member.file_size > 1 << 29) as stream:
                    if member.filename in self.tables:
                        unfilled += _splice(stream, *self.tables[member.filename], updates)
                    elif member.filename == _BOOK and self.has_formulas:
                        stream.write(_recalculating(self.archive.read(member)))
                    else:
                        with reading("workbook"), self.archive.open(member) as old:
                            shutil.copyfileobj(old, stream)
        signed = any(name.startswith("_xmlsignatures/") for name in self.archive.namelist())
        warnings = [f"{unfilled} cells that are empty, or hold text or a formula, were left so"] * bool(unfilled)
        return warnings + ["the workbook's signature is no longer valid"] * signed


def _splice(out: IO[bytes], sheet: Sheet, table: grid.Grid, updates: dict[Column, Update]) -> int:
    """Returns how many new values had no number to replace."""
    columns, done, unfilled = [column for column in table.columns if column in updates], 0, 0
    for span in spans(columns[0].length, max(1, (1 << 14) // len(columns))) if columns else ():
        new = np.column_stack([updates[column].values[span] for column in columns])
        starts, stops = (np.column_stack([table.places[column][end][span] for column in columns]) for end in (0, 1))
        changed = np.isfinite(new) & (starts > 0)
        unfilled += int(np.isfinite(new).sum() - changed.sum())
        text = io.BytesIO()
        for start, stop, value in sorted(zip(*(part[changed].tolist() for part in (starts, stops, new)), strict=True)):
            if start - done > COPY_BYTES or text.tell() > COPY_BYTES:
                out.write(text.getvalue())
                sheet.xml[done:start].copy_to(out)
                text, done = io.BytesIO(), start
            text.write(sheet.xml.fetch(sheet.xml.start + done, start - done) + b"%.15g" % value)  # Excel's precision
            done = stop
        out.write(text.getvalue())
    sheet.xml[done:].copy_to(out)
    return unfilled


def _recalculating(book: bytes) -> bytes:
    """Ask for every formula to be worked out on opening. The element has a fixed place among the others."""
    book = re.sub(rb"""\sfullCalcOnLoad=["']\w*["']""", b"", book)
    book, count = re.subn(rb"<(\w+:)?calcPr\b", rb'\g<0> fullCalcOnLoad="1"', book, count=1)
    before = list(
        re.finditer(
            rb"</(\w+:|)(sheets|functionGroups|externalReferences|definedNames)>|<(\w+:|)definedNames\s*/>", book
        )
    )
    if count or not before:
        return book
    prefix, at = before[0][1], before[-1].end()
    return book[:at] + b'<%scalcPr fullCalcOnLoad="1"/>' % prefix + book[at:]


def read(source: BinaryIO, options: ReadOptions, spool: Spool) -> Workbook:
    with reading("workbook"):
        archive = zipfile.ZipFile(source)
        _check(archive, Region.of_file(source).size)
        book = _elements(archive, _BOOK)
        late = any(name == "workbookPr" and found.get("date1904") in ("1", "true") for _, name, found in book)
        epoch = np.datetime64("1904-01-01" if late else "1899-12-30", "ms")
        tables = {
            path: (sheet, grid.find(sheet, epoch, options, spool)) for path, sheet in _sheets(archive, book, spool)
        }
    filled = [(sheet, table) for sheet, table in tables.values() if table.columns]
    if (
        not any(column.length >= SHORTEST_SIGNAL for _, table in filled for column in table.columns)
        and not options.columns
    ):
        raise GmcError(f"no sheet has a column of {SHORTEST_SIGNAL} numbers or more; --columns names a shorter one")
    for sheet, table in filled if len(filled) > 1 else ():
        table.columns = [replace(column, label=f"{sheet.name}!{column.label}") for column in table.columns]
        table.places = dict(zip(table.columns, table.places.values(), strict=True))
    columns = [column for _, table in filled for column in table.columns]
    stated = {sheet.name: Stated(segments=table.segments) for sheet, table in filled}
    return Workbook(interpret(columns, options, spool, stated=stated), archive, tables)


def _check(archive: zipfile.ZipFile, size: int) -> None:
    members = archive.infolist()
    if any(member.flag_bits & 1 for member in members):
        raise GmcError("the workbook is encrypted; save it without a password")
    # Other ways to compress give zipfile no bound on how much one read expands to.
    usual = all(member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members)
    if not usual or _BOOK not in archive.namelist() or len(set(archive.namelist())) < len(members):
        raise GmcError("this is not a workbook as Excel writes them; save it as .xlsx")
    packing.check_growth(size, sum(member.file_size for member in members))


def _blocks(archive: zipfile.ZipFile, path: str | None) -> Iterator[bytes]:
    if path:
        with archive.open(path) as stream:
            yield from iter(partial(stream.read, 1 << 16), b"")


def _elements(archive: zipfile.ZipFile, path: str | None) -> list[tuple[str, str, dict[str, str]]]:
    """Of a small part: each element's parent, name and attributes, without their prefixes."""
    found, inside = [], [""]

    def start(name: str, attributes: dict[str, str]) -> None:
        inside.append(name.rpartition(":")[2])
        found.append((inside[-2], inside[-1], {key.rpartition(":")[2]: value for key, value in attributes.items()}))

    reader = parser(start, lambda _: inside.__delitem__(-1), lambda _: None)
    for block in _blocks(archive, path):
        reader.Parse(block)
    return found


def _sheets(
    archive: zipfile.ZipFile, book: list[tuple[str, str, dict[str, str]]], spool: Spool
) -> Iterator[tuple[str, Sheet]]:
    """Parts are looked for in the archive alone, whatever a link says."""
    links = [link for _, name, link in _elements(archive, "xl/_rels/workbook.xml.rels") if name == "Relationship"]
    parts = {
        link["Id"]: (posixpath.basename(link["Type"]), posixpath.normpath(posixpath.join("/xl", link["Target"]))[1:])
        for link in links
        if link.get("TargetMode") != "External"
    }
    shared = {kind: path for kind, path in parts.values() if path in archive.namelist()}
    strings, styles = (
        Strings(_blocks(archive, shared.get("sharedStrings")), spool),
        _styles(archive, shared.get("styles")),
    )
    for entry in (found for _, name, found in book if name == "sheet"):
        kind, path = parts.get(entry["id"], ("", ""))
        if kind == "worksheet":
            yield path, Sheet(entry["name"], spool.keep(_blocks(archive, path)), strings, styles)


def _styles(archive: zipfile.ZipFile, path: str | None) -> dict[str, str]:
    """The styles that show a number as a time."""
    elements = _elements(archive, path)
    # openpyxl leaves out the dates that are built in for East Asia.
    codes = dict.fromkeys((*range(27, 37), *range(50, 59)), "yyyy") | BUILTIN_FORMATS
    codes |= {int(found["numFmtId"]): found["formatCode"] for parent, _, found in elements if parent == "numFmts"}
    shown = [codes.get(int(found.get("numFmtId", 0)), "") for parent, _, found in elements if parent == "cellXfs"]
    dated = ((str(at), code) for at, code in enumerate(shown) if is_date_format(code))
    return {at: "duration" if is_timedelta_format(code) else "date" for at, code in dated}
