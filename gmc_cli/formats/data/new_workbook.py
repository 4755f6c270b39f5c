"""Any recording as a workbook of one sheet. It is streamed, and the same on every run, which openpyxl's are not."""

import re
import zipfile
from collections.abc import Iterator
from typing import BinaryIO
from xml.sax.saxutils import escape

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats import export, flat
from gmc_cli.formats.known import Converter
from gmc_cli.formats.recording import Recording
from gmc_cli.series import Array, spans

MAX_ROWS, MAX_COLUMNS = 1 << 20, 1 << 14
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN, _LINK = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"', f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def _links(**targets: str) -> str:
    links = (f'<Relationship Id="{kind}" Type="{_LINK}/{kind}" Target="{path}"/>' for kind, path in targets.items())
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{"".join(links)}</Relationships>'


_PARTS = {
    "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
    '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
    f'<Override PartName="/xl/workbook.xml" ContentType="{_TYPE}.sheet.main+xml"/>'
    f'<Override PartName="/xl/worksheets/sheet1.xml" ContentType="{_TYPE}.worksheet+xml"/>'
    f'<Override PartName="/xl/styles.xml" ContentType="{_TYPE}.styles+xml"/></Types>',
    "_rels/.rels": _links(officeDocument="xl/workbook.xml"),
    "xl/_rels/workbook.xml.rels": _links(worksheet="worksheets/sheet1.xml", styles="styles.xml"),
    "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_LINK}">'
    '<sheets><sheet name="Sheet1" sheetId="1" r:id="worksheet"/></sheets></workbook>',
    # The cells' styles: plain, a date and a duration.
    "xl/styles.xml": f'<styleSheet {_MAIN}><numFmts><numFmt numFmtId="164" formatCode="yyyy-mm-dd hh:mm:ss"/></numFmts>'
    '<fonts><font/></fonts><fills><fill><patternFill patternType="none"/></fill></fills><borders><border/></borders>'
    '<cellStyleXfs><xf/></cellStyleXfs><cellXfs><xf/><xf numFmtId="164" applyNumberFormat="1"/>'
    '<xf numFmtId="46" applyNumberFormat="1"/></cellXfs>'
    '<cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>',
}


def converter(recording: Recording, suffix: str) -> Converter:
    if suffix != ".xlsx":
        raise GmcError("a workbook with macros is written only from one; write .xlsx instead")
    columns, _ = flat.columns(recording, [channel.samples for channel in recording.channels])
    if len(columns[0].values) >= MAX_ROWS or len(columns) > MAX_COLUMNS:
        raise GmcError(f"a sheet holds {MAX_ROWS:,} rows and {MAX_COLUMNS:,} columns; write .csv or .parquet instead")
    return export.by_rows(recording, _put)


def _put(out: BinaryIO, columns: list[flat.Named]) -> None:
    def member(name: str) -> zipfile.ZipInfo:
        info = zipfile.ZipInfo(name)
        info.compress_type = zipfile.ZIP_DEFLATED
        return info

    large = len(columns) * len(columns[0].values) > 1 << 24
    with zipfile.ZipFile(out, "w") as archive:
        for name, text in _PARTS.items():
            archive.writestr(member(name), text)
        with archive.open(member("xl/worksheets/sheet1.xml"), "w", force_zip64=large) as stream:
            stream.writelines(text.encode() for text in _sheet(columns))


def _sheet(columns: list[flat.Named]) -> Iterator[str]:
    yield f'<worksheet {_MAIN}><sheetFormatPr defaultColWidth="19" defaultRowHeight="15"/><sheetData>'
    yield f"<row>{''.join(_cells(np.array([one.name for one in columns])))}</row>"
    for span in spans(len(columns[0].values), max(1, export.CELLS_AT_ONCE // len(columns))):
        rows = zip(*(_cells(one.values[span]) for one in columns), strict=True)
        yield "".join(f"<row>{''.join(row)}</row>" for row in rows)
    yield "</sheetData></worksheet>"


def _cells(block: Array) -> list[str]:
    if block.dtype.kind == "U":
        texts = (escape(_NOT_XML.sub("\ufffd", text)) for text in block.tolist())
        return [f'<c t="inlineStr"><is><t>{text}</t></is></c>' if text else "<c/>" for text in texts]
    style = {"M": ' s="1"', "m": ' s="2"'}.get(block.dtype.kind, "")
    if style:
        since = block.astype("M8[us]") - np.datetime64("1899-12-30") if block.dtype.kind == "M" else block
        block = since.astype("m8[us]") / np.timedelta64(1, "D")
    numbers = zip((block + 0).astype(str).tolist(), np.isfinite(block).tolist(), strict=True)
    return [f"<c{style}><v>{number}</v></c>" if present else "<c/>" for number, present in numbers]
