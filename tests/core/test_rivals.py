"""The rivals on one-sided operators, against their plain iterations on dense two-sided matrices."""

import numpy as np
import pytest

from gmc_cli.core import rivals
from gmc_cli.core.linear import Stored
from gmc_cli.core.solver import Stop, solve
from gmc_cli.models.dft import InverseDft
from gmc_cli.models.sass_banded import BandedSass
from gmc_cli.models.stft import InverseStft

STOP, LAM = Stop(1e-9, 100_000), 1.2
M = np.arange(40)
Y = 2 * np.cos(0.6 * M) + np.sin(1.4 * M) + 0.5 * np.random.default_rng(0).normal(size=40)
DFT = InverseDft(40, 96)
DENSE = np.exp(2j * np.pi * np.outer(M, np.arange(96)) / 96) / np.sqrt(96)


def test_debiasing_is_least_squares_on_the_support():
    support = solve(Stored(DENSE), Y, LAM, 0, stop=STOP).x != 0
    fit = rivals.debias(DFT, Y, solve(DFT, Y, LAM, 0, stop=STOP).x, STOP)
    assert fit.converged
    assert DFT.forward(fit.x) == pytest.approx(DENSE[:, support] @ np.linalg.lstsq(DENSE[:, support], Y)[0], abs=1e-6)


def test_debiasing_nothing_gives_nothing():
    fit = rivals.debias(DFT, Y, np.zeros(49, complex), STOP)
    assert fit.converged and not fit.x.any()


def test_ips():
    x = np.zeros(96, complex)
    for _ in range(3000):
        z = x + DENSE.conj().T @ (Y - DENSE @ x)
        x = np.maximum(np.abs(z) - LAM**2 / np.abs(z), 0) * np.sign(z)
    assert rivals.ips(DFT, Y, LAM, STOP).x == pytest.approx(x[:49], abs=1e-5)


@pytest.mark.parametrize("tight", [True, False])
def test_musr(tight):
    A = DENSE if tight else np.random.default_rng(1).normal(size=(40, 25)) / 4
    B = A.conj().T @ A if tight else A
    b, mu, x = np.linalg.norm(B, 1), 1 / np.linalg.norm(A, 2) ** 2, np.zeros_like(A[0])
    for _ in range(5000):
        inner = 0.9 * b * (B @ x) / LAM
        z = x - mu * (A.conj().T @ (A @ x - Y) - LAM / b * (B.conj().T @ (inner / np.maximum(np.abs(inner), 1))))
        x = np.maximum(np.abs(z) - mu * LAM, 0) * np.sign(z)
    operator = DFT if tight else Stored(A)
    for start in None, rivals.musr(operator, Y, 2 * LAM, b, STOP):
        assert operator.forward(rivals.musr(operator, Y, LAM, b, STOP, start).x) == pytest.approx(A @ x, abs=1e-5)


@pytest.mark.parametrize(
    "A", [InverseDft(90, 200, complex), InverseStft(90, 16, complex), BandedSass(90, 0.04, 2, 1, 1)]
)
def test_a_few_columns_give_musrs_scale(A):
    y = np.zeros(90, complex)
    shape = A.adjoint(y).shape
    dense = A.forward(np.eye(np.prod(shape), dtype=complex).reshape(-1, *shape)).T
    B = dense if isinstance(A, BandedSass) else dense.conj().T @ dense
    assert rivals.musr_scale(A, y) == pytest.approx(np.linalg.norm(B, 1), rel=0.02)


def test_a_crowded_frame_does_not_take_thousands_of_iterations():
    n = np.arange(400)
    y = np.sin(n / 40) + 4 * (n > 150) + 0.3 * np.random.default_rng(0).normal(size=400)
    A, stop = InverseStft(400, 32), Stop(max_iter=2000)
    assert rivals.ips(A, y, 0.3, stop).converged
    assert rivals.debias(A, y, solve(A, y, 0.05, 0).x, stop).converged


def test_running_out_of_iterations_is_told():
    stop, start = Stop(1e-9, 2), solve(DFT, Y, 0.3, 0).x
    fits = rivals.debias(DFT, Y, start, stop), rivals.ips(DFT, Y, LAM, stop), rivals.musr(DFT, Y, LAM, 3, stop)
    assert not any(fit.converged for fit in fits)
