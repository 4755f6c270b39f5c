"""HDF5, NetCDF-4 and MAT 7.3."""

import io
from datetime import datetime, timezone

import h5py
import numpy as np
import pytest
from binary_files import audio, decoded, halve, names_of, npz, opened, readings, rewrite, tones, written

from gmc_cli.errors import Damaged, Unsuited

Y = readings()


def made(fill, **settings):
    out = io.BytesIO()
    with h5py.File(out, "w", **settings) as file:
        fill(file)
    return out.getvalue()


def loaded(data):
    return h5py.File(io.BytesIO(data))


def lab(file):
    file["time"], file["gain"], file["who"] = np.arange(400) / 50, 3.5, "me"
    file["photo"] = np.random.default_rng(0).integers(0, 255, (48, 64), "u1")
    strain = file.create_dataset("a/strain", data=Y.astype(">f4"), chunks=(64,), compression="gzip", fletcher32=True)
    strain.attrs["units"] = "ppm"
    file["b/acc"] = np.stack([readings(300, seed) for seed in (1, 2)])[:, None]
    file["b"].attrs["sample_rate"] = 200
    file["c/log"] = np.rec.fromarrays([np.arange(400) / 8, Y, ["x"] * 400], [("t", "f8"), ("v", "f8"), ("tag", "S2")])
    file["same"], file["alias"] = strain, h5py.SoftLink("/a/strain")


def test_only_the_signals_change_and_each_has_its_own_rate():
    source = made(lab)
    with opened(source) as recording:
        rates = {one.name: recording.timing(one).rate for one in recording.channels}
        assert rates == {"a/strain": 50, "b/acc[1]": 200, "b/acc[2]": 200, "c/log.v": 8}
        assert recording.channels[0].unit == "ppm" and any("photo" in note for note in recording.notes)
        result, warnings = written(recording, halve)
        assert (written(recording, halve)[0], warnings) == (result, [])
    before, after = loaded(source), loaded(result)
    assert all(np.array_equal(after[name][()], before[name][()]) for name in ("time", "gain", "who", "photo"))
    assert all(np.array_equal(after[name][()], before[name][()] / 2) for name in ("a/strain", "b/acc", "same", "alias"))
    assert np.array_equal(after["c/log"]["v"], Y / 2) and np.array_equal(
        after["c/log"]["t", "tag"], before["c/log"]["t", "tag"]
    )
    strain = after["a/strain"]
    assert (strain.dtype, strain.chunks, strain.compression, strain.attrs["units"]) == (">f4", (64,), "gzip", "ppm")


@pytest.mark.parametrize(("name", "count"), [("b", 2), ("/a/strain", 1), ("strain", 1), ("b/acc[2]", 1), ("photo", 48)])
def test_columns_are_picked_by_path_group_or_name(name, count):
    with opened(made(lab), columns=(name,)) as recording:
        assert len(recording.channels) == count


def netcdf(file):
    file.attrs["_NCProperties"] = "version=2"
    file["time"], file["depth"], file["lat"] = np.arange(400), readings(400, 3), readings(400, 4)
    file["time"].attrs["units"] = np.bytes_("minutes since 2024-3-1 06:00:00")
    file["time"].make_scale("time")
    file["depth"].make_scale("depth")
    packed = np.rint(Y * 100).astype("i2")
    packed[5], packed[6] = -32767, 30000
    temperature = file.create_dataset("temperature", data=packed, fillvalue=-32767)
    temperature.attrs.update(
        scale_factor=0.01, add_offset=280.0, valid_range=np.array([-2000, 2000], "i2"), coordinates="lat"
    )
    file["profile"] = np.stack([readings(400, seed) for seed in range(60)])
    file["profile"].dims[1].attach_scale(file["time"])


def test_netcdf_values_are_unpacked_and_packed_again():
    source = made(netcdf)
    with opened(source) as recording:
        assert names_of(recording) == [*(f"profile[{n}]" for n in range(1, 61)), "temperature"]
        assert (recording.format, recording.rate) == ("NetCDF-4", pytest.approx(1 / 60))
        assert recording.start == datetime(2024, 3, 1, 6, tzinfo=timezone.utc)
        values = recording.channels[-1].samples[:]
        assert np.isnan(values[5:7]).all() and values[7:] == pytest.approx(280 + Y[7:], abs=0.0051)
        after = loaded(written(recording, lambda samples: samples + 0.031)[0])["temperature"]
    change = after[:] - loaded(source)["temperature"][:]
    assert after.dtype == "i2" and change.tolist() == [3] * 5 + [0, 0] + [3] * 393


def test_what_describes_the_signals_is_none():
    def stations(file):
        netcdf(file)
        file["height"] = readings(50)
        file["station"] = np.arange(50)
        file["station"].make_scale("station")
        file["height"].dims[0].attach_scale(file["station"])

    with opened(made(stations)) as recording:
        assert "height" not in names_of(recording)
    block = np.stack([readings(400, seed) for seed in range(32)])
    source = made(lambda file: file.update(v=block, gains=readings(32), taps=readings(20), slow=readings(100)))
    with opened(source) as recording:
        assert {name.partition("[")[0] for name in names_of(recording)} == {"v", "slow"}
    with opened(source, columns=("gains",)) as recording:
        assert names_of(recording) == ["gains"]


