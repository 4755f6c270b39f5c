"""Signals that are sparse in frequency: steady tones, vibration."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike

from gmc_cli.core.operator import TightFrame
from gmc_cli.core.thresholds import garrote
from gmc_cli.dsp.fourier import fast_size, invert, transform
from gmc_cli.dsp.spectrum import Noise
from gmc_cli.errors import GmcError
from gmc_cli.models.base import Model, Problem
from gmc_cli.series import Array
from gmc_cli.settings import MAX_NFFT, Settings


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


@dataclass(frozen=True)
class Dft(Model):
    nfft: int

    name = "dft"
    picture = "spectrum"

    @classmethod
    def candidates(cls, settings: Settings, size: int, longest: int) -> list[Model]:
        if settings.model is None and size < longest:
            return []  # an excerpt cannot show that a tone holds steady throughout
        if longest > MAX_NFFT:
            raise GmcError(f"the DFT model takes at most {MAX_NFFT:,} samples, not {longest:,}; use the STFT model")
        if settings.nfft and settings.nfft < longest:
            raise GmcError(f"--nfft must be at least the number of samples, {longest}, not {settings.nfft}")
        return [cls(settings.nfft or min(fast_size(2 * longest), MAX_NFFT))]

    def problem(self, y: Array) -> Problem:
        return Problem(InverseDft(y.shape[-1], self.nfft, y.dtype), y)

    def quick_problem(self, y: Array, noise: Noise) -> Problem:
        # A trend is not sparse in frequency, so one above the noise is set aside. The taper keeps tones out of it.
        ramp = np.linspace(-1, 1, y.shape[-1])
        weights = ramp * np.cos(np.pi / 2 * ramp) ** 2
        fit, doubt = (y @ weights)[..., None], 3 * noise.sigma * np.linalg.norm(weights)
        trend = garrote(fit, doubt) / (ramp @ weights) * ramp
        return replace(self.problem(y - trend), rest=trend)

    def noise_rms(self, problem: Problem, noise: Noise) -> Array:
        window = np.ones(problem.data.shape[-1])
        return np.sqrt(noise.steady().through(window, self.nfft, np.isrealobj(problem.data), np.zeros(1))[0])

    def threshold(self, gamma: float) -> float:
        return 1.9 + 1.4 * gamma

    @property
    def iterations(self) -> int:
        return 16

    def margin(self, exact: bool) -> None:
        return None

    def within(self, problem: Problem, x: Array, keep: slice) -> Array:
        return x
