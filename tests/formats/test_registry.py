"""Recognising files, and converting between formats."""

import gzip
import io
import json
import pickle
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from binary_files import (
    audio,
    chunk,
    decoded,
    extensible,
    fmt,
    halve,
    info,
    load,
    loadmat,
    mat,
    npy,
    npz,
    opened,
    rewrite,
    riff,
    samples_of,
    tones,
    written,
)

from gmc_cli.errors import Damaged, GmcError, MissingExtra, Unsuited
from gmc_cli.formats import known, registry
from gmc_cli.formats.audio import chunked

Y = tones(200, 1)[:, 0] + 0.1 * np.random.default_rng(1).standard_normal(200)
TIME = np.arange(200) / 100
TABLE = ("time,volts,site\n" + "".join(f"{t},{y},a\n" for t, y in zip(TIME, Y, strict=True))).encode()


def office_document():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
    return file.getvalue()


def short(value):
    return value if isinstance(value, str) else ""


@pytest.mark.parametrize(
    ("source", "advice"),
    [
        (b"", "empty"),
        (b"#!AMR\n" + bytes(99), "ffmpeg"),
        (b"ID3\x04\0\0\0\0\0\0\xff\xf1\x50\x80" + bytes(99), "AAC"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM" + bytes(99), "cut short"),
        (office_document(), "as CSV"),
        (b"\xff\xd8\xff\xe0" + bytes(99), "picture"),
        (gzip.compress(gzip.compress(TABLE)), "unpack it"),
        (pickle.dumps([1.0]), "pickle"),
    ],
    ids=short,
)
def test_a_foreign_file_is_named_with_what_to_do(source, advice):
    with pytest.raises(GmcError, match=advice):
        rewrite(source)


@pytest.mark.parametrize("title", ["RIFF test", "FORMAT 2", "caffeine", "ID3", "OggS", "fLaC", "PK level", "BMI"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_title_is_not_taken_for_a_magic_number(title, encoding):
    with opened((title + "\n" + TABLE.decode()).encode(encoding)) as recording:
        assert recording.kind == "table"


def test_junk_is_judged_by_its_extension():
    with pytest.raises(GmcError, match=r"not a \.wav file"), opened(b"RIFF\0\0", ".wav"):
        pass


@pytest.mark.parametrize(
    ("source", "suffix"), [(audio(Y, "FLAC"), ".wav"), (npy(Y), ".dat"), (TABLE, ".mat")], ids=short
)
def test_the_inputs_own_extension_keeps_its_true_format(source, suffix):
    with opened(source, suffix) as recording:
        assert written(recording, to=suffix.upper())[0][:6] == source[:6]
        assert registry.is_text(recording, suffix) == (source is TABLE)


@pytest.mark.parametrize("source", [audio(Y), audio(Y, "OGG"), npz(t=TIME, y=Y, who="me"), mat({"y": Y})], ids=short)
def test_the_description_is_strict_json(source):
    with opened(source) as recording:
        assert json.loads(json.dumps(recording.describe(), allow_nan=False))["samples"] == 200
        assert registry.is_text(recording, ".csv") and not registry.is_text(recording, "")


def test_the_libraries_are_those_of_the_extras():
    lines = (Path(__file__).parents[2] / "pyproject.toml").read_text().splitlines()
    for format in (one for one in known.FORMATS if one.library):
        (line,) = (line for line in lines if f'"{format.library}"' in line)
        assert line.startswith("media =" if format.is_sound else "data =")


def test_an_old_library_counts_as_missing(monkeypatch):
    monkeypatch.setattr("pyarrow.__version__", "9.0.1")
    with pytest.raises(MissingExtra, match=r'than 9\.0\.1.*pip install "pyarrow>=\d+"'):
        rewrite(b"PAR1\x15" + bytes(99))


def test_an_empty_container_fails_in_a_folder_only_if_it_could_have_been_read(monkeypatch):
    with pytest.raises(Damaged, match="empty"):
        rewrite(b"", suffix=".h5")
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(MissingExtra):
        rewrite(b"", suffix=".h5")


def test_a_signal_that_cannot_be_written_as_asked_is_never_passed_over(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    for suffix, cause in (".parquet", "writing .parquet needs pyarrow"), (".wav", "different lengths"):
        with pytest.raises(GmcError, match=cause) as caught:
            rewrite(gzip.compress(npz(a=Y, b=Y[:50])), to=suffix)
        assert not isinstance(caught.value, Unsuited)


def test_the_listed_extensions_are_those_of_the_formats():
    assert {suffix for own in chunked.SUFFIXES.values() for suffix in own} == set(known.BY_SUFFIX[".wav"].suffixes)


@pytest.mark.parametrize("name", ["FLAC", "AIFF", "W64", "CAF", "AU", "RF64"])
@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24"])
def test_lossless_conversion_is_exact_both_ways(name, subtype):
    source = audio(tones(1001), subtype=subtype)
    there, warnings = rewrite(source, to="." + name.lower())
    assert (info(there)[:2], warnings) == ((name, subtype), [])
    assert np.array_equal(decoded(there), decoded(source))
    assert np.array_equal(decoded(rewrite(there, to=".wav")[0]), decoded(source))


@pytest.mark.parametrize("suffix", [".ogg", ".opus", ".mp3"])
def test_lossy_conversion_keeps_length_and_alignment(suffix):
    assert np.std(decoded(rewrite(audio(tones()), to=suffix)[0]) - tones()) < 0.006


def test_what_a_conversion_loses_is_named():
    samples = chunk(b"data", np.array([0.5, np.nan, 1.5], "<f4").tobytes())
    result, warnings = rewrite(riff(fmt(bits=32, tag=3), chunk(b"bext", bytes(602)), samples), to=".flac")
    assert decoded(result)[:, 0] == pytest.approx([0.5, 0, 1])
    assert all(word in " ".join(warnings) for word in ("bext", "24 bits", "1 sample past", "1 sample missing"))


def test_the_channel_mask_survives_a_trip_through_flac():
    header = extensible(4, 16, 16, 0x603)
    source = riff(header, chunk(b"data", bytes(800)))
    assert header in rewrite(rewrite(source, to=".flac")[0], to=".wav")[0]
    assert "channel mask" in rewrite(source, to=".aiff")[1][0]


def test_a_table_becomes_arrays():
    result, (warning,) = rewrite(TABLE, halve, ".npy")
    assert load(result) == pytest.approx(Y / 2)
    assert warning.endswith("time, site")
    for found in load(rewrite(TABLE, halve, ".npz")[0]), loadmat(rewrite(TABLE, halve, ".mat")[0], squeeze_me=True):
        assert found["volts"] == pytest.approx(Y / 2)
        assert (found["time_s"], found["fs"]) == (pytest.approx(TIME), pytest.approx(100))


def test_an_array_becomes_a_table_that_reads_back_exactly():
    result, warnings = rewrite(npy(np.stack([TIME, Y])), halve, ".csv")
    assert np.array_equal(np.loadtxt(io.BytesIO(result), delimiter=","), np.c_[TIME, Y / 2])
    assert warnings == []
    result, (warning,) = rewrite(npz(iq=Y + 2j * Y, t=TIME, who="me"), to=".tsv")
    assert result.startswith(b"t\tiq.real\tiq.imag\n") and "who" in warning
    assert np.array_equal(np.loadtxt(io.BytesIO(result), skiprows=1), np.c_[TIME, Y, 2 * Y])


def test_audio_becomes_arrays_and_tables():
    source = audio(tones(500))
    assert np.array_equal(load(rewrite(source, to=".npy")[0]), decoded(source))
    found = loadmat(rewrite(source, to=".mat")[0])
    assert np.array_equal(found["audio"], decoded(source)) and found["fs"] == 16000
    with opened(rewrite(source, to=".csv")[0]) as rows:
        assert rows.rate == pytest.approx(16000)
        assert samples_of(rows) == pytest.approx(decoded(source), abs=1e-7)


def test_archives_convert_with_their_shapes_and_scalars():
    rows = np.stack([Y, -Y])
    found = loadmat(rewrite(npz(**{"2 axes": rows, "rpm": 1797}), halve, ".mat")[0])
    assert np.array_equal(found["x2_axes"], rows / 2) and found["rpm"] == 1797
    assert np.array_equal(load(rewrite(mat({"rows": rows}), halve, ".npz")[0])["rows"], rows / 2)


@pytest.mark.parametrize(("offset", "subtype"), [(0, "FLOAT"), (1e9, "DOUBLE")])
def test_an_array_becomes_audio_in_its_own_units(offset, subtype):
    result, warnings = rewrite(npy(Y + offset), to=".wav", rate=8000)
    assert info(result) == ("WAV", subtype, "FILE", 8000, 1, 200)
    assert decoded(result)[:, 0] - offset == pytest.approx(Y, abs=1e-6)
    assert ["not scaled" in warning for warning in warnings] == [True] * bool(offset)


@pytest.mark.parametrize(
    ("source", "rate", "suffix", "cause"),
    [
        (npy(Y), None, ".wav", "--rate"),
        (npy(Y), 0.01, ".wav", "0.01 Hz"),
        (npy(Y * 1j), 8000, ".wav", "complex"),
        (npy(Y * 100), 8000, ".flac", "-1 to 1"),
        (npy(Y), 250_000, ".ogg", "250000 Hz"),
        (npy(Y), 96_000, ".mp3", "96000 Hz"),
        (npy(Y), 100, ".opus", "100 Hz"),
        (audio(tones(100, 3)), None, ".mp3", "2 channels"),
        (npz(a=Y, b=Y[:50]), None, ".csv", "different lengths"),
        (audio(Y), None, ".edf", "only from their own kind"),
        (audio(Y), None, ".wma", "cannot be written"),
    ],
    ids=short,
)
def test_a_senseless_conversion_is_refused_before_any_work(source, rate, suffix, cause):
    with opened(source, rate=rate) as recording, pytest.raises(GmcError, match=cause):
        registry.writer(recording, suffix)
