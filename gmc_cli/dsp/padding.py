"""Ways to continue a signal past its ends. Each returns the longer signal and the original's place in it."""

import numpy as np

from gmc_cli.core.thresholds import garrote
from gmc_cli.dsp.fourier import fast_size
from gmc_cli.series import Array


def mirror(y: Array, width: int) -> tuple[Array, slice]:
    return np.pad(y, [(0, 0)] * (y.ndim - 1) + [(width, width)], "symmetric"), slice(width, width + y.shape[-1])


def close_circle(y: Array, width: int) -> tuple[Array, slice]:
    """Join the end to the start over at least `width` samples, fading from one mirror image into the other."""
    size = y.shape[-1]
    gap = fast_size(size + width) - size
    mirrored, _ = mirror(y, gap)
    return _joined(y, mirrored[..., -gap:], mirrored[..., :gap]), slice(0, size)


def close_tilted_circle(y: Array, width: int, reach: int) -> tuple[Array, Array]:
    """Like `close_circle`, for a signal with a trend: each end keeps the slope of its last `reach` samples.

    Returns the circle, and the ramp that was taken off it to make the two ends meet.
    """
    size = y.shape[-1]
    gap = fast_size(size + width) - size
    mirrored, steps = mirror(y, gap)[0], 2 * np.arange(gap) + 1
    after = mirrored[..., -gap:] + _slope(y[..., -reach:]) * steps
    before = mirrored[..., :gap] - _slope(y[..., :reach]) * steps[::-1]
    rise = np.mean(after - before, axis=-1, keepdims=True)
    ramp = rise * np.arange(size + gap) / (size + gap)
    return _joined(y, after, before + rise) - ramp, ramp


def _joined(y: Array, after: Array, before: Array) -> Array:
    gap = after.shape[-1]
    fade = np.sin(np.pi / 2 * np.clip((np.arange(gap) / gap - 0.2) / 0.6, 0, 1)) ** 2
    return np.concatenate([y, after * (1 - fade) + before * fade], axis=-1)


def _slope(y: Array) -> Array:
    """By medians, which pass over a jump. Zero unless it stands out from the noise."""
    if np.iscomplexobj(y):
        return _slope(y.real) + 1j * _slope(y.imag)
    lag = y.shape[-1] // 4
    slopes = (y[..., lag:] - y[..., :-lag]) / lag
    slope = np.median(slopes, axis=-1, keepdims=True)
    doubt = 4 * np.median(np.abs(slopes - slope), axis=-1, keepdims=True) / np.sqrt(slopes.shape[-1])
    return garrote(slope, doubt + 1e-300)
