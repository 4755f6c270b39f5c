"""Total-variation denoising: the s that minimises ½‖y − s‖² + Σ λₙ|sₙ₊₁ − sₙ|.

The running sum of s is the taut string through a tube of radius λ round that of y. The usual way to find it walks
sample by sample, which is slow without a compiler. Here every stretch between two bends is worked on at once.
"""

import numpy as np

from gmc_cli.series import Array

ROUNDS = 200  # some twenty do, unless rounding makes them go round in a circle


def differences(y: Array, lam: Array, start: Array) -> Array:
    """Those of s, along the last axis. Only the signs of `start` count: the nearer they are, the fewer the rounds."""
    # The rows are laid end to end, and the string is pinned where they meet.
    sums = np.append(0, np.cumsum(y - y.mean(axis=-1, keepdims=True), dtype=float))
    radius, side = (_end_to_end(np.broadcast_to(each, start.shape)) for each in (lam, np.sign(start)))
    bends = np.flatnonzero((side != 0) | (radius == 0))
    # Where the string runs along a wall, the rounding of a long sum must not look like a breach.
    limit = radius + np.finfo(float).eps * len(sums) * np.abs(sums).max()
    for _ in range(ROUNDS):
        bends, slopes = _without_slack(bends, sums, radius, side)
        lengths = np.diff(bends)
        offset = np.repeat(slopes, lengths)
        offset = np.cumsum(offset, out=offset) - sums[1:]
        excess = np.abs(offset) - limit[1:]
        excess[bends[1:] - 1] = 0
        worst = np.maximum.reduceat(excess, bends[:-1])
        added = np.flatnonzero(excess == np.repeat(np.where(worst > 0, worst, np.inf), lengths))
        if not len(added):
            break
        side[added + 1] = np.sign(offset[added])
        bends = np.sort(np.concatenate([bends, added + 1]))
    bends, slopes = _without_slack(bends, sums, radius, side)
    steps = np.zeros(y.size)
    steps[bends[1:-1]] = np.diff(slopes)
    return steps.reshape(y.shape)[..., 1:]


def _end_to_end(values: Array) -> Array:
    rows = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    rows[..., 1:] = values
    return np.append(rows, 0)


def _without_slack(bends: Array, sums: Array, radius: Array, side: Array) -> tuple[Array, Array]:
    """Lets go of the bends that pull away from their wall. Also returns the slopes between those that stay."""
    while True:
        sides = side[bends]
        slopes = np.diff(sums[bends] + sides * radius[bends]) / np.diff(bends)
        slack = np.flatnonzero(np.diff(slopes) * sides[1:-1] < 0)
        if not len(slack):
            return bends, slopes
        bends = np.delete(bends, slack + 1)
