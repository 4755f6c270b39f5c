"""The last stage: one block, from its samples to its estimate."""

from dataclasses import dataclass, replace

import numpy as np

from gmc_cli.choose.brief import Limits
from gmc_cli.choose.plan import Plan
from gmc_cli.dsp.bridging import bridge
from gmc_cli.dsp.repeats import in_runs
from gmc_cli.dsp.survey import LEAST_SAMPLES
from gmc_cli.engine.blocks import Block
from gmc_cli.engine.grouping import mixed
from gmc_cli.outcome import Jump
from gmc_cli.series import Array


@dataclass(frozen=True)
class Piece:
    channel: int
    estimate: Array
    removed: float = 0.0  # the root of the sum of squares
    iterations: int = 0
    violation: float = 0.0
    nonzeros: int = 0
    jumps: tuple[Jump, ...] = ()


def denoise_block(block: Block) -> list[Piece]:
    if not block.plans:
        return [Piece(number, row[block.keep]) for number, row in zip(block.channels, block.samples, strict=True)]
    axes = block.samples if block.mixing is None else mixed(block.mixing, block.samples)
    removals, efforts = zip(*(_solve(block, *pair) for pair in zip(block.plans, axes, strict=True)), strict=True)
    removed = removals if block.mixing is None else mixed(np.linalg.inv(block.mixing), np.array(removals))
    pieces = []
    for row, number in enumerate(block.channels):
        estimate = _within(block.limits[row], block.samples[row], removed[row], block.keep)
        size = distance(block.samples[row, block.keep], estimate)
        pieces.append(replace(efforts[row], channel=number, estimate=estimate, removed=size))
    return pieces


def _solve(block: Block, plan: Plan, samples: Array) -> tuple[Array, Piece]:
    """What is to come off the kept samples, in their own units, and how solving went."""
    present, keep = np.isfinite(samples), block.keep
    if plan.recipe is None or np.count_nonzero(present) < LEAST_SAMPLES:
        return np.zeros_like(samples[keep]), Piece(0, np.empty(0))
    recipe, y = plan.recipe, plan.units.reduce(samples)
    used = present if plan.limits.compact else slice(None)
    estimate, fits = recipe.apply(
        bridge(y[used].astype(np.float32 if plan.single else y.dtype)), block.checked, block.inner
    )
    y[used] -= estimate

    fit, places = fits[0], np.arange(len(y))[used]
    inner = slice(*np.searchsorted(places, [keep.start, keep.stop]).tolist())
    jumps = recipe.lead.jumps(fit.problem, fit.solution.x, None if recipe.lam else recipe.assumed)
    return y[keep] * plan.units.scale, Piece(
        0,
        np.empty(0),
        iterations=max(fit.solution.iterations for fit in fits),
        violation=max(float(np.nan_to_num(fit.solution.violation)) for fit in fits),
        nonzeros=int(np.count_nonzero(recipe.lead.within(fit.problem, fit.solution.x, inner))),
        jumps=tuple(
            Jump(block.start + int(places[at]), height * plan.units.scale)
            for at, height in jumps
            if inner.start <= at < inner.stop
        ),
    )


def _within(limits: Limits, samples: Array, removed: Array, keep: slice) -> Array:
    """The kept samples, less as much of `removed` as the limits allow."""
    result = samples[keep] - (removed if limits.share == 1 else limits.share * removed)
    if limits.bounds:
        np.clip(result, *limits.bounds, out=result)
    changed = np.isfinite(samples[keep])
    if limits.least_held:
        changed &= ~in_runs(samples, limits.least_held)[keep]
    return np.where(changed, result.astype(samples.dtype), samples[keep])


def distance(before: Array, after: Array) -> float:
    """Over the samples that were there before, and without overflow."""
    before = before.astype(np.result_type(before, np.float32), copy=False)
    change = np.abs(np.subtract(before, after, out=np.zeros_like(before), where=np.isfinite(before)))
    largest = float(change.max(initial=0))
    return largest and largest * float(np.linalg.norm(change / largest))
