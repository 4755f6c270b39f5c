"""Cuts channels into overlapping blocks. The cuts depend on the signal alone, never on the cores."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle, pairwise

import numpy as np

from gmc_cli.choose.plan import Plan
from gmc_cli.choose.recipe import Recipe
from gmc_cli.dsp.survey import length
from gmc_cli.engine.subject import Subject
from gmc_cli.series import Array, spans

# Short blocks stay in the processor's cache; long ones waste less on their margins.
LEAST_BLOCK, MOST_BLOCK, MARGINS_PER_BLOCK = 1 << 15, 1 << 18, 12
CHECK_EVERY = 8  # blocks; with a fixed count of iterations, the check only feeds the report


@dataclass(frozen=True)
class Block:
    channels: tuple[int, ...]
    samples: Array  # (channel, sample)
    keep: slice  # the samples that are not margin
    start: int = 0  # of `samples` in the signal
    plans: tuple[Plan, ...] = ()  # none passes the samples through
    checked: bool = False
    inner: bool = False  # neither end is an end of the signal


def cut(channels: tuple[int, ...], subjects: Sequence[Subject], plans: Sequence[Plan]) -> Iterator[Block]:
    """Channels that share blocks have the same segments and models."""
    found, plan = subjects[channels[0]].survey, plans[channels[0]]

    def read(start: int, stop: int) -> Array:
        return np.stack([subjects[channel].samples[start:stop] for channel in channels])

    def untouched(start: int, stop: int) -> Iterator[Block]:
        for span in spans(stop - start):
            yield Block(channels, read(start + span.start, start + span.stop), slice(None))

    done, recipe = 0, plan.recipe
    checks = cycle([True] + [False] * (CHECK_EVERY - 1))
    if recipe is not None:
        margin, size = found.longest, found.longest
        if recipe.margin is not None:
            margin = _round_up(recipe.margin / (found.coverage if plan.limits.compact else 1), recipe.stride)
            size = _round_up(max(LEAST_BLOCK, min(MOST_BLOCK, MARGINS_PER_BLOCK * margin), margin), recipe.stride)
        for segment in found.segments:
            yield from untouched(done, segment.start)
            for first, done in pairwise(_edges(segment, size, margin, recipe)):
                start, stop = max(first - margin, segment.start), min(done + margin, segment.stop)
                local = tuple(plans[channel].during(start, stop) for channel in channels)
                keep, inner = slice(first - start, done - start), segment.start < first and done < segment.stop
                yield Block(channels, read(start, stop), keep, start, local, next(checks), inner)
    yield from untouched(done, len(subjects[channels[0]].samples))


def _edges(segment: slice, size: int, margin: int, recipe: Recipe) -> list[int]:
    """Where the blocks begin, each a whole number of strides into the segment, and where the last ends."""
    if not recipe.has_costly_ends:
        return [*range(segment.start, segment.stop, size), segment.stop]
    if length(segment) <= max(LEAST_BLOCK, 5 * margin):
        return [segment.start, segment.stop]
    # The first and last blocks are only a margin long.
    count = -(-(length(segment) - 2 * margin) // size)
    inner = np.linspace(margin, length(segment) - margin, count + 1, dtype=int) // recipe.stride * recipe.stride
    return [segment.start, *(segment.start + inner).tolist(), segment.stop]


def _round_up(value: float, multiple: int) -> int:
    return int(np.ceil(value / multiple)) * multiple
