"""The paper's functions. Its scalar ones work element by element; all take complex values too."""

import numpy as np
from numpy.typing import ArrayLike

from gmc_cli.core.linear import MatrixLike, as_matrix, as_vector
from gmc_cli.core.matrix import solve
from gmc_cli.core.thresholds import firm, inexact, soft
from gmc_cli.errors import GmcError
from gmc_cli.series import Array

__all__ = ["firm", "generalized_huber", "gmc_penalty", "huber", "mc_penalty", "soft"]


def huber(x: ArrayLike, b: ArrayLike = 1.0) -> Array:
    """The scaled Huber function s_b: ½b²x² up to |x| = 1/b², and |x| − 1/(2b²) beyond."""
    size = np.abs(inexact(x))
    inner, slope = _quadratic_part(size, b)
    return slope * inner / 2 + (size - inner)


def mc_penalty(x: ArrayLike, b: ArrayLike = 1.0) -> Array:
    """The scaled minimax-concave penalty φ_b = |x| − s_b(x), which levels off at 1/(2b²)."""
    # The subtraction itself would lose the plateau to rounding at large |x|.
    inner, slope = _quadratic_part(np.abs(inexact(x)), b)
    return inner * (1 - slope / 2)


def _quadratic_part(size: Array, b: ArrayLike) -> tuple[Array, Array]:
    """How much of |x| lies where s_b is quadratic, and the slope of s_b there."""
    curvature = np.abs(inexact(b)) ** 2
    with np.errstate(divide="ignore", over="ignore"):
        inner = np.minimum(size, 1 / curvature)
    return inner, curvature * inner


def generalized_huber(x: ArrayLike, B: MatrixLike) -> float:
    """S_B(x) = min over v of ‖v‖₁ + ½‖B(x − v)‖². It has no formula: each call solves that L1 problem."""
    x, matrix = as_vector(x, "x"), as_matrix(B, "B")
    if len(x) != matrix.shape[1]:
        raise GmcError(f"B has {matrix.shape[1]} columns, but x has {len(x)} values")
    v = solve(B, matrix.forward(x), 1.0, 0.0, tol=1e-8).x
    reached = np.abs(v).sum() + np.linalg.norm(matrix.forward(x - v)) ** 2 / 2
    return float(min(reached, np.abs(x).sum()))  # the second is the value at v = x


def gmc_penalty(x: ArrayLike, B: MatrixLike) -> float:
    """The generalized minimax-concave penalty ψ_B(x) = ‖x‖₁ − S_B(x)."""
    return float(np.abs(as_vector(x, "x")).sum()) - generalized_huber(x, B)
