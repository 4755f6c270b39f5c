"""The solver core on the three models, judged on dense matrices."""

import dense
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gmc_cli.core.solver import Stop, solve
from gmc_cli.models import build

N = np.arange(64)
NOISE = np.random.default_rng(0).standard_normal((2, 64))
SIGNAL = 2 * np.cos(0.6 * N) + 4.0 * (N > 30) + 0.5 * NOISE[0]
MODELS = {
    "dft": ({"nfft": 128}, dense.dft(64, 128), 128),
    "stft": ({"frame": 16}, dense.stft(64, 16), 16),
    "sass": ({"fc": 0.1, "order": 2, "diff_order": 1}, dense.sass(64, 0.1, 2, 1)[1], None),
}
TIGHT = Stop(1e-7, 200_000)
NAMES, GAMMAS = st.sampled_from(list(MODELS)), st.sampled_from([0, 0.25, 0.7, 0.9])


def posed(name, y=SIGNAL):
    problem = build(name, MODELS[name][0]).problem(y)
    return problem.operator, problem.data


def miss(name, y, solution, lam, gamma):
    _, A, points = MODELS[name]
    lam = np.broadcast_to(lam, solution.x.shape)
    x, v, lam = (
        (dense.two_sided(z, points) if points and np.isrealobj(y) else z).ravel() for z in (solution.x, solution.v, lam)
    )
    return dense.miss(A, y, x, v, lam, gamma)


@pytest.mark.parametrize("signal", [SIGNAL, SIGNAL + 1j * NOISE[1]], ids=["real", "complex"])
@pytest.mark.parametrize("gamma", [0, 0.25, 0.7])
@pytest.mark.parametrize("name", MODELS)
def test_both_solvers_meet_the_optimality_conditions_and_agree(name, gamma, signal):
    A, y = posed(name, signal)
    fb, dr = (solve(A, y, 0.8, gamma, solver, TIGHT) for solver in ("fb", "dr"))
    assert fb.converged and dr.converged and np.any(dr.x)
    assert miss(name, y, fb, 0.8, gamma) < 1e-5
    assert miss(name, y, dr, 0.8, gamma) < 1e-5
    assert A.forward(fb.x) == pytest.approx(A.forward(dr.x), abs=1e-4)


@given(NAMES, GAMMAS, st.integers(0, 1000))
def test_lam_may_vary_by_coefficient(name, gamma, seed):
    A, y = posed(name)
    lam = np.random.default_rng(seed).uniform(0.5, 2, A.adjoint(y).shape)
    assert miss(name, y, solve(A, y, lam, gamma, stop=Stop(1e-5)), lam, gamma) < 1e-3


def test_fb_is_the_papers_iteration():
    A, y, lam, gamma = MODELS["dft"][1], SIGNAL + 0j, 0.8, 0.7
    mu, x, v = 1.9 / (gamma / (1 - gamma)), np.zeros(128), np.zeros(128)
    for _ in range(7):
        w = x - mu * A.conj().T @ (A @ (x + gamma * (v - x)) - y)
        u = v - mu * gamma * A.conj().T @ (A @ (v - x))
        x, v = (np.sign(z) * np.maximum(np.abs(z) - mu * lam, 0) for z in (w, u))
    found = solve(*posed("dft", y), lam, gamma, "fb", Stop(max_iter=7))
    assert (found.x, found.v) == (pytest.approx(x), pytest.approx(v))
    assert (found.iterations, found.converged) == (7, False)


def test_dr_is_the_textbook_iteration_from_the_answer_for_no_penalty():
    A, y, lam, gamma = MODELS["dft"][1], SIGNAL + 0j, 0.8, 0.7
    operator, c = posed("dft", y)[0], A.conj().T @ y
    mu, s = operator.step, np.concatenate([c, c])
    system = np.eye(256) + mu * np.kron([[1 - gamma, gamma], [-gamma, gamma]], A.conj().T @ A)
    for _ in range(4):
        z = np.sign(s) * np.maximum(np.abs(s) - mu * lam, 0)
        s = s + 1.85 * (np.linalg.solve(system, 2 * z - s + mu * np.concatenate([c, 0 * c])) - z)
    assert solve(operator, y, lam, gamma, "dr", Stop(max_iter=3)).x == pytest.approx(z[:128])


@given(st.floats(0.1, 3), st.floats(0.05, 0.9), st.sampled_from(["fb", "dr"]))
def test_an_orthonormal_transform_gives_the_firm_threshold(lam, gamma, solver):
    problem, c = build("dft", {"nfft": 64}).problem(SIGNAL), np.fft.rfft(SIGNAL) / 8
    firm = np.sign(c) * np.clip((np.abs(c) - lam) / (1 - gamma), 0, np.abs(c))
    assert solve(problem.operator, SIGNAL, lam, gamma, solver, TIGHT).x == pytest.approx(firm, abs=1e-4)


@given(NAMES, GAMMAS, st.sampled_from(["fb", "dr"]))
def test_the_answer_is_zero_from_the_largest_correlation_on(name, gamma, solver):
    A, y = posed(name)
    largest = np.abs(MODELS[name][1].conj().T @ y).max()
    assert not solve(A, y, 1.0001 * largest, gamma, solver, TIGHT).x.any()
    assert solve(A, y, 0.99 * largest, gamma, solver, TIGHT).x.any()


@given(NAMES, st.sampled_from([2.0**-400, 2.0**400]), st.sampled_from(["fb", "dr"]))
def test_stopping_does_not_depend_on_units(name, unit, solver):
    A, y = posed(name)
    plain, scaled = (solve(A, k * y, k * 0.8, 0.7, solver) for k in (1, unit))
    assert scaled.iterations == plain.iterations
    assert scaled.x / unit == pytest.approx(plain.x)


@pytest.mark.parametrize("name", MODELS)
def test_the_default_solver_and_a_warm_start_save_iterations(name):
    A, y = posed(name)
    cold = solve(A, y, 0.5, 0.7)
    assert cold.iterations < solve(A, y, 0.5, 0.7, "fb").iterations / 2
    assert solve(A, y, 0.5, 0.7, start=solve(A, y, 0.5, 0.7, stop=TIGHT)).iterations < cold.iterations / 4
