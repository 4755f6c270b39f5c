"""Clicks and crackle: what linear prediction cannot foresee, does not recur, and leaves the sound as it was."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gmc_cli.dsp import prediction
from gmc_cli.dsp.bridging import interpolate
from gmc_cli.dsp.repeats import in_runs
from gmc_cli.outcome import Defect
from gmc_cli.repair.base import Patient, Repair, marks, runs, touching
from gmc_cli.repair.declicking import CONTEXT, declick
from gmc_cli.repair.spikes import Spikes
from gmc_cli.series import Array, Means

ORDER = 12
FLOOR = 3e-3  # of a frame's power; with less, the prediction would foresee a pop that has no treble
FAINTEST = 3e-3  # of the channel's RMS
SLIGHT = 0.03  # of a click's height: a change in the sound that is too small to have caused it
LEAST_RATE = 8000

# In seconds.
HOP = 0.012
CELL = 0.00025
LONGEST = 0.0015  # from a click's peak to either end
LEAD, TAIL = 0.0001, 0.0004  # of a click, hidden under the sound
SLOWEST_PULSE = 0.02
SIDE = 0.006

# How many times a click stands above its rivals. Where many are plain to see, the doubtful ones are clicks too.
DOUBTFUL, PLAIN, CERTAIN = 1.5, 3.0, 6.5
WORN, CRACKLING = 3.5, 17  # plain and doubtful clicks a second; a close-miked mouth makes fewer
# In dB, between the sound before and after.
ATTACK, UNCHANGED = 20, 10
LEAST_REPORTED = 3


@dataclass(frozen=True)
class Suspects:
    places: Array  # rows of start and stop
    prominence: Array
    height: Array  # of the prediction error


@dataclass(frozen=True)
class Clicks(Repair):
    rate: float
    level: float  # the channel's RMS

    @classmethod
    def examine(cls, patient: Patient, means: Means) -> Repair | None:
        if not (patient.audio and patient.rate):
            return Spikes.examine(patient, means)
        return cls(max(patient.rate, LEAST_RATE), patient.level())

    @property
    def margin(self) -> int:
        return self._samples(2 * SLOWEST_PULSE + CONTEXT)

    @property
    def block(self) -> int:
        return self._samples(6)

    def find(self, y: Array, start: int) -> Array:
        present, y = np.isfinite(y), _centred(y)
        suspects = self._suspects(y, y)
        if not (suspects.prominence > PLAIN).any():
            return np.zeros(len(y), bool)
        # Loud clicks spoil the prediction, and so hide the quiet ones.
        draft = declick(y, marks(suspects.places, len(y)), self.rate, rounds=1)
        suspects = self._suspects(y, draft)
        change = self._change(draft, suspects.places, suspects.height)
        found = suspects.prominence[change < UNCHANGED]
        chosen = (change < ATTACK) & ~touching(suspects.places, ~present)
        if max(np.sum(found > PLAIN) / WORN, len(found) / CRACKLING) < max(1, len(y) / self.rate):
            inner = np.abs(suspects.places.mean(axis=1) - len(y) / 2) < len(y) / 2 - self._samples(HOP)
            chosen &= (suspects.prominence > CERTAIN) & inner
        elif (plain := suspects.prominence > PLAIN).any():
            # A doubtful one that is louder than most plain ones is rather a pulse of a creaky voice.
            chosen &= plain | (suspects.height <= np.median(suspects.height[plain]))
        return marks(suspects.places[chosen], len(y))

    def mend(self, y: Array, damaged: Array, start: int) -> Array:
        centred = _centred(y)
        return y + (declick(centred, damaged, self.rate) - centred)

    def defect(self, count: int, repaired: bool) -> Defect:
        return Defect("clicks", repaired, count)

    def glance(self, patient: Patient) -> int:
        """Speech has small clicks of its own, so only loud and certain ones raise the alarm."""
        taken = list(patient.excerpts(1 << 15, int(np.clip(patient.survey.present >> 17, 4, 16))))
        if sum(self._certain(y) for _, y in taken) < LEAST_REPORTED:
            return 0
        found = sum(len(runs(self.find(y, start))) for start, y in taken)
        return round(found * patient.survey.present / sum(len(y) for _, y in taken))

    def _certain(self, y: Array) -> int:
        centred = _centred(y)
        suspects = self._suspects(centred, centred)
        loud = (suspects.prominence > CERTAIN) & (suspects.height > self.level)
        places = suspects.places[loud]
        if not len(places):
            return 0
        other = ~np.isfinite(y) | in_runs(y, 4)  # the corners of gaps and of clipped peaks
        return int(
            np.count_nonzero(
                (self._change(centred, places, suspects.height[loud]) < UNCHANGED) & ~touching(places, other)
            )
        )

    def _suspects(self, y: Array, guide: Array) -> Suspects:
        """The prediction is learnt from `guide`."""
        cell, reach = self._samples(CELL), self._samples(LONGEST)
        hop = prediction.fast_size(self._samples(HOP))
        models, forward = _predict(y, guide, hop)
        peaks = np.abs(forward[: len(y) // cell * cell]).reshape(-1, cell).T.copy().max(axis=0)
        at, rivals = _outstanding(peaks, FAINTEST * self.level, reach // cell, self._samples(SLOWEST_PULSE) // cell)
        # The forward error rises where a click begins, and the backward error where it ends.
        near = at[:, None] * cell + np.arange(-reach, reach + cell)
        inside, bar = np.clip(near, 0, len(y) - 1), 1.3 * np.maximum(rivals, 0.03 * peaks[at])[:, None]
        ahead = sliding_window_view(np.pad(y, (0, ORDER), "edge"), ORDER + 1)[inside]
        backward = np.vecdot(ahead, models[at * cell // hop, None]) * (inside < len(y) - ORDER)
        starts = np.where(np.abs(forward[inside]) > bar, inside, len(y)).min(axis=1)
        stops = np.maximum(np.where(np.abs(backward) > bar, inside, 0).max(axis=1), starts) + 1
        stops += np.minimum(self._samples(TAIL), 2 + 2 * (stops - starts))
        places = np.clip(np.stack([starts - self._samples(LEAD), stops], axis=1), 0, len(y))
        return Suspects(places, peaks[at] / rivals, peaks[at])

    def _change(self, y: Array, places: Array, heights: Array) -> Array:
        """In dB, in the band that differs most between the two sides. A drum or a note rings on; a click does not."""
        size = self._samples(SIDE)
        sides = sliding_window_view(np.pad(y, size, "reflect"), size)[places + np.array([0, size])]
        power = np.abs(np.fft.rfft((sides - sides.mean(axis=-1, keepdims=True)) * np.hanning(size))) ** 2
        edges = np.unique(np.geomspace(3, power.shape[-1], 7).astype(int))[1:-1]
        bands = np.add.reduceat(power, [0, *edges], axis=-1)
        slight = size * np.maximum(FAINTEST * self.level, SLIGHT * heights) ** 2
        bands += (1e-4 * bands.sum(axis=-1).min(axis=-1) + slight)[:, None, None]
        return np.abs(10 * np.log10(bands[:, 1] / bands[:, 0])).max(axis=-1)

    def _samples(self, seconds: float) -> int:
        return round(seconds * self.rate)


def _centred(y: Array) -> Array:
    y = interpolate(y)
    return y - y.mean()


def _predict(y: Array, guide: Array, hop: int) -> tuple[Array, Array]:
    """A model for each hop, and the error of predicting each sample from those before it."""
    spare = -len(y) % hop
    frames = sliding_window_view(np.pad(guide, (hop // 2, spare + hop // 2), "reflect"), 2 * hop - ORDER)[::hop]
    pieces = sliding_window_view(np.pad(y, (ORDER, spare), "edge"), hop + ORDER)[::hop]
    models, _ = prediction.fit(frames[: len(pieces)], ORDER, FLOOR)
    errors = np.concatenate([np.correlate(piece, model) for piece, model in zip(pieces, models[:, ::-1], strict=True)])
    errors[:ORDER] = 0  # nothing is there to predict from
    return models, errors[: len(y)]


def _outstanding(peaks: Array, floor: float, nearest: int, farthest: int) -> tuple[Array, Array]:
    """The cells that stand above their rivals, and the height of those.

    A rival is a pair of cells that makes an evenly spaced three with this one, and is as high as the lower of the
    pair. Pitch pulses, brass and bursts of noise all have rivals of their own height. Scattered clicks rarely do.
    """
    pad = 2 * farthest
    exact = np.pad(np.maximum(peaks, floor), pad, constant_values=floor)
    loose = np.maximum(exact, np.maximum(np.roll(exact, 1), np.roll(exact, -1)))
    at = np.flatnonzero((exact == loose) & (exact > floor))
    at = at[exact[at] > DOUBTFUL * np.minimum(exact[at - nearest], loose[at + nearest])]
    here, lags = at[:, None], np.arange(nearest, farthest)
    before = np.minimum(exact[here - lags], np.maximum(loose[here + lags], loose[here - 2 * lags]))
    rivals = np.maximum(before, np.minimum(exact[here + lags], loose[here + 2 * lags])).max(axis=1)
    chosen = exact[at] > DOUBTFUL * rivals
    return at[chosen] - pad, rivals[chosen]
