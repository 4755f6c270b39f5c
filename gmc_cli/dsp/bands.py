"""Spectrograms and ways to average them, for the noise estimates and the refit."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gmc_cli.dsp.fourier import window
from gmc_cli.series import Array


def split_frames(y: Array, frame: int) -> Array:
    """The half-overlapping frames that lie wholly inside a signal or a stack of them, as rows."""
    return sliding_window_view(y, frame, axis=-1)[..., :: frame // 2, :].reshape(-1, frame)


def periodograms(frames: Array) -> Array:
    """One-sided, and scaled so that white noise has σ² in every bin."""
    if np.iscomplexobj(frames):
        return periodograms(frames.real) + periodograms(frames.imag)
    taper = 2 * window(frames.shape[-1]).astype(frames.dtype)
    return np.abs(np.fft.rfft(frames * taper, norm="ortho")) ** 2


def band_edges(bins: int, least: int, per_octave: float) -> Array:
    """Bands that widen with frequency, none narrower than `least` bins."""
    edges = [0]
    while edges[-1] + least <= bins:
        edges.append(edges[-1] + max(least, int(edges[-1] * (2 ** (1 / per_octave) - 1))))
    return np.array([*(edges[:-1] or [0]), bins])


def band_centres(edges: Array, frame: int) -> Array:
    """In cycles per sample."""
    return (edges[:-1] + edges[1:] - 1) / (2 * frame)


def band_means(power: Array, edges: Array) -> Array:
    return np.add.reduceat(power, edges[:-1], axis=-1) / np.diff(edges).astype(power.dtype)


def neighbourhoods(values: Array, width: int, axis: int = -1) -> Array:
    """Each value among its neighbours, along a new last axis. The width is odd; the ends are mirrored."""
    padding = [(0, 0)] * values.ndim
    padding[axis] = (width // 2, width // 2)
    return sliding_window_view(np.pad(values, padding, "reflect"), width, axis)


def box_mean(values: Array, width: int, axis: int) -> Array:
    """A moving average, added up term by term: a running sum would lose a quiet bin beside a loud one."""
    windows = neighbourhoods(values, width, axis)
    total = windows[..., 0].copy()
    for i in range(1, width):
        total += windows[..., i]
    return total / width


def without_bumps(values: Array, width: int, axis: int = -1) -> Array:
    """A morphological opening: levels whatever stands out over fewer than `width` values, and keeps slopes."""
    padding = [(0, 0)] * values.ndim
    padding[axis] = (width - 1, width - 1)
    lows = sliding_window_view(np.pad(values, padding, "edge"), width, axis).min(axis=-1)
    return sliding_window_view(lows, width, axis).max(axis=-1)
