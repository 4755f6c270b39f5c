"""Signals that are sparse in frequency: steady tones, vibration."""

import numpy as np
from numpy.typing import DTypeLike

from gmc_cli.core.operator import TightFrame
from gmc_cli.models.fourier import invert, transform
from gmc_cli.series import Array


class InverseDft(TightFrame):
    """The first `size` rows of the unitary inverse DFT of `nfft` points."""

    def __init__(self, size: int, nfft: int, dtype: DTypeLike = float) -> None:
        self.size, self.nfft = size, nfft
        self.real = np.dtype(dtype).kind != "c"

    @property
    def step(self) -> float:
        return self.nfft / self.size

    def forward(self, x: Array) -> Array:
        return invert(x, self.nfft, self.real)[..., : self.size]

    def adjoint(self, y: Array) -> Array:
        return transform(y, self.nfft)
