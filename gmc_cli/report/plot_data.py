"""Reduces a channel of any length to what a picture can show, reading a piece at a time."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from gmc_cli.dsp.bridging import interpolate
from gmc_cli.formats.recording import Timing
from gmc_cli.outcome import Mend
from gmc_cli.series import Array, Series, spans

# Up to this many samples are drawn one by one; more are drawn as the range within each of `BINS` runs.
MAX_POINTS, BINS = 3000, 1200
MAX_BREAKS = 500
SPECTRUM_SIZE, SPECTRUM_SEGMENTS = 1 << 15, 32
COLUMNS, FRAMES_PER_COLUMN = 600, 6

# The longest span, in seconds, that each unit is used for.
_TIME_UNITS = [(1e-6, 1e-9, "ns"), (1e-3, 1e-6, "µs"), (0.5, 1e-3, "ms"), (1e4, 1, "s"), (5e5, 3600, "h")]
_LEAST_DATED = 600  # seconds; within less, the time of day says little


@dataclass(frozen=True)
class TimeAxis:
    """The runs of samples that share a place on the horizontal axis."""

    starts: Array  # each run's first sample; the last sample is a run of its own
    places: Array
    cuts: Array  # the runs that follow a gap
    label: str
    dated: bool = False  # `places` are days since 1970, as matplotlib counts dates

    def place(self, samples: Array) -> Array:
        return np.interp(samples, self.starts, self.places)


@dataclass(frozen=True)
class Envelope:
    """For each run; NaN where all its samples are missing."""

    low: Array
    high: Array
    rms: Array


def time_axis(length: int, timing: Timing) -> TimeAxis:
    rate, times, gaps = timing.rate, timing.times, np.asarray(timing.breaks, int)
    gaps = gaps[(gaps > 0) & (gaps < length)]
    gaps = gaps[:: len(gaps) // MAX_BREAKS + 1]
    even = np.arange(length) if length <= MAX_POINTS else np.linspace(0, length - 1, BINS + 1).astype(int)
    starts = np.unique(np.concatenate([even, gaps - 1, gaps]))
    cuts = np.searchsorted(starts, gaps)
    if times is not None and len(times) == length:
        seconds = np.array([times[start : start + 1][0] for start in starts], float)
        known = np.isfinite(seconds)
        # Where time runs backwards, the pieces would be drawn over each other.
        if known.sum() < 2 or np.diff(seconds[known]).min() < 0 or np.ptp(seconds[known]) == 0:
            return TimeAxis(starts, starts, cuts, "Sample")
        seconds = np.interp(starts, starts[known], seconds[known])
    elif rate and length > 1:
        seconds = starts / rate
    else:
        return TimeAxis(starts, starts, cuts, "Sample")
    return _labelled(starts, seconds, cuts, timing.start)


def _labelled(starts: Array, seconds: Array, cuts: Array, origin: datetime | None) -> TimeAxis:
    span = seconds[-1] - seconds[0]
    size, unit = next(((size, unit) for most, size, unit in _TIME_UNITS if span <= most), (86400, "days"))
    if origin:
        with suppress(OverflowError):
            first, _ = (origin.replace(tzinfo=None) + timedelta(seconds=end) for end in seconds[[0, -1]])
            since = first.isoformat(" ", "seconds") + " UTC" * bool(origin.tzinfo)
            if span < _LEAST_DATED:
                return TimeAxis(starts, (seconds - seconds[0]) / size, cuts, f"Time ({unit}) from {since}")
            days = (first - datetime(1970, 1, 1)) / timedelta(days=1) + (seconds - seconds[0]) / 86400
            return TimeAxis(starts, days, cuts, f"Time, from {since}", dated=True)
    if abs(seconds[0]) > 1000 * span:
        return TimeAxis(starts, (seconds - seconds[0]) / size, cuts, f"Time ({unit}) from {seconds[0]:.15g} s")
    return TimeAxis(starts, seconds / size, cuts, f"Time ({unit})")


def mended_runs(mends: Iterable[Mend], starts: Array) -> dict[str, Array]:
    """By kind of damage, whether each run of samples has any that were mended."""
    edges = starts.tolist()
    marks: dict[str, Array] = defaultdict(lambda: np.zeros(len(starts), bool))
    for mend in mends:
        marks[mend.kind][bisect_right(edges, mend.index) - 1 : bisect_left(edges, mend.index + mend.length)] = True
    return marks


def envelopes(noisy: Series, estimate: Series, starts: Array) -> list[list[Envelope]]:
    """For input, output and residual: the envelope of the real part, and of the imaginary part if there is one."""
    parts = (np.real, np.imag) if noisy.dtype.kind == "c" else (np.real,)
    low, high = np.full((2, 3, len(parts), len(starts)), np.nan)
    energy = np.zeros_like(low)
    for span in spans(len(noisy)):
        runs = slice(np.searchsorted(starts, span.start, "right") - 1, np.searchsorted(starts, span.stop))
        offsets = np.maximum(starts[runs] - span.start, 0)
        values = np.stack([part(_read(noisy, estimate, span)) for part in parts], axis=1)
        low[..., runs] = np.fmin(low[..., runs], np.fmin.reduceat(values, offsets, axis=-1))
        high[..., runs] = np.fmax(high[..., runs], np.fmax.reduceat(values, offsets, axis=-1))
        with np.errstate(over="ignore"):
            energy[..., runs] += np.add.reduceat(np.square(values, out=values), offsets, axis=-1)
    rms = np.sqrt(energy / np.diff(starts, append=len(noisy)))
    return [[Envelope(*part) for part in zip(*signal, strict=True)] for signal in zip(low, high, rms, strict=True)]


def spectra(noisy: Series, estimate: Series) -> tuple[Array, Array]:
    """Frequencies in cycles per sample, and the amplitudes of input, output and residual."""
    size = min(len(noisy), SPECTRUM_SIZE)
    count = min(-(-len(noisy) // size), SPECTRUM_SEGMENTS)
    nfft, firsts = max(2 * size, 2048), np.linspace(0, len(noisy) - size, count).astype(int)
    amplitudes = _mean_amplitudes(noisy, estimate, firsts, size, nfft)
    frequencies = _frequencies(nfft, noisy)
    runs = np.arange(0, len(frequencies), max(len(frequencies) // BINS, 1))
    # By their largest, so that no tone is lost between two pixels.
    return frequencies[runs], np.maximum.reduceat(amplitudes, runs, axis=-1)


def spectrograms(noisy: Series, estimate: Series, frame: int, time: TimeAxis) -> tuple[Array, Array]:
    """Frequencies, and amplitudes by (signal, frequency, column). Columns are even in time, and NaN in its gaps."""
    size = min(frame, 1024, len(noisy))
    nfft, count = max(size, 256), min(COLUMNS, len(noisy))
    frequencies = _frequencies(nfft, noisy)
    places = np.interp(np.arange(count) + 0.5, [0, count], time.places[[0, -1]])
    in_gap = np.isin(np.searchsorted(time.places, places), time.cuts)
    share = len(noisy) / count
    frames = int(np.clip(2 * share / size, 1, FRAMES_PER_COLUMN))
    offsets = ((np.arange(frames) + 0.5) / frames - 0.5) * share - size / 2
    image = np.full((3, len(frequencies), count), np.nan)
    for column in np.flatnonzero(~in_gap):
        firsts = np.clip(np.interp(places[column], time.places, time.starts) + offsets, 0, len(noisy) - size)
        image[..., column] = _mean_amplitudes(noisy, estimate, firsts.astype(int), size, nfft)
    return frequencies, image


def _mean_amplitudes(noisy: Series, estimate: Series, firsts: Array, size: int, nfft: int) -> Array:
    """The RMS over Hann-windowed frames, scaled so that a tone reads its own amplitude. Offsets are left out."""
    window, total = np.hanning(size + 2)[1:-1], np.zeros(1)
    for first in firsts:
        values = _read(noisy, estimate, slice(first, first + size)).astype(np.result_type(noisy.dtype, float))
        # Zeros in place of missing samples would show as a floor of noise.
        values = np.array([interpolate(row) for row in values])
        values = (values - (values @ window)[:, None] / window.sum()) * window
        complex_ = np.iscomplexobj(values)
        spectrum = np.fft.fftshift(np.fft.fft(values, nfft), -1) if complex_ else 2 * np.fft.rfft(values, nfft)
        total = np.hypot(total, np.abs(spectrum))
    return total / (window.sum() * np.sqrt(len(firsts)))


def _frequencies(nfft: int, series: Series) -> Array:
    return np.fft.fftshift(np.fft.fftfreq(nfft)) if series.dtype.kind == "c" else np.fft.rfftfreq(nfft)


def _read(noisy: Series, estimate: Series, span: slice) -> Array:
    """Input, output and residual, with NaN for every kind of missing sample."""
    before, after = noisy[span], estimate[span]
    values = np.empty((3, len(before)), np.result_type(before, after, np.float32))
    values[0], values[1] = before, after
    missing = ~np.isfinite(values[:2])
    if missing.any():
        values[:2][missing] = complex(np.nan, np.nan) if np.iscomplexobj(values) else np.nan
    np.subtract(values[0], values[1], out=values[2])
    return values
