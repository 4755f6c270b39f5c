"""The methods that the paper sets GMC against. IPS and MUSR are reconstructed without their own papers at hand."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gmc_cli.core.operator import Operator, TightFrame
from gmc_cli.core.solver import Stop
from gmc_cli.core.thresholds import garrote, soft
from gmc_cli.series import Array

MUSR_GAMMA = 0.9
IPS_PLAIN_STEPS = 100


@dataclass(frozen=True)
class Answer:
    x: Array
    converged: bool


def debias(A: Operator, y: Array, x: Array, stop: Stop) -> Answer:
    """Least squares on the non-zeros of x, by conjugate gradients.

    Every inner product is taken between signals, where it is the same whether coefficients are one-sided or not.
    """
    support, residual = x != 0, y - A.forward(x)
    direction, image, energy = np.zeros_like(x), np.zeros_like(residual), np.inf
    # On a crowded support x is ill-determined long after Ax has settled, so it is Ax's step that ends the search.
    enough = stop.tol**2 * np.vdot(residual, residual).real
    for _ in range(stop.max_iter):
        gradient = support * A.adjoint(residual)
        pushed = A.forward(gradient)
        energy, before = np.vdot(residual, pushed).real, energy
        if energy <= 0:
            return Answer(x, True)
        direction, image = gradient + energy / before * direction, pushed + energy / before * image
        length = energy / np.vdot(image, image).real
        x, residual = x + length * direction, residual - length * image
        if length * energy <= enough:
            return Answer(x, True)
    return Answer(x, False)


def ips(A: Operator, y: Array, lam: float, stop: Stop) -> Answer:
    """Iterative p-shrinkage with p = 0: ISTA with the shrinkage |z| → max(|z| − t²/|z|, 0).

    It always starts from zero. The cost is not convex, and a start from a larger λ ends in a worse minimum.
    So does momentum in a tight frame. Other operators need it, once the first steps have picked the large coefficients.
    """
    mu, done, age, tight = 1 / A.norm_squared(), 0, 0, isinstance(A, TightFrame)
    x = ahead = np.zeros_like(A.adjoint(y))
    while True:
        for count in range(done, done := stop.next_check(done)):
            before = ahead
            x, previous = garrote(before - mu * A.adjoint(A.forward(before) - y), mu * lam), x
            ahead, age = (x, 0) if tight or count < IPS_PLAIN_STEPS else _momentum(x, previous, before, age)
        # In a redundant frame, x drifts along the null space for thousands of steps after Ax has settled.
        step = A.adjoint(A.forward(x - before)) if tight else x - before
        if fit := _finish(x, step, mu * lam, done, stop):
            return fit


def musr(A: Operator, y: Array, lam: float, b: float, stop: Stop, start: Answer | None = None) -> Answer:
    """Multivariate sparse regularization, the fixed point of

        x ← soft(x − μ[Aᴴ(Ax − y) − (λ/b)·Bᴴ·clip(γbBx/λ)], μλ),

    where clip limits the modulus to 1 and b is `musr_scale`. The cost is convex, so momentum only speeds it up.
    """
    into, back = _musr_factors(A)
    mu, done, age = 1 / A.norm_squared(), 0, 0
    x = ahead = start.x if start else np.zeros_like(A.adjoint(y))
    while True:
        for _ in range(done, done := stop.next_check(done)):
            before, signal = ahead, A.forward(ahead)
            pull = MUSR_GAMMA * into(signal)
            pull /= np.maximum(np.abs(pull) * (b / lam), 1)
            x, previous = soft(before - mu * A.adjoint(signal - y - back(pull)), mu * lam), x
            ahead, age = _momentum(x, previous, before, age)
        if fit := _finish(x, x - before, mu * lam, done, stop):
            return fit


def musr_scale(A: Operator, y: Array) -> float:
    """B's largest absolute column sum. A must keep all its coefficients, as it does for a complex y.

    The three models repeat their columns but for a shift, except near the ends, so a few stand for all.
    """
    into, unit, sums = _musr_factors(A)[0], np.zeros_like(A.adjoint(y)), []
    near_end = np.geomspace(1, len(unit) // 2 + 1, 16).astype(int) - 1
    for index in np.unique([near_end, len(unit) - 1 - near_end]) * (unit.size // len(unit)):
        unit.flat[index] = 1
        sums.append(np.abs(into(A.forward(unit))).sum())
        unit.flat[index] = 0
    return float(max(sums))


def _musr_factors(A: Operator) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
    """W and Wᴴ, where B = WA has BᴴB = AᴴA. B is AᴴA for a tight frame, and otherwise A itself."""
    return (A.adjoint, A.forward) if isinstance(A, TightFrame) else (np.asarray, np.asarray)


def _momentum(x: Array, previous: Array, before: Array, age: int) -> tuple[Array, int]:
    """Where the next step starts, and how many steps have passed without overshooting. This one began at `before`."""
    change = x - previous
    age = 0 if np.vdot(before - x, change).real > 0 else age + 1
    return x + age / (age + 3) * change, age


def _finish(x: Array, step: Array, threshold: float, done: int, stop: Stop) -> Answer | None:
    """A step as a share of the threshold is on the scale of the solvers' own measure of optimality."""
    converged = bool(np.linalg.norm(step) <= stop.tol * threshold * np.sqrt(np.count_nonzero(x)))
    return Answer(x, converged) if converged or done >= stop.max_iter else None
