"""The refit: a Wiener filter on the input, which takes the signal's power from the GMC estimate.

The estimate is analysed afresh. Its own sparse coefficients will not do: they leave out most of the places where the
input's coefficients hold signal.
"""

from dataclasses import dataclass

import numpy as np

from gmc_cli.dsp.bands import box_mean
from gmc_cli.dsp.fourier import frequencies, invert, transform
from gmc_cli.dsp.padding import close_circle, mirror
from gmc_cli.dsp.spectrum import Noise
from gmc_cli.dsp.wavelets import wavelet_filters
from gmc_cli.models.stft import Stft
from gmc_cli.series import Array


@dataclass(frozen=True)
class FourierRefit:
    frame: int

    @property
    def margin(self) -> int:
        return self.frame

    @property
    def stride(self) -> int:
        return self.frame // 4

    def apply(self, y: Array, pilot: Array, noise: Noise) -> Array:
        model = Stft(self.frame)
        problem = model.quick_problem(y, noise)
        power = np.abs(problem.operator.adjoint(mirror(pilot, self.frame)[0]))
        power *= power
        power /= model.noise_power(problem, noise)
        gain = power / (power + 1)
        return problem.estimate(problem.operator.adjoint(problem.data) * gain)


@dataclass(frozen=True)
class WaveletRefit:
    """In an undecimated wavelet frame with Daubechies' magnitude responses; one vanishing moment is Haar's."""

    moments: int
    levels: int

    stride = 1

    @property
    def margin(self) -> int:
        return 2 * self.moments << self.levels

    def apply(self, y: Array, pilot: Array, noise: Noise) -> Array:
        circles, span = close_circle(np.stack([y, pilot]), self.margin // 2)
        size, real = circles.shape[-1], np.isrealobj(y)
        grid, spectra = frequencies(size, real), transform(circles, size)
        power, kept = noise.at(np.abs(grid)), spectra[0].copy()
        for octave, response in enumerate(wavelet_filters(size, real, self.moments, self.levels)):
            variance = np.mean(power * np.abs(response) ** 2) * noise.level_round(size, 2 << octave)
            details, guide = invert(spectra * response, size, real)
            kept -= response.conj() * transform(details * (variance / (np.abs(guide) ** 2 + variance)), size)
        return invert(kept, size, real)[..., span]


@dataclass(frozen=True)
class PooledRefit:
    """For a signal that is nowhere sparse, such as broadband vibration: its power is the input's own, over time."""

    frame: int = 64
    frames: int = 63

    @property
    def margin(self) -> int:
        return (self.frames + 8) * self.stride

    @property
    def stride(self) -> int:
        return self.frame // 4

    def apply(self, y: Array, pilot: Array, noise: Noise) -> Array:
        model = Stft(self.frame)
        problem = model.quick_problem(y, noise)
        coefficients = problem.operator.adjoint(problem.data)
        ratio = box_mean(np.abs(coefficients) ** 2 / model.noise_power(problem, noise), self.frames, -2)
        power = np.maximum(ratio - 1 - 1 / np.sqrt(self.frames), 0)  # less what chance adds to such a mean
        return problem.estimate(coefficients * (power / (power + 1)))


Refit = FourierRefit | WaveletRefit | PooledRefit
