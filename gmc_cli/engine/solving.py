"""The last stage: one block, from its samples to its estimate."""

from dataclasses import dataclass

import numpy as np

from gmc_cli.choose.plan import Plan
from gmc_cli.dsp.bridging import bridge
from gmc_cli.dsp.repeats import in_runs
from gmc_cli.dsp.survey import LEAST_SAMPLES
from gmc_cli.engine.blocks import Block
from gmc_cli.outcome import Jump
from gmc_cli.series import Array


@dataclass(frozen=True)
class Piece:
    channel: int
    estimate: Array
    removed: float = 0.0  # the sum of squares, in the plan's units
    iterations: int = 0
    violation: float = 0.0
    nonzeros: int = 0
    jumps: tuple[Jump, ...] = ()


def denoise_block(block: Block) -> list[Piece]:
    return [_denoise_row(block, row) for row in range(len(block.channels))]


def _denoise_row(block: Block, row: int) -> Piece:
    plan, original, keep = block.plans[row] if block.plans else None, block.samples[row], block.keep
    present = np.isfinite(original)
    if plan is None or plan.recipe is None or present.sum() < LEAST_SAMPLES:
        return Piece(block.channels[row], original[keep])
    recipe, y = plan.recipe, plan.units.reduce(original)
    places = np.flatnonzero(present) if plan.limits.compact else np.arange(len(y))
    given = (y[present] if plan.limits.compact else y).astype(np.float32 if plan.single else y.dtype, copy=False)
    values, fits = recipe.apply(bridge(given), block.checked, block.inner)
    estimate = values
    if plan.limits.compact:
        estimate = y.copy()
        estimate[present] = values
    result, removed = _within_limits(plan, original, y, estimate, keep)

    fit, inner = fits[0], slice(*np.searchsorted(places, [keep.start, keep.stop]).tolist())
    jumps = recipe.lead.jumps(fit.problem, fit.solution.x, None if recipe.lam else recipe.assumed)
    return Piece(
        block.channels[row],
        result,
        float(np.vdot(removed, removed).real),
        max(fit.solution.iterations for fit in fits),
        max(float(np.nan_to_num(fit.solution.violation)) for fit in fits),
        int(np.count_nonzero(recipe.lead.within(fit.problem, fit.solution.x, inner))),
        tuple(
            Jump(block.start + int(places[at]), height * plan.units.scale)
            for at, height in jumps
            if inner.start <= at < inner.stop
        ),
    )


def _within_limits(plan: Plan, original: Array, y: Array, estimate: Array, keep: slice) -> tuple[Array, Array]:
    """The kept samples in their own units and type, and what was removed from them in the plan's."""
    limits, changed = plan.limits, np.isfinite(original[keep])
    if limits.least_held:
        changed &= ~in_runs(original, limits.least_held)[keep]
    removed = np.subtract(y[keep], estimate[keep], out=np.zeros_like(y[keep]), where=changed)
    result = original[keep] - removed * plan.units.scale
    if limits.bounds:
        np.clip(result, *limits.bounds, out=result, where=changed)
        np.subtract(y[keep], plan.units.reduce(result), out=removed, where=changed)
    return result.astype(original.dtype), removed
