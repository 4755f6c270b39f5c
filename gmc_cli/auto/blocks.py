"""Cuts a channel into overlapping blocks, and denoises one. The cuts depend on the signal alone, never on the cores."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import cycle, pairwise

import numpy as np

from gmc_cli.auto.gaps import bridge
from gmc_cli.auto.outcome import Jump
from gmc_cli.auto.plan import Plan
from gmc_cli.auto.recipe import Recipe
from gmc_cli.auto.repeats import in_runs
from gmc_cli.auto.survey import LEAST_SAMPLES, Survey, length
from gmc_cli.models.sass import Sass
from gmc_cli.series import Array, Series, spans

# Short blocks stay in the processor's cache; long ones waste less on their margins.
LEAST_BLOCK, MOST_BLOCK, MARGINS_PER_BLOCK = 1 << 15, 1 << 18, 12
CHECK_EVERY = 8  # blocks; with a fixed count of iterations, the check only feeds the report


@dataclass(frozen=True)
class Block:
    channel: int
    samples: Array
    keep: slice  # the samples that are not margin
    start: int = 0  # of `samples` in the channel
    plan: Plan | None = None  # None passes the samples through
    checked: bool = False
    inner: bool = False  # neither end is an end of the signal


@dataclass(frozen=True)
class Piece:
    channel: int
    estimate: Array
    removed: float = 0.0  # the sum of squares, in the plan's units
    iterations: int = 0
    violation: float = 0.0
    nonzeros: int = 0
    jumps: tuple[Jump, ...] = ()


def cut(channel: int, samples: Series, found: Survey, plan: Plan) -> Iterator[Block]:
    done, recipe = 0, plan.recipe
    checks = cycle([True] + [False] * (CHECK_EVERY - 1))
    if recipe is not None:
        margin, size = found.longest, found.longest
        if recipe.margin is not None:
            margin = _round_up(recipe.margin / (found.coverage if plan.compact else 1), recipe.stride)
            size = _round_up(max(LEAST_BLOCK, min(MOST_BLOCK, MARGINS_PER_BLOCK * margin), margin), recipe.stride)
        for segment in found.segments:
            yield from _untouched(channel, samples, done, segment.start)
            for first, done in pairwise(_edges(segment, size, margin, recipe)):
                start, stop = max(first - margin, segment.start), min(done + margin, segment.stop)
                local = replace(plan, recipe=replace(recipe, noise=recipe.noise.during(start, stop)))
                keep, inner = slice(first - start, done - start), segment.start < first and done < segment.stop
                yield Block(channel, samples[start:stop], keep, start, local, next(checks), inner)
    yield from _untouched(channel, samples, done, len(samples))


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


def _untouched(channel: int, samples: Series, start: int, stop: int) -> Iterator[Block]:
    for span in spans(stop - start):
        yield Block(channel, samples[start + span.start : start + span.stop], slice(None))


def denoise_block(block: Block) -> Piece:
    plan, original, keep = block.plan, block.samples, block.keep
    present = np.isfinite(original)
    if plan is None or plan.recipe is None or present.sum() < LEAST_SAMPLES:
        return Piece(block.channel, original[keep])
    y = plan.units.reduce(original)
    given = y.astype(np.float32) if plan.single else y
    if plan.compact:
        places = np.flatnonzero(present)
        inner = slice(*np.searchsorted(places, [keep.start, keep.stop]).tolist())
        estimate = y.copy()
        estimate[present], fits = plan.recipe.apply(given[present], block.checked)
    else:
        places, inner = np.arange(len(y)), keep
        estimate, fits = plan.recipe.apply(bridge(given), block.checked, block.inner)

    changed = (present & ~in_runs(original, plan.least_held) if plan.least_held else present)[keep]
    removed = np.subtract(y[keep], estimate[keep], out=np.zeros_like(y[keep]), where=changed)
    result = original[keep] - removed * plan.units.scale
    if plan.bounds:
        np.clip(result, *plan.bounds, out=result, where=changed)
        np.subtract(y[keep], plan.units.reduce(result), out=removed, where=changed)
    lead, fit = plan.recipe.lead, fits[0]
    jumps: tuple[Jump, ...] = ()
    if isinstance(lead, Sass) and lead.diff_order == 1 and np.isrealobj(y):
        found = lead.jumps(fit.solution.x[: len(places) - 1])
        least = lead.least_jump(fit.problem, plan.recipe.noise) if plan.recipe.lam is None else 0
        jumps = tuple(
            Jump(block.start + int(places[at]), height * plan.units.scale)
            for at, height in found
            if inner.start <= at < inner.stop and abs(height) > least
        )
    return Piece(
        block.channel,
        result.astype(original.dtype),
        float(np.vdot(removed, removed).real),
        max(fit.solution.iterations for fit in fits),
        max(float(np.nan_to_num(fit.solution.violation)) for fit in fits),
        int(np.count_nonzero(lead.within(fit.problem, fit.solution.x, inner))),
        jumps,
    )
