"""Minimises ½‖y − Ax‖² + λψ(x), where ψ is the GMC penalty with B = √(γ/λ)·A.

The answer is a saddle point z = (x, v), at which −F(z) ∈ λ·sign(z) for the monotone map

    F(z) = (C ⊗ AᴴA) z − (Aᴴy, 0),      C = [[1 − γ, γ], [−γ, γ]].

For γ = 0, the L1 norm, v is zero and is left out. λ may be an array that broadcasts against x.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gmc_cli.core.operator import Correction, Direct, Operator, Resolvable, TightFrame, mix
from gmc_cli.errors import SettingError
from gmc_cli.series import Array
from gmc_cli.settings import DEFAULT_MAX_ITER, DEFAULT_TOL, SolverName

RELAXATION = 1.85


@dataclass(frozen=True)
class Stop:
    tol: float = DEFAULT_TOL
    max_iter: int = DEFAULT_MAX_ITER
    fixed: bool = False  # run all of `max_iter`, and check only then
    checked: bool = True  # False spares a fixed run its check; only x is then of use

    def next_check(self, done: int, measure: float = 0.0) -> int:
        """A check costs more than an iteration, so checks are rare while the last one was far off."""
        share = np.clip(0.2 * np.log(max(1, measure / self.tol)), 0.05, 1)
        return self.max_iter if self.fixed else min(done + max(4, int(share * done)), self.max_iter)


@dataclass(frozen=True)
class Solution:
    """A solver's answer, and how close it came."""

    x: Array
    """The sparse coefficients."""
    v: Array
    """The other half of the saddle point."""
    iterations: int
    converged: bool
    """Whether `violation` came within the tolerance before the iterations ran out."""
    violation: float
    """By how much the optimality conditions fail, as a share of λ."""
    solver: str = "fb"


def solve(
    A: Operator,
    y: Array,
    lam: float | Array,
    gamma: float,
    solver: SolverName = "auto",
    stop: Stop = Stop(),
    start: Solution | None = None,
) -> Solution:
    """`start` is the solution of a nearby problem, such as the previous λ of a sweep."""
    if solver == "dr" and not isinstance(A, Resolvable | Direct):
        raise SettingError("--solver dr needs a matrix that can be factored; use --solver fb")
    C = np.array([[1 - gamma, gamma], [-gamma, gamma]]) if gamma else np.ones((1, 1))

    def F(z: Array) -> Array:
        signals = mix(C, A.forward(z))
        signals[0] -= y
        return A.adjoint(signals)

    correlation = A.adjoint(y)
    y = y.astype(np.result_type(y, np.finfo(correlation.dtype).dtype), copy=False)
    lam = np.asarray(lam, np.finfo(correlation.dtype).dtype)
    z = np.zeros((len(C), *correlation.shape), correlation.dtype)
    if start is not None:
        z[:] = (start.x, start.v)[: len(C)]
    if isinstance(A, Direct):
        return _by_lassos(A, F, y, z, lam, gamma, stop)
    if solver == "fb" or not isinstance(A, Resolvable):
        rho = max(1, gamma / (1 - gamma)) * A.norm_squared()
        return forward_backward(F, z, lam, 1.9 / rho if rho else 1.0, stop)

    mu, done = A.step, 0
    if start is not None:
        z -= mu * F(z)  # what Douglas-Rachford's own variable is at an answer
    elif isinstance(A, TightFrame):
        z, done = _first_step(A, correlation, mu * C, lam), 1
    return _douglas_rachford(F, A.resolvent(mu * C, mu * y), z, lam, mu, stop, done)


def forward_backward(F: Callable[[Array], Array], z: Array, lam: Array, mu: float, stop: Stop) -> Solution:
    """The paper's iteration: z ← soft(z − μF(z), μλ)."""
    threshold, done, measure = mu * lam, 0, 0.0
    gradient = F(z)
    while True:
        for _ in range(done, done := stop.next_check(done, measure)):
            gradient *= -mu
            z += gradient
            z *= 1 - _lost_share(z, threshold)
            gradient = F(z)
        measure = violation(z, gradient, lam)
        if solution := finish(z, measure, done, stop, "fb"):
            return solution


