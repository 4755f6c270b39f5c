"""Cuts channels into overlapping blocks. The cuts depend on the signal alone, never on the cores."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, pairwise
from math import lcm

import numpy as np

from gmc_cli.choose.brief import Limits
from gmc_cli.choose.plan import Plan
from gmc_cli.choose.recipe import Recipe
from gmc_cli.choose.sound_recipe import SoundRecipe
from gmc_cli.dsp.spectrum import Noise
from gmc_cli.dsp.survey import Survey, length
from gmc_cli.engine.grouping import Group
from gmc_cli.noise.in_sound import Track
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
    plans: tuple[Plan, ...] = ()  # by axis; none passes the samples through
    mixing: Array | None = None  # from channels to axes
    limits: tuple[Limits, ...] = ()  # by channel
    checked: bool = False
    inner: bool = False  # neither end is an end of the signal


def cut(group: Group) -> Iterator[Block]:
    found, length = group.channels[0].survey, len(group.channels[0].samples)
    done, checks = 0, cycle([True] + [False] * (CHECK_EVERY - 1))
    if recipes := [plan.recipe for plan in group.plans if plan.recipe]:
        size, margin, stride = _geometry(recipes, found, group.plans[0].limits.compact)
        limits = tuple(_limits(group))
        for segment in found.segments:
            yield from _untouched(group, done, segment.start)
            for first, done in pairwise(_edges(segment, size, margin, stride, recipes[0].has_costly_ends)):
                start, stop = max(first - margin, segment.start), min(done + margin, segment.stop)
                plans = tuple(_during(*pair, start, stop) for pair in zip(group.plans, group.noises, strict=True))
                keep, inner = slice(first - start, done - start), segment.start < first and done < segment.stop
                samples = _read(group, start, stop)
                yield Block(group.numbers, samples, keep, start, plans, group.mixing, limits, next(checks), inner)
    yield from _untouched(group, done, length)


def _geometry(recipes: Sequence[Recipe], found: Survey, compact: bool) -> tuple[int, int, int]:
    """A block's size and margin, and what both are multiples of."""
    stride = lcm(*(recipe.stride for recipe in recipes))
    if recipes[0].margin is None:
        return found.longest, found.longest, stride
    margin = _round_up(max(recipe.margin or 0 for recipe in recipes) / (found.coverage if compact else 1), stride)
    return _round_up(max(LEAST_BLOCK, min(MOST_BLOCK, MARGINS_PER_BLOCK * margin), margin), stride), margin, stride


def _limits(group: Group) -> Iterator[Limits]:
    for subject in group.channels:
        limits = next(plan.limits for plan in group.plans if plan.recipe)
        yield replace(limits, bounds=limits.bounds and subject.survey.bounds)


def _during(plan: Plan, noise: Noise | Track | None, start: int, stop: int) -> Plan:
    if isinstance(noise, Track) and isinstance(plan.recipe, SoundRecipe) and plan.choice.noise_sigma:
        return replace(plan, recipe=replace(plan.recipe, noise=noise.during(start, stop)))
    return plan


def _read(group: Group, start: int, stop: int) -> Array:
    return np.stack([subject.samples[start:stop] for subject in group.channels])


def _untouched(group: Group, start: int, stop: int) -> Iterator[Block]:
    for span in spans(stop - start):
        yield Block(group.numbers, _read(group, start + span.start, start + span.stop), slice(None))


def _edges(segment: slice, size: int, margin: int, stride: int, costly_ends: bool) -> list[int]:
    """Where the blocks begin, each a whole number of strides into the segment, and where the last ends."""
    if not costly_ends:
        return [*range(segment.start, segment.stop, size), segment.stop]
    if length(segment) <= max(LEAST_BLOCK, 5 * margin):
        return [segment.start, segment.stop]
    # The first and last blocks are only a margin long.
    count = -(-(length(segment) - 2 * margin) // size)
    inner = np.linspace(margin, length(segment) - margin, count + 1, dtype=int) // stride * stride
    return [segment.start, *(segment.start + inner).tolist(), segment.stop]


def _round_up(value: float, multiple: int) -> int:
    return int(np.ceil(value / multiple)) * multiple
