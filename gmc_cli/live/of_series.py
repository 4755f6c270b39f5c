"""A series, denoised on a window that slides along it, with a plan that is chosen again from time to time."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import hypot, sqrt

import numpy as np

from gmc_cli.dsp.survey import LEAST_SAMPLES
from gmc_cli.formats.columns import Column
from gmc_cli.live.series_plan import LEAST_KNOWN, Outlook
from gmc_cli.outcome import Outcome
from gmc_cli.series import Array, spans
from gmc_cli.settings import Settings

DEFAULT_DELAY, LONGEST_DELAY = 128, 4096  # rows; waiting longer gains nothing
# In samples:
WINDOW, HISTORY = 512, 2048
PLAN_EVERY, RETRY_EVERY = 1024, 256
STACK = 1 << 15
UNNAMED = Column("", "", None)


@dataclass(frozen=True)
class Pace:
    """Rows go out a `hop` at a time, once `ahead` more have come in."""

    hop: int
    ahead: int
    opening: int = 0  # rows that come in before any goes out

    @classmethod
    def within(cls, delay: int | None, opening: int = 0) -> "Pace":
        delay = min(DEFAULT_DELAY if delay is None else delay, LONGEST_DELAY)
        hop = max(1, delay // 2)
        return cls(hop, max(delay - hop, 0), opening)

    @property
    def delay(self) -> int:
        return self.hop + self.ahead - 1

    def due(self, arrived: int) -> int:
        return max(arrived - self.ahead, 0) // self.hop * self.hop

    def horizon(self, rows: Array) -> Array:
        """How many have come in when each of these rows is due."""
        return np.maximum((rows // self.hop + 1) * self.hop + self.ahead, self.opening)


class LiveSeries:
    """Its samples may lie in only some of the rows. They count as consecutive, but for the breaks."""

    def __init__(self, settings: Settings, pace: Pace, noise_sample: Array | None, column: Column = UNNAMED) -> None:
        """Of the `column`, the name and unit count: they may say that it is an angle."""
        self._column = replace(UNNAMED, name=column.name, unit=column.unit)
        self._settings, self._pace, self._noise_sample = settings, pace, noise_sample
        self._window = max(WINDOW, 2 * (pace.hop + pace.ahead))
        self._rows: Array = np.empty(0, np.int64)
        self._values: Array = np.empty(0)
        self._breaks: Array = np.empty(0, bool)
        self._done = 0  # like all places here, it counts from the oldest sample that is still held
        self._outlook, self._size, self._next_plan = Outlook(), self._window, LEAST_KNOWN
        self._choice = self._outlook.plan.choice
        self.count, self._removed, self._nonzeros, self._iterations = 0, 0.0, 0.0, 0

    def add(self, rows: Array, values: Array, breaks: Array | None = None) -> None:
        """`values` are finite. Nothing is smoothed across the start of those that `breaks` marks."""
        self._rows, self._values = np.concatenate([self._rows, rows]), np.concatenate([self._values, values])
        self._breaks = np.concatenate([self._breaks, np.zeros(len(rows), bool) if breaks is None else breaks])

    def release(self, due: int) -> tuple[Array, Array, Array, Array]:
        """For the samples before row `due` that are not out yet: their rows, values, estimates and noise RMS."""
        span = slice(self._done, int(np.searchsorted(self._rows, due)))
        rows, values = self._rows[span], self._values[span]
        estimates, noise = values.copy(), np.zeros(len(rows))
        for first, last, low, high in self._planned(span) if len(rows) else ():
            for window, keep, places in self._windows(first, last, low, high):
                estimates[places - span.start] = self._denoised(window, keep)
            noise[first[0] - span.start : last[-1] - span.start] = self._outlook.plan.choice.noise_sigma
        self.count += len(rows)
        self._forget(span.stop)
        return rows, values, estimates, noise

    def outcome(self) -> Outcome:
        """The latest choice that removed anything. Its estimate of the error leaves out the windows' ends."""
        return Outcome(
            **vars(replace(self._choice, rmse_estimate=None)),
            iterations=self._iterations,
            nonzeros=round(self._nonzeros),
            residual_rms=self._removed / sqrt(max(self.count, 1)),
        )

    def _forget(self, done: int) -> None:
        old = max(done - max(HISTORY, self._window), 0)
        self._rows, self._values, self._breaks = (each[old:] for each in (self._rows, self._values, self._breaks))
        self._done, self._next_plan = done - old, self._next_plan - old

    def _planned(self, span: slice) -> Iterator[tuple[Array, Array, Array, Array]]:
        """Runs of steps under one plan. A step gives out `first` to `last`, and may look at `low` to `high`."""
        horizons = self._pace.horizon(self._rows[span])
        first = span.start + np.flatnonzero((np.diff(horizons, prepend=-1) > 0) | self._breaks[span])
        last, seen = np.append(first[1:], span.stop), np.searchsorted(self._rows, horizons[first - span.start])
        edges = np.concatenate([[0], np.flatnonzero(self._breaks), [len(self._rows)]])
        after = np.searchsorted(edges, first, "right")
        low, high, at = edges[after - 1], np.minimum(edges[after], seen), 0
        while at < len(first):
            stale = (seen[at:] >= self._next_plan) | (last[at:] - first[at:] > self._size)
            if count := int(np.append(stale, True).argmax()):
                yield first[at : at + count], last[at : at + count], low[at : at + count], high[at : at + count]
                at += count
            else:
                self._choose(int(seen[at]))

    def _choose(self, seen: int) -> None:
        history = self._values[max(seen - max(HISTORY, self._window), 0) : seen]
        self._size = min(self._window, len(history))
        self._outlook = Outlook.of(history, self._column, self._settings, self._noise_sample)
        wait = min(PLAN_EVERY, len(history))
        plan = self._outlook.plan
        self._next_plan = seen + (wait if plan.recipe else min(wait, RETRY_EVERY))
        if plan.recipe or not self._choice.model:
            self._choice = plan.choice

    def _windows(self, first: Array, last: Array, low: Array, high: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Stacks of equally long windows, a mask of the samples that they give out, and the places of those."""
        stops = np.minimum(high, first + self._size)
        starts, alike = np.maximum(low, stops - self._size), defaultdict(list)
        for step, size in enumerate((stops - starts).tolist()):
            if self._outlook.plan.recipe and size >= LEAST_SAMPLES:
                alike[size].append(step)
        for size, steps in alike.items():
            for some in (steps[span] for span in spans(len(steps), max(STACK // size, 1))):
                places = starts[some, None] + np.arange(size)
                keep = (first[some, None] <= places) & (places < last[some, None])
                yield self._values[places], keep, places[keep]

    def _denoised(self, windows: Array, keep: Array) -> Array:
        found = self._outlook.apply(windows, keep.argmax(axis=1) + keep.sum(axis=1) // 2)
        self._removed = hypot(self._removed, *np.abs(found.changes[keep]).tolist())
        self._nonzeros += float(found.nonzeros @ keep.mean(axis=1))
        self._iterations = max(self._iterations, found.iterations)
        return found.values[keep]


class LiveColumns:
    """Series that share their rows. Samples are (channel, time), and those that are not finite stay as they are."""

    def __init__(self, settings: Settings, pace: Pace, noise_samples: Sequence[Array | None]) -> None:
        self._pace, self._series = pace, [LiveSeries(settings, pace, sample) for sample in noise_samples]
        self._held, self._done = np.empty((len(noise_samples), 0)), 0

    def feed(self, samples: Array) -> Array:
        arrived = self._done + self._held.shape[1]
        for series, row in zip(self._series, samples, strict=True):
            usable = np.flatnonzero(np.isfinite(row))
            series.add(arrived + usable, row[usable])
        self._held = np.concatenate([self._held, samples], axis=1)
        return self._release(max(self._pace.due(arrived + samples.shape[1]), self._done))

    def finish(self) -> Array:
        return self._release(self._done + self._held.shape[1])

    def outcomes(self) -> list[Outcome]:
        return [series.outcome() for series in self._series]

    def _release(self, due: int) -> Array:
        output, self._held = np.split(self._held, [due - self._done], axis=1)
        for series, row in zip(self._series, output, strict=True):
            rows, _, estimates, _ = series.release(due)
            row[rows - self._done] = estimates
        self._done = due
        return output
