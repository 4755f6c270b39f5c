"""The recipe for sound: thin out the narrow noise, take GMC estimates, and refit them for the ear."""

from dataclasses import dataclass

import numpy as np

from gmc_cli.choose.recipe import Recipe, Solved
from gmc_cli.choose.refit import FourierRefit
from gmc_cli.core.solver import Solution
from gmc_cli.dsp.bands import band_edges, band_means, band_widths, box_mean
from gmc_cli.dsp.padding import mirror
from gmc_cli.dsp.spectrum import Noise
from gmc_cli.models.base import Model
from gmc_cli.models.lapped import Lapped
from gmc_cli.models.stft import Stft
from gmc_cli.noise.layers import Layered, added
from gmc_cli.series import Array

# A bed of noise this far down (−23 dB) hides the isolated specks that would be heard as musical noise.
GAIN_FLOOR = 0.07
TRUST = 0.8  # in the estimate's power, some of which is noise that got through
BAND_SHARE = 0.15
FIRM = 1.3, 1.1  # the short frames' threshold over the noise's RMS: at γ = 0, and its rise with γ
SPECK = 0.06  # power that is this low against the noise, over an octave and five frames, is half believed


def wiener_gain(power: Array, share: float = BAND_SHARE) -> Array:
    """From the signal's power over the noise's, by frame and bin. Overwrites `power`."""
    edges = band_edges(power.shape[-1], 1, 3)
    bands = band_means(power, edges)
    wide = band_edges(power.shape[-1], power.shape[-1] // 32 + 1, 1)
    around = box_mean(band_means(power, wide), 5, -2) ** 2
    # Sharing power within a third of an octave keeps the envelopes that make speech intelligible.
    power += np.repeat(bands * (share / (1 - share)), band_widths(edges), axis=-1)
    power *= np.repeat(around / (around + SPECK**2) * (TRUST * (1 - share)), band_widths(wide), axis=-1)
    power += 1
    return np.subtract(1, np.divide(1 - GAIN_FLOOR, power, out=power), out=power)


@dataclass(frozen=True)
class AudibleRefit(FourierRefit):
    share: float = BAND_SHARE

    def apply(self, y: Array, pilot: Array, noise: Noise) -> Array:
        model = Stft(self.frame)
        problem = model.quick_problem(y, noise)
        power = np.abs(problem.operator.adjoint(mirror(pilot, self.frame)[0]))
        coefficients = problem.operator.adjoint(problem.data)
        # Short frames spill into empty bands, as past a band limit, where that would pass for a strong signal.
        np.minimum(power, np.abs(coefficients), out=power)
        power *= power
        power /= model.noise_power(problem, noise)
        coefficients *= wiener_gain(power, self.share)
        return problem.estimate(coefficients)


def thinned(y: Array, noise: Noise) -> Array:
    """A short frame would smear a hum or a rumble over the sound beside it, so a long one takes most of that first."""
    if not isinstance(noise, Layered) or not noise.cuts:
        return y
    model = Stft(2 * len(noise.cuts[0].spectrum) - 2)
    problem = model.quick_problem(y, noise)
    coefficients = problem.operator.adjoint(problem.data)
    times = model.centres(problem)
    cut, most = (added(each, [layer.spectrum for layer in each], times) for each in (noise.cuts, noise.ceilings))
    coefficients *= 1 - np.minimum(cut, most / (np.abs(coefficients) + np.float32(1e-30)))
    return problem.estimate(coefficients)


@dataclass(frozen=True)
class SoundRecipe(Recipe):
    thinning: int = 0  # the frame of that first pass, if there is one

    @property
    def margin(self) -> int:
        return (super().margin or 0) + self.thinning // 2

    @property
    def stride(self) -> int:
        return int(np.lcm(super().stride, self.thinning // 4 or 1))

    def fit(self, model: Model, y: Array, checked: bool = False, inner: bool = False) -> Solved:
        if not isinstance(model, Lapped):
            return super().fit(model, y, checked, inner)
        # So nearly a basis that the firm threshold stands in for the solver.
        problem = model.quick_problem(y, self.assumed)
        x = problem.operator.adjoint(problem.data)
        lam = (FIRM[0] + FIRM[1] * self.gamma) * model.noise_rms(problem, self.assumed)
        x *= np.minimum((1 - lam / np.maximum(np.abs(x), lam)) / (1 - self.gamma), 1)
        return Solved(problem, Solution(x, x, 1, True, 0.0), problem.estimate(x))

    def apply(self, y: Array, checked: bool = False, inner: bool = False) -> tuple[Array, list[Solved]]:
        return super().apply(thinned(y, self.noise), checked, inner)
