"""Finds the noise in a sensor series. It is white unless the series shows more, and then only as far as it shows."""

from dataclasses import dataclass, replace

import numpy as np

from gmc_cli.dsp.repeats import converter_step
from gmc_cli.dsp.spectrum import Noise, smoothed
from gmc_cli.dsp.survey import LEAST_SAMPLES
from gmc_cli.noise import series_colour, series_rails
from gmc_cli.noise.series_cells import expected, held, ramp, spectrogram
from gmc_cli.noise.series_colour import GRID
from gmc_cli.noise.series_floor import in_quiet_cells, white_power
from gmc_cli.noise.series_guard import judge
from gmc_cli.noise.series_level import Follower, follow_time, follow_values
from gmc_cli.noise.series_walk import under_a_walk
from gmc_cli.series import Array

NEGLIGIBLE = 1e-24  # a power; the signal has a range of about 1
LEAST_SEEN = 0.6
GENTLEST = 0.2  # of the white floor's power, where even that looks like signal


@dataclass(frozen=True)
class Measured(Noise):
    """The mean over the excerpts."""

    follower: Follower | None = None
    doubtful: bool = False  # it was read gently, or seen only in part, so it says little about the error left
    rails: tuple[float, ...] = ()


def measure(excerpts: Array, exact: bool = False) -> Noise:
    """`excerpts` are rows of consecutive samples. An exact solve has one λ, and needs only a first impression."""
    step = converter_step(excerpts)
    rails = () if exact or step else series_rails.found(excerpts)
    free = ~series_rails.pinned(excerpts, rails)
    if free.sum() < max(LEAST_SAMPLES, free.size / 10):
        return Noise.white(0)
    live = free & ~held(excerpts)
    if not (exact or step) and max(LEAST_SAMPLES, live.size / 10) <= live.sum() < 0.99 * live.size:
        excerpts = excerpts[live][None]
    white = in_quiet_cells(excerpts) if exact else white_power(excerpts)
    filtered = series_colour.filtered(excerpts, white, step)
    noise = filtered.noise if filtered else Noise.white(np.sqrt(white))
    rounding = step**2 / 12
    if not exact and noise.sigma**2 >= max(rounding, NEGLIGIBLE):
        noise = replace(_examined(excerpts, max(white, NEGLIGIBLE), filtered), rails=rails)
    elif not exact and step:
        # Counts on a dark background dwell on zero as a converter does on a step, but are noisy where they rise.
        counts = _examined(excerpts, rounding, None)
        noise = counts if counts.follower and counts.follower.law and counts.sigma**2 > 2 * rounding else noise
    return _quantised(excerpts, step) if noise.sigma**2 < rounding else noise


def _examined(excerpts: Array, white: float, filtered: series_colour.Colour | None) -> Measured:
    follower = follow_values(excerpts, follow_time(excerpts, Noise.white(np.sqrt(white))))
    followed = follower.along(excerpts)
    trust = min(under_a_walk(excerpts) / followed.steady().sigma ** 2, 1)
    readings = [] if follower.law else [each for each in (filtered, series_colour.sloping(excerpts)) if each]
    if beliefs := [(each.noise, belief) for each in readings if (belief := _belief(excerpts, each, followed))]:
        spectrum = np.max([_tempered(noise, white * trust, belief) for noise, belief in beliefs], axis=0)
        follower, trust = follow_time(excerpts, Noise(GRID, spectrum)), max(belief for _, belief in beliefs)
    else:
        verdict = judge(excerpts, followed)
        # A crowd of pulses raises every band as noise does, but not the moments between them.
        share, faith = min(trust, max(GENTLEST, verdict.unrelated)), float(ramp(verdict.found, 0.15, 0.45))
        follower, trust = replace(follower, share=share, faith=faith), min(share, faith)
    followed = follower.along(excerpts)
    mean, doubtful = followed.steady(), trust < 0.8 or _seen_share(excerpts, followed) < LEAST_SEEN
    return Measured(mean.frequencies, mean.power, kind=mean.kind, follower=follower, doubtful=doubtful)


def _belief(excerpts: Array, reading: series_colour.Colour, white: Noise) -> float:
    if not reading.belief:
        return 0
    noise = follow_time(excerpts, reading.noise).along(excerpts)
    # If white noise accounts for as much, the colour is the signal's, seen where that noise is low.
    needed = float(ramp(noise.steady().sigma / white.steady().sigma, 1.05, 1.2))
    return min(reading.belief, needed, judge(excerpts, noise).belief)


def _seen_share(excerpts: Array, noise: Noise) -> float:
    """Of the frequencies, those at which the series usually holds little but this noise. Elsewhere it is a guess."""
    size = excerpts.shape[-1]
    frame = int(np.clip(1 << (size // 16).bit_length(), 16, 256))
    ratios = spectrogram(excerpts, frame) / expected(noise.steady(), frame)
    if noise.level is not None:
        centres = frame // 2 * np.arange(1, ratios.shape[-2] + 1)
        ratios *= noise.level.mean() / noise.level_at(centres, frame / 3)[..., None]
    usual = smoothed(np.median(ratios, axis=(0, 1)), 3) / np.log(2)
    return float(np.mean(usual < 1.35 + 6 / np.sqrt(excerpts.size)))


def _tempered(noise: Noise, white: float, belief: float) -> Array:
    """Its spectrum on `GRID`, cut off at a height that goes from the white floor to its peak as belief grows."""
    spectrum = noise.at(GRID)
    return np.minimum(spectrum, white ** (1 - belief) * spectrum.max() ** belief)


def _quantised(excerpts: Array, step: float) -> Noise:
    """Rounding adds step²/12. Where the series dwells on a level, that error is as slow as the dwell."""
    changes = np.diff(excerpts.real)
    dwell = changes.size / np.count_nonzero(changes)
    grid = np.concatenate([[0], np.geomspace(1e-4, 0.5, 60)])
    shape = Noise(grid, 1 / (1 + (grid * dwell / 1.5) ** 2), kind="quantised")
    return shape.scaled(step / np.sqrt(12) / shape.sigma)
