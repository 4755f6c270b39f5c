"""Fills holes in sound with what its spectrogram makes likeliest.

Each STFT coefficient is Gaussian, with the power that its bin has in the frames around it. The holes minimise
Σ|X|²/power, and each round learns the powers from the round before. Held notes want long frames and speech short
ones, so the lengths are first tried on holes that are cut into the good sound nearby.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gmc_cli.dsp.prediction import toeplitz
from gmc_cli.repair.base import marks, runs
from gmc_cli.series import Array

ROUNDS = 4
FLOOR = 1e-6  # of a frame's strongest bin; a lower one takes many more steps
TRIALS = 6  # holes
LONGEST_DENSE, STEPS = 640, 40  # samples; a longer hole takes steps of conjugate gradients


def inpaint(y: Array, holes: Array, frames: list[int]) -> Array:
    """`frames` are the lengths to choose from, in rising order, each a multiple of 4."""
    known = np.isfinite(y) & ~holes
    mean = y[known].mean()
    centred = np.where(known, y - mean, 0)
    scale = np.abs(centred).max() or 1
    centred /= scale
    weights = _weights(centred, holes, frames) if len(frames) > 1 else {frames[0]: 1.0}
    fills = [_fill(centred, holes, frame) for frame in weights]
    return np.average(fills, axis=0, weights=list(weights.values())) * scale + mean


def _weights(y: Array, holes: Array, frames: list[int]) -> dict[int, float]:
    """Of the frames that do well beside the holes in the loudest sound, where a poor fill costs most."""
    places, draft = runs(holes), _fill(y, holes, frames[len(frames) // 2])
    shifts = np.diff(places) + frames[0] // 4
    loudness = np.diff(np.take(np.cumsum(draft**2), places + shifts * np.array([-1, 1]), mode="clip"))[:, 0]
    loudest = np.argsort(loudness)[-TRIALS:]
    trials = [marks((places + side * shifts)[loudest], len(y)) & ~holes for side in (-1, 1)]
    errors = np.array([sum(np.sum((_fill(draft, each, frame) - draft) ** 2) for each in trials) for frame in frames])
    weights = ((errors.min() + 1e-30) / (errors + 1e-30)) ** 6
    return {frame: weight for frame, weight in zip(frames, weights, strict=True) if weight > 0.1}


def _fill(y: Array, holes: Array, frame: int) -> Array:
    pad, window = 2 * frame, np.sin(np.pi * (np.arange(frame) + 0.5) / frame) ** 2
    best, at, starts = np.pad(np.where(holes, 0, y), pad), np.flatnonzero(holes), runs(holes)[:, 0]
    # Holes that begin close together are solved as one.
    cuts = np.searchsorted(at, starts[np.diff(starts // (LONGEST_DENSE // 2), prepend=-1) > 0])
    for _ in range(ROUNDS):
        for some in np.split(at + pad, cuts)[1:]:
            best[some] -= _Frames(best, some, window).step()
    return best[pad:-pad]


class _Frames:
    """The frames that reach the unknown samples `at`."""

    def __init__(self, y: Array, at: Array, window: Array) -> None:
        size, hop, span = len(window), len(window) // 4, at[-1] + 1 - at[0]
        count = ((size + span) // hop - 1) | 1
        starts = (at[0] + at[-1] - size) // 2 + hop * (np.arange(-1, count + 1) - count // 2)
        spectra = np.fft.rfft(sliding_window_view(y, size)[starts] * window)
        power = spectra.real**2 + spectra.imag**2
        self.power = power[:-2] + 2 * power[1:-1] + power[2:]
        self.power += FLOOR * (self.power.max(axis=1, keepdims=True) + FLOOR * power.max() + FLOOR**2)
        self.spectra, self.offsets = spectra[1:-1], at - at[0]
        places = at - starts[1:-1, None]
        self.weights = np.where((places >= 0) & (places < size), window[places % size], 0)
        self.cells = np.nonzero(self.weights)
        self.places = self.cells[0], places[self.cells]

    def step(self) -> Array:
        """Newton's, to be subtracted."""
        slope, span = self._gather(self.spectra / self.power), self.offsets[-1] + 1
        if span > LONGEST_DENSE:
            return self._descend(slope)
        weights = np.zeros((len(self.power), span))
        weights[:, self.offsets] = self.weights
        system = np.einsum("fi,fj,fij->ij", weights, weights, toeplitz(np.fft.irfft(1 / self.power), span))
        return np.linalg.solve(system[np.ix_(self.offsets, self.offsets)] if len(slope) < span else system, slope)

    def _descend(self, slope: Array) -> Array:
        """Multiplying by the power roughly undoes dividing by it, which makes it the preconditioner."""
        x, left, direction, previous = np.zeros_like(slope), slope, np.zeros_like(slope), np.inf
        for _ in range(STEPS):
            hint = self._gather(self._spread(left) * self.power)
            if (energy := float(left @ hint)) < 1e-20:
                break
            direction, previous = hint + energy / previous * direction, energy
            change = self._gather(self._spread(direction) / self.power)
            step = energy / (direction @ change)
            x, left = x + step * direction, left - step * change
        return x

    def _spread(self, x: Array) -> Array:
        """The spectra of a signal that is `x` at the unknown samples, and 0 elsewhere."""
        frames = np.zeros((len(self.power), 2 * self.power.shape[1] - 2))
        frames[self.places] = (x * self.weights)[self.cells]
        return np.fft.rfft(frames)

    def _gather(self, spectra: Array) -> Array:
        """The adjoint of `_spread`, up to a factor."""
        values = np.fft.irfft(spectra)[self.places] * self.weights[self.cells]
        return np.bincount(self.cells[1], values, len(self.offsets))