def _by_lassos(
    A: Direct, F: Callable[[Array], Array], y: Array, z: Array, lam: Array, gamma: float, stop: Stop
) -> Solution:
    """Forward-backward on the signal Ax, where the error falls by γ each time, however ill-conditioned A is."""
    done, measure, target = 0, 0.0, y
    while True:
        for _ in range(done, done := stop.next_check(done, measure)):
            z[0] = A.lasso(target, lam, z[0])
            if gamma:
                z[1] = A.lasso(A.forward(z[0]), lam / gamma, z[1] if z[1].any() else z[0])
                target = y + gamma * A.forward(z[0] - z[1])
        measure = violation(z, F(z), lam) if stop.checked else np.nan
        if solution := finish(z, measure, done, stop, "fb"):
            return solution


def _first_step(A: TightFrame, correlation: Array, K: Array, lam: Array) -> Array:
    """Douglas-Rachford's first iteration from x = v = Aᴴy, where it needs half the transforms.

    That start is the answer for λ = 0, so its error is of the size of λ, however loud the signal.
    """
    lost = correlation * (RELAXATION * _lost_share(correlation, A.step * lam))
    s = np.multiply.outer(
        (2 * A.step * np.linalg.inv(np.eye(len(K)) + K)[:, 0]).astype(lam.dtype), A.adjoint(A.forward(lost))
    )
    s += correlation - lost
    return s


def _douglas_rachford(
    F: Callable[[Array], Array], correction: Correction, s: Array, lam: Array, mu: float, stop: Stop, done: int
) -> Solution:
    threshold, measure = mu * lam, 0.0
    while True:
        for _ in range(done, done := stop.next_check(done, measure)):
            _iterate(s, correction, threshold)
        if not stop.checked:
            x = s[0] * (1 - _lost_share(s[0], threshold))
            return Solution(x, x, done, False, np.nan, "dr")
        z = s * (1 - _lost_share(s, threshold))
        measure = violation(z, F(z), lam)
        if solution := finish(z, measure, done, stop, "dr"):
            return solution


def _iterate(s: Array, correction: Correction, threshold: Array) -> None:
    """z = soft(s, μλ); w = (I + μF)⁻¹(2z − s); s ← s + ρ(w − z), arranged to pass over memory few times."""
    lost = _lost_share(s, threshold)
    change = correction(s * (1 - 2 * lost))
    change *= RELAXATION
    lost *= -RELAXATION
    lost += 1
    s *= lost
    s += change


def _lost_share(z: Array, threshold: Array) -> Array:
    """The share of each coefficient that soft thresholding takes away."""
    share = np.abs(z)
    np.maximum(share, threshold, out=share)
    return np.divide(threshold, share, out=share)


def finish(z: Array, measure: float, iterations: int, stop: Stop, solver: str) -> Solution | None:
    """The solution, if it is time to stop."""
    if measure > stop.tol and iterations < stop.max_iter:
        return None
    v = z[1] if len(z) > 1 else np.zeros_like(z[0])
    return Solution(z[0], v, iterations, measure <= stop.tol, measure, solver)


def violation(z: Array, gradient: Array, lam: Array) -> float:
    """The distance of −F(z) from λ·sign(z), over the size of λ.

    Both are norms over the coefficients that are non-zero or should be, so that silence does not dilute the measure.
    """
    in_play = (z != 0) | (np.abs(gradient) > lam)
    pull, direction, bound = gradient[in_play], np.sign(z[in_play]), np.broadcast_to(lam, z.shape)[in_play]
    if not len(bound):
        return 0.0
    miss = np.abs(pull + bound * direction) - bound * (direction == 0)
    unit = bound.max()  # squares of the signal's own units could overflow
    return float(np.linalg.norm(miss / unit) / np.linalg.norm(bound / unit))
