"""Stein's unbiased estimate of an estimator's error, which needs no clean signal.

    E‖f(y) − s‖² = E‖f(y) − y‖² − E‖noise‖² + 2·E[bᵀJb]

J is f's Jacobian and b is a fresh draw of the noise; Jb comes from running f on y + εb as well.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gmc_cli.dsp.fourier import frequencies, invert, transform
from gmc_cli.dsp.spectrum import Noise
from gmc_cli.series import Array

EPSILON = 0.1
LEAST_PROBED = 4096  # samples; a short series is probed several times over
# Weights fitted to an estimated risk fit its errors too. Charging each estimate part of its own risk curbs that.
CAUTION = 0.4


class Probe:
    """`pair` stacks the excerpts and their perturbed twins; every method takes f(`pair`)."""

    def __init__(self, excerpts: Array, noise: Noise) -> None:
        self._samples, self.excerpts = excerpts.size, len(excerpts)
        y = np.tile(excerpts, (min(16, max(1, LEAST_PROBED // excerpts.size)), 1))
        size, real, rng = y.shape[-1], np.isrealobj(y), np.random.default_rng(0x5EED)
        white = rng.choice([-1.0, 1.0], y.shape) if real else np.exp(2j * np.pi * rng.random(y.shape))
        self._b = invert(transform(white, size) * np.sqrt(noise.at(np.abs(frequencies(size, real)))), size, real)
        self._power = noise.steady().sigma ** 2
        self.noise = noise if noise.level is None else replace(noise, level=np.resize(noise.level, y.shape))
        self._b *= np.sqrt(self.noise.level_at(np.arange(size), 1))
        self.pair = np.stack([y, y + EPSILON * self._b])

    def _freedom(self, estimates: Array) -> float:
        return float(np.vdot(self._b, estimates[1] - estimates[0]).real / EPSILON / self._b.size)

    def risk(self, estimates: Array) -> float:
        """The mean square error."""
        return float(np.mean(np.abs(estimates[0] - self.pair[0]) ** 2)) - self._power + 2 * self._freedom(estimates)

    def rmse(self, estimates: Array) -> float:
        """A steadier figure to report than `risk`, which a noise level 1% off can swamp.

        For the best possible estimator the error equals the mean of bᵀJb. `risk` takes over only where it shows,
        beyond its own uncertainty, that the estimator is worse than that.
        """
        doubt = self._power * (0.03 + 4 / np.sqrt(self._samples))
        return float(np.sqrt(max(self._freedom(estimates), self.risk(estimates) - doubt, self._power / self._samples)))

    def share(self, first: Array, second: Array, hidden: float) -> float:
        """The weight of `second` that gives the least risk, where it has `hidden` more freedom than it shows."""
        change = second[0] - first[0]
        slope = np.vdot(change, first[0] - self.pair[0]).real / change.size
        slope += self._freedom(second) - self._freedom(first) + hidden * self._power
        weight = min(float(-slope / (np.mean(np.abs(change) ** 2) or np.inf)), 1.0)
        return weight if weight > 0.25 else 0.0  # less is not worth its time

    def weights(self, candidates: Sequence[Array]) -> Array:
        """The convex combination with the least risk, by moving weight between two candidates at a time."""
        residuals = np.array([(estimates[0] - self.pair[0]).ravel() for estimates in candidates])
        gram = (residuals.conj() @ residuals.T).real / self._b.size
        linear = 2 * np.array([self._freedom(estimates) for estimates in candidates]) + CAUTION * np.diag(gram)
        gram *= 1 - CAUTION
        weights = np.eye(len(gram))[np.argmin(np.diag(gram) + linear)]
        for _ in range(50):
            slope = 2 * gram @ weights + linear
            to, source = slope.argmin(), np.where(weights > 0, slope, -np.inf).argmax()
            curvature = 2 * (gram[to, to] + gram[source, source] - 2 * gram[to, source])
            if curvature <= 0:
                break
            moved = min(weights[source], (slope[source] - slope[to]) / curvature)
            weights[[to, source]] += moved, -moved
        weights[weights < 0.03] = 0  # not worth a solve
        return weights / weights.sum()
