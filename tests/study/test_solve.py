"""`gmc solve` as a process."""

import io
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmwrite

from gmc_cli.core.penalties import firm

# With orthonormal columns the answer is firm thresholding.
A = np.linalg.qr(np.random.default_rng(0).normal(size=(9, 5)))[0]
X = np.array([4, -0.5, 1.5, 0, -3])


@pytest.fixture(autouse=True)
def files(gmc):
    np.savetxt("A.csv", A, delimiter=",")
    np.save("y.npy", A @ X)


def test_the_answer_goes_to_standard_output_and_the_summary_does_not(gmc):
    done = gmc("solve", "A.csv", "-", "--lam", 1, "--gamma", 0.5, stdin=Path("y.npy").read_bytes())
    assert np.loadtxt(io.BytesIO(done.stdout)) == pytest.approx([4, 0, 1, 0, -3], abs=1e-5)
    assert b"3 non-zeros" in done.stderr


def test_complex_sparse_files(gmc):
    sparse.save_npz("A.npz", sparse.csc_array(1j * A))
    mmwrite("y.mtx", sparse.coo_array((A @ X)[:, None]))
    for name in "x.npy", "x.csv":
        assert gmc("solve", "A.npz", "y.mtx", "--lam", 1, "-o", name, "-q").stderr == b""
    assert np.load("x.npy") == pytest.approx(firm(-1j * X, 1, 1 / 0.7), abs=1e-5)
    assert np.array_equal(np.loadtxt("x.csv", complex), np.load("x.npy"))


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("A.csv short.npy --lam 1", 1, "short.npy: it has 5 values, but A.csv has 9 rows and 5 columns; transpose"),
        ("A.csv A.csv --lam 1", 1, "A.csv: the data must be one row or column"),
        ("nan.npy y.npy --lam 1", 1, "nan.npy: entry [0, 0] of the matrix"),
        ("absent.csv y.npy --lam 1", 1, "absent.csv: no such file"),
        ("A.csv y.npy --lam 0", 2, "--lam must be"),
        ("A.csv y.npy --lam 1 -o ./y.npy", 2, "would write over y.npy"),
        ("A.csv y.npy --lam 1 -o x.wav", 2, "-o must end in"),
        ("- - --lam 1", 2, "only one"),
    ],
)
def test_errors_name_the_cause_and_write_nothing(gmc, arguments, status, message):
    np.save("short.npy", X)
    np.save("nan.npy", A * np.nan)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert message in gmc("solve", "-o", "x.npy", *arguments.split(), status=status).stderr.decode()
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(("options", "message"), [("--lam 5", "under 4"), ("--lam 1 --max-iter 1", "not converged")])
def test_warnings(gmc, options, message):
    assert message in gmc("solve", "A.csv", "y.npy", "-q", *options.split()).stderr.decode()
