"""The rivals, against closed forms and their own costs on dense matrices."""

import dense
import numpy as np
import pytest
from scipy.optimize import minimize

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


def test_in_a_basis_ips_is_the_garrote_and_musr_is_firm_thresholding():
    A, y = Stored(np.eye(5)), np.array([0.5, -1, 1.05, -2, 4])
    assert rivals.ips(A, y, 1, STOP).x == pytest.approx([0, 0, 41 / 420, -1.5, 3.75], rel=0.02)  # its step is 1% short
    assert rivals.musr(A, y, 1, 1, STOP).x == pytest.approx([0, 0, 0.5, -2, 4], abs=1e-6)


def test_ips_ends_at_a_stationary_point_that_holds_the_two_tones():
    """Its penalty's slope p at a size s obeys p(p + s) = λ²."""
    x = dense.two_sided(rivals.ips(DFT, Y, LAM, STOP).x, 96)
    pull, kept = DENSE.conj().T @ (Y - DENSE @ x), x != 0
    slope = (np.sqrt(np.abs(x) ** 2 + 4 * LAM**2) - np.abs(x)) / 2
    assert pull[kept] == pytest.approx((slope * np.sign(x))[kept], abs=1e-5)
    assert np.abs(pull[~kept]).max() < LAM
    assert set(np.round(np.flatnonzero(kept[:49]) * 2 * np.pi / 96 / 0.2).tolist()) == {3, 7}


def musr_cost(x, A, B, b):
    size = np.abs(0.9 * b * (B @ x) / LAM)
    huber = np.where(size < 1, size**2 / 2, size - 0.5).sum()
    return np.linalg.norm(Y - A @ x) ** 2 / 2 + LAM * np.abs(x).sum() - LAM**2 / (0.9 * b**2) * huber


def test_musr_finds_the_minimum_that_a_general_optimiser_finds():
    A = np.random.default_rng(1).normal(size=(40, 25)) / 4
    b = np.linalg.norm(A, 1)

    def smooth_cost(parts):  # x is a difference of two non-negative vectors
        x = parts[:25] - parts[25:]
        return musr_cost(x, A, A, b) + LAM * (parts.sum() - np.abs(x).sum())

    parts = minimize(smooth_cost, np.zeros(50), bounds=[(0, None)] * 50, tol=1e-13).x
    for start in None, rivals.musr(Stored(A), Y, 2 * LAM, b, STOP):
        assert rivals.musr(Stored(A), Y, LAM, b, STOP, start).x == pytest.approx(parts[:25] - parts[25:], abs=1e-4)


def test_no_coefficient_can_lower_musrs_cost_in_a_tight_frame():
    B = DENSE.conj().T @ DENSE
    b = np.linalg.norm(B, 1)
    x = dense.two_sided(rivals.musr(DFT, Y, LAM, b, STOP).x, 96)
    steps = np.concatenate([size * np.eye(96) for size in (1e-4, -1e-4, 1e-4j, -1e-4j)])
    assert min(musr_cost(x + step, DENSE, B, b) for step in steps) > musr_cost(x, DENSE, B, b) - 1e-11


@pytest.mark.parametrize(
    "A", [InverseDft(90, 200, complex), InverseStft(90, 16, complex), BandedSass(90, 0.04, 2, 1, 1)]
)
def test_a_few_columns_give_musrs_scale(A):
    y = np.zeros(90, complex)
    shape = A.adjoint(y).shape
    matrix = A.forward(np.eye(np.prod(shape), dtype=complex).reshape(-1, *shape)).T
    B = matrix if isinstance(A, BandedSass) else matrix.conj().T @ matrix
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
