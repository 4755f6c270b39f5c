"""`gmc denoise --live` for arrays."""

from dataclasses import replace
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from gmc_cli.calling import as_array, naming_arguments, reworded
from gmc_cli.errors import GmcError, SettingError
from gmc_cli.live.of_series import LiveColumns, Pace
from gmc_cli.live.of_sound import LiveSound, frame_within
from gmc_cli.outcome import Outcome
from gmc_cli.series import Array
from gmc_cli.settings import Settings, require, require_number


class LiveDenoiser:
    """Takes the noise out of a stream: `feed` it blocks of any length, and `finish` it for the rest.

    Time runs along a block's first axis, and channels along its second, if it has one. All that comes out, joined,
    is as long as all that went in, and in step with it. The arguments are those of `denoise`, and `delay`, the most
    samples that may be held back: by default 0.1 s of sound, or 128 of a series.
    """

    delay: int
    """The most samples that are held back. It may be less than was allowed."""

    @naming_arguments()
    def __init__(
        self,
        *,
        rate: float | None = None,
        audio: bool = False,
        delay: int | None = None,
        model: str | None = None,
        lam: float | None = None,
        gamma: float | None = None,
        sigma: float | None = None,
        noise: ArrayLike | None = None,
        reduction: float | None = None,
        keep_tones: bool = False,
    ) -> None:
        require_number("rate", rate)
        require_number("delay", delay, Integral)
        require(0 < rate < np.inf if rate is not None else not audio, "rate", rate, "a number of Hz above 0")
        require(delay is None or delay >= 0, "delay", delay, "0 or more")
        if noise is not None and sigma is not None:
            raise SettingError("give either sigma or noise, not both")
        self._settings = Settings(model, lam=lam, gamma=gamma, sigma=sigma, reduction=reduction, keep_tones=keep_tones)
        self._rate, self._allowed = rate if audio else None, delay
        self._noise = None if noise is None else _numbers(noise, "noise")
        self.delay = frame_within(self._settings, self._rate, delay) if self._rate else Pace.within(delay).delay
        self._engine: LiveSound | LiveColumns | None = None
        self._like = np.empty(0)  # no samples, in the shape and type of the first block

    @naming_arguments()
    def feed(self, block: ArrayLike) -> Array:
        """The samples that are ready, if any. They have the first block's precision; integers give float64."""
        values = _numbers(block, "a block")
        if not self._engine:
            self._engine, self._like = self._start(values), values[:0].copy()
        if values.shape[1:] != self._like.shape[1:] or values.dtype.kind != self._like.dtype.kind:
            first = f"{self._like.dtype} of shape {('n', *self._like.shape[1:])}".replace("'", "")
            raise GmcError(f"a block must be like the first, {first}, not {values.dtype} of shape {values.shape}")
        return self._shaped(self._engine.feed(_by_channel(values)))

    @naming_arguments()
    def finish(self) -> Array:
        """The samples that are still held."""
        return self._shaped(self._engine.finish()) if self._engine else self._like

    @property
    def channels(self) -> tuple[Outcome, ...]:
        """As in `Denoised`, for the stream so far."""
        return tuple(
            replace(each, notes=tuple(map(reworded, each.notes)), warnings=tuple(map(reworded, each.warnings)))
            for each in (self._engine.outcomes() if self._engine else ())
        )

    def _start(self, first: Array) -> LiveSound | LiveColumns:
        count = len(_by_channel(first))
        samples: list[Array | None] = [None] if self._noise is None else list(_by_channel(self._noise))
        if len(samples) not in (1, count):
            raise GmcError(f"the noise sample has {len(samples)} channels, and the signal {count}")
        samples *= count // len(samples)
        if not self._rate:
            return LiveColumns(self._settings, Pace.within(self._allowed), samples)
        if first.dtype.kind == "c":
            raise GmcError("sound cannot be complex; leave audio out")
        return LiveSound(self._settings, self._rate, self._allowed, samples)

    def _shaped(self, rows: Array) -> Array:
        return np.ascontiguousarray(rows.T if self._like.ndim == 2 else rows[0], self._like.dtype)


def _numbers(given: ArrayLike, name: str) -> Array:
    values = as_array(given, name)
    if values.dtype.kind not in "iufc" or values.ndim not in (1, 2) or 0 in values.shape[1:]:
        raise GmcError(f"{name} must be numbers in one or two dimensions, not {values.dtype} of shape {values.shape}")
    values = values if values.dtype.kind in "fc" else values.astype(float)
    return np.where(given.mask, np.nan, values) if isinstance(given, np.ma.MaskedArray) else values


def _by_channel(values: Array) -> Array:
    return values.T if values.ndim == 2 else values[None]
