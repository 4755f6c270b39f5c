"""Workbooks, with openpyxl as the independent writer and reader."""

import io
import re
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from binary_files import halve, names_of, opened, readings, rewrite, written
from openpyxl.chart import LineChart, Reference

from gmc_cli.errors import Damaged, Unsuited
from gmc_cli.formats import packing

Y = readings(300).round(3)
TIMES = [datetime(2024, 3, 1) + timedelta(seconds=10 * n) for n in range(300)]
SHEET = "xl/worksheets/sheet1.xml"


def made(finish=lambda book: None, **sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    finish(book)
    book.save(out)
    return out.getvalue()


def parts(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return out.getvalue()


def cells(data, sheet=0):
    return list(openpyxl.load_workbook(io.BytesIO(data)).worksheets[sheet].values)


def tank():
    def chart(book):
        lines = LineChart()
        lines.add_data(Reference(book["log"], 2, 5, 2, 304))
        book["log"].add_chart(lines)

    rows = [[time, y, f"=2*B{n}"] for n, (time, y) in enumerate(zip(TIMES, Y, strict=True), 5)]
    rows[7][1], rows[8][1], rows[9][1] = None, "NA", "=B5"
    above = [["Tank 2"], ["gain", 3.25], [], ["time", "level (cm)", "doubled"]]
    return made(chart, log=[*above, *rows, ["mean", 1.25]], notes=[["calibrated", 1.5]])


def test_only_the_digits_of_the_signal_change():
    source = zipped(parts(tank()) | {"customXml/unknown.bin": b"\0\1"})
    with opened(source) as recording:
        (channel,) = recording.channels
        assert (channel.unit, len(channel.samples), recording.rate, recording.start) == ("cm", 300, 0.1, TIMES[0])
        result, warnings = written(recording, halve)
    before, after = parts(source), parts(result)
    assert {name for name in before if after[name] != before[name]} <= {SHEET, "xl/workbook.xml"} and warnings == []
    assert re.sub(rb"<v>[^<]*", b"", after[SHEET]) == re.sub(rb"<v>[^<]*", b"", before[SHEET])
    wanted = [
        (time, level / 2 if 4 <= n < 304 and isinstance(level, float) else level, formula)
        for n, (time, level, formula) in enumerate(cells(source))
    ]
    assert cells(result) == wanted


@pytest.mark.parametrize("old", [b"", b'<calcPr calcId="1" fullCalcOnLoad="0"/>'])
def test_formulas_are_worked_out_again_on_opening(old):
    members = parts(tank())
    members["xl/workbook.xml"] = re.sub(rb"<calcPr[^>]*>", old, members["xl/workbook.xml"])
    book = parts(rewrite(zipped(members), halve)[0])["xl/workbook.xml"]
    assert re.findall(rb'fullCalcOnLoad="(.)"', book) == [b"1"] and book.index(b"<calcPr") > book.index(
        b"<definedNames"
    )


def test_cells_that_cannot_take_a_value_are_counted():
    assert rewrite(tank(), np.nan_to_num)[1] == ["3 cells that are empty, or hold text or a formula, were left so"]


@pytest.mark.parametrize(
    ("rows", "names", "rate"),
    [
        ([[y] for y in Y], ["A"], None),
        ([["Run 7"], ["volts"], *([y] for y in Y)], ["volts"], None),
        ([[], [None, "t", "a"], [None, "ms", "V"], *([None, 4 * n, y] for n, y in enumerate(Y))], ["a"], 250),
        ([["when", "a"], *([time.isoformat(), y] for time, y in zip(TIMES, Y, strict=True))], ["a"], 0.1),
        ([["time", "a"], *([time.time(), y] for time, y in zip(TIMES, Y, strict=True))], ["a"], 0.1),
        ([["site", "a", "late"], *(["x", y, -y if n > 260 else None] for n, y in enumerate(Y))], ["a", "late"], None),
        ([*([f"setting {n}", n**2] for n in range(30)), ["site", "a"], *(["x", y] for y in Y)], ["a"], None),
        ([["a"], *(["ERR" if n == 50 else y] for n, y in enumerate(Y))], ["a"], None),
    ],
)
def test_layouts(rows, names, rate):
    with opened(made(log=rows)) as recording:
        assert (names_of(recording), recording.rate) == (names, pytest.approx(rate))
        assert recording.channels[0].samples[:50] == pytest.approx(Y[:50])
        assert len(recording.channels[0].samples) in (299, 300)


def test_each_sheet_is_a_table_and_an_empty_row_splits_it():
    source = made(one=[["v"], *([y] for y in Y)], two=[["v"], *([y] for y in Y[:99]), [], *([y] for y in Y[:50])])
    with opened(source) as recording:
        found = [(one.name, list(recording.timing(one).breaks)) for one in recording.channels]
        assert found == [("one!v", []), ("two!v", [99])]
    result = rewrite(source, halve, columns=("two!v",))[0]
    assert (cells(result)[1], cells(result, 1)[1]) == ((Y[0],), (Y[0] / 2,))


def test_prefixed_xml_with_no_cell_references():
    members = parts(made(log=[["v"], *([y] for y in Y)]))
    bare = re.sub(rb' r="\w+"', b"", members[SHEET])
    members[SHEET] = re.sub(rb"<(/?)(\w)", rb"<\1x:\2", bare).replace(b"xmlns=", b"xmlns:x=")
    assert cells(rewrite(zipped(members), halve)[0])[1:] == [(y / 2,) for y in Y]


def test_refusals(monkeypatch, tmp_path):
    source = tank()
    members = parts(source)
    for broken in source[:-99], zipped(members | {SHEET: members[SHEET][:-99]}):
        with pytest.raises(Damaged, match="cut short"):
            rewrite(broken, suffix=".xlsx")
    (tmp_path / "sheet.xml").write_bytes(members[SHEET])
    links = "xl/_rels/workbook.xml.rels"
    outside = f'{(tmp_path / "sheet.xml").as_uri()}" TargetMode="External'.encode()
    monkeypatch.setattr(packing, "ALWAYS_ALLOWED", 1 << 20)
    for data, cause in [
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(999), "encrypted"),
        (zipped(members | {"xl/padding": bytes(1 << 25)}), "limit"),
        (zipped(members | {SHEET: b'<!DOCTYPE x [<!ENTITY a "b">]>' + members[SHEET]}), "entities"),
        (zipped(members | {links: members[links].replace(b"/" + SHEET.encode(), outside)}), "no sheet"),
        (made(budget=[["item", "cost"], ["rent", 900], ["food", 312.5]]), "no sheet"),
        (made(budget=[["item", "cost"], *([f"part {n}", y] for n, y in enumerate(Y))]), "--columns"),
    ]:
        with pytest.raises(Unsuited, match=cause):
            rewrite(data, suffix=".xlsx")
