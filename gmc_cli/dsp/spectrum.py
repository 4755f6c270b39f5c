"""The noise's power at each frequency and time, and what that means for a model's coefficients."""

from dataclasses import dataclass, field, replace

import numpy as np

from gmc_cli.dsp.fourier import frequencies
from gmc_cli.series import Array

SHARP_WINDOW = 1 << 12  # samples; no smooth spectrum has detail that so long a window would blur


@dataclass(frozen=True)
class Noise:
    """A power spectrum scaled so that white noise has σ² everywhere. Linear between the points given."""

    frequencies: Array  # cycles per sample, rising, within 0 to ½
    power: Array
    kind: str = "coloured"
    tones: Array = field(default_factory=lambda: np.zeros(2))  # hum: steady power added on a fine, even grid
    level: Array | None = None  # multiplies the power at each sample of a signal, or of a stack of them

    @staticmethod
    def white(sigma: float, kind: str = "white") -> "Noise":
        return Noise(np.array([0, 0.5]), np.full(2, sigma**2), kind=kind)

    @property
    def sigma(self) -> float:
        """The total RMS."""
        grid = np.union1d(self.frequencies, np.linspace(0, 0.5, len(self.tones)))
        return float(np.sqrt(2 * np.trapezoid(self.at(grid), grid)))

    def at(self, grid: Array) -> Array:
        """Where the level is 1."""
        tones = np.interp(grid, np.linspace(0, 0.5, len(self.tones)), self.tones)
        return np.interp(grid, self.frequencies, self.power) + tones

    def scaled(self, factor: float) -> "Noise":
        return replace(self, power=self.power * factor**2, tones=self.tones * factor**2)

    def steady(self) -> "Noise":
        power = self.power * (1 if self.level is None else self.level.mean())
        return Noise(self.frequencies, power, kind=self.kind, tones=self.tones)

    def level_at(self, places: Array, width: float) -> Array:
        """The level's mean over about `width` samples round each place. Past an end it is the end's."""
        if self.level is None:
            return np.ones(())
        return np.take(smoothed(self.level, width), places, axis=-1, mode="clip")

    def level_round(self, size: int, width: float) -> Array:
        """The same at each of `size` places on a circle that joins the signal's end to its start."""
        places = np.arange(size)
        if self.level is not None:
            places[(size + self.level.shape[-1] + 1) // 2 :] = 0
        return self.level_at(places, width)

    def through(self, window: Array, size: int, real: bool, times: Array) -> Array:
        """The mean square of a unitary `size`-point DFT of windowed noise, at those times or, if steady, once.

        A short window lets strong rumble leak into other bins, so the spectrum is blurred as the window blurs it.
        """
        if self.level is not None:
            level = self.level_at(times, len(window) / 3).astype(np.float32)
            return replace(self, level=None).through(window, size, real, times) * level[..., None]
        if self.power.min() == self.power.max() and not self.tones.any():
            return np.full((1, 1), self.power.max() * np.sum(window**2) / size, np.float32)
        if len(window) >= SHARP_WINDOW and not self.tones.any():
            power = self.at(np.abs(frequencies(size, real))) * (np.sum(window**2) / size)
        else:
            power = self._blurred(window, size, real)
        # Zero would make λ zero, and rounding can leave less than that.
        return np.maximum(power, 1e-12 * power.max() + 1e-30).astype(np.float32)[None]

    def _blurred(self, window: Array, size: int, real: bool) -> Array:
        fine = 2 * max(size, len(self.tones) - 1, 1 << 12)
        lags = np.fft.irfft(self.at(np.fft.rfftfreq(fine)), fine)[:size]
        lags *= np.fft.irfft(np.abs(np.fft.rfft(window, 2 * size)) ** 2)[:size]
        return (2 * (np.fft.rfft if real else np.fft.fft)(lags).real - lags[0]) / size


def smoothed(values: Array, width: float) -> Array:
    """A moving mean along the last axis, under a triangle that is `width` samples wide at half its height."""
    size = values.shape[-1]
    half = min(int(width / 2), size - 1)
    for _ in range(2 if half else 0):
        sums = np.cumsum(np.concatenate([values[..., half::-1], values, values[..., : -half - 1 : -1]], -1), -1)
        values = (sums[..., 2 * half + 1 :] - sums[..., :size]) / (2 * half + 1)
    return values
