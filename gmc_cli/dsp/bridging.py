"""Stands in for missing samples while their neighbours are denoised."""

import numpy as np

from gmc_cli.dsp.bands import periodograms, split_frames
from gmc_cli.dsp.fourier import frequencies, invert, transform
from gmc_cli.dsp.padding import mirror
from gmc_cli.series import Array


def bridge(y: Array) -> Array:
    """Fill the gaps with the values that best fit the signal's own spectrum.

    A straight line would do for a slow signal, but puts a click into a tone.
    """
    missing = ~np.isfinite(y)
    if not missing.any():
        return y
    filled = interpolate(y)
    if len(y) >= 128:
        for _ in range(3):  # each better fill sharpens the spectrum
            filled = _fit_spectrum(filled, missing)
    return filled.astype(y.dtype, copy=False)


def interpolate(y: Array) -> Array:
    """Fill the gaps with straight lines."""
    at = np.flatnonzero(np.isfinite(y))
    if len(at) == len(y):
        return y
    return np.interp(np.arange(len(y)), at, y[at]) if len(at) else np.zeros_like(y)


def _fit_spectrum(y: Array, missing: Array) -> Array:
    """Minimise Σ|Y(f)|²/S(f) over the missing samples, by conjugate gradients."""
    frame, real = min(512, 1 << (len(y) // 4).bit_length() - 1), np.isrealobj(y)
    mean = y.mean()
    power = periodograms(split_frames(y - mean, frame)).mean(axis=0)
    if not power.any():
        return y
    size = len(y) + 2 * frame
    weights = 1 / np.interp(np.abs(frequencies(size, real)), np.fft.rfftfreq(frame), power / power.max() + 1e-12)

    def gradient(signal: Array) -> Array:
        return invert(weights * transform(signal, size), size, real)[frame:-frame][missing]

    y, scratch = y.copy(), np.zeros(size, y.dtype)
    residual = -gradient(mirror(y - mean, frame)[0])
    direction, energy = residual, np.vdot(residual, residual).real
    enough = 1e-8 * energy
    for _ in range(30):
        if energy <= enough:
            break
        scratch[frame:-frame][missing] = direction
        change = gradient(scratch)
        step = energy / np.vdot(direction, change).real
        y[missing] += step * direction
        residual = residual - step * change
        previous, energy = energy, np.vdot(residual, residual).real
        direction = residual + energy / previous * direction
    return y
