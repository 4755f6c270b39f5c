"""Finds the noise in sound, a few seconds at a time.

Noise shows in pauses and in the valleys between partials, and its spectrum is smooth. Whatever is narrow in
frequency is taken for signal, hum included: only a noise sample can tell hum from a note.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np

from gmc_cli.dsp.bands import (
    band_centres,
    band_edges,
    box_mean,
    neighbourhoods,
    periodograms,
    split_frames,
    without_bumps,
)
from gmc_cli.dsp.bridging import bridge
from gmc_cli.dsp.repeats import in_runs
from gmc_cli.dsp.spectrum import Noise
from gmc_cli.dsp.survey import LONG_GAP, Survey, Units
from gmc_cli.series import Array, Mapper, Series

FRAME_SECONDS = 0.128
FRAMES_PER_STRETCH = 48
# (frames, bins) to average: long and narrow finds valleys between partials, short and wide finds pauses.
PATCHES = ((9, 1), (1, 11))
QUANTILES = (0.1, 0.35)
BANDS_PER_OCTAVE = 4
NARROWEST_BUMP = 9  # bands

INFRASOUND_HZ, RUMBLE_HZ, RUMBLE_END_HZ = 25, 60, 300
RUMBLE_RATES = (8_000, 200_000)  # below these, a WAV file may well hold a signal that is not sound
# Shares of the whole power between which rumble goes from left alone to removed.
RUMBLE_SHARES = (0.015, 0.05)
RUMBLE_HOP = 4  # frames
RUMBLE_SWELL = 100  # in power


@dataclass(frozen=True)
class Stretch:
    """What a few seconds of sound say about the noise."""

    centre: float
    floor: Array | None  # by band; None in digital silence
    rumble: Array  # (time, bin); no rows where there is none worth removing
    rumble_times: Array


def analysis_frame(rate: float, length: int) -> int:
    frame = int(np.clip(2 ** round(np.log2(rate * FRAME_SECONDS)), 256, 16384))
    return max(16, min(frame, 1 << ((length // 8).bit_length() - 1)))


def measure(samples: Series, found: Survey, rate: float, sample: Noise | None, mapper: Mapper) -> Noise:
    frame = analysis_frame(rate, found.longest)
    edges = np.linspace(0, len(samples), max(1, round(len(samples) / (frame * FRAMES_PER_STRETCH))) + 1).astype(int)
    jobs = ((samples[a:b], found.units, int(a), frame, rate) for a, b in pairwise(edges))
    return combine(list(mapper(_stretch, jobs)), frame, sample)


def _stretch(job: tuple[Array, Units, int, int, float]) -> Stretch:
    samples, units, start, frame, rate = job
    y = units.reduce(samples).astype(np.float32)
    # Frames with a missing sample are not measured, and scattered ones would leave no frame at all.
    if (missing := ~np.isfinite(y)).any():
        y = np.where(missing & in_runs(missing, LONG_GAP), np.nan, bridge(y))
    power = _sounding_power(y, frame)
    floor = _floor(power) if len(power) >= 4 else None
    rumble, times = _rumble(y, frame, rate) if floor is not None else (np.empty((0, 0)), np.empty(0))
    return Stretch(start + len(y) / 2, floor, rumble, start + times)


def combine(stretches: Sequence[Stretch], frame: int, sample: Noise | None) -> Noise:
    """One spectrum that follows slow changes. A noise sample takes the place of the floors."""
    sounding = [stretch for stretch in stretches if stretch.floor is not None]
    if sample is not None:
        base = sample
        sounding = [replace(each, rumble=_within(each.rumble, sample, frame)) for each in sounding]
    elif sounding:
        # A floor that is higher for one or two stretches only is a dense passage.
        floors = without_bumps(np.array([stretch.floor for stretch in sounding]), 3, axis=0)
        centres = band_centres(band_edges(frame // 2 + 1, 4, BANDS_PER_OCTAVE), frame)
        base = Noise(centres, floors, np.array([stretch.centre for stretch in sounding]))
    else:
        return Noise.white(0)
    noise = _with_rumble(base, sounding, frame) if any(stretch.rumble.size for stretch in sounding) else base
    levels = noise.at(np.geomspace(0.004, 0.49, 30))
    return replace(noise, kind="white") if levels.max() < 2 * levels.min() else noise


def _sounding_power(y: Array, frame: int) -> Array:
    """Periodograms of the frames with no digital silence, which would pull the floor to zero."""
    frames = split_frames(y, frame)
    eighths = frames.reshape(len(frames), 8 if frame >= 256 else 1, -1)
    silent = (eighths.max(axis=-1) == eighths.min(axis=-1)).any(axis=-1)
    return periodograms(frames[~silent & np.isfinite(eighths).all(axis=(1, 2))])


def _floor(power: Array) -> Array:
    edges = band_edges(power.shape[-1], 4, BANDS_PER_OCTAVE)
    estimates = []
    for frames, bins in PATCHES:
        patch = (min(frames, len(power) // 2 | 1), min(bins, power.shape[-1] // 2 | 1))
        low, high = (_quantiles(power, patch, edges) / _white_quantiles(patch)).T
        # Quantiles further apart than noise would put them mean that even the lower one holds signal.
        estimates.append(low * np.sqrt(np.minimum(1, 1.15 * low / np.maximum(high, 1e-30))))
    return without_bumps(np.min(estimates, axis=0), NARROWEST_BUMP)


def _quantiles(power: Array, patch: tuple[int, int], edges: Array) -> Array:
    smooth = box_mean(box_mean(power, patch[0], 0), patch[1], 1)
    cells = (np.sort(smooth[:, a : b : 1 + (b - a) // 64], axis=None) for a, b in pairwise(edges))
    return np.array([band[(np.array(QUANTILES) * len(band)).astype(int)] for band in cells])


@cache
def _white_quantiles(patch: tuple[int, int]) -> Array:
    """Overlap and taper correlate the cells, so their distribution is simulated, not taken from a table."""
    power = periodograms(split_frames(np.random.default_rng(0).standard_normal(1 << 16), 128))
    return _quantiles(power, patch, np.array([7, 58]))[0]


def _rumble(y: Array, frame: int, rate: float) -> tuple[Array, Array]:
    """Wind, traffic and thunder come and go, so no floor finds them.

    They reach below hearing and fall off from there, which speech and music do not.
    """
    hertz = np.fft.rfftfreq(frame, 1 / rate)
    hertz = hertz[hertz < RUMBLE_END_HZ]
    audible = int(np.searchsorted(hertz, INFRASOUND_HZ))
    if not RUMBLE_RATES[0] <= rate <= RUMBLE_RATES[1] or audible < 3:
        return np.empty((0, 0)), np.empty(0)
    y = _without_offsets(np.nan_to_num(y, posinf=0, neginf=0), frame // 2, round(rate / frame) * 4 + 1)
    # Means of 8 samples alias little into so low a band, and make the transform cheap.
    power = 8 * periodograms(split_frames(y.reshape(-1, 8).mean(axis=1), frame // 8))
    # The median over a second passes over drum beats and plosives.
    cells = neighbourhoods(neighbourhoods(power[:, : len(hertz)], 3), round(rate / frame) * 2 + 1, 0)[::RUMBLE_HOP]
    level = np.median(cells, axis=(2, 3)) / np.log(2)
    level[:, audible:] = np.minimum(level[:, audible:], level[:, 1:audible].mean(axis=1, keepdims=True))
    level[:, audible:] = np.minimum.accumulate(level[:, audible:], axis=1)
    level[:, 1:] = np.minimum(level[:, 1:], 10 * level[:, :1])  # a low tone has nothing beneath it
    level *= (RUMBLE_HZ / np.maximum(hertz, RUMBLE_HZ)) ** 2
    level[:, -1] = 0
    # The power of noise swings from frame to frame, and that of an infrasonic tone does not.
    least, usual = np.quantile(cells[:, : audible + 1, 1], [0.1, 0.5], axis=-1)
    level[(0.6 * usual.max(axis=1) < least.max(axis=1)) & (usual.argmax(axis=1) > 0)] = 0
    share = 2 * level.sum(axis=1) / frame / np.mean(y**2)
    level *= np.interp(share, RUMBLE_SHARES, (0, 1))[:, None]
    times = (np.arange(len(level)) * RUMBLE_HOP + 1) * (frame / 2)
    return (level, times) if level.any() else (np.empty((0, 0)), np.empty(0))


def _without_offsets(y: Array, hop: int, width: int) -> Array:
    """An offset is not rumble, even where it steps at a splice; a running median follows such steps."""
    rows = y[: len(y) // hop * hop].reshape(-1, hop)
    return (rows - np.median(neighbourhoods(rows.mean(axis=1), width), axis=-1)[:, None]).ravel()


def _within(rumble: Array, sample: Noise, frame: int) -> Array:
    """Rumble may swell beyond what a noise sample caught of it, but cannot come from nothing."""
    return np.minimum(rumble, RUMBLE_SWELL * sample.at(np.arange(rumble.shape[1]) / frame))


def _with_rumble(base: Noise, stretches: Sequence[Stretch], frame: int) -> Noise:
    bins = max(stretch.rumble.shape[1] for stretch in stretches)
    rumble = np.concatenate([s.rumble if s.rumble.size else np.zeros((1, bins)) for s in stretches])
    times = np.concatenate([s.rumble_times if s.rumble.size else [s.centre] for s in stretches])
    low = np.arange(bins) / frame
    grid = np.union1d(low, base.frequencies)
    power = np.empty((len(times), len(grid)), np.float32)
    floors = np.array([np.interp(grid, base.frequencies, row) for row in base.power])
    for column, floor in enumerate(floors.T):
        power[:, column] = np.interp(times, base.times, floor)
    for row, level in zip(power, rumble, strict=True):
        np.maximum(row, np.interp(grid, low, level), out=row)
    return replace(base, frequencies=grid, power=power, times=times)
