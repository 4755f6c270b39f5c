"""Noise that changes with time, as a sum of spectra that each rise and fall in a few broad bands."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from gmc_cli.dsp.spectrum import Noise
from gmc_cli.series import Array

# Where the bands peak, in bins of the spectrum: at about 15, 50, 150, 500 and 2,000 Hz, and in the treble.
KNOTS = np.array([2, 6, 20, 64, 256, 900])


@lru_cache(16)
def hats(bins: int, of: int) -> Array:
    """Each band's share of `bins` frequencies, for a spectrum `of` that many bins. The shares add up to one."""
    places = np.log(np.linspace(0, of - 1, bins) + 0.5)
    return np.array([np.interp(places, np.log(KNOTS), row) for row in np.eye(len(KNOTS))], np.float32)


@dataclass(frozen=True)
class Layer:
    spectrum: Array  # from 0 to ½ cycle per sample, scaled so that white noise has σ² everywhere
    gains: Array  # (time, band)
    times: Array  # samples; before and after them the gains hold

    @classmethod
    def fitted(cls, power: Array, times: Array) -> "Layer":
        """To `power` by time and frequency."""
        spectrum, shares = power.mean(axis=0), hats(power.shape[1], power.shape[1]).T
        # Ratios, since the power of a band may lie in a corner of it.
        usual = (spectrum > 0) @ shares
        ratios = np.divide(power, spectrum, out=np.zeros_like(power), where=spectrum > 0) @ shares
        return cls(spectrum, np.divide(ratios, usual, out=np.ones_like(ratios), where=usual > 0), times)

    @property
    def mean(self) -> Array:
        return self.spectrum * (self.gains.mean(axis=0) @ hats(len(self.spectrum), len(self.spectrum)))

    @cached_property
    def lags(self) -> Array:
        return np.fft.irfft(self.spectrum.astype(float))

    def gains_at(self, times: Array) -> Array:
        return np.stack([np.interp(times, self.times, band) for band in self.gains.T], axis=1).astype(np.float32)

    def through(self, overlap: Array) -> Array:
        """The spectrum as a window blurs it, on the window's own bins. `overlap` is its autocorrelation."""
        size, half = len(overlap), len(self.spectrum) - 1
        if size > half:  # so long a window blurs no more than the one that measured it
            blurred = np.interp(np.linspace(0, half, size // 2 + 1), np.arange(half + 1), self.spectrum) * overlap[0]
        else:
            lags = self.lags[:size] * overlap
            blurred = 2 * np.fft.rfft(lags).real - lags[0]
        return (np.maximum(blurred, 0) / size).astype(np.float32)


@dataclass(frozen=True)
class Layered(Noise):
    """The inherited fields hold the mean over the whole channel."""

    layers: tuple[Layer, ...] = ()
    cuts: tuple[Layer, ...] = ()  # the share to take off each bin first; `layers` are the noise that is left then
    ceilings: tuple[Layer, ...] = ()  # the most that a cut may take off a coefficient

    def scaled(self, factor: float) -> "Layered":
        layers = tuple(replace(layer, gains=layer.gains * factor**2) for layer in self.layers)
        return replace(self, power=self.power * factor**2, layers=layers)

    def through(self, window: Array, size: int, real: bool, times: Array) -> Array:
        overlap = np.fft.irfft(np.abs(np.fft.rfft(window, 2 * size)) ** 2)[:size]
        power = added(self.layers, [layer.through(overlap) for layer in self.layers], times)
        # Zero would make λ zero.
        return np.maximum(power, np.float32(1e-12 * self.power.max() + 1e-24), out=power)


def added(layers: Sequence[Layer], spectra: Sequence[Array], times: Array) -> Array:
    """The layers' sum at those times, with `spectra` in the place of their own."""
    shares = hats(len(spectra[0]), len(layers[0].spectrum))
    gains = np.concatenate([layer.gains_at(times) for layer in layers], axis=1)
    return gains @ np.concatenate([spectrum * shares for spectrum in spectra])
