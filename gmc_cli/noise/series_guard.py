"""Looks at what a reading of the noise would remove, and says how far that is like noise.

A spectrum cannot tell a heartbeat from filtered noise. Time can: noise is Gaussian, and pays no heed to the signal.
"""

from dataclasses import dataclass

import numpy as np

from gmc_cli.dsp.fourier import frequencies, invert, transform
from gmc_cli.dsp.padding import close_circle
from gmc_cli.dsp.spectrum import Noise, smoothed
from gmc_cli.dsp.wavelets import wavelet_filters
from gmc_cli.noise.series_cells import TINY, ramp
from gmc_cli.series import Array

THRESHOLD = 3


@dataclass(frozen=True)
class Verdict:
    """Each runs from 0, for signal, to 1, for noise."""

    gaussian: float
    unrelated: float  # it is no stronger where the signal moves than where it rests
    steady: float  # it does not all but vanish at times, as a signal does
    apart: float  # there is a signal besides, and it does not shade into what was removed
    found: float  # not a verdict: the share of that noise's power that the quiet moments hold

    @property
    def belief(self) -> float:
        return min(self.gaussian, self.unrelated, self.steady, self.apart, float(ramp(self.found, 0.5, 0.8)))


def judge(excerpts: Array, noise: Noise) -> Verdict:
    removed, found = _removed(excerpts, noise)
    power = np.abs(removed) ** 2 / (noise.sigma**2 * noise.level_at(np.arange(excerpts.shape[-1]), 8))
    motion = smoothed(np.abs(np.gradient(excerpts - removed, axis=-1)) ** 2, 8)
    if not power.any():
        return Verdict(1, 1, 1, 1, 1)
    resting, moving = np.quantile(motion, [0.5, 0.85])
    lining_up = power[motion >= moving].mean() / (power[motion <= resting].mean() + TINY)
    kurtosis = np.mean(power**2) / power.mean() ** 2 * (1 if np.isrealobj(excerpts) else 1.5)
    share = np.var(removed) / np.var(excerpts)
    apart = max(ramp(share, 0.35, 0.2), min(ramp(power.mean(), 1.3, 1.12), ramp(share, 0.7, 0.55)))
    least, usual = (1, 1) if noise.level is None else np.quantile(noise.level, [0.05, 0.7])
    steady = min(ramp(usual, 0.3, 0.7), ramp(np.log10(usual / least), 2.8, 2.3))
    gaussian, unrelated = ramp(kurtosis, 4.6, 3.5), ramp(lining_up, 4.2, 2.6)
    return Verdict(float(gaussian), float(unrelated), float(steady), float(apart), found)


def _removed(y: Array, noise: Noise) -> tuple[Array, float]:
    """By a garrote in a wavelet frame, which stands in for the models at a hundredth of their cost.

    Also returns the least share of the noise's power that a fine octave's quiet moments hold. Signal only adds to it.
    """
    circle, span = close_circle(y, y.shape[-1] // 4)
    size, real = circle.shape[-1], np.isrealobj(y)
    spectrum, power = transform(circle, size), noise.at(np.abs(frequencies(size, real)))
    removed, found = np.zeros_like(spectrum), np.inf
    moving = smoothed(1.0 * (np.diff(y, append=0) != 0), 4) > 0.3  # repeated readings show nothing
    for octave, response in enumerate(wavelet_filters(size, real, 2, min(8, y.shape[-1].bit_length() - 4))):
        variance = np.mean(power * np.abs(response) ** 2) * noise.level_round(size, 2 << octave)
        details = invert(spectrum * response, size, real)
        ratios = np.abs(details) ** 2 / (variance + TINY)
        # Coloured noise may be white noise that is held for a few rows, which leaves the finest octave quiet.
        if octave in ((0, 1, 2) if noise.kind == "white" else (1, 2)) and moving.any():
            normal = 0.275 if real else 0.511  # that quantile of a unit normal variable's squared modulus
            found = min(found, np.quantile(ratios[..., span][moving], 0.4) / normal)
        details /= np.maximum(ratios / THRESHOLD**2, 1)
        removed += response.conj() * transform(details, size)
    return invert(removed, size, real)[..., span], found
