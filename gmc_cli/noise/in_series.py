"""Finds the noise in a sensor series. It is white unless the series shows more, and then only as far as it shows."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from gmc_cli.dsp.bands import box_mean, split_frames
from gmc_cli.dsp.repeats import converter_step
from gmc_cli.dsp.spectrum import Noise
from gmc_cli.noise import series_colour
from gmc_cli.noise.series_cells import TREND_BINS, held, spectrogram
from gmc_cli.noise.series_colour import GRID
from gmc_cli.noise.series_guard import judge
from gmc_cli.noise.series_level import Follower, follow_time, follow_values
from gmc_cli.series import Array

FRAMES = (16, 64, 256)
PATCH_LIMIT = 1.6  # a patch this far above the noise holds signal
GENTLEST = 0.25  # of the white floor's power, where even that looks like signal


@dataclass(frozen=True)
class Measured(Noise):
    """The mean over the excerpts."""

    follower: Follower | None = None
    doubtful: bool = False  # it was read more gently than it looked, so it says little about the error left


def measure(excerpts: Array, exact: bool = False) -> Noise:
    """`excerpts` are rows of consecutive samples. An exact solve has one λ, and needs only a first impression."""
    step, live = converter_step(excerpts), ~held(excerpts)
    if not (exact or step) and max(FRAMES[0], live.size / 10) <= live.sum() < 0.99 * live.size:
        excerpts = excerpts[live][None]
    white = _white_power(excerpts)
    filtered = series_colour.filtered(excerpts, white, step)
    noise = filtered.noise if filtered else Noise.white(np.sqrt(white))
    if not exact and noise.sigma**2 >= max(step**2 / 12, 1e-24):
        noise = _examined(excerpts, white, filtered)
    return _quantised(excerpts, step) if noise.sigma**2 < step**2 / 12 else noise


def _examined(excerpts: Array, white: float, filtered: series_colour.Reading | None) -> Noise:
    correlated, floor_share = series_colour.sloping(excerpts)
    beliefs = [
        (each.noise, min(each.belief, judge(excerpts, follow_time(excerpts, each.noise).along(excerpts)).belief))
        for each in (filtered, correlated)
        if each and each.belief
    ]
    trust = float(np.clip(floor_share / 0.85, GENTLEST, 1))
    follower = follow_values(excerpts, follow_time(excerpts, Noise.white(np.sqrt(white))))
    if follower.law is None and any(belief for _, belief in beliefs):
        spectrum = np.max([_tempered(noise, white * trust, belief) for noise, belief in beliefs], axis=0)
        follower, trust = follow_time(excerpts, Noise(GRID, spectrum[None])), max(belief for _, belief in beliefs)
    else:
        trust = max(GENTLEST, min(trust, judge(excerpts, follower.along(excerpts)).unrelated))
        follower = replace(follower, share=trust)
    mean = follower.along(excerpts).steady()
    return Measured(mean.frequencies, mean.power, kind=mean.kind, follower=follower, doubtful=trust < 0.8)


def _tempered(noise: Noise, white: float, belief: float) -> Array:
    """Its spectrum on `GRID`, cut off at a height that goes from the white floor to its peak as belief grows."""
    spectrum = noise.at(GRID)
    return np.minimum(spectrum, white ** (1 - belief) * spectrum.max() ** belief)


def _white_power(excerpts: Array) -> float:
    """The level of the time-frequency cells that hold no signal, at the frame length that leaves most of them."""
    size = excerpts.shape[-1]
    estimates = []
    for frame in (frame for frame in FRAMES if frame <= max(16, size // 4)):
        power = spectrogram(excerpts, frame).reshape(-1, frame // 2 - TREND_BINS)
        # Stretches where the sensor was stuck say nothing about the noise in the rest.
        moving = np.ptp(split_frames(excerpts.real, frame), axis=-1) > 0
        estimates.append(_quiet_level(power[moving] if moving.mean() > 0.25 else power) / _white_level(frame))
    return min(estimates)


def _quiet_level(power: Array) -> float:
    """The mean of the patches that are not much above that mean, found from below."""
    patches = np.sort(box_mean(box_mean(power, 3, 0), 5, 1), axis=None)
    means = np.cumsum(patches) / np.arange(1, len(patches) + 1)
    count = len(patches) // 4 + 1
    for _ in range(12):
        count = max(int(np.searchsorted(patches, PATCH_LIMIT * means[count - 1])), len(patches) // 8 + 1)
    return float(means[count - 1])


@cache
def _white_level(frame: int) -> float:
    return _quiet_level(spectrogram(np.random.default_rng(0).standard_normal(1 << 16), frame))


def _quantised(excerpts: Array, step: float) -> Noise:
    """Rounding adds step²/12. Where the series dwells on a level, that error is as slow as the dwell."""
    changes = np.diff(excerpts.real)
    dwell = changes.size / np.count_nonzero(changes)
    grid = np.concatenate([[0], np.geomspace(1e-4, 0.5, 60)])
    shape = Noise(grid, 1 / (1 + (grid[None] * dwell / 1.5) ** 2), kind="quantised")
    return shape.scaled(step / np.sqrt(12) / shape.sigma)
