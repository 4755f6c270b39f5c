"""SASS's operator on a circle, where it is a plain filter.

Away from the ends it equals the banded operator. It costs a tenth as much, and stays accurate at any cut-off.
"""

import numpy as np

from gmc_cli.core.operator import Correction, Resolvable, spectral_resolvent
from gmc_cli.dsp.fourier import frequencies, invert, transform
from gmc_cli.series import Array


def responses(grid: Array, fc: float, order: int, diff_order: int) -> tuple[Array, Array]:
    """The frequency responses of H and G. u[i] stands for the K-th forward difference at sample i."""
    half = np.pi * grid
    sine = np.sin(half)
    common = sine ** (2 * order - diff_order) / (
        sine ** (2 * order) + (np.tan(np.pi * fc) * np.cos(half)) ** (2 * order)
    )
    return common * sine**diff_order, common / (2j * np.exp(1j * half)) ** diff_order


class PeriodicSass(Resolvable):
    def __init__(self, size: int, fc: float, order: int, diff_order: int, real: bool, step: float) -> None:
        self.size, self.real, self._step = size, real, step
        self._H, self._G = responses(frequencies(size, real), fc, order, diff_order)
        self._gram = np.abs(self._G) ** 2

    @property
    def step(self) -> float:
        return self._step

    def norm_squared(self) -> float:
        return float(self._gram.max())

    def high_pass(self, y: Array) -> Array:
        return self._filter(self._H, y)

    def forward(self, x: Array) -> Array:
        return self._filter(self._G, x)

    def adjoint(self, y: Array) -> Array:
        return self._filter(self._G.conj(), y)

    def _filter(self, response: Array, values: Array) -> Array:
        return invert(response * transform(values, self.size), self.size, self.real)

    def resolvent(self, K: Array, y: Array) -> Correction:
        inverse = spectral_resolvent(K, self._gram)
        inverse = inverse.reshape(*K.shape, *[1] * (y.ndim - 1), -1)
        offset = inverse[:, 0] * (self._G.conj() * transform(y, self.size))
        weights = inverse.astype(complex)
        for i in range(len(K)):
            weights[i, i] -= 1

        def correction(r: Array) -> Array:
            spectra = transform(r, self.size)
            mixed = weights[:, 0] * spectra[0]
            mixed += offset
            for i in range(1, len(K)):
                mixed += weights[:, i] * spectra[i]
            return invert(mixed, self.size, self.real)

        return correction
