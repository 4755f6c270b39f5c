"""Unitary Fourier transforms along the last axis: one-sided for real signals, which halves the cost."""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from gmc_cli.series import Array

# NumPy transforms rows together, which is quicker until they outgrow the cache, and then only costs memory.
LONG = 1 << 19


def transform(values: Array, size: int) -> Array:
    if np.iscomplexobj(values):
        return _by_rows(np.fft.fft, values, size, size, values.dtype)
    return _by_rows(np.fft.rfft, values, size, size // 2 + 1, np.result_type(values, np.complex64))


def invert(spectrum: Array, size: int, real: bool) -> Array:
    if real:
        return _by_rows(np.fft.irfft, spectrum, size, size, spectrum.real.dtype)
    return _by_rows(np.fft.ifft, spectrum, size, size, spectrum.dtype)


def _by_rows(fft: Callable[..., Array], values: Array, size: int, length: int, dtype: DTypeLike) -> Array:
    if size < LONG:
        return fft(values, size, norm="ortho")
    out = np.empty((*values.shape[:-1], length), dtype)
    for row in np.ndindex(values.shape[:-1]):
        fft(values[row], size, norm="ortho", out=out[row])
    return out


def frequencies(size: int, real: bool) -> Array:
    """Each bin's frequency, in cycles per sample."""
    return np.fft.rfftfreq(size) if real else np.fft.fftfreq(size)


def fast_size(least: int) -> int:
    """The next multiple of 16 that has only small prime factors."""
    return min(odd << max(4, (-(-least // odd) - 1).bit_length()) for odd in (1, 3, 5, 9, 15, 25, 27, 45, 75))


def window(frame: int) -> Array:
    return np.sin(np.pi * (np.arange(frame) + 0.5) / frame) ** 2 / np.sqrt(1.5)
