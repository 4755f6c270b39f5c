"""Each operator against its dense matrix, and the identities that the solvers rely on."""

import dense
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gmc_cli.dsp.spectrum import Noise
from gmc_cli.models.dft import InverseDft
from gmc_cli.models.sass import Sass
from gmc_cli.models.stft import InverseStft, Stft
from gmc_cli.settings import MIN_FC

SIZES, KINDS = st.integers(16, 70), st.sampled_from([float, complex])
ORDERS = st.integers(1, 3).flatmap(lambda order: st.tuples(st.just(order), st.integers(1, order)))


def noise(shape, kind=float, seed=0):
    real, imaginary = np.random.default_rng(seed).standard_normal((2, *np.atleast_1d(shape)))
    return real + 1j * imaginary if kind is complex else real


def coupling(gamma):
    return np.array([[1 - gamma, gamma], [-gamma, gamma]]) if gamma else np.ones((1, 1))


def check_frame(operator, A, points, kind):
    def full(x):
        return (x if kind is complex else dense.two_sided(x, points)).ravel()

    y = noise(len(A), kind)
    x = operator.adjoint(y)
    assert full(x) == pytest.approx(A.conj().T @ y)
    assert operator.forward(x) == pytest.approx(y)
    sparse = np.where(np.abs(x) > np.median(np.abs(x)) * 1.001, x, 0)
    assert operator.forward(sparse) == pytest.approx(A @ full(sparse))


@given(SIZES, st.integers(0, 90), KINDS)
def test_the_dft_is_its_matrix_and_a_tight_frame(size, extra, kind):
    check_frame(InverseDft(size, size + extra, kind), dense.dft(size, size + extra), size + extra, kind)


@given(SIZES, st.integers(1, 24), KINDS)
def test_the_stft_is_its_matrix_and_a_tight_frame(size, hop, kind):
    check_frame(InverseStft(size, 4 * hop, kind), dense.stft(size, 4 * hop), 4 * hop, kind)


@given(SIZES, st.floats(0.02, 0.45), ORDERS, KINDS)
def test_sass_is_its_matrices(size, fc, orders, kind):
    H, G = dense.sass(size, fc, *orders)
    y, u = noise(size, kind), noise(G.shape[1], kind, 1)
    problem = Sass(fc, *orders).problem(y)
    assert problem.data == pytest.approx(H @ y, abs=1e-6)
    assert problem.estimate(u) == pytest.approx(y - H @ y + G @ u, abs=1e-6)
    assert problem.operator.adjoint(y) == pytest.approx(G.T @ y, abs=1e-6)
    assert 1 <= problem.operator.norm_squared() / np.linalg.norm(G, 2) ** 2 < 1.02


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("gamma", [0, 0.1, 0.25, 0.2501, 0.7, 0.99])
@pytest.mark.parametrize("diff_order", [1, 2])
def test_the_banded_resolvent_solves_its_dense_system(diff_order, gamma, kind):
    _, G = dense.sass(60, 0.05, 2, diff_order)
    K, y = 0.3 * coupling(gamma), noise(60, kind)
    r = noise((len(K), G.shape[1]), kind, 1)
    b = r + np.outer([1, 0][: len(K)], G.T @ y)
    expected = np.linalg.solve(np.eye(r.size) + np.kron(K, G.T @ G), b.ravel())
    found = r + Sass(0.05, 2, diff_order).problem(y).operator.resolvent(K, y)(r)
    assert found.ravel() == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("order", MIN_FC)
def test_banded_solves_are_accurate_at_the_lowest_cutoff(order):
    """Far from the ends the operator is a filter, whose closed form loses no digits."""
    fc, K = MIN_FC[order], coupling(0.7)
    model = Sass(fc, order, 1)
    size = 2 * model.margin(True) + round(2 / fc)
    middle = slice(model.margin(True), -model.margin(True))
    r = np.zeros((2, size - 1))
    r[:, middle] = noise(r[:, middle].shape)
    z = np.exp(2j * np.pi * np.fft.rfftfreq(2 * size)[1:])
    high = np.abs(z - 1) ** (2 * order)
    response = np.append(0, high / (high + np.abs(np.tan(np.pi * fc) * (z + 1)) ** (2 * order)) / (z - 1))
    spectra, G = np.fft.rfft(r, 2 * size), model.problem(np.zeros(size)).operator

    expected = np.fft.irfft(response * spectra)[:, :size][:, middle]
    assert dense.rms(G.forward(r)[:, middle] - expected) < 1e-3 * dense.rms(expected)
    systems = np.eye(2) + G.step * K * np.abs(response[:, None, None]) ** 2
    expected = (np.fft.irfft(np.linalg.solve(systems, spectra.T[..., None])[..., 0].T)[:, : size - 1] - r)[:, middle]
    found = G.resolvent(G.step * K, np.zeros(size))(r)[:, middle]
    assert dense.rms(found - expected) < 1e-2 * dense.rms(expected)


@given(ORDERS, KINDS)
def test_the_periodic_operator_is_the_banded_one_away_from_the_ends(orders, kind):
    model, y = Sass(0.08, *orders), noise(600, kind)
    banded, periodic = model.problem(y), model.quick_problem(y, Noise.white(1))
    u = noise(len(periodic.data), kind, 1)
    assert periodic.estimate(u)[200:400] == pytest.approx(banded.estimate(u[: 600 - orders[1]])[200:400], abs=1e-8)
    G = periodic.operator
    assert np.vdot(periodic.data, G.forward(u)) == pytest.approx(np.vdot(G.adjoint(periodic.data), u))


@pytest.mark.parametrize("model", [Stft(64), Sass(0.05, 2, 1), Sass(0.05, 2, 2)], ids=repr)
def test_the_predicted_size_of_noise_coefficients_is_the_real_one(model):
    grid, taps = np.linspace(0, 0.5, 200), [1.0, 0.5]
    coloured = Noise(grid, np.abs(np.polyval(taps, np.exp(2j * np.pi * grid))) ** 2)
    problem = model.problem(np.convolve(noise(200_000), taps))
    coefficients = problem.operator.adjoint(problem.data)
    measured = np.sqrt(np.mean(np.abs(coefficients) ** 2, axis=0))
    assert measured == pytest.approx(np.squeeze(model.noise_rms(problem, coloured)), rel=0.04)
