""".npy, .npz and .mat files, with NumPy and SciPy as the independent readers."""

import io
import struct
import zipfile

import numpy as np
import pytest
import scipy.sparse
from binary_files import halve, load, loadmat, mat, npy, npz, opened, rewrite, samples_of
from hypothesis import given
from hypothesis import strategies as st

from gmc_cli.errors import GmcError

NOISE = np.random.default_rng(0).standard_normal((200, 3))
Y = NOISE[:, 0]
TIME = np.arange(200) / 50


def names(source, **options):
    with opened(source, **options) as recording:
        return [channel.name for channel in recording.channels]


@given(
    st.sampled_from(["<f8", ">f8", "<f4", "<f2", "<c8", ">c16", "<i2", ">i4", "u1", "<i8"]),
    st.sampled_from([(200,), (200, 1), (1, 200), (200, 3), (3, 200), (1, 3, 200), (200, 1, 3), (3,), ()]),
    st.sampled_from("CF"),
)
def test_any_layout_comes_back_in_the_same_form(dtype, shape, order):
    values = np.random.default_rng(0).uniform(0, 100, shape)
    array = np.asarray(values * (1 + 2j) if "c" in dtype else values).astype(dtype, order)
    with opened(npy(array)) as recording:
        columns = array.squeeze().T if shape[-1:] == (200,) else array.squeeze()
        assert np.array_equal(samples_of(recording), columns.reshape(max(shape, default=1), -1))
    result = load(rewrite(npy(array), halve)[0])
    assert result.dtype == (array.dtype if array.dtype.kind in "fc" else np.float64)
    assert (result.shape, result.flags.f_contiguous) == (shape, array.flags.f_contiguous)
    assert np.array_equal(result, array / 2)


@pytest.mark.parametrize("order", "CF")
def test_an_array_longer_than_a_block(order):
    array = np.random.default_rng(0).standard_normal((150_001, 2)).astype(np.float32, order)
    assert rewrite(npy(array), halve)[0] == npy(array / 2)


def test_a_named_axis_with_uneven_steps_is_no_signal():
    assert names(npz(wavelength=400 + 40 * TIME - TIME**2, counts=Y)) == ["counts"]


def test_series_in_rows_overrides_the_longer_axis():
    array = np.random.default_rng(0).standard_normal((30, 20))
    with opened(npy(array), series_in_rows=True) as recording:
        assert np.array_equal(samples_of(recording), array.T)


def test_a_time_column_passes_through_and_gives_rate_and_gaps():
    times = TIME + 10 * (TIME >= 2)
    source = npy(np.c_[times, Y])
    with opened(source) as recording:
        assert (recording.rate, list(recording.breaks)) == (pytest.approx(50), [100])
        assert np.array_equal(recording.times[:], times)
    assert np.array_equal(load(rewrite(source, halve)[0]), np.c_[times, Y / 2])


def test_a_lone_ramp_is_a_signal():
    assert names(npy(TIME)) == ["1"]
    assert names(npz(t=TIME, gain=2)) == ["t"]
    assert names(npy(np.c_[TIME, 2 * TIME])) == ["2"]
    assert names(npy(np.c_[TIME**2, Y])) == ["1", "2"]
    assert names(npy(np.c_[TIME + 0.1 * NOISE[:, 1], Y])) == ["1", "2"]


def test_options_pick_columns_time_and_rate():
    source = npy(np.c_[NOISE, TIME])
    assert np.array_equal(load(rewrite(source, halve, columns=("2",))[0]), np.c_[NOISE * [1, 0.5, 1], TIME])
    with opened(source, time_column="4") as recording:
        assert (recording.rate, len(recording.channels)) == (pytest.approx(50), 3)
    with opened(npy(np.c_[TIME, Y]), time_column="none", rate=7) as recording:
        assert (recording.rate, recording.times) == (7, None)
    archive = npz(t=TIME, acc=NOISE, temp=Y)
    assert names(archive) == ["acc[1]", "acc[2]", "acc[3]", "temp"]
    assert names(archive, columns=("temp", "acc[2]")) == ["acc[2]", "temp"]
    assert names(archive, columns=("acc",)) == ["acc[1]", "acc[2]", "acc[3]"]
    assert names(archive, columns=("t",)) == ["t"]
    with pytest.raises(GmcError, match=r"no column 'x'.*temp"):
        names(archive, columns=("x",))


