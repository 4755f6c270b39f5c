"""Puts the steps of reading a table together."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from typing import Any, BinaryIO

from gmc_cli.errors import GmcError
from gmc_cli.formats.columns import Column, Interpretation, Tabular, Update, interpret
from gmc_cli.formats.known import TEXT
from gmc_cli.formats.recording import NoSignal, ReadOptions, Recording
from gmc_cli.formats.spool import Spool
from gmc_cli.formats.table.cells import Dialect, split
from gmc_cli.formats.table.dialect import SEPARATOR_NAMES, find_dialect, json_dialect
from gmc_cli.formats.table.layout import Field, Layout, find_layout
from gmc_cli.formats.table.numbers import Markers
from gmc_cli.formats.table.prose import refuse_prose
from gmc_cli.formats.table.rows import RowWriter, looks_sideways, read_rows
from gmc_cli.formats.table.scan import Scan
from gmc_cli.formats.table.text import Text, open_text
from gmc_cli.formats.table.writing import ColumnWriter
from gmc_cli.series import Series

Rewriter = Callable[[dict[Field, Update]], Callable[[bytes], bytes]]


class Table(Tabular):
    def __init__(
        self, found: Interpretation, text: Text, dialect: Dialect, fields: dict[Column, Field], rewriter: Rewriter
    ) -> None:
        name = {b",": "CSV", b";": "CSV", b"\t": "TSV"}.get(dialect.separator, "text")
        super().__init__(found, "JSON Lines" if dialect.paths else name, TEXT.suffixes)
        self.text, self.fields, self._rewriter = text, fields, rewriter
        self.layout: Layout | None = None  # none for series in rows
        self.form: dict[str, Any] = {
            "encoding": text.encoding,
            "separator": SEPARATOR_NAMES.get(dialect.separator, dialect.separator.decode("latin-1")),
            "decimal": fields[found.signals[0]].style.notation.mark.decode(),
        }

    def describe(self) -> dict[str, Any]:
        return {"format": self.format} | self.form | super().describe()

    def write(self, out: BinaryIO, values: Sequence[Series], noise: Sequence[float]) -> list[str]:
        rewrite = self._rewriter({self.fields[one]: new for one, new in self.found.restore(values, noise).items()})
        out.write(self.text.mark)
        for block in self.text.blocks():
            out.write(self.text.restore(rewrite(block)))
        out.write(self.text.tail())
        return []


def read(source: BinaryIO, options: ReadOptions, spool: Spool) -> Recording:
    text = open_text(source, options.encoding)
    markers = Markers.of(options.missing)
    head = _head(text, options.skip_lines or 0)
    if dialect := json_dialect(head, options):
        return _by_columns(text, find_layout(text, split(head, dialect), dialect, options, markers), options, spool)
    refuse_prose(words := text.decode(head[-(1 << 16) :]), options)
    dialect = find_dialect(head, options, markers, text.block_encoding)
    cells = split(head, dialect)
    if options.series_in_rows or looks_sideways(cells, options, markers):
        return _by_rows(text, dialect, options, markers, spool)
    try:
        return _by_columns(text, find_layout(text, cells, dialect, options, markers), options, spool)
    except NoSignal:
        refuse_prose(words, options, unreadable=True)
        raise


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


def _by_columns(text: Text, layout: Layout, options: ReadOptions, spool: Spool) -> Table:
    scan = Scan(text, layout, spool)
    fields = {scan.column(field): field for field in layout.fields}
    found = interpret(list(fields), options, spool, layout.rate, scan.segments)
    table = Table(found, text, layout.dialect, fields, partial(ColumnWriter, layout, scan.lines))
    table.layout = layout
    table.form |= {"header_lines": layout.start, "series_in_rows": False}
    ragged = f"lines whose cells do not match the columns were left as they are ({scan.ragged})"
    table.warnings[:0] = layout.warnings + [ragged] * bool(scan.ragged)
    return table


def _by_rows(text: Text, dialect: Dialect, options: ReadOptions, markers: Markers, spool: Spool) -> Table:
    rows = read_rows(text, dialect, options, markers, spool)
    fields = {one.column("row"): one.field for one in rows.stored}
    table = Table(interpret(list(fields), options, spool), text, dialect, fields, partial(RowWriter, dialect, rows))
    table.form |= {"header_lines": rows.lines[0], "series_in_rows": True}
    table.warnings[:0] = rows.warnings
    return table
