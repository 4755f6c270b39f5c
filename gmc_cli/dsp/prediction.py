"""Linear prediction of many rows at once. A model is the filter (1, a₁, …, aₚ) that leaves what cannot be predicted."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gmc_cli.series import Array

BATCH = 64  # unknown samples


def fit(rows: Array, order: int, floor: float) -> tuple[Array, Array]:
    """Models and the variances that they leave, as if each row had white noise of `floor` times its power."""
    size = rows.shape[-1]
    taper = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2
    lags = autocorrelation(rows * taper, order) / (taper @ taper)
    lags[:, 0] = lags[:, 0] * (1 + floor) + 1e-200
    return levinson(lags)


def autocorrelation(rows: Array, order: int) -> Array:
    size = fast_size(rows.shape[-1] + order)
    spectra = np.fft.rfft(rows, size)
    return np.fft.irfft(spectra.real**2 + spectra.imag**2, size)[..., : order + 1]


def levinson(lags: Array) -> tuple[Array, Array]:
    backward, models, left = lags[:, ::-1].copy(), np.zeros_like(lags), lags[:, 0].copy()
    models[:, 0] = 1
    for k in range(1, lags.shape[-1]):
        reflection = -np.vecdot(models[:, :k], backward[:, -k - 1 : -1]) / left
        models[:, 1 : k + 1] += reflection[:, None] * models[:, k - 1 :: -1]
        left *= 1 - reflection**2
    return models, left


def toeplitz(lags: Array, size: int) -> Array:
    """Symmetric matrices, as a view, whose first rows are `lags` and then zeros."""
    first = np.zeros((*lags.shape[:-1], size))
    first[..., : lags.shape[-1]] = lags[..., :size]
    return sliding_window_view(np.concatenate([first[..., :0:-1], first], axis=-1), size, axis=-1)[..., ::-1, :]


def fast_size(least: int) -> int:
    """A length that the FFT is quick at."""
    return min(factor << ((least - 1) // factor).bit_length() for factor in (1, 3, 5, 9))


def fit_steps(y: Array, order: int) -> Array:
    """A model of one series, learnt from its differences so that it is blind to the level."""
    steps = np.diff(y)
    models, _ = fit(steps[None] / (np.abs(steps).max() or 1), order - 1, 1e-9)
    return np.convolve(models[0], [1, -1])


def fill(y: Array, unknown: Array, model: Array) -> Array:
    """With the unknown samples moved to where they leave the least prediction error. `y` holds a first guess."""
    order, at = len(model) - 1, np.flatnonzero(unknown)
    kernel = np.correlate(model, model, "full")
    weights, best = np.append(kernel[order:], 0), np.pad(y, order, "edge")
    # A few runs are solved at a time. Where that parts close neighbours, further sweeps settle them.
    firsts = np.flatnonzero(np.diff(at) > 1) + 1
    cuts = firsts[np.diff(firsts // BATCH, prepend=0) > 0]
    for _ in range(3 if (at[cuts] - at[cuts - 1] <= order).any() else 1):
        for some in np.split(at, cuts):
            slopes = best[some[:, None] + np.arange(len(kernel))] @ kernel
            system = weights[np.minimum(np.abs(some[:, None] - some), order + 1)]
            best[some + order] -= np.linalg.solve(system, slopes)
    return best[order:-order]
