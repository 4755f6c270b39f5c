"""A table's columns get the same care in every container as in a CSV file."""

import io

import h5py
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from binary_files import halve, opened, readings, rewrite, written

Y = readings(120).round(2)
MINUTES = np.r_[0:60, 500:560]
STAMPS = [f"13.03.2024 {minute // 60:02}:{minute % 60:02}" for minute in MINUTES]


def as_parquet(columns):
    pq.write_table(pa.table(columns), out := io.BytesIO())
    return out.getvalue()


def as_workbook(columns):
    book = openpyxl.Workbook()
    for row in list(columns), *zip(*columns.values(), strict=True):
        book.active.append(row)
    book.save(out := io.BytesIO())
    return out.getvalue()


def as_datasets(columns):
    with h5py.File(out := io.BytesIO(), "w") as file:
        file.update(columns)
    return out.getvalue()


def as_records(columns):
    arrays = [np.array(one, "S" if isinstance(one[0], str) else None) for one in columns.values()]
    return as_datasets({"log": np.rec.fromarrays(arrays, names=list(columns))})


every_container = pytest.mark.parametrize("store", [as_parquet, as_workbook, as_datasets, as_records])


def converted(data):
    """By the last part of each column's name."""
    table = pq.read_table(io.BytesIO(rewrite(data, to=".parquet", missing=("none",))[0])).to_pydict()
    return {name.rpartition(".")[2]: values for name, values in table.items()}


@every_container
def test_written_times_give_the_rate_and_the_gaps_and_codes_stay(store):
    lost = np.arange(120) % 9 == 4
    with opened(store({"when": STAMPS, "v": np.where(lost, -9999, Y).tolist()})) as recording:
        assert (recording.rate, list(recording.breaks)) == (pytest.approx(1 / 60), [60])
        after = converted(written(recording, halve)[0])
    assert after["v"] == np.where(lost, -9999, Y / 2).tolist()
    assert list(after) == ["when", "v"] and str(after["when"][-1]) in (STAMPS[-1], "2024-03-13 09:19:00")


def test_dates_in_any_order_and_times_of_day_are_converted():
    rows = [f"{when.replace(' ', ',')},{who},{y}" for when, y in zip(STAMPS, Y, strict=True) for who in ("in", "out")]
    source = "\n".join(["date,time,sensor,v", *rows]).encode()
    book, warnings = rewrite(source, to=".xlsx")
    last = list(openpyxl.load_workbook(io.BytesIO(book)).active.values)[-1]
    assert (list(map(str, last[:3])), warnings) == (["2024-03-13 00:00:00", "9:19:00", "out"], [])
    assert rewrite(book, to=".csv")[0].splitlines()[-1].startswith(b"2024-03-13T00:00:00.000,9:19:00,out")


@every_container
def test_each_sensor_of_a_long_table_is_a_series(store):
    values = np.c_[Y, 1000 + 32 * Y[::-1]]
    columns = {"t": np.repeat(np.arange(120.0), 2).tolist(), "who": ["in", "out"] * 120, "v": values.ravel().tolist()}
    with opened(store(columns)) as recording:
        assert np.allclose([one.samples[:] for one in recording.channels], values.T)
        after = converted(written(recording, halve)[0])
    assert after["who"] == columns["who"] and np.allclose(after["v"], values.ravel() / 2)
