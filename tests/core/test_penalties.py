"""The paper's propositions, as properties."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from gmc_cli.core.penalties import firm, generalized_huber, gmc_penalty, huber, mc_penalty, soft

seeds = st.integers(0, 2**32 - 1)
values = st.floats(-5, 5)
scales = st.floats(0.3, 3)
GRID = np.linspace(-20, 20, 80_001)


@st.composite
def points_and_matrices(draw, complex_too=True):
    rng = np.random.default_rng(draw(seeds))
    rows, columns = draw(st.integers(1, 5)), draw(st.integers(1, 4))
    imaginary = 1j if complex_too and draw(st.booleans()) else 0
    x, B = (rng.normal(size=shape) + imaginary * rng.normal(size=shape) for shape in (columns, (rows, columns)))
    return x * draw(st.sampled_from([0.1, 1, 30])), B


def enumerated_huber(x, B):
    """The least value over all 3ᴺ patterns of signs in v."""
    best = np.inf
    for signs in map(np.array, product([-1, 0, 1], repeat=len(x))):
        v, part = np.zeros(len(x)), B[:, signs != 0]
        v[signs != 0] = np.linalg.pinv(part.T @ part) @ (part.T @ B @ x - signs[signs != 0])
        best = min(best, np.abs(v).sum() + np.sum((B @ (x - v)) ** 2) / 2)
    return best


def test_known_values():
    assert soft([-3, -1, 0, 0.5, 2], 1).tolist() == [-2, 0, 0, 0, 1]
    assert firm([-5, -2, 1, 1.5, 3], 1, 3) == pytest.approx([-5, -1.5, 0, 0.75, 3])
    assert huber([-3, 0.5]).tolist() == [2.5, 0.125]
    assert mc_penalty([-3, 0.5, 1e30]).tolist() == [0.5, 0.375, 0.5]
    assert soft(np.int8(-128), 1) == -127


def test_complex_values_shrink_in_modulus():
    assert soft(3 + 4j, 2.5) == pytest.approx(1.5 + 2j)
    assert firm(3 + 4j, 4, 6) == pytest.approx(1.8 + 2.4j)
    assert huber(3 + 4j) == 4.5


def test_limits_of_the_scale():
    assert (huber(-2, 0), mc_penalty(-2, 0)) == (0, 2)
    assert huber(-2, 1e8) == pytest.approx(2)
    assert firm(GRID, 1, np.inf) == pytest.approx(soft(GRID, 1))


@pytest.mark.parametrize("call", [lambda: soft(1, -1), lambda: firm(1, 2, 2), lambda: firm(1, 0, 2)])
def test_impossible_thresholds_are_refused(call):
    with pytest.raises(ValueError, match="lam"):
        call()


@given(values, scales)
def test_huber_is_an_infimal_convolution(x, b):
    assert huber(x, b) == pytest.approx(np.min(np.abs(GRID) + (b * (x - GRID)) ** 2 / 2), abs=1e-5)
    assert mc_penalty(x, b) == pytest.approx(abs(x) - huber(x, b), abs=1e-12)


@given(values, scales, scales, st.floats(0.1, 0.9))
def test_the_scalar_cost_is_convex_and_firm_thresholding_minimises_it(y, a, lam, gamma):
    b = a * np.sqrt(gamma / lam)
    cost = (y - a * GRID) ** 2 / 2 + lam * mc_penalty(GRID, b)
    assert np.diff(cost, 2).min() > -1e-11
    assert firm(y / a, lam / a**2, 1 / b**2) == pytest.approx(GRID[cost.argmin()], abs=1e-3)


@given(points_and_matrices(complex_too=False))
def test_generalized_huber_matches_enumeration(case):
    assert generalized_huber(*case) == pytest.approx(enumerated_huber(*case), rel=1e-7)


@given(points_and_matrices())
def test_bounds(case):
    x, B = case
    assert 0 <= generalized_huber(x, B) <= huber(x, np.linalg.norm(B, 2)).sum() * (1 + 1e-7)


@given(points_and_matrices(), seeds)
def test_the_gmc_penalty_keeps_the_cost_convex_but_is_not_convex_itself(case, seed):
    x, B = case
    other = np.random.default_rng(seed).normal(size=len(x))
    costs = [np.linalg.norm(B @ z) ** 2 / 2 + gmc_penalty(z, B) for z in (x, (x + other) / 2, other)]
    assert costs[1] <= (costs[0] + costs[2]) / 2 + 1e-6 * max(costs)
    assert gmc_penalty(x / 2, B) > gmc_penalty(x, B) / 2


@given(points_and_matrices(), st.floats(0.01, 1))
def test_the_quadratic_region(case, share):
    x, B = case
    x = x / np.abs(B.conj().T @ B @ x).max()
    quadratic = np.linalg.norm(B @ x) ** 2 / 2
    assert generalized_huber(share * x, B) == pytest.approx(share**2 * quadratic)
    assert generalized_huber(1.1 * x, B) < 1.1**2 * quadratic


@given(points_and_matrices(), seeds)
def test_the_diagonal_case_is_separable(case, seed):
    x, rng = case[0], np.random.default_rng(seed)
    alphas = rng.choice([0, 0.3, 1, 4], len(x))
    B = np.linalg.qr(rng.normal(size=(6, len(x))))[0] * alphas
    assert generalized_huber(x, B) == pytest.approx(huber(x, alphas).sum())
    assert gmc_penalty(x, sparse.csr_matrix(B)) == pytest.approx(mc_penalty(x, alphas).sum())


@given(points_and_matrices(complex_too=False))
def test_the_penalty_grows_away_from_the_origin(case):
    x, B = case
    assert gmc_penalty(x * np.r_[1.5, np.ones(len(x) - 1)], B) >= gmc_penalty(x, B) - 1e-7


def midpoint_gap(A, y, lam, gamma, first, second):
    def cost(x):
        return np.linalg.norm(y - A @ x) ** 2 / 2 + lam * gmc_penalty(x, np.sqrt(gamma / lam) * A)

    return (cost(first) + cost(second)) / 2 - cost((first + second) / 2)


@given(points_and_matrices(), seeds, scales, st.sampled_from([0.5, 0.8, 1]))
def test_the_cost_is_convex_up_to_gamma_one(case, seed, lam, gamma):
    (x, A), rng = case, np.random.default_rng(seed)
    assert midpoint_gap(A, rng.normal(size=len(A)), lam, gamma, x, x + 0.1 * rng.normal(size=len(x))) > -1e-7


def test_the_cost_is_not_convex_beyond():
    A = np.array([[1, 0], [1, 1], [0, 1]])
    assert midpoint_gap(A, np.ones(3), 1, 1.2, np.array([0.05, 0.05]), np.array([0.2, 0.2])) < -1e-3


def test_a_scalar_b_and_a_b_of_the_wrong_width():
    assert generalized_huber(3, 2) == pytest.approx(3 - 1 / 8)
    with pytest.raises(ValueError, match="B has 2 columns, but x has 3"):
        gmc_penalty([1, 2, 3], np.eye(2))
