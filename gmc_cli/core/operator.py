"""What the solvers need of a linear map A. Every method takes a stack: leading axes are carried along."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from gmc_cli.series import Array

Correction = Callable[[Array], Array]


class Operator(ABC):
    @abstractmethod
    def forward(self, x: Array) -> Array:
        """Ax"""

    @abstractmethod
    def adjoint(self, y: Array) -> Array:
        """Aᴴy"""

    @abstractmethod
    def norm_squared(self) -> float:
        """‖A‖², or a little more."""


class Resolvable(Operator):
    """An operator that Douglas-Rachford can use."""

    @property
    @abstractmethod
    def step(self) -> float:
        """A good step μ. Any positive one converges; about 1/‖a column of A‖² is quickest."""

    @abstractmethod
    def resolvent(self, K: Array, y: Array) -> Correction:
        """The map r ↦ w − r, where w solves (I + K ⊗ AᴴA) w = r + (Aᴴy, 0).

        K is 1×1 or 2×2, and mixes the first axis of r. The result is a new array.
        """


class Direct(Operator):
    """An operator whose L1 problem can be solved outright."""

    @abstractmethod
    def lasso(self, y: Array, lam: Array, start: Array) -> Array:
        """The x that minimises ½‖y − Ax‖² + λ‖x‖₁. A `start` near it saves time."""


class TightFrame(Resolvable):
    """AAᴴ = I, so AᴴA is a projection and the resolvent costs one A and one Aᴴ."""

    def norm_squared(self) -> float:
        return 1.0

    def resolvent(self, K: Array, y: Array) -> Correction:
        inverse = np.linalg.inv(np.eye(len(K)) + K)
        offset = mix(inverse[:, :1], y[None])
        weights = inverse - np.eye(len(K))

        def correction(r: Array) -> Array:
            signals = mix(weights, self.forward(r))
            signals += offset
            return self.adjoint(signals)

        return correction


class EstimatedNorm(Operator):
    """Finds ‖A‖² by the Lanczos iteration, for an operator with no formula for it."""

    shape: tuple[int, int]

    def norm_squared(self) -> float:
        return self._norm_squared

    @cached_property
    def _norm_squared(self) -> float:
        q = np.random.default_rng(0).standard_normal(self.shape[1])
        q /= np.linalg.norm(q)
        previous, alphas, betas = np.zeros_like(q), [], [0.0]
        for _ in range(min(60, self.shape[1])):
            w = self.adjoint(self.forward(q))
            alphas.append(float(np.vdot(q, w).real))
            w = w - alphas[-1] * q - betas[-1] * previous
            betas.append(float(np.linalg.norm(w)))
            if betas[-1] <= 1e-10 * max(alphas):
                break
            previous, q = q, w / betas[-1]
        # Lanczos approaches the norm from below.
        return 1.01 * float(np.linalg.eigvalsh(np.diag(alphas) + np.diag(betas[1:-1], -1))[-1])


def mix(K: Array, stack: Array) -> Array:
    """The small matrix K applied along the first axis, in the stack's own precision."""
    precision = np.finfo(stack.dtype).dtype
    weights = K.astype(np.result_type(precision, np.complex64) if np.iscomplexobj(K) else precision)
    return (weights @ stack.reshape(len(stack), -1)).reshape(len(K), *stack.shape[1:])


def spectral_resolvent(K: Array, eigenvalues: Array) -> Array:
    """(I + K·m)⁻¹ for each eigenvalue m of AᴴA, along the last axis; closed form, so K may be defective."""
    if len(K) == 1:
        return 1 / (1 + K[..., None] * eigenvalues)
    adjugate = np.trace(K) * np.eye(2) - K
    determinant = 1 + eigenvalues * (np.trace(K) + np.linalg.det(K) * eigenvalues)
    return (np.eye(2)[..., None] + adjugate[..., None] * eigenvalues) / determinant
