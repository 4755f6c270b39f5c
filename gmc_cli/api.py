"""`gmc denoise` and `gmc repair` for arrays."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from gmc_cli.calling import as_array, naming_arguments, reworded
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


@naming_arguments()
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
    reduction: float | None = None,
    keep_tones: bool = False,
    repair: str | Sequence[str] = (),
    mains: float | None = None,
    max_gap: int | None = None,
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
    `repair` names the damage to mend first: "clicks" or "spikes", "hum", "clipping", "gaps" or "all", or a list.
    Other samples that are not finite stay as they are. The command's warnings become `UserWarning`s.
    """
    settings = Settings(
        model=model, exact=exact, lam=lam, gamma=gamma, sigma=sigma, refit=refit, solver=solver, tol=tol,
        max_iter=max_iter, nfft=nfft, frame=frame, fc=fc, order=order, diff_order=diff_order, reduction=reduction,
        keep_tones=keep_tones, repair=_kinds(repair), mains=mains, max_gap=max_gap,
    )  # fmt: skip
    if noise is not None and sigma is not None:
        raise SettingError("give either sigma or noise, not both")
    return _run(array, noise, rate, audio, settings)


@naming_arguments()
def mend(
    array: ArrayLike,
    *,
    rate: float | None = None,
    audio: bool = False,
    repair: str | Sequence[str] = "all",
    mains: float | None = None,
    max_gap: int | None = None,
) -> Denoised:
    """Mend damage and remove no noise, as `gmc repair` does. The arguments are those of `denoise`."""
    settings = Settings(repair=_kinds(repair), mains=mains, max_gap=max_gap, mend_only=True)
    return _run(array, None, rate, audio, settings)


def _run(array: ArrayLike, noise: ArrayLike | None, rate: float | None, audio: bool, settings: Settings) -> Denoised:
    require_number("rate", rate)
    require(0 < rate < np.inf if rate is not None else not audio, "rate", rate, "a number of Hz above 0")
    values = _numbers(array, "array")
    channels = _channels(values)
    samples = [] if noise is None else list(_channels(_numbers(noise, "noise")))
    if len(samples) not in (0, 1, len(channels)):
        raise GmcError(f"the noise sample has {len(samples)} channels, and the signal {len(channels)}")
    signal = Signal(list(channels), audio, rate, noise_samples=samples * (len(channels) // (len(samples) or 1)))

    pieces: list[list[Array]] = [[] for _ in channels]
    outcomes = tuple(
        replace(outcome, notes=tuple(map(reworded, outcome.notes)), warnings=tuple(map(reworded, outcome.warnings)))
        for outcome in stages.denoise([signal], settings, [channel.append for channel in pieces])
    )
    result = np.empty_like(values)
    for row, channel in zip(_channels(result), pieces, strict=True):
        np.concatenate(channel, out=row)
    for message in dict.fromkeys(message for outcome in outcomes for message in outcome.warnings):
        warnings.warn(message, stacklevel=4)
    return Denoised(result, outcomes)


def _kinds(repair: str | Sequence[str]) -> tuple[str, ...]:
    require(isinstance(repair, Sequence), "repair", repr(repair), 'a name such as "all", or a list of names')
    return tuple(kind.strip() for kind in repair.split(",")) if isinstance(repair, str) else tuple(repair)


def _numbers(array: ArrayLike, name: str) -> Array:
    values = as_array(array, name)
    if values.dtype.kind not in "iufc" or values.ndim not in (1, 2) or not values.size:
        found = f"{values.dtype} of shape {values.shape}"
        raise GmcError(f"{name} must be numbers in one or two dimensions, not {found}")
    values = values if values.dtype.kind in "fc" else values.astype(float)
    return np.where(array.mask, np.nan, values) if isinstance(array, np.ma.MaskedArray) else values


def _channels(values: Array) -> Array:
    """A view with one channel to a row."""
    rows = np.atleast_2d(values)
    return rows.T if rows.shape[0] >= rows.shape[1] else rows
