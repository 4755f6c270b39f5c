"""Sparsity-assisted signal smoothing: a low-pass signal plus a few jumps (K = 1) or corners (K = 2).

With the high-pass filter H, the data are Hy, the operator is G, and the estimate is y − Hy + Gu.
"""

from dataclasses import dataclass

import numpy as np

from gmc_cli.dsp.padding import close_tilted_circle
from gmc_cli.dsp.spectrum import Noise
from gmc_cli.models.base import Model, Problem, grouped_jumps
from gmc_cli.models.sass_periodic import PeriodicSass, responses
from gmc_cli.series import Array
from gmc_cli.settings import Settings

CUTOFFS = (0.001, 0.003, 0.01, 0.03, 0.09)
# Spaced by ratio, since a low cut-off puts all of G's energy near zero frequency.
_GRID = np.concatenate([[0], np.geomspace(1e-6, 0.5, 1500)])


@dataclass(frozen=True)
class Sass(Model):
    fc: float
    order: int
    diff_order: int

    name = "sass"
    costly_ends = True

    @classmethod
    def candidates(cls, settings: Settings, size: int, longest: int) -> list[Model]:
        order = settings.sass_order
        usable = [fc for fc in CUTOFFS if fc >= max(settings.least_fc, 1 / size)]
        diff_orders = [settings.diff_order] if settings.diff_order else range(1, min(order, 2) + 1)
        return [cls(fc, order, K) for K in diff_orders for fc in ([settings.fc] if settings.fc else usable)]

    def problem(self, y: Array) -> Problem:
        from gmc_cli.models.sass_banded import BandedSass  # SciPy is slow to import, and only this needs it

        G = BandedSass(y.shape[-1], self.fc, self.order, self.diff_order, self._step())
        high = G.high_pass(y)
        return Problem(G, high, y - high)

    def quick_problem(self, y: Array, noise: Noise) -> Problem:
        size = y.shape[-1]
        circle, ramp = close_tilted_circle(y, min(size, max(64, round(1.5 / self.fc))), max(16, round(0.3 / self.fc)))
        G = PeriodicSass(circle.shape[-1], self.fc, self.order, self.diff_order, np.isrealobj(y), self._step())
        high = G.high_pass(circle)
        # Differences far above the noise belong in u. Starting without them, a tall jump takes long to grow.
        u = np.diff(circle, self.diff_order, append=circle[..., : self.diff_order])
        chance = _rms(noise, (2 * np.sin(np.pi * _GRID)) ** self.diff_order)
        u[np.abs(u) < 5 * chance * np.sqrt(noise.level_round(u.shape[-1], 4))] = 0
        return Problem(G, high, circle - high + ramp, slice(0, size), u)

    def _step(self) -> float:
        return 1 / _rms(Noise.white(1), responses(_GRID, self.fc, self.order, self.diff_order)[1]) ** 2

    def noise_rms(self, problem: Problem, noise: Noise) -> Array:
        H, G = responses(_GRID, self.fc, self.order, self.diff_order)
        return _rms(noise, H * G) * np.sqrt(noise.level_round(problem.data.shape[-1], 0.2 / self.fc))

    def threshold(self, gamma: float) -> float:
        return 2.2 + 1.7 * gamma

    @property
    def iterations(self) -> int:
        return int(np.clip(2.5 / np.sqrt(self.fc), 12, 60))

    def margin(self, exact: bool) -> int:
        # T⁻¹ decays by 2π·fc·sin(π/2d) a sample; near half the sampling rate its poles mirror those near zero.
        return int(np.ceil(2.5 / (min(self.fc, max(0.5 - self.fc, 0.001)) * np.sin(np.pi / (2 * self.order))))) + 64

    def within(self, problem: Problem, x: Array, keep: slice) -> Array:
        return x[..., keep]

    def jumps(self, problem: Problem, x: Array, noise: Noise | None) -> list[tuple[int, float]]:
        """The filter cannot place a jump to the sample, so nearby non-zeros of one sign are one jump."""
        if self.diff_order != 1 or np.iscomplexobj(problem.data):
            return []
        least = 2.5 * float(self.noise_rms(problem, noise.steady())) * self._step() if noise else 0
        return grouped_jumps(x[: problem.data[problem.span].size - 1], max(1, 0.05 / self.fc), least)


def _rms(noise: Noise, response: Array) -> float:
    """Of the noise after a filter, whose response is given on `_GRID`."""
    return float(np.sqrt(2 * np.trapezoid(noise.at(_GRID) * np.abs(response) ** 2, _GRID)))
