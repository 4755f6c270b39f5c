"""Sensors that take turns in one column, with no other column to say whose turn it is."""

import numpy as np

from gmc_cli.formats.columns.clock import Clock, repeats
from gmc_cli.formats.columns.column import Column
from gmc_cli.formats.columns.profile import middle, runs
from gmc_cli.formats.columns.roles import Roles
from gmc_cli.formats.view import View
from gmc_cli.series import CHUNK, Array

_MOST = 16  # sensors
_LEAST_ROUNDS = 48


def find_turns(roles: Roles) -> Column | None:
    """The key that the table lacks. A tone of that period comes back too, but with the same noise at each phase."""
    signals = [one.column for one in roles.having("signal") if one.column.kind == "real"][:8]
    clock = roles.clock if roles.clock and repeats(roles.clock) else None
    if not signals or (signals[0].array and not clock):
        return None
    length, starts = signals[0].length, [one.numbers[: CHUNK // 16].clip(-1e150, 1e150) for one in signals]
    if clock:
        size = int(middle(runs(clock.read(slice(0, CHUNK // 16)))[1]))
        if 1 < size <= _MOST and any(_take_turns(start, size, 1) for start in starts):
            return Column("turn", "", View.of_floats(length, lambda span: _places(clock, span)))
    sizes = (size for size in range(2, _MOST + 1) if any(_take_turns(start, size, 3) for start in starts[:2]))
    if count := next(sizes, 0):
        return Column("turn", "", View.of_floats(length, lambda span: np.arange(span.start, span.stop) % count + 1.0))
    return None


def _take_turns(values: Array, size: int, unlike: float) -> bool:
    """Whether each row is far nearer to its own last turn than to the row before, and their noises are so unlike."""
    rounds = values[: len(values) // size * size].reshape(-1, size)
    rounds = rounds[np.isfinite(rounds).all(axis=1)]
    if len(rounds) < _LEAST_ROUNDS:
        return False
    own = np.sort(np.abs(np.diff(rounds, axis=0)), axis=0)[len(rounds) * 3 // 4]
    bends = np.diff(rounds, 2, axis=0)
    noise = np.sort(np.abs(bends), axis=0)[len(rounds) * 3 // 4]
    across = np.abs(np.diff(rounds.ravel(), prepend=rounds[0, 0])).reshape(-1, size)
    apart = np.sort(across, axis=0)[len(rounds) // 2] > 2.5 * own
    if apart.mean() <= 0.6 or not noise.max() >= unlike * noise.min() > 0:
        return False
    # As a tone wanders, its phases move together.
    agreement = np.abs(np.mean(np.sign(bends) * np.sign(bends[:, [noise.argmax()]]), axis=0))
    return bool(np.sort(agreement)[-2] < 0.2 + 2 / np.sqrt(len(bends)))


def _places(clock: Clock, span: slice) -> Array:
    """Each row's place, from 1, among those that share its time."""
    start = max(0, span.start - 2 * _MOST)
    times = clock.read(slice(start, span.stop))
    rows = np.arange(len(times))
    firsts = np.maximum.accumulate(np.where(np.diff(times, prepend=np.nan) != 0, rows, 0))
    return np.minimum(rows - firsts + 1.0, 2 * _MOST)[span.start - start :]
