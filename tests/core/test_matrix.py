"""`solve` for a caller's matrix. Optimality is recomputed here, from dense matrices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from gmc_cli.core import linear, matrix
from gmc_cli.core.matrix import ConvergenceWarning, solve
from gmc_cli.core.penalties import firm

pytestmark = pytest.mark.filterwarnings("error")


def example(rows=20, columns=35, rank=None, complex_matrix=False, complex_data=False, seed=0):
    rng = np.random.default_rng(seed)

    def draw(shape, imaginary):
        return rng.normal(size=shape) + (1j * rng.normal(size=shape) if imaginary else 0)

    A = draw((rows, columns), complex_matrix)
    if rank:
        A = draw((rows, rank), False) @ A[:rank]
    y = A[:, :3].sum(axis=1) + 0.2 * draw(rows, complex_data)
    return A, y, 0.15 * np.abs(A.conj().T @ y).max()


def assert_optimal(solution, A, y, lam, H):
    """H is λBᴴB."""
    pull = H @ (solution.x - solution.v)
    for z, force in (solution.x, A.conj().T @ (y - A @ solution.x) + pull), (solution.v, pull):
        assert np.abs(force / lam).max() < 1 + 1e-4
        assert (force / lam)[z != 0] == pytest.approx(np.sign(z[z != 0]), abs=1e-4)


@pytest.fixture
def nothing_is_factored(monkeypatch):
    monkeypatch.setattr(linear, "SMALL_OPERATOR", 0)
    monkeypatch.setitem(matrix.FACTOR_LIMITS, "auto", 0)


@given(
    st.sampled_from([(1, 1, None), (1, 6, None), (6, 1, None), (12, 30, None), (30, 12, None), (15, 15, 4)]),
    st.booleans(),
    st.booleans(),
    st.sampled_from([0, 0.25, 0.8]),
    st.sampled_from([np.asarray, sparse.coo_matrix, sparse.csc_array, aslinearoperator]),
    st.integers(0, 1000),
)
def test_any_shape_rank_and_kind_reaches_the_optimum(shape, complex_matrix, complex_data, gamma, kind, seed):
    A, y, lam = example(*shape, complex_matrix, complex_data, seed)
    solution = solve(kind(A), y, lam, gamma)
    assert (solution.solver, solution.converged) == ("dr", True)
    assert np.iscomplexobj(solution.x) == (complex_matrix or complex_data)
    assert_optimal(solution, A, y, lam, gamma * A.conj().T @ A)


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array, aslinearoperator])
@pytest.mark.parametrize("imaginary", [(False, False), (False, True), (True, False)])
def test_a_matrix_too_large_to_factor(nothing_is_factored, kind, imaginary):
    A, y, lam = example(20, 35, None, *imaginary)
    A = A * np.geomspace(1, 100, 35)
    solution = solve(kind(A), y, 10 * lam, 0.5)
    assert solution.solver == "fb"
    assert_optimal(solution, A, y, 10 * lam, 0.5 * A.conj().T @ A)


def test_fb_is_the_papers_iteration():
    A, y, lam = example()
    with pytest.warns(ConvergenceWarning, match="after 1 iterations"):
        first = solve(A, y, lam, 0.8, solver="fb", max_iter=1)
    mu = 1.9 / (4 * np.linalg.norm(A, 2) ** 2)
    assert not first.converged
    assert first.x == pytest.approx(mu * np.sign(A.T @ y) * np.maximum(np.abs(A.T @ y) - lam, 0), rel=0.02)
    assert solve(A, y, lam, 0.8, solver="fb").x == pytest.approx(solve(A, y, lam, 0.8).x, abs=1e-4)


def test_orthogonal_columns_give_firm_thresholding_with_a_lam_each():
    rng = np.random.default_rng(0)
    alphas, lam, y = np.geomspace(1e-4, 1e4, 12), np.geomspace(1e-4, 1e4, 12) * 0.6, rng.normal(size=20)
    A = np.linalg.qr(rng.normal(size=(20, 12)))[0] * alphas
    expected = firm(A.T @ y / alphas**2, lam / alphas**2, lam / (0.6 * alphas**2))
    assert 0 < np.count_nonzero(expected) < 12
    assert solve(A, y, lam, 0.6).x == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(("a", "b"), [(1e-200, 1), (1e200, 1), (1e-9, 1e-150), (1, 1e200)])
def test_units_do_not_matter(kind, a, b):
    A, y, lam = example()
    assert solve(kind(a * A), b * y, a * b * lam).x * a / b == pytest.approx(solve(A, y, lam).x, abs=1e-6)


@pytest.mark.parametrize("solver", ["fb", "dr"])
def test_zeros(solver):
    A, y, lam = example()
    assert not solve(A, y, 1.001 * np.abs(A.T @ y).max(), solver=solver).x.any()
    assert not solve(0 * A, y, lam, solver=solver).x.any()
    assert not solve(A, 0 * y, lam, solver=solver).x.any()
    padded = solve(np.column_stack([A, np.zeros(20)]), y, lam, solver=solver)
    assert padded.x == pytest.approx(np.r_[solve(A, y, lam).x, 0], abs=1e-4)


def test_lists_of_integers_and_a_column_of_data():
    assert solve([[2, 0], [0, 1]], [[10], [1]], 2).x == pytest.approx([5, 0], abs=1e-5)


def test_an_operator_written_for_real_vectors_only(nothing_is_factored):
    def spread(x):
        return np.fft.irfft(np.fft.rfft(x) * np.linspace(1, 0.5, 9))

    y = np.exp(1j * np.arange(16.0)) * np.arange(16)
    A = np.array([spread(column) for column in np.eye(16)])
    assert_optimal(solve(LinearOperator((16, 16), spread, spread), y, 5), A, y, 5, 0.7 * A.T @ A)


def test_the_inputs_are_left_alone():
    A, y, lam = example()
    stored, data = sparse.csr_array(A), y.copy()
    solve(stored, data, lam)
    assert np.array_equal(stored.toarray(), A)
    assert np.array_equal(data, y)


@pytest.mark.parametrize("solver", ["fb", "dr"])
@pytest.mark.parametrize("imaginary", [False, True])
class TestOwnB:
    def test_the_papers_b_gives_the_same_answer(self, solver, imaginary):
        A, y, lam = example(complex_data=imaginary)
        found = solve(A, y, lam, B=np.sqrt(0.6 / lam) * A, solver=solver)
        assert found.x == pytest.approx(solve(A, y, lam, 0.6).x, abs=1e-4)

    @pytest.mark.parametrize("rows", [8, 20])
    def test_it_converges_at_equality(self, solver, imaginary, rows):
        A, y, lam = example(complex_matrix=imaginary)
        found = solve(A, y, lam, B=sparse.csr_array(A[:rows] / np.sqrt(lam)), solver=solver)
        assert_optimal(found, A, y, lam, A[:rows].conj().T @ A[:rows])

    @pytest.mark.parametrize("columns", [35, 130])
    def test_one_that_breaks_convexity_is_refused(self, solver, imaginary, columns):
        A, y, lam = example(columns=columns, complex_matrix=imaginary)
        for B in 1.01 * A / np.sqrt(lam), 0.1 * np.eye(columns):
            with pytest.raises(ValueError, match="not convex"):
                solve(A, y, lam, B=B, solver=solver)


def test_own_b_at_equality_as_a_large_operator(nothing_is_factored):
    A, y, lam = example(60, 130)
    found = solve(aslinearoperator(A), y, lam, B=aslinearoperator(A / np.sqrt(lam)))
    assert_optimal(found, A, y, lam, A.T @ A)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": np.ones(3)}, "A has 2 rows, but y has 3 values; is A transposed"),
        ({"y": np.ones((2, 2))}, "y must be one row or column"),
        ({"y": [1, np.nan]}, r"entry \[1\] of y .* not finite"),
        ({"y": np.ma.masked_equal([1, 2], 2)}, "masked"),
        ({"A": [[1, 2, 3], [4, 5, np.inf]]}, r"entry \[1, 2\] of A"),
        ({"A": sparse.csr_array([[0, np.nan, 0], [0, 0, np.nan]])}, r"entry \[0, 1\] of A .* 1 more"),
        ({"A": np.ones((2, 0))}, "at least one row and one column"),
        ({"A": np.ones(2)}, "must be a matrix"),
        ({"A": [[1, 2], [3]]}, "different lengths"),
        ({"A": [["a"], ["b"]]}, "must hold numbers"),
        ({"A": LinearOperator((2, 2), np.cumsum)}, "no adjoint"),
        ({"A": LinearOperator((2, 2), np.cumsum, np.cumsum)}, "not the conjugate transpose"),
        ({"A": aslinearoperator(np.full((2, 2), np.nan))}, "not finite"),
        ({"lam": 0}, "above 0"),
        ({"lam": np.nan}, "above 0"),
        ({"lam": [1, 2]}, "one for each column"),
        ({"gamma": 1}, "under 1"),
        ({"B": np.ones((2, 2))}, "A has 3 columns, but B has 2"),
        ({"B": np.zeros((2, 3)), "lam": [1, 2, 3]}, "single number"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        solve(**{"A": np.ones((2, 3)), "y": np.ones(2), "lam": 1, **change})
