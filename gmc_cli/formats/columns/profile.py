"""A summary of a column, from one pass over it, and the ways in which values may run."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gmc_cli.formats.columns.column import Column
from gmc_cli.series import CHUNK, Array, spans


@dataclass(frozen=True, eq=False)
class Profile:
    column: Column
    index: int  # its place in its table
    present: int
    low: float
    high: float
    whole: bool
    changes: int
    sample: Array  # the first values that are present, or the first that vary

    @property
    def first(self) -> bool:
        return self.index == 0 or self.column.leads

    @cached_property
    def words(self) -> list[str]:
        return self.column.words

    def named(self, pattern: re.Pattern[str]) -> bool:
        return any(map(pattern.fullmatch, self.words))


def profile(column: Column, index: int) -> Profile:
    present, changes, low, high, whole = 0, 0, np.inf, -np.inf, True
    sample = np.zeros(0)
    for span in spans(column.length):
        values = column.numbers[span]
        values = values[np.isfinite(values)].clip(-1e150, 1e150)  # so that differences and squares stay finite
        if len(values):
            if low == high and len(sample) > CHUNK // 4:
                sample = sample[-1:]
            sample = np.concatenate([sample, values[: CHUNK // 2 - len(sample)]])
            present, changes = present + len(values), changes + int(np.count_nonzero(np.diff(values)))
            low, high = min(low, values.min()), max(high, values.max())
            whole = whole and bool(np.all(values == np.rint(values)))
    return Profile(column, index, present, float(low), float(high), whole, changes, sample)


def middle(values: Array) -> float:
    """A median without np.median's first-call import of numpy.ma."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def runs(values: Array) -> tuple[Array, Array]:
    """The value and the length of each stretch of equal ones."""
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1])[: len(values)])
    return values[starts], np.diff(starts, append=len(values))


def last_digit(values: Array) -> float:
    """The place value of the last decimal that they need; 0 if they need all."""
    digits = (10.0**-places for places in range(10))
    return next((digit for digit in digits if np.abs(values / digit - np.rint(values / digit)).max() < 1e-3), 0.0)


def drifts(values: Array) -> bool:
    """Whether the values run one way in the long run, as a clock does that is often set back a little."""
    lag = min(len(values) // 8, 64)
    steps = values[lag:] - values[: len(values) - lag]
    return ordered(values) or (lag >= 4 and bool(max(np.mean(steps > 0), np.mean(steps < 0)) >= 0.98))


def ordered(values: Array) -> bool:
    """Whether the values run one way, but for a few restarts."""
    steps = np.diff(values)
    up, down = int(np.sum(steps > 0)), int(np.sum(steps < 0))
    return min(up, down) <= 0.1 * max(up, down) and up + down > 0


def regular(values: Array) -> bool:
    """Whether the values advance in equal steps, but for rounding and a few gaps: there is no noise to remove."""
    steps = np.diff(values)
    if len(steps) < 2 or not (step := middle(steps)):
        return False
    errors = np.abs(steps - step)
    if np.mean(errors <= 1e-3 * abs(step)) >= 0.9:
        return True
    # Rounded steps take two values, and never let the column stray from its line by more than their difference.
    rounding = errors.max()
    line = np.linspace(values[0], values[-1], len(values))
    two_steps = np.all((errors < 1e-3 * rounding) | (errors > 0.999 * rounding)) and np.ptp(steps) < 1.001 * rounding
    return len(steps) >= 16 and bool(
        two_steps and rounding <= abs(step) and np.abs(values - line).max() <= 1.001 * rounding
    )


def steady(values: Array) -> bool:
    """Whether the values rise as a clock with jitter does, and not along a curve."""
    steps = np.diff(values)
    if len(steps) < 8 or np.mean(steps < 0) > 0.01:
        return False
    moves = steps[steps > 0]
    if len(moves) < 4:
        return False
    usual = np.where((steps < 0) | (steps > 10 * middle(moves)), 0, steps)
    paces = np.array([part.mean() for part in np.array_split(usual, 4)])
    # Chance alone moves the pace of a rough clock this much.
    allowance = 0.02 * paces.mean() + 5 * np.diff(usual).std() / np.sqrt(len(usual) / 2)
    return bool(np.ptp(paces) <= allowance)
