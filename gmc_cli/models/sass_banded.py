"""SASS's operator G = T⁻¹PᵀP₁ with the author's own ends, by banded solves.

P is the d-th difference, P₁ the (d−K)-th, Q = tanᵈ(π·fc)·(1 + z)ᵈ and T = PᵀP + QᵀQ; no convolution is padded.
"""

from collections.abc import Callable
from math import comb

import numpy as np
from scipy import sparse
from scipy.linalg import get_lapack_funcs, schur

from gmc_cli.core.operator import Correction, EstimatedNorm, Resolvable, mix
from gmc_cli.series import Array


class BandedSass(EstimatedNorm, Resolvable):
    def __init__(self, size: int, fc: float, order: int, diff_order: int, step: float) -> None:
        self.shape = (size, size - diff_order)
        self.order, self.diff_order, self._step = order, diff_order, step
        self._tangent = np.tan(np.pi * fc)
        P = _convolution(size, order, -1)
        Q = _convolution(size, order, 1) * self._tangent**order
        self._T = (P.T @ P + Q.T @ Q).todia()
        self._D = (P.T @ _convolution(size - diff_order, order - diff_order, -1)).todia()
        bands = np.array([np.pad(self._T.diagonal(k), (0, k)) for k in range(order + 1)], order="F")
        factor, self._pbtrs = get_lapack_funcs(("pbtrf", "pbtrs"), (bands,))
        self._cholesky, _ = factor(bands, lower=1)

    @property
    def step(self) -> float:
        return self._step

    def high_pass(self, y: Array) -> Array:
        return self.forward(np.diff(y, self.diff_order))

    def forward(self, x: Array) -> Array:
        return self._solve_t(_undo_diff(np.diff(x, self.order - self.diff_order), self.order))

    def adjoint(self, y: Array) -> Array:
        return _undo_diff(np.diff(self._solve_t(y), self.order), self.order - self.diff_order)

    def _solve_t(self, b: Array) -> Array:
        if np.iscomplexobj(b):
            return self._solve_t(b.real) + 1j * self._solve_t(b.imag)
        return _substitute(self._pbtrs, self._cholesky, b.reshape(-1, b.shape[-1]).T, lower=1).reshape(b.shape)

    def resolvent(self, K: Array, y: Array) -> Correction:
        solve, correlation = self._coupled_solver(K, np.iscomplexobj(y)), self.adjoint(y)

        def correction(r: Array) -> Array:
            b = r.copy()
            b[0] += correlation
            return solve(b) - r

        return correction

    def _coupled_solver(self, K: Array, complex_data: bool) -> Callable[[Array], Array]:
        """Solves (I + K ⊗ GᵀG) w = b through systems of one block."""
        if len(K) == 1:
            return self._shifted_solver(K[0, 0] + (0j if complex_data else 0))
        values, vectors = np.linalg.eig(K)
        if not complex_data and abs(values[0].imag) > 0.1 * abs(values[0]):
            # The second eigenvector's share is the conjugate of the first's, so one solve does.
            shifted, row = self._shifted_solver(values[0]), np.linalg.inv(vectors)[:1]
            return lambda b: mix(2 * vectors[:, :1], shifted(mix(row, b))).real

        # K is defective at γ = ¼, where only its triangular form is safe.
        triangle, U = schur(K, "complex" if complex_data or np.iscomplexobj(values) else "real")
        first, second = (self._shifted_solver(c) for c in np.diag(triangle))

        def solve(b: Array) -> Array:
            rotated = mix(U.conj().T, b)
            lower = second(rotated[1])
            upper = first(rotated[0] - triangle[0, 1] * self.adjoint(self.forward(lower)))
            w = mix(U, np.stack([upper, lower]))
            return w if complex_data else w.real

        return solve

    def _shifted_solver(self, c: complex) -> Callable[[Array], Array]:
        """Solves (I + cGᵀG) w = b as the banded system  Ts = Dw,  Tq = s,  w + cDᵀq = b,  with D = PᵀP₁.

        Eliminating s and q would square T's condition number, which at a low cut-off loses every digit.
        """
        size, count = self.shape
        # Brings the unknowns to one magnitude, so that pivoting compares like with like.
        gain = (2 * min(self._tangent, 1)) ** -self.diff_order
        lift = (2 * min(self._tangent, 1)) ** (-2 * self.order)
        w, s, q = 3 * (self.diff_order // 2) + 1, 0, 2
        terms = [
            (s, s, self._T, 1.0),
            (s, w, self._D, -1 / gain),
            (q, q, self._T, 1.0),
            (q, s, sparse.eye_array(size), -1 / lift),
            (w, q, self._D.T, c * gain),
            (w, w, sparse.eye_array(count), 1 / lift),
        ]
        spread = [3 * int(k) + column - row for row, column, matrix, _ in terms for k in matrix.offsets]
        below, above = -min(spread), max(spread)
        bands = np.zeros((2 * below + above + 1, 3 * size), np.result_type(c, float), order="F")
        bands[below + above, 1::3] = 1  # w has K entries fewer than s and q
        for row, column, matrix, factor in terms:
            for k in matrix.offsets:
                diagonal = factor * matrix.diagonal(k)
                bands[below + above - (3 * k + column - row), 3 * max(k, 0) + column :: 3][: len(diagonal)] = diagonal
        gbtrf, gbtrs = get_lapack_funcs(("gbtrf", "gbtrs"), (bands,))
        lu, pivots, _ = gbtrf(bands, below, above, overwrite_ab=1)
        slots = slice(w, w + 3 * count, 3)

        def solve(b: Array) -> Array:
            rows = np.zeros((b.size // count, 3 * size), lu.dtype)
            rows[:, slots] = b.reshape(-1, count) / lift
            return _substitute(gbtrs, lu, below, above, rows.T, pivots, overwrite_b=1)[:, slots].reshape(b.shape)

        return solve


def _substitute(routine: Callable[..., tuple[Array, int]], *args: object, **flags: int) -> Array:
    """A LAPACK solve, as rows. A profiler sees this function, but not the routine."""
    return routine(*args, **flags)[0].T


def _convolution(size: int, degree: int, sign: int) -> sparse.dia_array:
    """Unpadded convolution with (z + sign)^degree."""
    taps = [float(comb(degree, k) * sign ** (degree - k)) for k in range(degree + 1)]
    return sparse.diags_array(taps, offsets=range(degree + 1), shape=(size - degree, size))


def _undo_diff(values: Array, order: int) -> Array:
    """The transpose of `np.diff`."""
    padded = np.zeros((*values.shape[:-1], values.shape[-1] + 2 * order), values.dtype)
    padded[..., order : order + values.shape[-1]] = values
    differences = np.diff(padded, order)
    return -differences if order % 2 else differences
