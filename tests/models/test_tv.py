"""Total variation against its dense matrix and the optimality conditions."""

import dense
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gmc_cli import GmcError, denoise
from gmc_cli.core import taut
from gmc_cli.core.linear import Stored
from gmc_cli.core.solver import Stop, solve
from gmc_cli.models.tv import RunningSum

SEEDS, SIZES = st.integers(0, 2**32 - 1), st.integers(2, 60)


def matrix(size):
    return np.linalg.pinv(np.diff(np.eye(size), axis=0))


def steps(size, seed):
    rng = np.random.default_rng(seed)
    y = np.cumsum(4 * rng.normal(size=size) * (rng.random(size) < 0.1)) + rng.normal(size=size)
    return y - y.mean()


@given(SIZES, SEEDS)
def test_the_operator_is_the_pseudoinverse_of_the_difference(size, seed):
    A, operator, y = matrix(size), RunningSum(size), steps(size, seed) + 1
    assert operator.forward(y[1:]) == pytest.approx(A @ y[1:])
    assert operator.adjoint(y) == pytest.approx(A.T @ y)
    assert operator.norm_squared() == pytest.approx(np.linalg.norm(A, 2) ** 2)


@given(SIZES, SEEDS, st.floats(0.01, 30), st.booleans())
def test_the_taut_string_solves_each_rows_weighted_lasso_from_any_start(size, seed, lam, ties):
    rng, A = np.random.default_rng(seed), matrix(size)
    rows = np.array([steps(size, seed), steps(size, seed + 1)]).round(0 if ties else 9)
    lams = np.full(size - 1, lam) if ties else lam * rng.uniform(0.2, 2, size - 1)
    for y, x in zip(rows, taut.differences(rows, lams, rng.integers(-1, 2, (2, size - 1))), strict=True):
        pull, jumps = A.T @ (y - A @ x) / lams, np.abs(x) > 1e-9
        assert np.abs(pull).max() < 1 + 1e-6
        assert pull[jumps] == pytest.approx(np.sign(x[jumps]), abs=1e-6)


@pytest.mark.parametrize("gamma", [0, 0.4, 0.9])
def test_gmc_meets_the_optimality_conditions_and_agrees_with_the_general_solver(gamma):
    A, y, stop = matrix(50), steps(50, 3), Stop(1e-9, 200_000)
    found = solve(RunningSum(50), y, 3.0, gamma, stop=stop)
    assert found.converged and dense.miss(A, y, found.x, found.v * bool(gamma), 3.0, gamma) < 1e-6
    assert A @ found.x == pytest.approx(A @ solve(Stored(A), y, 3.0, gamma, stop=stop).x, abs=1e-5)


def test_rounding_in_a_long_signal_does_not_keep_the_string_moving(monkeypatch):
    rounds, tighten = [], taut._without_slack
    monkeypatch.setattr(taut, "_without_slack", lambda *state: rounds.append(1) or tighten(*state))
    y = np.cumsum(np.random.default_rng(0).standard_normal(40_000)) + np.linspace(0, 3000, 40_000)
    solve(RunningSum(len(y)), y - y.mean(), 3.0, 0.5, stop=Stop(max_iter=4, fixed=True))
    assert len(rounds) < 100


def test_l1_takes_its_known_share_off_a_step_and_gmc_none():
    y = 7 + 5.0 * (np.arange(200) >= 100)
    for gamma, height in (0, 5 - 2 * 20 / 100), (0.7, 5):
        (jump,) = denoise(y, model="tv", exact=True, lam=20, gamma=gamma, tol=1e-8).channels[0].jumps
        assert (jump.index, jump.height) == (100, pytest.approx(height))


def test_automatic_mode_gives_flat_steps_and_picks_the_model_unasked():
    clean = np.repeat([0.0, 3, 1, 6, 2], 400)
    y = clean + np.random.default_rng(1).standard_normal(len(clean))
    flat = denoise(y, model="tv", refit=False).signal
    assert dense.rms(flat - clean) < 0.15 and np.mean(np.abs(np.diff(flat)) < 1e-9) > 0.98
    (channel,) = denoise(y).channels
    assert "tv" in [channel.model, *(part.model for part in channel.blend)]


def test_a_complex_signal_is_refused():
    with pytest.raises(GmcError, match="real values only"):
        denoise(steps(99, 0) + 1j * steps(99, 1), model="tv")
