"""GMC with a caller's own B. Here `B` already holds the factor √λ, so with G = AᴴA and H = BᴴB the map is

    F(x, v) = (Gx − H(x − v) − Aᴴy,  −H(x − v)).

It is monotone for H ≼ G. At equality it is not cocoercive, and the paper's iteration may circle for ever.
"""

from collections.abc import Callable

import numpy as np

from gmc_cli.core.linear import PROBE_SEED, Matrix, Stored
from gmc_cli.core.solver import RELAXATION, Solution, Stop, finish, violation
from gmc_cli.core.thresholds import soft
from gmc_cli.errors import GmcError
from gmc_cli.series import Array

# Of ‖A‖²: room for the rounding of a B that was computed in single precision.
SLACK = 1e-6


def solve_by_factoring(A: Stored, B: Stored, y: Array, lam: Array, mu: float, stop: Stop) -> Solution:
    """Douglas-Rachford, with the inverse of I + μF written out."""
    G, H = A.gram(), B.gram()
    _require_convex(np.linalg.eigvalsh(G - H)[0], A)
    F, s = _saddle_map(A, B, y)
    inverse = Stored(np.linalg.inv(np.eye(s.size) + mu * np.block([[G - H, H], [-H, H]])))
    constant, done = mu * F(s), 0
    while True:
        for _ in range(done, done := stop.next_check(done)):
            z = soft(s, mu * lam)
            s += RELAXATION * (inverse.forward((2 * z - s - constant).ravel()).reshape(s.shape) - z)
        z = soft(s, mu * lam)
        if solution := finish(z, violation(z, F(z), lam), done, stop, "dr"):
            return solution


def solve_by_products(A: Matrix, B: Matrix, y: Array, lam: Array, stop: Stop) -> Solution:
    """Tseng's forward-backward-forward iteration, whose second forward step makes it converge at equality too."""
    F, s = _saddle_map(A, B, y)
    _require_convex(_least_eigenvalue(A, B, s.dtype), A)
    mu, done = 0.95 / (A.norm_squared() + B.norm_squared() or 1), 0  # the sum bounds F's Lipschitz constant
    while True:
        for _ in range(done, done := stop.next_check(done)):
            before = F(s)
            z = soft(s - mu * before, mu * lam)
            after = F(z)
            s = z - mu * (after - before)
        if solution := finish(z, violation(z, after, lam), done, stop, "fb"):
            return solution


def _saddle_map(A: Matrix, B: Matrix, y: Array) -> tuple[Callable[[Array], Array], Array]:
    """F, and a zero of the type and shape that it works on."""

    def F(z: Array) -> Array:
        pull = B.adjoint(B.forward(z[1] - z[0]))
        return np.stack([A.adjoint(A.forward(z[0]) - y) + pull, pull])

    return F, np.zeros_like(F(np.zeros((2, A.shape[1]))))


def _least_eigenvalue(A: Matrix, B: Matrix, dtype: np.dtype[np.generic]) -> float:
    """Of G − H, approached from above: a convex cost is never refused, though a slight breach may pass."""
    size = A.shape[1]

    def difference(x: Array) -> Array:
        return A.adjoint(A.forward(x)) - B.adjoint(B.forward(x))

    if size <= 100:
        return float(np.linalg.eigvalsh(difference(np.eye(size)))[0])

    from scipy.sparse.linalg import LinearOperator, eigsh

    # ARPACK's tolerance is relative, which an eigenvalue of zero could never meet.
    shift = 2 * A.norm_squared() or 1.0
    shifted = LinearOperator((size, size), lambda x: shift * x - difference(x), dtype=dtype)
    start = np.random.default_rng(PROBE_SEED).standard_normal(size).astype(dtype)
    return shift - float(eigsh(shifted, 1, which="LA", v0=start, tol=1e-4, return_eigenvectors=False)[0])


def _require_convex(least_eigenvalue: float, A: Matrix) -> None:
    if not least_eigenvalue >= -SLACK * A.norm_squared():
        raise GmcError(
            "with this B the cost is not convex: AᴴA − λBᴴB has a negative eigenvalue. "
            "Scale B down, and see that it is zero on the null space of A"
        )