@pytest.mark.parametrize(
    ("variables", "given_rate", "rate"),
    [
        ({"Fs": 250}, None, 250),
        ({"sample_rate": 250}, 10, 10),
        ({"time_ms": TIME}, None, 50_000),
        ({"t": np.arange(200), "fs": 250}, None, 250),
        ({"when": np.datetime64("2024-05-01") + np.arange(200) * np.timedelta64(250, "ms")}, 10, 4),
        ({"rpm": 1797}, None, None),
    ],
)
def test_where_the_rate_comes_from(variables, given_rate, rate):
    with opened(npz(y=Y, **variables), rate=given_rate) as recording:
        assert recording.rate == pytest.approx(rate)
        assert [channel.name for channel in recording.channels] == ["y"]


@pytest.mark.parametrize(("dtype", "marker"), [("i2", "-9999"), ("f4", "-999.9")])
def test_missing_samples_stay_as_they_were(dtype, marker):
    array = (100 * Y).astype(dtype)
    array[[0, 50]] = float(marker)
    if dtype == "f4":
        array[[7, 8]] = np.nan, -np.inf
    holes = (array == float(marker)) | ~np.isfinite(array)
    with opened(npy(array), missing=("NA", marker)) as recording:
        assert np.array_equal(~np.isfinite(samples_of(recording)[:, 0]), holes)
    result = load(
        rewrite(npy(array), lambda values: np.where(np.isfinite(values), 0, values), missing=("NA", marker))[0]
    )
    np.testing.assert_array_equal(result, np.where(holes, array, 0))


def test_a_record_array_is_read_like_a_table():
    stamps = 1_700_000_000_000_000_001 + 10**7 * np.arange(200)
    fields = [("time", "i8"), ("µV", "i2"), ("site", "U3"), ("ok", "?")]
    array = np.rec.fromarrays([stamps, 100 * Y, ["abc"] * 200, Y > 0], fields)
    result = load(rewrite(npy(array), halve)[0])
    assert np.array_equal(result["µV"], array["µV"] / 2)
    assert all(np.array_equal(result[field], array[field]) for field in ("time", "site", "ok"))


@pytest.mark.parametrize(("stored", "written"), [("f4", "f4"), ("i2", "f8")])
def test_a_record_array_keeps_its_alignment(stored, written):
    array = np.zeros(200, np.dtype([("ok", "?"), ("t", "f8"), ("v", stored)], align=True))
    array["t"], array["v"] = TIME, 100 * Y
    result = load(data := rewrite(npy(array), halve)[0])
    assert result.dtype == np.dtype([("ok", "?"), ("t", "f8"), ("v", written)], align=True)
    assert np.array_equal(result["v"], array["v"] / 2) and np.array_equal(result["t"], TIME)
    assert not np.frombuffer(data[-result.nbytes :], "u1").reshape(200, -1)[:, 1:8].any()


def test_integers_that_would_outgrow_a_mat_variable_are_refused_beforehand(monkeypatch):
    monkeypatch.setattr("gmc_cli.formats.arrays.mat5.MAX_VARIABLE_BYTES", 1000)
    with opened(mat({"y": Y.astype("f4")})) as recording:
        recording.check_writable()
    with opened(mat({"y": (100 * Y).astype("i2")})) as recording, pytest.raises(GmcError, match="2 GiB"):
        recording.check_writable()


def test_integer_times_that_floats_cannot_hold_are_reported():
    stamps = 1_700_000_000_000_000_001 + 10**7 * np.arange(200)
    (warning,) = rewrite(npy(np.c_[stamps, (100 * Y).astype(np.int64)]))[1]
    assert "column 1" in warning and "rounded" in warning


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


@pytest.mark.parametrize("compress", [False, True])
def test_an_archive_keeps_its_other_members_byte_for_byte(compress):
    others = {"t": TIME, "fs": 50, "who": "me", "gains": [1, 2, 3], "cube": np.ones((4, 20, 3)), "marks": Y > 0}
    others |= {"labels": (Y > 0).astype(int), "notes": np.array([Trap()]), "none": np.zeros(0)}
    source = npz(compress, y=Y, short=NOISE[:50].T, **others)
    result, warnings = rewrite(source, halve)
    old, new = (zipfile.ZipFile(io.BytesIO(data)) for data in (source, result))
    assert [(m.filename, m.compress_type) for m in new.filelist] == [
        (m.filename, m.compress_type) for m in old.filelist
    ]
    assert all(new.read(f"{name}.npy") == old.read(f"{name}.npy") for name in others)
    assert np.array_equal(load(result)["y"], Y / 2) and np.array_equal(load(result)["short"], NOISE[:50].T / 2)
    assert warnings == []


