"""An undecimated wavelet frame, as frequency responses."""

from functools import lru_cache
from math import comb

import numpy as np

from gmc_cli.dsp.fourier import frequencies
from gmc_cli.series import Array


@lru_cache(3)
def wavelet_filters(size: int, real: bool, moments: int, levels: int) -> list[Array]:
    """The detail filters, finest first. With the low-pass that remains, their squared magnitudes sum to one."""
    polynomial = [comb(moments - 1 + k, k) for k in reversed(range(moments))]
    grid = frequencies(size, real)
    low, turn, filters = np.ones(len(grid), complex), np.exp(1j * np.pi * grid), []
    for _ in range(levels):
        cosine, sine = turn.real, turn.imag
        if moments % 2:
            low = low * turn.conj()  # a filter of even length is centred between two samples
        filters.append(
            low * 1j**moments * (np.prod([sine] * moments, axis=0) * np.sqrt(np.polyval(polynomial, cosine**2)))
        )
        low = low * (np.prod([cosine] * moments, axis=0) * np.sqrt(np.polyval(polynomial, sine**2)))
        turn = turn * turn
    return filters
