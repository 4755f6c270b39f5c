"""Finds the noise in sound: each stretch is read alone, and then in the light of its neighbours.

The readings are kept in a store, since an hour of them would not be small.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from gmc_cli.dsp.bands import neighbourhoods, periodograms, ramp
from gmc_cli.dsp.bridging import bridge
from gmc_cli.dsp.repeats import in_runs
from gmc_cli.dsp.spectrum import Noise
from gmc_cli.dsp.survey import LONG_GAP, Survey, Units
from gmc_cli.noise.layers import KNOTS, Layer, Layered
from gmc_cli.noise.sound_changes import alike, widened
from gmc_cli.noise.sound_steady import split
from gmc_cli.noise.sound_stretch import Reading, analysis_frame, read_samples
from gmc_cli.noise.sound_thinning import thinning
from gmc_cli.series import Array, Growing, Means, Series
from gmc_cli.settings import Settings

STRETCH, OVERLAP = 72, 6  # in frames; neighbours share twice the overlap, and fade into each other there
REACH = 2  # stretches to either side
DRIFT, SAG = 5, 4  # a steady sound may move by this many bins and this factor in power, and still be the same
COMPANY = (0.01, 0.04)  # the foreground's power against the steady sound's, which is the signal where it is alone
ACCOMPANIED = (0.15, 0.3)  # the share of the whole recording

Thinned = tuple[list[Layer], list[Layer], list[Layer]]  # a stretch's layers, cuts and ceilings


@dataclass
class Track:
    """A channel's noise from start to end."""

    frame: int
    store: Growing
    keep_tones: bool
    thin: bool
    spans: list[tuple[int, int]] = field(default_factory=list)  # the samples of each stretch that is not silent
    offsets: list[int] = field(default_factory=lambda: [0])
    steady: list[float] = field(default_factory=list)  # the power that waits for company
    company: list[float] = field(default_factory=list)
    mean: Noise = field(default_factory=lambda: Noise.white(0))
    _recent: dict[int, Thinned] = field(default_factory=dict)

    def add(self, span: tuple[int, int], reading: Reading) -> None:
        layers = reading.base, reading.broad, reading.tones
        parts = [*(layer.spectrum for layer in layers), reading.floor, reading.sound, reading.base.times]
        self.store.append(np.concatenate([*parts, *(layer.gains.ravel() for layer in layers)]))
        self.spans.append(span)
        self.offsets.append(len(self.store))
        self.steady.append(float(reading.broad.spectrum.sum() + reading.tones.spectrum.sum()))
        self.company.append(float(ramp(reading.foreground / (self.steady[-1] or np.inf), COMPANY)))

    def close(self) -> None:
        """Once every stretch is in."""
        if not self.spans:
            return
        overall = ramp(np.dot(self.company, self.steady) / (sum(self.steady) or 1), ACCOMPANIED)
        # Only a stretch that has the steady sound too can keep it company; one in which it starts does not.
        weighted = np.pad(np.multiply(self.company, self.steady), REACH)
        near = np.lib.stride_tricks.sliding_window_view(weighted, 2 * REACH + 1).max(axis=-1)
        self.company = np.maximum(overall, ramp(near / np.maximum(self.steady, 1e-30), (0.2, 0.5))).tolist()
        picked = np.unique(np.linspace(0, len(self.spans) - 1, 64).astype(int))
        power = np.sum([layer.mean for number in picked for layer in self._layers(number)], 0, float) / len(picked)
        self.mean = Noise(np.linspace(0, 0.5, len(power)), power)
        levels = self.mean.at(np.geomspace(0.004, 0.49, 30))
        self.mean = replace(
            self.mean, kind="white" if np.ptp(np.log(np.quantile(levels, (0.05, 0.95)) + 1e-30)) < 0.8 else "coloured"
        )

    def during(self, start: int, stop: int) -> Layered:
        """The part that bears on those samples, with time counted from `start`."""
        firsts, lasts = np.array(self.spans).T
        low = min(int(np.searchsorted(lasts, start)), len(lasts) - 1)
        numbers = range(low, max(int(np.searchsorted(firsts, stop)), low + 1))
        # The next block mostly needs the same stretches.
        self._recent = {number: self._recent.get(number) or self._thinned(number) for number in numbers}
        layers, cuts, ceilings = (
            tuple(self._faded(layer, number, start) for number in numbers for layer in self._recent[number][part])
            for part in range(3)
        )
        mean = self.mean
        return Layered(mean.frequencies, mean.power, kind=mean.kind, layers=layers, cuts=cuts, ceilings=ceilings)

    def _thinned(self, number: int) -> Thinned:
        layers = self._layers(number)
        if not self.thin or not (found := thinning(layers, self._spectra(number)[4])):
            return layers, [], []
        left = [replace(layer, spectrum=layer.spectrum * (1 - found[0].spectrum) ** 2) for layer in layers]
        return left, [found[0]], [found[1]]

    def _spectra(self, number: int) -> Array:
        return self.store[self.offsets[number] : self.offsets[number] + 5 * (self.frame // 2 + 1)].reshape(5, -1)

    def _layers(self, number: int) -> list[Layer]:
        spectra = self._spectra(number)
        rest = self.store[self.offsets[number] + spectra.size : self.offsets[number + 1]]
        count = len(rest) // (1 + 3 * len(KNOTS))
        times, gains = rest[:count].astype(float), rest[count:].reshape(3, count, -1)
        borne_out = np.minimum(1, SAG * self._lasting(number) / spectra[3]) ** 2 * np.float32(self.company[number])
        kept = spectra[0], spectra[1] * borne_out, spectra[2] * borne_out * (not self.keep_tones)
        layers = [Layer(*pair, times) for pair in zip(kept, gains, strict=True)]
        return layers[:1] + [layer for layer in layers[1:] if layer.spectrum.any()]

    def _lasting(self, number: int) -> Array:
        """The floor that holds for three stretches in a row. What rings for less is a long note."""
        near = range(max(number - REACH, 0), min(number + REACH + 1, len(self.spans)))
        floors = neighbourhoods(np.array([self._spectra(each)[3] for each in near]), DRIFT).max(axis=-1)
        return np.lib.stride_tricks.sliding_window_view(floors, min(REACH + 1, len(floors)), 0).min(axis=-1).max(axis=0)

    def _faded(self, layer: Layer, number: int, start: int) -> Layer:
        """Into its neighbours, or towards them across silence."""
        first, last = self.spans[number]
        rise = sorted((first, self.spans[number - 1][1])) if number else (-2, -1)
        fall = sorted((self.spans[number + 1][0], last)) if number + 1 < len(self.spans) else (last + 1, np.inf)
        times = np.union1d(layer.times + first, [*rise, fall[0], min(fall[1], 2 * last)])
        weights = np.interp(times, rise, (0, 1)) * np.interp(times, fall, (1, 0))
        weights[0] = weights[0] if number else 1
        return Layer(layer.spectrum, layer.gains_at(times - first) * weights[:, None], times - start)


def measure(
    samples: Series, found: Survey, rate: float, sample: Array | None, settings: Settings, means: Means
) -> Track:
    frame = analysis_frame(rate, found.longest)
    known = None if sample is None else _spectrum(sample, frame)
    spans = list(_spans(len(samples), frame))
    served = spans
    if settings.fast:
        spans, served = map(list, zip(*alike(samples, found.units, spans, frame), strict=True))
    track = Track(frame, means.store(np.dtype(np.float32)), settings.keep_tones, settings.thins)
    jobs = ((samples[a:b], found.units, frame, rate, known) for a, b in spans)
    for span, read, reading in zip(served, spans, means.mapper(_read, jobs), strict=True):
        means.tell("measuring", span[1] / len(samples))
        if reading:
            track.add(span, reading if span == read else widened(reading))
    track.close()
    return track


def _spectrum(sample: Array, frame: int) -> Array:
    """Of noise alone, on the bins of `frame`."""
    own = min(frame, 1 << (len(sample) // 3).bit_length() - 1)
    frames = np.lib.stride_tricks.sliding_window_view(sample, own)[:: max(own // 4, len(sample) // 256)]
    spectrum = np.sum(split(periodograms(frames).mean(axis=0) + 1e-30), axis=0)
    return np.interp(np.linspace(0, 1, frame // 2 + 1), np.linspace(0, 1, len(spectrum)), spectrum).astype(np.float32)


def _spans(length: int, frame: int) -> Iterator[tuple[int, int]]:
    edges = np.linspace(0, length, max(1, round(length / (frame * STRETCH))) + 1).astype(int).tolist()
    return ((max(a - OVERLAP * frame, 0), min(b + OVERLAP * frame, length)) for a, b in pairwise(edges))


def _read(job: tuple[Array, Units, int, float, Array | None]) -> Reading | None:
    samples, units, frame, rate, known = job
    y = units.reduce(samples).astype(np.float32)
    # Frames with a missing sample are not measured, and scattered ones would leave no frame at all.
    if (missing := ~np.isfinite(y)).any():
        y = np.where(missing & in_runs(missing, LONG_GAP), np.nan, bridge(y))
    return read_samples(y, frame, rate, known)
