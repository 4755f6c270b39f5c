"""Fills holes in sound with what its spectrogram makes likeliest.

Each STFT coefficient is Gaussian, with the power that its bin has in the frames around it. The holes minimise
Σ|X|²/power, and each round learns the powers from the round before.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gmc_cli.series import Array

NEIGHBOURS = np.array([1, 2, 3, 2, 1])  # the weights of five frames in a row
ROUNDS, STEPS = 3, 30
FLOOR = 1e-6  # of a frame's strongest bin; a lower one takes many more steps


def inpaint(y: Array, holes: Array, frame: int) -> Array:
    """`frame` is a multiple of 4."""
    known = np.isfinite(y) & ~holes
    mean, pad = y[known].mean(), 2 * frame
    best, at = np.pad(np.where(known, y - mean, 0), pad), np.flatnonzero(holes) + pad
    frames = _Frames(at, len(best), frame)
    for _ in range(ROUNDS):
        around = frames.spectra(best)
        power = NEIGHBOURS @ np.abs(around) ** 2
        power += FLOOR * (power.max(axis=1, keepdims=True) + FLOOR * power.max()) + 1e-200
        best[at] -= _solve(frames, power, frames.gather(around[:, len(NEIGHBOURS) // 2] / power))
    return best[pad:-pad] + mean


class _Frames:
    """The frames that reach into a hole."""

    def __init__(self, at: Array, length: int, size: int) -> None:
        hop = size // 4
        self.window = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2
        self.starts = hop * np.unique(np.unique(at // hop)[:, None] - np.arange(4))
        self.shifts = hop * (np.arange(len(NEIGHBOURS)) - len(NEIGHBOURS) // 2)
        unknowns = np.full(length, -1)
        unknowns[at] = np.arange(len(at))
        unknowns = sliding_window_view(unknowns, size)[self.starts]
        self.cells = np.nonzero(unknowns >= 0)
        self.unknowns, self.weights = unknowns[self.cells], self.window[self.cells[1]]

    def spectra(self, y: Array) -> Array:
        """By frame, neighbour and bin."""
        return np.fft.rfft(sliding_window_view(y, len(self.window))[self.starts[:, None] + self.shifts] * self.window)

    def spread(self, x: Array) -> Array:
        """The spectra of a signal that is `x` in the holes, and 0 elsewhere."""
        frames = np.zeros((len(self.starts), len(self.window)))
        frames[self.cells] = x[self.unknowns] * self.weights
        return np.fft.rfft(frames)

    def gather(self, spectra: Array) -> Array:
        """The adjoint of `spread`, up to a factor."""
        return np.bincount(self.unknowns, np.fft.irfft(spectra)[self.cells] * self.weights)


def _solve(frames: _Frames, power: Array, slope: Array) -> Array:
    """Newton's step, by conjugate gradients. Multiplying by the power roughly undoes dividing by it."""
    x, left, direction, previous = np.zeros_like(slope), slope, np.zeros_like(slope), np.inf
    for _ in range(STEPS):
        hint = frames.gather(frames.spread(left) * power)
        if (energy := float(left @ hint)) < 1e-20:
            break
        direction, previous = hint + energy / previous * direction, energy
        change = frames.gather(frames.spread(direction) / power)
        step = energy / (direction @ change)
        x, left = x + step * direction, left - step * change
    return x
