"""Parquet, and conversion between the formats that are a table."""

import io
from datetime import datetime, time, timedelta, timezone
from decimal import Decimal

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from binary_files import audio, halve, names_of, npz, opened, readings, rewrite, tones, written

from gmc_cli.errors import Damaged, Unsuited
from gmc_cli.formats import packing
from gmc_cli.formats.data import parquet

Y = readings()
LOST = np.arange(400) % 97 == 5
TIMES = [datetime(2024, 3, 1, tzinfo=timezone.utc) + timedelta(seconds=10 * n) for n in range(400)]
OTHERS = {
    "time": pa.array(TIMES, pa.timestamp("ns", "UTC")),
    "site": pa.array(["north"] * 400).dictionary_encode(),
    "ok": [True, None] * 200,
    "tags": [[n, None] for n in range(400)],
    "where": [{"x": 1.5}] * 400,
    "shift": [time(6)] * 400,
    "day": [one.date() for one in TIMES],
    "serial": 2**62 + np.arange(400),
}


def stored(table, **settings):
    out = io.BytesIO()
    pq.write_table(table, out, **settings)
    return out.getvalue()


def layout(data):
    file = pq.ParquetFile(io.BytesIO(data))
    groups = [file.metadata.row_group(at) for at in range(file.num_row_groups)]
    codecs = [groups[0].column(at).compression for at in range(groups[0].num_columns)]
    return str(file.schema).partition("\n")[2], [group.num_rows for group in groups], codecs, file.metadata.metadata


@pytest.mark.parametrize(
    "settings",
    [
        {"compression": "zstd", "row_group_size": 150},
        {"compression": {"v": "gzip", "site": "brotli"}, "use_compliant_nested_type": False},
        {"compression": "none", "store_schema": False, "use_deprecated_int96_timestamps": True},
        {"compression": "lz4", "version": "1.0", "coerce_timestamps": "ms", "use_dictionary": False},
    ],
)
def test_only_the_signal_changes(settings):
    source = stored(pa.table(OTHERS | {"v": pa.array(Y.astype("f4"), mask=LOST)}, metadata={"logger": "7"}), **settings)
    with opened(source) as recording:
        assert (names_of(recording), recording.rate) == (["v"], pytest.approx(0.1))
        result, warnings = written(recording, halve)
    before, after = (pq.read_table(io.BytesIO(data)) for data in (source, result))
    assert after.schema.equals(before.schema, check_metadata=True) and warnings == []
    assert (
        layout(result)[:3] == layout(source)[:3]
        and (layout(result)[3] or {}).keys() == (layout(source)[3] or {}).keys()
    )
    assert after.drop_columns("v") == before.drop_columns("v")
    assert after["v"].to_pylist() == [None if lost else y / 2 for y, lost in zip(Y.astype("f4"), LOST, strict=True)]


def test_integers_and_decimals_keep_their_types_and_nan_is_no_null():
    counts = np.rint(8 * Y).astype("i2")
    columns = {
        "counts": pa.array(counts, mask=np.arange(400) == 390),
        "exact": pa.array([Decimal(int(n)) / 100 for n in counts], pa.decimal128(5, 2)),
        "v": pa.array(np.where(LOST, np.nan, Y)),
    }
    source = stored(pa.table(columns), row_group_size=150)
    after = pq.read_table(io.BytesIO(rewrite(source, lambda samples: samples * 0.333)[0]))
    wanted = np.rint(counts * 0.333).astype(int).tolist()
    assert after.schema == pa.table(columns).schema and after["v"].null_count == 0
    assert after["counts"].to_pylist() == [*wanted[:390], None, *wanted[391:]]
    assert after["exact"].to_pylist() == [Decimal(n) / 100 for n in wanted]
    filled = pq.read_table(io.BytesIO(rewrite(source, lambda samples: np.nan_to_num(samples, nan=7))[0]))
    assert (filled["counts"][390].as_py(), filled["v"][5].as_py()) == (7, 7)


def test_encodings_and_the_page_index_are_kept():
    ways = {"n": "DELTA_BINARY_PACKED", "v": "BYTE_STREAM_SPLIT"}
    table = pa.table({"n": np.arange(400), "v": Y, "site": ["north"] * 400})
    source = stored(table, use_dictionary=["site"], column_encoding=ways, write_page_index=True)
    before, after = (pq.read_metadata(io.BytesIO(one)).row_group(0) for one in (source, rewrite(source, halve)[0]))
    for at in range(3):
        assert after.column(at).encodings == before.column(at).encodings and after.column(at).has_offset_index


