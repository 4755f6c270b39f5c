"""Reads a series' noise as other than white: low-pass filtered by an amplifier, or correlated from row to row."""

from dataclasses import dataclass

import numpy as np

from gmc_cli.dsp.bands import band_means, band_widths, neighbourhoods
from gmc_cli.dsp.fourier import invert, transform
from gmc_cli.dsp.padding import close_circle
from gmc_cli.dsp.spectrum import Noise, smoothed
from gmc_cli.dsp.wavelets import wavelet_filters
from gmc_cli.noise.series_cells import (
    TINY,
    TREND_BINS,
    best_fits,
    capped_mean,
    median_power,
    ramp,
    running_median,
    spectrogram,
)
from gmc_cli.noise.series_level import FRAME, rough_level
from gmc_cli.series import Array

# Filtered noise has a plateau this even and this far above the floor, and leaves this much to the signal.
PLATEAU_SPREAD = 1.8
PLATEAU_HEIGHT = 2.5
SIGNAL_SHARE = 0.4

GRID = np.concatenate([[0], np.geomspace(1e-3, 0.1, 40), np.linspace(0.1, 0.5, 52)[1:]])
# By frame length, the edges of bands in bins.
BANDS = {4 * FRAME: (3, 5, 8, 12), FRAME: (3, 5, 7, 9, 12, 15, 18, 21, 24, 28, 32)}
CORRELATIONS = np.linspace(0.1, 0.95, 35)
UNPROVEN_CORRELATION = 0.65  # the most that is assumed where the signal hides the spectrum's plateau
# The rival account: a white floor, with this share of the highest band, under a signal that falls as a power law.
FLOOR_SHARES = np.array([0, 0.2, 0.35, 0.5, 0.6, 0.7, 0.8, 0.87, 0.93, 0.97, 0.99, 0.999, 1])
EXPONENTS = np.array([0.6, 0.8, 0.9, 1, 1.1, 1.2, 1.35, 1.5, 1.65, 1.8, 2, 2.3, 2.6, 3, 3.5, 4, 5])


@dataclass(frozen=True)
class Colour:
    noise: Noise
    belief: float  # from 0 to 1


def filtered(excerpts: Array, white: float, step: float) -> Colour | None:
    """White noise that went through a low-pass filter has three octaves of even power, with less above them."""
    octaves = _octave_powers(excerpts)
    # An even floor across the top octaves is white noise, and what rises above it is signal, unless rounding made it.
    if len(octaves) < 3 or (step**2 / 6 < white and octaves[1] < 1.3 * octaves[0] < PLATEAU_HEIGHT * white):
        return None
    threes = np.lib.stride_tricks.sliding_window_view(octaves, 3)
    tops = threes.max(axis=1)
    spreads = np.where(tops > PLATEAU_HEIGHT * white, tops / (threes.min(axis=1) + TINY), np.inf)
    first = int(np.argmax(spreads < PLATEAU_SPREAD))
    plateau, frame = float(np.median(threes[first])), max(64, 32 << first)
    if spreads[first] >= PLATEAU_SPREAD or octaves[: first + 1].max() > 1.5 * plateau or excerpts.shape[-1] < 4 * frame:
        return None
    level = np.median(spectrogram(excerpts, frame), axis=(0, 1)) / np.log(2)
    level = np.minimum(np.median(neighbourhoods(level, 7), axis=-1), plateau)
    noise = Noise(np.fft.rfftfreq(frame)[TREND_BINS - 1 : -1], np.concatenate([[plateau], level]))
    even = ramp(spreads[first : first + 2].min(), PLATEAU_SPREAD + 0.2, PLATEAU_SPREAD - 0.2)
    # Where the level changes, an even floor lies above `white`, which is that of the quietest part.
    top = octaves[0] + TINY
    falling = np.maximum(ramp(octaves[1] / top, 1.25, 1.5), ramp(level.min() / top, 0.65, 0.5))
    belief = float(even if step**2 / 6 >= white else np.minimum(even, falling))
    return Colour(noise, belief) if noise.sigma**2 < (1 - SIGNAL_SHARE) * np.var(excerpts) else None


