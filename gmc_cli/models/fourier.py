"""Unitary Fourier transforms along the last axis: one-sided for real signals, which halves the cost."""

import numpy as np

from gmc_cli.series import Array


def transform(values: Array, size: int) -> Array:
    return (np.fft.fft if np.iscomplexobj(values) else np.fft.rfft)(values, size, norm="ortho")


def invert(spectrum: Array, size: int, real: bool) -> Array:
    return (np.fft.irfft if real else np.fft.ifft)(spectrum, size, norm="ortho")


def frequencies(size: int, real: bool) -> Array:
    """Each bin's frequency, in cycles per sample."""
    return np.fft.rfftfreq(size) if real else np.fft.fftfreq(size)


def fast_size(least: int) -> int:
    """The next multiple of 16 that has only small prime factors."""
    return min(odd << max(4, (-(-least // odd) - 1).bit_length()) for odd in (1, 3, 5, 9, 15, 25, 27, 45, 75))
