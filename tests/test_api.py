"""The public Python API, and the samples that the docs run it on."""

import json
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
import soundfile

import gmc_cli
from gmc_cli import GmcError, denoise
from gmc_cli.cli.main import _THREAD_COUNTS

SAMPLES = Path(__file__).parents[1] / "sample_data"
CHIRP = np.load(SAMPLES / "chirp_noisy.npy")


def test_every_public_name_is_there_and_documented():
    assert all(getattr(gmc_cli, name).__doc__ for name in gmc_cli.__all__)
    assert not hasattr(gmc_cli, "Settings")


@pytest.mark.parametrize(
    ("command", "options"),
    [
        (["denoise"], {}),
        (["denoise", "--lam", 0.8, "--gamma", 0.7], {"lam": 0.8, "gamma": 0.7}),
        (["stft-denoise", "--lam", 0.05, "--frame", 64], {"model": "stft", "exact": True, "lam": 0.05, "frame": 64}),
    ],
)
def test_it_gives_what_the_command_gives(gmc, monkeypatch, command, options):
    # BLAS rounds by its number of threads, which is fixed once NumPy loads. So both run in new processes.
    for name in _THREAD_COUNTS:
        monkeypatch.setenv(name, "1")
    report = json.loads(gmc(*command, SAMPLES / "chirp_noisy.npy", "-o", "x.npy", "--report", "-").stdout)
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        result = fresh.submit(denoise, CHIRP, **options).result()
    assert result.signal == pytest.approx(np.load("x.npy"), abs=1e-12)
    assert result.channels[0].lam == pytest.approx(report["channels"][0]["lam"])


def test_it_gives_what_the_command_gives_for_audio(gmc):
    gmc("denoise", SAMPLES / "music_noisy.wav", "-o", "x.wav")
    y, rate = soundfile.read(SAMPLES / "music_noisy.wav")
    assert np.abs(denoise(y, audio=True, rate=rate).signal - soundfile.read("x.wav")[0]).max() < 0.6 / 32768


def test_shape_and_precision_are_kept_and_the_input_is_not_touched():
    given = np.column_stack([CHIRP, 2 * CHIRP]).astype(np.float32)
    given.flags.writeable = False
    columns, rows = denoise(given), denoise(given.T)
    assert (columns.signal.shape, columns.signal.dtype, len(columns.channels)) == ((400, 2), np.float32, 2)
    assert np.array_equal(columns.signal, rows.signal.T)
    assert denoise((1000 * CHIRP).astype(np.int16)).signal.dtype == float


def test_masked_samples_come_out_missing():
    assert np.array_equal(np.isnan(denoise(np.ma.masked_greater(CHIRP, 0.25)).signal), CHIRP > 0.25)


def test_the_commands_warnings_are_python_warnings():
    with pytest.warns(UserWarning, match="erases signal") as caught:
        denoise(CHIRP, model="stft", exact=True, lam=0.51)
    assert "--" not in str(caught[0].message)
    assert caught[0].filename == __file__


def test_mending_gives_what_the_command_gives(gmc):
    gmc("repair", SAMPLES / "music_damaged.wav", "--repair", "gaps,clicks", "-o", "x.wav")
    y, rate = soundfile.read(SAMPLES / "music_damaged.wav")
    result = gmc_cli.mend(y, audio=True, rate=rate, repair=["gaps", "clicks"])
    assert np.abs(result.signal - soundfile.read("x.wav")[0]).max() < 0.6 / 32768
    assert sum(mend.kind == "gaps" for mend in result.channels[0].mends) == 4


@pytest.mark.parametrize(
    ("array", "options", "words"),
    [
        ([], {}, "shape"),
        (["a"], {}, "numbers"),
        (np.ones((2, 2, 2)), {}, "two dimensions"),
        ([[1, 2], [3]], {}, "array has rows of different lengths"),
        (CHIRP, {"noise": [[1, 2], [3]]}, "noise has rows of different lengths"),
        (CHIRP, {"noise": [1, 2]}, "the noise sample has 2 samples"),
        (CHIRP, {"gamma": 1}, "^gamma must"),
        (CHIRP, {"max_iter": 0}, "^max_iter must"),
        (CHIRP, {"repair": "rust"}, "^repair must .* not rust"),
        (CHIRP, {"repair": True}, "^repair must"),
        (CHIRP, {"lam": "1"}, "lam must be a number"),
        (CHIRP, {"model": "stft", "frame": 64.0}, "frame must be an integer"),
        (CHIRP, {"audio": True}, "rate"),
        (CHIRP, {"exact": True}, "model and a lam"),
        (CHIRP, {"frame": 64}, '^frame belongs to model="stft"'),
        (CHIRP, {"sigma": 1, "noise": CHIRP}, "not both"),
        (CHIRP, {"model": "sass", "fc": 0.0001}, "at least 0.0002"),
        (CHIRP, {"model": "sass", "fc": 3}, "cycles per sample, not 3"),
    ],
)
def test_bad_arguments_are_named(array, options, words):
    with pytest.raises(GmcError, match=words):
        denoise(array, **options)


def test_solve_names_its_arguments_too():
    with pytest.raises(GmcError, match=r"^max_iter must"):
        gmc_cli.solve(np.eye(2), [1, 2], 1, max_iter=0)
    with pytest.raises(GmcError, match="lam has rows of different lengths"):
        gmc_cli.solve(np.eye(2), [1, 2], [[1], [1, 2]])


def test_the_samples_are_what_their_script_makes(tmp_path):
    subprocess.run([sys.executable, SAMPLES / "make.py", tmp_path], check=True)
    readers = {
        ".npy": np.load,
        ".mtx": lambda path: np.loadtxt(path, skiprows=2),
        ".wav": lambda path: soundfile.read(path)[0],
        ".csv": lambda path: np.loadtxt(path, delimiter=",", skiprows=1),
    }
    assert len(list(tmp_path.iterdir())) == 10
    for made in tmp_path.iterdir():
        np.testing.assert_allclose(readers[made.suffix](made), readers[made.suffix](SAMPLES / made.name), atol=1e-4)
