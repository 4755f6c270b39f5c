"""Spectrograms and ways to average them, for the noise estimates and the refit."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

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


@lru_cache
def band_edges(bins: int, least: int, per_octave: float) -> Array:
    """Bands that widen with frequency, none narrower than `least` bins."""
    edges = [0]
    while edges[-1] + least <= bins:
        edges.append(edges[-1] + max(least, int(edges[-1] * (2 ** (1 / per_octave) - 1))))
    shared = np.array([*(edges[:-1] or [0]), bins])
    shared.flags.writeable = False
    return shared


def band_widths(edges: Array) -> Array:
    """`np.diff` without its overhead, which counts when a live stream calls it many times a frame."""
    return edges[1:] - edges[:-1]


def band_centres(edges: Array, frame: int) -> Array:
    """In cycles per sample."""
    return (edges[:-1] + edges[1:] - 1) / (2 * frame)


def band_means(power: Array, edges: Array) -> Array:
    return np.add.reduceat(power, edges[:-1], axis=-1) / band_widths(edges).astype(power.dtype)


def neighbourhoods(values: Array, width: int, axis: int = -1) -> Array:
    """Each value among its neighbours, along a new last axis. The width is odd; the ends are mirrored."""
    padding = [(0, 0)] * values.ndim
    padding[axis] = (width // 2, width // 2)
    return sliding_window_view(np.pad(values, padding, "reflect"), width, axis)


def box_mean(values: Array, width: int, axis: int) -> Array:
    """A moving average, added up term by term: a running sum would lose a quiet bin beside a loud one."""
    if width == 1:
        return values
    size = values.shape[axis]
    places = np.abs(np.arange(-(width // 2), size + width // 2)) % max(2 * size - 2, 1)
    padded = values.take(np.minimum(places, 2 * size - 2 - places), axis).swapaxes(0, axis)
    total = padded[:size] + padded[1 : size + 1]
    for i in range(2, width):
        total += padded[i : size + i]
    total /= width
    return total.swapaxes(0, axis)


def without_bumps(values: Array, width: int, axis: int = -1, inside: bool = False) -> Array:
    """A morphological opening: levels whatever stands out over fewer than `width` values, and keeps slopes.

    A rise at an end may go on past it, and so stays, unless it has to lie `inside`.
    """
    values = values.swapaxes(0, axis)
    padding = [(width - 1, width - 1)] + [(0, 0)] * (values.ndim - 1)
    padded = np.pad(values, padding, "constant" if inside else "edge")
    return _running(np.maximum, _running(np.minimum, padded, width), width).swapaxes(0, axis)


def _running(pick: np.ufunc, values: Array, width: int) -> Array:
    done = 1
    while done < width:
        step = min(done, width - done)
        values, done = pick(values[:-step], values[step:]), done + step
    return values


def lowest(values: Array, share: ArrayLike, axis: int) -> Array:
    """The value that this share of them lie under. Sorting is several times quicker than `np.quantile`."""
    return np.take(np.sort(values, axis), (np.asarray(share) * values.shape[axis]).astype(int), axis)


def ramp(values: ArrayLike, ends: tuple[float, float]) -> Array:
    """0 up to the first end, 1 from the second on, whichever of them is higher."""
    return np.clip((np.asarray(values, np.float32) - ends[0]) / (ends[1] - ends[0]), 0, 1)