def _octave_powers(excerpts: Array) -> Array:
    """The spectrum's level in each octave from the top down, by medians, which pass over jumps and bursts."""
    levels = int(np.log2(excerpts.shape[-1])) - 5
    circle, span = close_circle(excerpts, excerpts.shape[-1] // 4)
    size, real = circle.shape[-1], np.isrealobj(circle)
    spectrum = transform(circle, size)
    return np.array(
        [
            median_power(invert(spectrum * response, size, real)[..., span]) / np.mean(np.abs(response) ** 2)
            for response in wavelet_filters(size, real, 4, min(levels, 8))
        ]
    )


def sloping(excerpts: Array) -> Colour | None:
    """Is a spectrum that slopes up to the highest frequency first-order noise, or a signal such as a random walk?"""
    if excerpts.shape[-1] < 6 * FRAME:
        return None
    level = rough_level(excerpts)
    centres, power, errors, events = np.hstack([_quiet_bands(excerpts, level, frame) for frame in BANDS])
    lifted = np.where(centres < 0.12, 0.15, 0.02)  # signal is likelier at low frequencies
    fits, heights = best_fits(power, errors, _first_order(CORRELATIONS[:, None], centres), lifted)
    laws, shares = np.sin(np.pi * centres) ** -EXPONENTS[:, None], FLOOR_SHARES[:, None, None]
    rivals = best_fits(power, errors, shares + (1 - shares) * laws, lifted)[0]
    # What falls more slowly than turbulence is seldom a signal: it is flicker noise, if not this noise.
    lead = fits.max() - np.max(rivals - 3 * (EXPONENTS < 1.6))
    # Too high a correlation costs signal, and too low a one only leaves some noise.
    chosen = _quantile(CORRELATIONS, fits, 0.35)
    # Events that stand out of a steady background are the signal, so that background needs less proof.
    # One that is nearly a random walk needs more.
    walking = ramp(chosen, 0.68, 0.8)
    belief = ramp(lead + 5 * ramp(events.max(), 1.2, 1.8) * (1 - walking) - 4 * walking, 0, 3)
    most = UNPROVEN_CORRELATION + (1 - UNPROVEN_CORRELATION) * ramp(lead, 1, 5)
    spectrum = np.interp(chosen, CORRELATIONS, heights) * _first_order(min(chosen, float(most)), GRID)
    # Where most bands are far above the fit, there is more in them than this noise.
    belief *= ramp(fits.max(), -20, -15) * ramp(chosen, 0.1, 0.2)
    return Colour(Noise(GRID, spectrum), float(belief))


def _first_order(correlation: float | Array, grid: Array) -> Array:
    """The spectrum of an autoregression, over its lowest value."""
    return (1 + correlation) ** 2 / (1 + correlation**2 - 2 * correlation * np.cos(2 * np.pi * grid))


def _quiet_bands(excerpts: Array, level: Array, frame: int) -> Array:
    """Rows: the bands' centres, their power in the frames without events, its relative error, the mean's excess."""
    if excerpts.shape[-1] < 6 * frame:
        return np.empty((4, 0))
    power, edges, hops = spectrogram(excerpts, frame), np.array(BANDS[frame]), frame // FRAME
    power /= smoothed(level, hops)[..., hops - 1 :: hops][..., : power.shape[-2], None]
    busy = np.mean(
        power / (np.median(power, axis=(0, 1)) + TINY), axis=-1, where=np.arange(power.shape[-1]) < 10 * hops
    )
    lasting = running_median(busy, 9)
    calm = (busy <= (1.5 + 1.4 / hops) * np.quantile(busy, 0.3)) & (lasting <= 2 * np.quantile(lasting, 0.15))
    bands = band_means(power[..., : edges[-1] - TREND_BINS], edges - TREND_BINS)
    quiet = bands[calm] if calm.sum() > 3 else bands.reshape(-1, len(edges) - 1)
    mean = capped_mean(quiet, 4, axis=0)
    errors = np.hypot(np.sqrt(2 / len(quiet) / (band_widths(edges) + 0.9)), 0.03)
    return np.array([(edges[1:] + edges[:-1] - 1) / (2 * frame), mean, errors, bands.mean(axis=(0, 1)) / mean])


def _quantile(values: Array, fits: Array, share: float) -> float:
    weights = np.exp(fits - fits.max()) + 1e-12
    return float(np.interp(share * weights.sum(), np.cumsum(weights) - weights / 2, values))
