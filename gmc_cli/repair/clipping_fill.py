"""Restores flattened peaks: the signal with the sparsest spectrogram that stays within bounds at every sample.

Each step scales a cell by e/(e + λ²), where e is the power around it, and then imposes the bounds. As λ falls this
minimises Σ log(e + λ²). It is the social sparsity of Siedenburg, Kowalski and Dörfler, taken in the time domain.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gmc_cli.dsp.bridging import interpolate
from gmc_cli.repair.base import runs
from gmc_cli.series import Array

LEAST_FRAME = 16
STEPS = (60, 300)  # for a few clipped samples, and for a tenth of them or more
LAMBDAS = (0.1, 1e-4)  # first and last, against a frame's strongest cell
MOMENTUM = 0.96
GOLDEN = (5**0.5 - 1) / 2


def restore(y: Array, sides: Array, frame: int) -> Array:
    """`sides` is 1 where the truth is above y, −1 where it is below, and 0 where y is true or missing."""
    centre, scale = np.nanmean(y), np.nanstd(y) or 1.0
    # Beyond the ends it is as free as where it is missing.
    given = np.pad((y - centre) / scale, frame // 2, constant_values=np.nan).astype(np.float32)
    beyond, free = np.pad(sides, frame // 2), np.isnan(given)
    low, high = np.where(free | (beyond < 0), -np.inf, given), np.where(free | (beyond > 0), np.inf, given)
    x = np.pad(interpolate(given[frame // 2 : -frame // 2]), frame // 2, "reflect").astype(np.float32)
    # No one frame suits all of a sound, and the errors of several partly cancel.
    windows = [_window(size) for size in (2 * frame, frame, frame // 4, frame, frame // 2)]
    strongest = np.mean(_around(_cells(x, windows[1], 0)).max(axis=1))
    steps = int(np.interp(np.sqrt(np.mean(sides != 0)), [0, 0.3], STEPS))
    ahead, middle = x, np.float32(0)
    for step, lam in enumerate(np.geomspace(*LAMBDAS, steps)):
        window = windows[step % len(windows)]
        shift = int(step * GOLDEN % 1 * (len(window) // 2))
        if step % 10 == 9:  # clipping moved the mean, and a false offset would make changes to it cheap
            middle = x[frame // 2 : -frame // 2].mean()
        cells = _cells(ahead - middle, window, shift)
        around = _around(cells)
        cells *= around / (around + np.float32(lam**2 * strongest + 1e-30))
        previous, x = x, np.clip(_samples(cells, window)[shift : shift + len(x)] + middle, low, high)
        ahead = x + np.float32(MOMENTUM) * (x - previous)
    restored = x[frame // 2 : -frame // 2].astype(float) * scale + centre
    return np.where(sides * (restored - y) > 0, restored, y)


def best_frame(y: Array, sides: Array, longest: int) -> int:
    """The power of two in which the signal is sparsest, of those that span its flat stretches."""
    x = interpolate(y - np.nanmean(y))
    x = (x / (x.std() or 1.0)).astype(np.float32)
    longest = max(min(longest, len(y) // 2), LEAST_FRAME)
    least = min(max(4 * np.quantile(np.diff(runs(sides != 0)), 0.95), LEAST_FRAME), longest // 2 + 1)
    frames = [1 << k for k in range(4, longest.bit_length()) if 1 << k >= least]
    return min(frames, key=lambda frame: np.abs(_cells(x, _window(frame), 0)).sum())


def _window(frame: int) -> Array:
    """Its squares, half a frame apart, add up to 1."""
    return np.sin(np.pi * (np.arange(frame) + 0.5) / frame).astype(np.float32)


def _cells(x: Array, window: Array, shift: int) -> Array:
    """Frames overlap by half. Shifting them at each step does as well as more overlap, at half the cost."""
    hop = len(window) // 2
    padded = np.zeros((-(-(len(x) + shift) // hop) + 2) * hop, np.float32)
    padded[hop + shift : hop + shift + len(x)] = x
    return np.fft.rfft(sliding_window_view(padded, len(window))[::hop] * window, norm="ortho")


def _samples(cells: Array, window: Array) -> Array:
    frames, hop = np.fft.irfft(cells, norm="ortho"), len(window) // 2
    frames *= window
    return (frames[1:, :hop] + frames[:-1, hop:]).reshape(-1)


def _around(cells: Array) -> Array:
    """Each cell's power, with some of its neighbours' in time and frequency."""
    around = cells.real**2 + cells.imag**2
    share = around * np.float32(0.8)
    around[1:] += share[:-1]
    around[:-1] += share[1:]
    share = around * np.float32(0.4)
    around[:, 1:] += share[:, :-1]
    around[:, :-1] += share[:, 1:]
    return around
