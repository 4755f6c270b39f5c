"""Threshold functions. They work element by element, and complex values shrink in modulus."""

import numpy as np
from numpy.typing import ArrayLike

from gmc_cli.calling import as_array
from gmc_cli.errors import SettingError
from gmc_cli.series import Array


def soft(y: ArrayLike, lam: ArrayLike) -> Array:
    """The soft threshold, max(|y| − λ, 0)·sign(y), for λ ≥ 0."""
    y, lam = inexact(y), np.asarray(lam)
    if not np.all(lam >= 0):
        raise SettingError("the soft threshold needs lam >= 0")
    return np.maximum(np.abs(y) - lam, 0) * np.sign(y)


def firm(y: ArrayLike, lam: ArrayLike, mu: ArrayLike) -> Array:
    """The firm threshold, for 0 < λ < μ: zero up to |y| = λ, y itself from |y| = μ on, and linear between."""
    y, lam, mu = inexact(y), np.asarray(lam), np.asarray(mu)
    if not np.all((lam > 0) & (mu > lam)):
        raise SettingError("the firm threshold needs 0 < lam < mu")
    return np.where(np.abs(y) >= mu, y, soft(y, lam) / (1 - lam / mu))[()]


def garrote(y: Array, threshold: float | Array) -> Array:
    """max(|y| − t²/|y|, 0)·sign(y), for t > 0: zero up to t, and hardly any shrinking far above it."""
    return y * (1 - (threshold / np.maximum(np.abs(y), threshold)) ** 2)


def inexact(values: ArrayLike) -> Array:
    """An array of floating point, real or complex: integers would wrap around."""
    values = as_array(values, "an argument")
    return values if values.dtype.kind in "fc" else values.astype(float)