def test_a_type_that_pyarrow_lacks_is_named():
    source = stored(pa.table({"v": Y, "state": ["on"] * 400}), store_schema=False)
    # In the footer's Thrift, the column's old and new annotations go from a string to an enumeration.
    source = source.replace(b"state\x25\x00\x4c\x1c", b"state\x25\x08\x4c\x4c")
    assert rewrite(source, halve)[1] == ["these columns keep their bytes but lose their type: state"]


def test_a_large_row_group_is_taken_in_parts(monkeypatch):
    monkeypatch.setattr(parquet, "GROUP_BYTES", 1000)
    result = rewrite(stored(pa.table({"v": Y})), halve)[0]
    assert max(layout(result)[1]) <= 125 and pq.read_table(io.BytesIO(result))["v"].to_pylist() == list(Y / 2)


def test_texts_that_repeat_count_at_their_size_in_memory(monkeypatch):
    monkeypatch.setattr(parquet, "GROUP_BYTES", 100_000)
    assert max(layout(rewrite(stored(pa.table({"v": Y, "note": ["x" * 1000] * 400})), halve)[0])[1]) <= 100


def test_refusals(monkeypatch):
    source = stored(pa.table({"v": Y}), write_page_checksum=True)
    for broken in source[:-5], source[:999] + b"changed" + source[1006:]:
        with pytest.raises(Damaged, match="cut short"):
            rewrite(broken, suffix=".parquet")
    monkeypatch.setattr(packing, "ALWAYS_ALLOWED", 1 << 20)
    for data, cause in [
        (b"PARE" + source[4:-4] + b"PARE", "encrypted"),
        (stored(pa.table({"v": np.zeros(1 << 18)})), "limit"),
        (stored(pa.table({"who": ["me", "you"]})), "signal"),
        (stored(pa.table({"v": Y[:0]})), "no rows"),
    ]:
        with pytest.raises(Unsuited, match=cause):
            rewrite(data, suffix=".parquet")


def test_a_table_keeps_its_dates_and_text_through_every_table_format():
    columns = {"time": TIMES, "=site": ["=A1 <&>"] * 400, "v": pa.array(Y, mask=LOST), "tags": OTHERS["tags"]}
    source = stored(pa.table(columns))
    text, warnings = rewrite(source, halve, ".csv")
    assert text.splitlines()[:2] == [b"time,'=site,v", b"2024-03-01T00:00:00.000000Z,'=A1 <&>,%r" % float(Y[0] / 2)]
    assert warnings == ["not carried into the new format: tags"]
    back = pq.read_table(io.BytesIO(rewrite(text, to=".parquet")[0]))
    assert back["time"].to_pylist() == TIMES
    assert back["v"].to_pylist() == [None if lost else pytest.approx(y / 2) for y, lost in zip(Y, LOST, strict=True)]
    book = rewrite(source, halve, ".xlsx")[0]
    sheet = openpyxl.load_workbook(io.BytesIO(book)).active
    assert [cell.value for cell in sheet[3]] == [TIMES[1].replace(tzinfo=None), "=A1 <&>", Y[1] / 2]
    assert (sheet["B1"].data_type, sheet["B3"].data_type, sheet["C7"].value) == ("s", "s", None)
    back = pq.read_table(io.BytesIO(rewrite(book, to=".parquet")[0]))
    assert back.slice(1, 1).to_pylist() == [{"time": datetime(2024, 3, 1, 0, 0, 10), "=site": "=A1 <&>", "v": Y[1] / 2}]


def test_durations_keep_their_sign_and_every_digit_as_text():
    source = stored(pa.table({"t": pa.array(np.arange(-1, 399) * 250, pa.duration("ns")), "v": Y}))
    cells = [line.split(b",")[0] for line in rewrite(source, to=".csv")[0].splitlines()[1:4]]
    assert cells == [b"-0:00:00.00000025", b"0:00:00", b"0:00:00.00000025"]


def test_sound_and_arrays_become_tables():
    table = pq.read_table(io.BytesIO(rewrite(audio(tones(100)), to=".parquet")[0]))
    assert table.column_names == ["time_s", "channel_1", "channel_2"] and table["time_s"][16].as_py() == 0.001
    table = pq.read_table(io.BytesIO(rewrite(npz(iq=(Y + 2j * Y).astype(">c16")), to=".parquet")[0]))
    assert table.to_pydict() == {"iq.real": list(Y), "iq.imag": list(2 * Y)}
