"""Signals that are sparse in time and frequency: speech, music, chirps."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import DTypeLike

from gmc_cli.core.operator import TightFrame
from gmc_cli.models.fourier import invert, transform
from gmc_cli.series import Array


def window(frame: int) -> Array:
    return np.sin(np.pi * (np.arange(frame) + 0.5) / frame) ** 2 / np.sqrt(1.5)


class InverseStft(TightFrame):
    """Frames start at −3R/4, −R/2, … until every sample lies in four. Coefficients are (frame, frequency)."""

    step = 5.0

    def __init__(self, size: int, frame: int, dtype: DTypeLike = float) -> None:
        self.size, self.frame, self.hop = size, frame, frame // 4
        self.count = -(-size // self.hop) + 3
        self.real = np.dtype(dtype).kind != "c"
        self._window = window(frame).astype(np.finfo(np.dtype(dtype)).dtype)

    def centres(self) -> Array:
        return (np.arange(self.count) - 1) * self.hop

    def forward(self, x: Array) -> Array:
        frames = invert(x, self.frame, self.real)
        frames *= self._window
        quarters = frames.reshape(*x.shape[:-1], 4, self.hop)
        signal = quarters[..., 3:, 0, :] + quarters[..., 2:-1, 1, :]
        signal += quarters[..., 1:-2, 2, :]
        signal += quarters[..., :-3, 3, :]
        return signal.reshape(*x.shape[:-2], -1)[..., : self.size]

    def adjoint(self, y: Array) -> Array:
        padded = np.zeros((*y.shape[:-1], (self.count + 3) * self.hop), y.dtype)
        padded[..., 3 * self.hop : 3 * self.hop + self.size] = y
        frames = sliding_window_view(padded, self.frame, axis=-1)[..., :: self.hop, :]
        return transform(frames * self._window, self.frame)
