"""A caller's array, sparse matrix or LinearOperator, checked and turned into an `Operator`.

The three are told apart by their methods, so that arrays do not pay for importing SciPy.
"""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gmc_cli.calling import as_array
from gmc_cli.core.operator import Correction, EstimatedNorm, Resolvable, mix, spectral_resolvent
from gmc_cli.errors import GmcError
from gmc_cli.series import Array

# A LinearOperator with no more entries than this is written out, so that it can be factored.
SMALL_OPERATOR = 1 << 20
# Not 0: a caller's random matrix is often drawn with that, and a probe equal to its first row sees no null space.
PROBE_SEED = 7_938_377


class Shaped(Protocol):
    """A SciPy sparse matrix or LinearOperator."""

    @property
    def shape(self) -> tuple[int, ...]: ...


MatrixLike: TypeAlias = ArrayLike | Shaped


class Matrix(EstimatedNorm):
    @abstractmethod
    def column_norms(self) -> Array:
        """Exact or estimated."""

    @abstractmethod
    def divided(self, divisors: Array) -> "Matrix":
        """The same with each column divided by a positive number."""


class Stored(Matrix):
    """Entries in a 2-D array or a sparse matrix."""

    def __init__(self, entries: Any) -> None:
        self.entries, self.shape = entries, entries.shape

    @cached_property
    def _hermitian(self) -> Any:
        return self.entries.T.conj() if self.entries.dtype.kind == "c" else self.entries.T

    def forward(self, x: Array) -> Array:
        return _product(self.entries, x)

    def adjoint(self, y: Array) -> Array:
        return _product(self._hermitian, y)

    def column_norms(self) -> Array:
        sizes = Stored(abs(self.entries))
        sums = sizes.adjoint(np.ones(self.shape[0]))
        shares = sizes.divided(np.where(sums > 0, sums, 1)).entries  # whose squares cannot overflow
        return sums * np.sqrt(Stored(shares * shares).adjoint(np.ones(self.shape[0])))

    def divided(self, divisors: Array) -> "Stored":
        if isinstance(self.entries, np.ndarray):
            return Stored(self.entries / divisors)
        entries = self.entries.copy()
        entries.data /= divisors[entries.indices]
        return Stored(entries)

    def gram(self, of_rows: bool = False) -> Array:
        """AᴴA, or AAᴴ, as an array."""
        product = self.entries @ self._hermitian if of_rows else self._hermitian @ self.entries
        return product if isinstance(product, np.ndarray) else product.toarray()


class Implicit(Matrix):
    """Known only by its products with a vector."""

    def __init__(self, shape: tuple[int, int], times: Callable[[Array], Array], back: Callable[[Array], Array]) -> None:
        self.shape, self._times, self._back = shape, times, back

    def forward(self, x: Array) -> Array:
        return np.apply_along_axis(self._times, -1, x)

    def adjoint(self, y: Array) -> Array:
        return np.apply_along_axis(self._back, -1, y)

    def column_norms(self) -> Array:
        rng, probes = np.random.default_rng(PROBE_SEED), 64
        total = sum(np.abs(self._back(rng.standard_normal(self.shape[0]))) for _ in range(probes))
        return np.asarray(total) * np.sqrt(np.pi / 2) / probes

    def divided(self, divisors: Array) -> "Implicit":
        return Implicit(self.shape, lambda x: self._times(x / divisors), lambda y: self._back(y) / divisors)


class Factored(Stored, Resolvable):
    """Serves Douglas-Rachford from the eigenvectors of AᴴA or AAᴴ, whichever is smaller."""

    def __init__(self, matrix: Stored, step: float) -> None:
        super().__init__(matrix.entries)
        self._step, self._wide = step, self.shape[0] < self.shape[1]
        eigenvalues, vectors = np.linalg.eigh(self.gram(of_rows=self._wide))
        self._eigenvalues, self._basis = np.maximum(eigenvalues, 0), Stored(vectors)

    @property
    def step(self) -> float:
        return self._step

    def resolvent(self, K: Array, y: Array) -> Correction:
        inverse = spectral_resolvent(K, self._eigenvalues)
        # (I + Km)⁻¹ − I = −m·K(I + Km)⁻¹. For a wide A, the factor m comes from applying A and Aᴴ.
        weights = -mix(K, inverse) * (1 if self._wide else self._eigenvalues)
        offset = inverse[:, 0] * self._basis.adjoint(y if self._wide else self.adjoint(y))

        def in_basis(r: Array) -> Array:
            return self._basis.forward((weights * self._basis.adjoint(r)).sum(axis=1) + offset)

        return (lambda r: self.adjoint(in_basis(self.forward(r)))) if self._wide else in_basis


