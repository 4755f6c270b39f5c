"""`gmc denoise` for arrays."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gmc_cli.engine import stages
from gmc_cli.errors import GmcError, SettingError
from gmc_cli.outcome import Outcome
from gmc_cli.series import Array, Signal
from gmc_cli.settings import Settings, SolverName, require, require_number


@dataclass(frozen=True)
class Denoised:
    signal: Array
    """In the input's shape and precision; integers come out as float64."""
    channels: tuple[Outcome, ...]
    """What was chosen for each channel and how solving went, under the names that `--report` uses."""


def denoise(
    array: ArrayLike,
    *,
    rate: float | None = None,
    audio: bool = False,
    model: str | None = None,
    lam: float | None = None,
    exact: bool = False,
    gamma: float | None = None,
    sigma: float | None = None,
    noise: ArrayLike | None = None,
    refit: bool | None = None,
    nfft: int | None = None,
    frame: int | None = None,
    fc: float | None = None,
    order: int | None = None,
    diff_order: int | None = None,
    solver: SolverName = "auto",
    tol: float | None = None,
    max_iter: int | None = None,
) -> Denoised:
    """Take the noise out of a 1-D array, or out of each channel of a 2-D one, whose longer axis is time.

    Whatever is left out is chosen from the signal, and the arguments mean what the command's options mean.
    `audio=True`, with `rate` in Hz, treats the array as sound. `lam` is relative to the noise, unless `exact=True`
    makes it the paper's λ for the given `model`. `noise` is a sample of the noise alone; `fc` is in cycles per sample.
    Samples that are not finite stay as they are. The command's warnings become `UserWarning`s.
    """
    settings = Settings(
        model=model, exact=exact, lam=lam, gamma=gamma, sigma=sigma, refit=refit, solver=solver, tol=tol,
        max_iter=max_iter, nfft=nfft, frame=frame, fc=fc, order=order, diff_order=diff_order,
    )  # fmt: skip
    require_number("rate", rate)
    require(0 < rate < np.inf if rate is not None else not audio, "rate", rate, "a number of Hz above 0")
    if noise is not None and sigma is not None:
        raise SettingError("give either sigma or noise, not both")
    values = _numbers(array)
    channels = _channels(values)
    samples = [] if noise is None else list(_channels(_numbers(noise)))
    if len(samples) not in (0, 1, len(channels)):
        raise GmcError(f"the noise sample has {len(samples)} channels, and the signal {len(channels)}")
    signal = Signal(list(channels), audio, rate, noise_samples=samples * (len(channels) // (len(samples) or 1)))

    pieces: list[list[Array]] = [[] for _ in channels]
    outcomes = stages.denoise([signal], settings, [channel.append for channel in pieces])
    result = np.empty_like(values)
    for row, channel in zip(_channels(result), pieces, strict=True):
        np.concatenate(channel, out=row)
    for message in dict.fromkeys(message for outcome in outcomes for message in outcome.warnings):
        warnings.warn(message, stacklevel=2)
    return Denoised(result, tuple(outcomes))


def _numbers(array: ArrayLike) -> Array:
    values = np.asarray(array)
    if values.dtype.kind not in "iufc" or values.ndim not in (1, 2) or not values.size:
        raise GmcError(f"expected numbers in one or two dimensions, not {values.dtype} of shape {values.shape}")
    values = values if values.dtype.kind in "fc" else values.astype(float)
    return np.where(array.mask, np.nan, values) if isinstance(array, np.ma.MaskedArray) else values


def _channels(values: Array) -> Array:
    """A view with one channel to a row."""
    rows = np.atleast_2d(values)
    return rows.T if rows.shape[0] >= rows.shape[1] else rows
