"""The STFT with frames that overlap by half, for one pass: half the work, and so nearly a basis that one firm threshold
comes close to its GMC estimate."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gmc_cli.core.operator import TightFrame
from gmc_cli.dsp.fourier import invert, transform
from gmc_cli.dsp.padding import mirror
from gmc_cli.dsp.spectrum import Noise
from gmc_cli.models.base import Problem
from gmc_cli.models.stft import Stft
from gmc_cli.series import Array


@lru_cache(16)
def sine_window(frame: int) -> Array:
    """The squares of its two halves add up to one."""
    return np.sin(np.pi * (np.arange(frame) + 0.5) / frame).astype(np.float32)


@dataclass(frozen=True)
class InverseLapped(TightFrame):
    """For real signals. Frames start at −R/2, 0, … until every sample lies in two."""

    size: int
    frame: int

    @property
    def step(self) -> float:
        return 1.0

    def forward(self, x: Array) -> Array:
        frames, hop = invert(x, self.frame, real=True), self.frame // 2
        frames *= sine_window(self.frame)
        return (frames[..., 1:, :hop] + frames[..., :-1, hop:]).reshape(*x.shape[:-2], -1)[..., : self.size]

    def adjoint(self, y: Array) -> Array:
        hop = self.frame // 2
        padded = np.zeros((*y.shape[:-1], (-(-self.size // hop) + 2) * hop), y.dtype)
        padded[..., hop : hop + self.size] = y
        frames = sliding_window_view(padded, self.frame, axis=-1)[..., ::hop, :]
        return transform(frames * sine_window(self.frame), self.frame)


@dataclass(frozen=True)
class Lapped(Stft):
    def problem(self, y: Array) -> Problem:
        return Problem(InverseLapped(y.shape[-1], self.frame), y)

    def quick_problem(self, y: Array, noise: Noise) -> Problem:
        padded, span = mirror(y, self.stride)
        return Problem(InverseLapped(padded.shape[-1], self.frame), padded, span=span)

    def noise_power(self, problem: Problem, noise: Noise) -> Array:
        return noise.through(sine_window(self.frame), self.frame, True, self.centres(problem))

    def threshold(self, gamma: float) -> float:
        """For a coefficient's size as averaged with its neighbours', which noise moves less than its own."""
        return 0.95 + 0.55 * gamma

    def margin(self, exact: bool) -> int:
        return 2 * self.frame

    @property
    def stride(self) -> int:
        return self.frame // 2

    def centres(self, problem: Problem) -> Array:
        count = -(-problem.data.shape[-1] // self.stride) + 1
        return np.arange(count) * self.stride - (problem.span.start or 0)