def test_no_reading_becomes_the_fill_value():
    def fill(file):
        file["v"] = 2 * np.rint(10 * Y).astype("i2")
        file["v"].attrs["_FillValue"] = np.int16(11)

    old, new = loaded(made(fill))["v"][:], loaded(rewrite(made(fill), halve)[0])["v"][:]
    assert 22 in old and np.array_equal(new, np.where(old == 22, 22, old // 2))


def test_mat_73():
    def fill(file):
        text = np.random.default_rng(0).integers(97, 122, (99, 1), "u2")
        for name, data, kind in (
            ("y", Y[None], "double"),
            ("fs", [[250.0]], "double"),
            ("who", text, "char"),
            ("opts/w", Y[None], "double"),
            ("#refs#/a", Y[None], "double"),
        ):
            file.create_dataset(name, data=data).attrs["MATLAB_class"] = np.bytes_(kind)

    header = b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM"
    with opened(header + made(fill, userblock_size=512)[128:], ".mat") as recording:
        assert (recording.format, names_of(recording), recording.rate) == ("MAT 7.3", ["y"], 250)
        result = written(recording, halve, ".mat")[0]
    assert result.startswith(header) and np.array_equal(loaded(result)["y"], Y[None] / 2)


def test_matlabs_complex_numbers_are_one_signal():
    pairs = (Y + 2j * Y[::-1]).view([("real", "f8"), ("imag", "f8")])[None]
    with opened(made(lambda file: file.update(iq=pairs))) as recording:
        assert np.array_equal(recording.channels[0].samples[:], Y + 2j * Y[::-1])
        after = loaded(written(recording, halve)[0])["iq"]
    assert after.dtype == pairs.dtype and np.array_equal(after["imag"][0], Y[::-1])


def test_a_pytables_table_keeps_its_text_and_distrusts_its_index():
    def fill(file):
        # Text that ends at a zero byte, but fills its field.
        text = h5py.h5t.C_S1.copy()
        text.set_size(5)
        kind = h5py.h5t.create(h5py.h5t.COMPOUND, 29)
        kind.insert(b"site", 0, text)
        kind.insert(b"v", 5, h5py.h5t.IEEE_F64LE)
        kind.insert(b"block", 13, h5py.h5t.array_create(h5py.h5t.IEEE_F64LE, (2,)))
        rows = np.array([(b"north", y, (2 * y, 4 * y)) for y in Y], kind.dtype)
        table = h5py.h5d.create(file.id, b"log", kind, h5py.h5s.create_simple((400,)))
        table.write(h5py.h5s.ALL, h5py.h5s.ALL, rows, kind)
        file["_i_log/v/sortedLR"] = np.sort(Y)
        file["_i_log/v"].attrs.update(CLASS="INDEX", DIRTY=0)

    with opened(made(fill)) as recording:
        assert names_of(recording) == ["log.v", "log.block[1]", "log.block[2]"]
        after = loaded(written(recording, halve)[0])
    assert set(after["log"]["site"]) == {b"north"} and after["_i_log/v"].attrs["DIRTY"] == 1
    assert np.array_equal(after["log"]["block"], np.c_[Y, 2 * Y]) and np.array_equal(after["log"]["v"], Y / 2)


def test_other_files_are_neither_read_nor_written(tmp_path):
    other, raw = tmp_path / "other.h5", tmp_path / "raw.bin"
    other.write_bytes(before := made(lambda file: file.update(v=Y, fs=9)))
    raw.write_bytes(Y.tobytes())

    def fill(file):
        file["own"], file["linked"], file["fs"] = Y, h5py.ExternalLink(other, "/"), h5py.ExternalLink(other, "/fs")
        file["soft"] = h5py.SoftLink("/linked/v")
        file.create_dataset("stored", (400,), "f8", external=[(raw, 0, 3200)])
        layout = h5py.VirtualLayout((400,), "f8")
        layout[:] = h5py.VirtualSource(other, "v", (400,))
        file.create_virtual_dataset("virtual", layout)

    with opened(made(fill)) as recording:
        assert (names_of(recording), recording.rate) == (["own"], None)
        after = loaded(written(recording, halve)[0])
    assert after.get("linked", getlink=True).filename == str(other)
    assert (other.read_bytes(), raw.read_bytes()) == (before, Y.tobytes())


def test_refusals():
    with pytest.raises(Damaged, match="cut short"):
        rewrite(made(lab)[:-100], suffix=".h5")
    for fill, cause in [
        (lambda file: file.create_dataset("v", (1 << 40,), "f8", chunks=(1024,)), "limit"),
        (lambda file: file.update(weights=np.eye(64)), "pictures or grids"),
        (lambda file: None, "no datasets"),
    ]:
        with pytest.raises(Unsuited, match=cause):
            rewrite(made(fill), suffix=".h5")


def test_an_archive_takes_the_numbers_that_are_no_signals_too():
    events = (np.arange(400) % 50 == 7).astype("u1")
    result, warnings = rewrite(made(lambda file: file.update(v=Y, stim=events, fs=8.0)), halve, ".npz")
    found = {name: array.tolist() for name, array in np.load(io.BytesIO(result)).items()}
    assert (found, warnings) == ({"v": list(Y / 2), "stim": list(events), "fs": 8}, [])


def test_other_formats_become_hdf5():
    source = audio(tones(300))
    file = loaded(rewrite(source, to=".h5")[0])
    assert np.array_equal(file["audio"], decoded(source)) and file["fs"][()] == 16000
    file = loaded(rewrite(npz(**{"a/b": Y, "t": np.arange(400).astype("M8[s]")}), halve, ".h5")[0])
    assert np.array_equal(file["a_b"], Y / 2) and file["t"][1] == b"1970-01-01T00:00:01"
