"""Sparse least squares for any matrix."""

import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gmc_cli.calling import as_array, naming_arguments
from gmc_cli.core import saddle
from gmc_cli.core import solver as solvers
from gmc_cli.core.linear import Factored, Matrix, MatrixLike, Stored, as_matrix, as_vector
from gmc_cli.core.solver import Solution, Stop
from gmc_cli.errors import GmcError, SettingError
from gmc_cli.series import Array
from gmc_cli.settings import DEFAULT_GAMMA, DEFAULT_MAX_ITER, SolverName, check_solver, require

# The side of the largest dense matrix that is factored: unasked, which takes seconds, and on request.
FACTOR_LIMITS = {"fb": 0, "auto": 2000, "dr": 8000}
# Tighter than for denoising: here the coefficients themselves are the answer.
SOLVE_TOL = 1e-6


class ConvergenceWarning(RuntimeWarning):
    """The iterations ran out before the tolerance was met."""


@naming_arguments()
def solve(
    A: MatrixLike,
    y: ArrayLike,
    lam: ArrayLike,
    gamma: float = DEFAULT_GAMMA,
    *,
    B: MatrixLike | None = None,
    solver: SolverName = "auto",
    tol: float | None = None,
    max_iter: int | None = None,
) -> Solution:
    """Find a sparse x with y ≈ Ax, by minimising ½‖y − Ax‖² + λψ_B(x).

    Args:
        A: An array, SciPy sparse matrix or LinearOperator; real or complex, of any shape and rank.
        y: One value for each row of A.
        lam: λ > 0, one number or one for each column. Raise it for fewer non-zeros; from max|Aᴴy| on, x is zero.
        gamma: 0 ≤ γ < 1, which sets B = √(γ/λ)·A. 0 is the L1 norm; raise it to shrink large values less.
        B: Your own B, in place of `gamma`. It must keep the cost convex: λBᴴB ≼ AᴴA, for a single λ.
        solver: "dr" is Douglas-Rachford, which factors A; "fb" is the paper's iteration, which only multiplies.
        tol: How far the optimality conditions may fail, as a share of λ. The default is 1e-6.
        max_iter: If these run out, there is a warning and the result's `converged` is false.

    Raises:
        ValueError: Shapes do not match, an entry is not finite, a setting is out of range, or B is too large.
    """
    check_solver(gamma, solver, tol, max_iter)
    stop = Stop(tol or SOLVE_TOL, max_iter or DEFAULT_MAX_ITER)
    matrix, y = as_matrix(A, "A"), as_vector(y, "y")
    if len(y) != matrix.shape[0]:
        hint = "; is A transposed?" if len(y) == matrix.shape[1] else ""
        raise GmcError(f"A has {matrix.shape[0]} rows, but y has {len(y)} values{hint}")
    lam = _checked_lam(lam, matrix.shape[1])

    # The problem is restated with columns and data of size 1, so that one step rule suits all units.
    norms, level = _divisors(matrix, solver), np.abs(y).max() or 1.0
    matrix, y, weights = matrix.divided(norms), y / level, lam / norms / level
    if B is not None:
        solution = _solve_with(_own_b(B, lam, norms), matrix, y, weights, solver, stop)
    else:
        if isinstance(matrix, Stored) and _affordable(min(matrix.shape), solver):
            matrix = Factored(matrix, _step(matrix, y, weights))
        solution = solvers.solve(matrix, y, weights, gamma, solver, stop)
    if not solution.converged:
        message = f"not converged after {solution.iterations} iterations: the optimality conditions fail by "
        warnings.warn(f"{message}{solution.violation:.2g} of λ", ConvergenceWarning, stacklevel=3)
    return replace(solution, x=solution.x * level / norms + 0, v=solution.v * level / norms + 0)  # + 0 clears −0.0


def _checked_lam(lam: ArrayLike, columns: int) -> Array:
    values = as_array(lam, "lam")
    valid = values.dtype.kind in "iuf" and bool(np.all((values > 0) & np.isfinite(values)))
    require(valid, "lam", lam, "a finite number above 0")
    if values.shape not in ((), (columns,)):
        raise GmcError(f"lam must be one number, or {columns}: one for each column of A. Its shape is {values.shape}")
    return values.astype(float)


def _divisors(A: Matrix, solver: SolverName) -> Array:
    """Dividing a column and its λ by one number scales that coefficient and changes nothing else."""
    norms = A.column_norms()
    largest = norms.max() or 1.0
    # One divisor for all leaves the paper's iteration as published.
    return np.full_like(norms, largest) if solver == "fb" else np.where(norms > 0, norms, largest)


def _affordable(side: int, solver: SolverName) -> bool:
    return side <= FACTOR_LIMITS[solver]


def _step(A: Matrix, y: Array, lam: Array) -> float:
    """For unit columns. The smaller λ is beside the coefficients, the longer the step that pays."""
    return float(np.clip(0.4 * np.sqrt(np.max(np.abs(A.adjoint(y)) / lam)), 1, 1e8))


def _own_b(B: MatrixLike, lam: Array, norms: Array) -> Matrix:
    """√λ·B, for the rescaled coefficients."""
    matrix = as_matrix(B, "B")
    if matrix.shape[1] != len(norms):
        raise GmcError(f"A has {len(norms)} columns, but B has {matrix.shape[1]}")
    if lam.ndim:
        raise SettingError("with your own B, lam must be a single number")
    return matrix.divided(norms / np.sqrt(lam))


def _solve_with(B: Matrix, A: Matrix, y: Array, lam: Array, solver: SolverName, stop: Stop) -> Solution:
    if isinstance(A, Stored) and isinstance(B, Stored) and _affordable(2 * A.shape[1], solver):
        return saddle.solve_by_factoring(A, B, y, lam, _step(A, y, lam), stop)
    if solver == "dr":
        raise SettingError("--solver dr needs a matrix that can be factored; use --solver fb")
    return saddle.solve_by_products(A, B, y, lam, stop)
