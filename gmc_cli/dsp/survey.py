"""One pass over a channel: its level, the stretches that can be denoised, and excerpts to choose settings on."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gmc_cli.series import Array, Series, spans

LEAST_SAMPLES = 16
LONG_GAP = 256  # missing samples; a shorter gap is bridged


@dataclass(frozen=True)
class Units:
    """Every estimate is made on (y − offset)/scale, so that none depends on the signal's units."""

    offset: complex
    scale: float

    def reduce(self, y: Array) -> Array:
        return (y.astype(np.result_type(y, float)) - self.offset) / self.scale


@dataclass(frozen=True)
class Survey:
    segments: list[slice]  # each is denoised alone; what lies between them is passed through
    present: int
    mean: complex
    scale: float  # the largest distance from the mean, roughly; 0 for a constant
    busiest: int  # the sample with the sharpest change
    bounds: tuple[float, float]  # the lowest and highest real part

    @property
    def units(self) -> Units:
        return Units(self.mean, self.scale)

    @property
    def longest(self) -> int:
        return max(map(length, self.segments), default=0)

    @property
    def coverage(self) -> float:
        """The share of samples in the segments that are not missing."""
        return min(1.0, self.present / sum(map(length, self.segments)))


def length(span: slice) -> int:
    return span.stop - span.start


def survey(samples: Series, breaks: Sequence[int]) -> Survey:
    count, mean, first, reach, sharpest, busiest = 0, 0.0, None, 0.0, 0.0, 0
    starts: list[int] = []
    stops: list[int] = []
    last, low, high = -LONG_GAP - 1, np.inf, -np.inf
    for span in spans(len(samples)):
        values = samples[span]
        finite = np.isfinite(values)
        whole = bool(finite.all())
        # Where nothing is missing, the first and last place say all that the gaps need.
        places = span.start + (np.array([0, len(values) - 1]) if whole else np.flatnonzero(finite))
        if not len(places):
            continue
        values = (values if whole else values[finite]).astype(np.result_type(values, float))
        first = values[0] if first is None else first
        count += len(values)
        mean += (values.mean() - mean) * len(values) / count
        low, high = min(low, float(values.real.min())), max(high, float(values.real.max()))
        ends = values if np.iscomplexobj(values) else np.array([low, high])
        reach = max(reach, float(np.abs(ends - first).max()))
        changes = np.abs(np.diff(values))
        if len(changes) and changes[at := int(changes.argmax())] > sharpest:
            sharpest, busiest = float(changes[at]), span.start + at + 1 if whole else int(places[at + 1])
        before = np.concatenate([[last], places[1:] - 1 if whole else places[:-1]])
        opening = places - before > LONG_GAP
        starts += places[opening].tolist()
        stops += (before[opening] + 1).tolist()
        last = int(places[-1])
    cuts = np.asarray(breaks, int)
    segments = [
        slice(int(a), int(b))
        for start, stop in zip(starts, [*stops[1:], last + 1], strict=False)
        for a, b in pairwise([start, *cuts[np.searchsorted(cuts, start, "right") : np.searchsorted(cuts, stop)], stop])
        if b - a >= LEAST_SAMPLES
    ]
    return Survey(segments if count >= LEAST_SAMPLES else [], count, mean, reach, busiest, (low, high))


@dataclass(frozen=True)
class Excerpts:
    """Stretches of a channel to choose settings on, as rows, in the survey's units."""

    rows: Array
    starts: list[int]

    @property
    def packed(self) -> Array:
        """Without their missing samples, and cut to one length."""
        rows = [row[np.isfinite(row)] for row in self.rows]
        size = sorted(map(len, rows))[len(rows) // 2]
        return np.array([row[:size] for row in rows if len(row) >= size])


def excerpts(samples: Series, found: Survey, size: int, count: int) -> Excerpts:
    """At most `size` × `count` samples in all."""
    if len(found.segments) == 1 and found.longest <= size * count:
        return Excerpts(found.units.reduce(samples[found.segments[0]])[None], [found.segments[0].start])
    lengths = np.sort([length(segment) for segment in found.segments])
    typical = int(lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 2)])
    count, size = size * count // min(size, typical), min(size, typical)
    places = [at for segment in found.segments for at in range(segment.start, segment.stop - size + 1, size)]
    count = min(count, len(places))
    chosen = [places[(2 * i + 1) * len(places) // (2 * count)] for i in range(count)]
    # Rare events decide between the models, and evenly spread excerpts would miss them.
    for home in (s for s in found.segments if s.start <= found.busiest < s.stop and length(s) >= size):
        if count < len(places):
            nearest = int(np.argmin(np.abs(np.array(chosen) - found.busiest)))
            chosen[nearest] = int(np.clip(found.busiest - size // 2, home.start, home.stop - size))
    return Excerpts(found.units.reduce(np.stack([samples[at : at + size] for at in chosen])), chosen)
