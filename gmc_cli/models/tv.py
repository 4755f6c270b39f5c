"""Total variation: a signal that stays flat between jumps. The coefficients are its differences."""

from dataclasses import dataclass

import numpy as np

from gmc_cli.core import taut
from gmc_cli.core.operator import Direct
from gmc_cli.dsp.spectrum import Noise
from gmc_cli.models.base import Model, Problem, grouped_jumps
from gmc_cli.series import Array
from gmc_cli.settings import Settings

DWELLS = (4, 16, 64, 256)


class RunningSum(Direct):
    """From `size` − 1 differences to the signal of mean zero that has them."""

    def __init__(self, size: int) -> None:
        self.size = size

    def forward(self, x: Array) -> Array:
        signal = np.zeros((*x.shape[:-1], self.size), x.dtype)
        np.cumsum(x, axis=-1, out=signal[..., 1:])
        return signal - signal.mean(axis=-1, keepdims=True)

    def adjoint(self, y: Array) -> Array:
        return np.cumsum(y.mean(axis=-1, keepdims=True) - y[..., :-1], axis=-1)

    def norm_squared(self) -> float:
        return float(0.25 / np.sin(np.pi / (2 * self.size)) ** 2)

    def lasso(self, y: Array, lam: Array, start: Array) -> Array:
        return taut.differences(y, lam, start)


@dataclass(frozen=True)
class Tv(Model):
    dwell: int  # automatic λ is set against the noise in a sum of this many samples

    name = "tv"
    direct = True

    @classmethod
    def candidates(cls, settings: Settings, size: int, longest: int) -> list[Model]:
        return [cls(dwell) for dwell in DWELLS if dwell <= size // 4]

    def problem(self, y: Array) -> Problem:
        mean = y.mean(axis=-1, keepdims=True)
        return Problem(RunningSum(y.shape[-1]), y - mean, mean)

    def noise_rms(self, problem: Problem, noise: Noise) -> Array:
        """Aᴴy sums over a whole flat stretch, so its size depends on how long those are."""
        places = np.arange(1, problem.data.shape[-1])
        return np.sqrt(_summed_power(noise, self.dwell) * noise.level_at(places, self.dwell))

    def threshold(self, gamma: float) -> float:
        return 1.1 + 0.8 * gamma

    @property
    def iterations(self) -> int:
        return 4

    def margin(self, exact: bool) -> int:
        # An edge is felt as far as the next jump. Past the margin, it shifts a level by about σ/√margin.
        return 1 << 14 if exact else 16 * self.dwell

    def within(self, problem: Problem, x: Array, keep: slice) -> Array:
        return x[..., keep]

    def jumps(self, problem: Problem, x: Array, noise: Noise | None) -> list[tuple[int, float]]:
        least = 4 * np.sqrt(_summed_power(noise, self.dwell)) / self.dwell if noise else 0
        return grouped_jumps(x, self.dwell / 4 if noise else 0, least)


def _summed_power(noise: Noise, count: int) -> float:
    grid = np.linspace(0, 0.5, 1025)
    return float(2 * np.trapezoid(noise.at(grid) * (count * np.sinc(count * grid) / np.sinc(grid)) ** 2, grid))
