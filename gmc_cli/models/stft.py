"""Signals that are sparse in time and frequency: speech, music, chirps."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import DTypeLike

from gmc_cli.core.operator import TightFrame
from gmc_cli.dsp.fourier import invert, transform, window
from gmc_cli.dsp.padding import mirror
from gmc_cli.dsp.spectrum import Noise
from gmc_cli.models.base import Model, Problem
from gmc_cli.series import Array
from gmc_cli.settings import MAX_FRAME, Settings

LONGEST_MARGIN = 4 * MAX_FRAME  # bounds a block's memory


class InverseStft(TightFrame):
    """Frames start at −3R/4, −R/2, … until every sample lies in four. Coefficients are (frame, frequency)."""

    def __init__(self, size: int, frame: int, dtype: DTypeLike = float, step: float = 10.0) -> None:
        self._step = step
        self.size, self.frame, self.hop = size, frame, frame // 4
        self.count = -(-size // self.hop) + 3
        self.real = np.dtype(dtype).kind != "c"
        self._window = window(frame).astype(np.zeros(0, dtype).real.dtype)

    @property
    def step(self) -> float:
        return self._step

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


@dataclass(frozen=True)
class Stft(Model):
    frame: int

    name = "stft"
    picture = "spectrogram"

    @classmethod
    def candidates(cls, settings: Settings, size: int, longest: int) -> list[Model]:
        if settings.frame:
            return [cls(settings.frame)]
        return [cls(frame) for frame in (16 << k for k in range(9)) if frame <= max(16, size // 2)]

    def problem(self, y: Array) -> Problem:
        return Problem(InverseStft(y.shape[-1], self.frame, y.dtype), y)

    def quick_problem(self, y: Array, noise: Noise) -> Problem:
        # Mirrored ends spare the frames a step down to zero. A short step does best in few iterations.
        padded, span = mirror(y, self.frame)
        return Problem(InverseStft(padded.shape[-1], self.frame, y.dtype, step=2.5), padded, span=span)

    def noise_rms(self, problem: Problem, noise: Noise) -> Array:
        return np.sqrt(self.noise_power(problem, noise))

    def noise_power(self, problem: Problem, noise: Noise) -> Array:
        return noise.through(window(self.frame), self.frame, np.isrealobj(problem.data), self.centres(problem))

    def threshold(self, gamma: float) -> float:
        return 1.55 + 1.4 * gamma

    @property
    def iterations(self) -> int:
        return 2

    def margin(self, exact: bool) -> int:
        return min(8 * self.frame, LONGEST_MARGIN) if exact else self.frame

    @property
    def stride(self) -> int:
        return self.frame // 4

    def within(self, problem: Problem, x: Array, keep: slice) -> Array:
        centres = np.clip(self.centres(problem), 0, problem.data[..., problem.span].shape[-1] - 1)
        return x[..., (keep.start <= centres) & (centres < keep.stop), :]

    def centres(self, problem: Problem) -> Array:
        count = -(-problem.data.shape[-1] // self.stride) + 3
        return (np.arange(count) - 1) * self.stride - (problem.span.start or 0)
