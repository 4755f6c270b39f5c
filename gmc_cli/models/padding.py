"""Ways to continue a signal past its ends. Each returns the longer signal and the original's place in it."""

import numpy as np

from gmc_cli.models.fourier import fast_size
from gmc_cli.series import Array


def mirror(y: Array, width: int) -> tuple[Array, slice]:
    return np.pad(y, [(0, 0)] * (y.ndim - 1) + [(width, width)], "symmetric"), slice(width, width + y.shape[-1])


def close_circle(y: Array, width: int) -> tuple[Array, slice]:
    """Join the end to the start over at least `width` samples, fading from one mirror image into the other."""
    size = y.shape[-1]
    gap = fast_size(size + width) - size
    mirrored, _ = mirror(y, gap)
    fade = np.sin(np.pi / 2 * np.clip((np.arange(gap) / gap - 0.2) / 0.6, 0, 1)) ** 2
    bridge = mirrored[..., -gap:] * (1 - fade) + mirrored[..., :gap] * fade
    return np.concatenate([y, bridge], axis=-1), slice(0, size)