@pytest.mark.parametrize("settings", [{}, {"do_compression": True}, {"format": "4"}])
def test_a_mat_file_changes_only_in_its_signals(settings):
    others = {"t": TIME, "rpm": np.int16(1797), "who": "me", "links": scipy.sparse.eye(30, format="csc")}
    if "format" not in settings:
        others |= {"ok": Y > 0, "setup": {"taps": Y, "name": "x"}, "cells": np.array([1, "a"], object)}
    signals = {"counts": (100 * NOISE).astype(np.int16), "iq": Y * (1 + 2j), "rows": NOISE.T.astype(np.float32)}
    source = mat(signals | others, **settings)
    result, warnings = rewrite(source, halve)
    for name, values in signals.items():
        assert np.array_equal(loadmat(result)[name], np.atleast_2d(values / 2))
        assert loadmat(result)[name].dtype == (values / 2).dtype
    assert result.endswith(mat(others, **settings)[0 if "format" in settings else 128 :])
    assert warnings == []


@pytest.mark.parametrize("compress", [False, True])
def test_signals_inside_structs_and_cells(compress):
    trials = np.array([Y[:50], Y[:60]], object)
    run = {"time": TIME, "probe": {"unit": "V", "values": (100 * Y).astype(np.int16)}, "fs": 50, "trials": trials}
    source = mat({"run": run}, do_compression=compress)
    assert names(source) == ["run.probe.values", "run.trials{1}", "run.trials{2}"]
    assert names(source, columns=("run.probe",)) == ["run.probe.values"]
    result = loadmat(rewrite(source, halve)[0], simplify_cells=True)["run"]
    assert (result["fs"], result["probe"]["unit"]) == (50, "V")
    assert np.array_equal(result["time"], TIME) and np.array_equal(result["trials"][1], Y[:60] / 2)
    assert np.array_equal(result["probe"]["values"], run["probe"]["values"] / 2)


def test_a_struct_may_repeat_a_field_name():
    source = mat({"s": {"volts": Y, "voltz": -Y}}).replace(b"voltz", b"volts")
    assert names(source) == ["s.volts", "s.volts_2"]
    assert rewrite(source)[0] == source


def test_the_header_still_points_at_matlabs_store_of_objects():
    front = mat({"y": (100 * Y).astype(np.int16)})
    store = mat({"x": np.arange(99, dtype=np.uint8)})[128:].replace(b"\x01\0\x01\0x\0\0\0", b"\x01" + bytes(7))
    result = rewrite(front[:116] + struct.pack("<Q", len(front)) + front[124:] + store, halve)[0]
    assert result[struct.unpack_from("<Q", result, 116)[0] :] == store


def test_a_big_endian_mat_file_with_doubles_stored_as_bytes():
    body = struct.pack(">4I2I2I2H4s2I", 6, 8, 6, 0, 5, 8, 1, 24, 1, 1, b"y", 2, 24) + bytes([3, 1, 4, 1, 5, 9] * 4)
    source = b"MATLAB 5.0".ljust(124) + b"\x01\0MI" + struct.pack(">II", 14, len(body)) + body
    assert np.array_equal(loadmat(rewrite(source, halve)[0])["y"], loadmat(source)["y"] / 2)


def sparse_npz():
    file = io.BytesIO()
    scipy.sparse.save_npz(file, scipy.sparse.eye(30, format="csr"))
    return file.getvalue()


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (npy(Y)[:-1], "shorter"),
        (npy(Y).replace(b"(200,), }" + b" " * 12, b"(200000000000000,), }"), "shorter"),
        (npy(Y)[:40], "header"),
        (npy(np.array([Trap()])), "pickled"),
        (npy(np.zeros(0)), "empty"),
        (npy(np.array(["a"])), "text"),
        (npy(np.zeros((4, 5, 6))), "3-dimensional"),
        (npy(Y) + npy(Y), "several arrays"),
        (npz(y=Y)[:-30], "cut short"),
        (npz(who="me"), r"only who \(text\)"),
        (npz(True, y=np.zeros((5000, 5000), np.uint8)), "limit is 4096"),
        (sparse_npz(), "sparse"),
        (mat({"y": Y})[:-8], "cut short"),
        (mat({"y": Y}, format="4")[:-8], "cut short"),
        (mat({"y": Y}, do_compression=True)[:-8], "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_refused_with_its_cause(source, cause):
    with pytest.raises(GmcError, match=cause):
        rewrite(source)