def as_matrix(matrix: Any, name: str) -> Matrix:
    if hasattr(matrix, "matvec"):
        _require_matrix_shape(matrix.shape, name)
        return _from_operator(matrix, name)
    if hasattr(matrix, "tocsr"):
        from scipy.sparse import csr_array

        _require_matrix_shape(matrix.shape, name)
        entries = csr_array(matrix, dtype=complex if matrix.dtype.kind == "c" else float, copy=True)
        entries.sum_duplicates()
        if not np.isfinite(entries.data).all():
            listed = entries.tocoo()
            bad = ~np.isfinite(listed.data)
            raise _not_finite(name, np.column_stack([listed.row[bad], listed.col[bad]]))
        return Stored(entries)
    entries = _numbers(matrix, name)
    _require_matrix_shape(entries.shape or (1, 1), name)
    return Stored(_finite(np.atleast_2d(entries), name))


def as_vector(values: Any, name: str) -> Array:
    """A single row or column is a vector too."""
    sparse = hasattr(values, "toarray")
    shape = (values if sparse else _numbers(values, name)).shape
    if sum(side != 1 for side in shape) > 1:
        raise GmcError(f"{name} must be one row or column of numbers, not of shape {shape}")
    return _finite(_numbers(values.toarray() if sparse else values, name).ravel(), name)


def _from_operator(operator: Any, name: str) -> Matrix:
    (rows, columns), rng = operator.shape, np.random.default_rng(PROBE_SEED)
    matrix = Implicit((rows, columns), _complex_safe(operator.matvec), _complex_safe(operator.rmatvec))
    x, y = rng.standard_normal(columns), rng.standard_normal(rows)
    try:
        there, back = matrix.forward(x), matrix.adjoint(y)
    except NotImplementedError:
        raise GmcError(f"{name} has no adjoint: give the LinearOperator an rmatvec") from None
    if not (np.isfinite(there).all() and np.isfinite(back).all()):
        raise GmcError(f"{name} gives values that are not finite")
    if abs(np.vdot(y, there) - np.vdot(back, x)) > 1e-4 * np.abs(y * there).sum() / np.sqrt(rows):
        raise GmcError(f"the rmatvec of {name} is not the conjugate transpose of its matvec")
    if rows * columns > SMALL_OPERATOR:
        return matrix
    return Stored(matrix.adjoint(np.eye(rows)).conj() if rows < columns else matrix.forward(np.eye(columns)).T)


def _complex_safe(product: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """The code of a real operator may refuse complex vectors, or drop their imaginary part."""
    return lambda x: product(x.real.copy()) + 1j * product(x.imag.copy()) if np.iscomplexobj(x) else product(x.copy())


def _product(entries: Any, stack: Array) -> Array:
    if np.iscomplexobj(stack) and entries.dtype.kind != "c":  # NumPy would convert the whole matrix each time
        return _product(entries, stack.real) + 1j * _product(entries, stack.imag)
    # Row by row: for so few, matrix-vector products are quicker than one matrix product.
    return entries @ stack if stack.ndim == 1 else np.array([_product(entries, row) for row in stack])


def _numbers(values: Any, name: str) -> Array:
    array = as_array(values, name)
    if array.dtype.kind not in "biufc":
        raise GmcError(f"{name} must hold numbers, not {array.dtype.name}")
    if np.ma.is_masked(values):
        raise GmcError(f"{name} has masked values; fill them in or remove them")
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def _require_matrix_shape(shape: tuple[int, ...], name: str) -> None:
    if len(shape) != 2 or 0 in shape:
        raise GmcError(f"{name} must be a matrix with at least one row and one column, not of shape {shape}")


def _finite(values: Array, name: str) -> Array:
    if not np.isfinite(values).all():
        raise _not_finite(name, np.argwhere(~np.isfinite(values)))
    return values


def _not_finite(name: str, places: Array) -> GmcError:
    first = ", ".join(map(str, places[0]))
    others = f", nor are {len(places) - 1} more" if len(places) > 1 else ""
    return GmcError(f"entry [{first}] of {name} (counting from 0) is not finite{others}; replace or remove them")
