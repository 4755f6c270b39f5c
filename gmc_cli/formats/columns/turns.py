"""Sensors that take turns in one column, with no other column to say whose turn it is."""

from collections.abc import Sequence

import numpy as np

from gmc_cli.formats.columns.circle import find_circle
from gmc_cli.formats.columns.clock import Clock, repeats
from gmc_cli.formats.columns.column import Column
from gmc_cli.formats.columns.habits import without_usual_codes
from gmc_cli.formats.columns.profile import Profile, middle, runs
from gmc_cli.formats.columns.roles import Roles
from gmc_cli.formats.view import View
from gmc_cli.series import Array

_MOST = 16  # sensors
_ROWS = 4096  # that are looked at
_LEAST_ROUNDS = 48


def find_turns(roles: Roles) -> Column | None:
    """The key that the table lacks."""
    signals = [one for one in roles.having("signal") if one.column.kind == "real"][:4]
    clock = roles.clock if roles.clock and repeats(roles.clock) else None
    if not signals or (signals[0].column.array and not clock):
        return None
    length = signals[0].column.length
    if clock:
        size = int(middle(runs(clock.read(slice(0, _ROWS)))[1]))
        if 1 < size <= _MOST and any(_size(one, [size], 1) for one in signals):
            return Column("turn", "", View.of_floats(length, lambda span: _places(clock, span)))
    # A tone of that period comes back too, but with the same noise at each phase.
    if count := max(_size(one, range(2, _MOST + 1), 3) for one in signals):
        return Column("turn", "", View.of_floats(length, lambda span: np.arange(span.start, span.stop) % count + 1.0))
    return None


def _size(found: Profile, sizes: Sequence[int], unlike: float) -> int:
    """Of a round, or 0. A steady spin also comes back, and looks noisy in the row where it wraps."""
    values = found.column.numbers[:_ROWS].clip(-1e150, 1e150)
    size = next((size for size in sizes if _take_turns(values, size, unlike)), 0)
    circle = size and find_circle(without_usual_codes(found)[0])
    return 0 if circle and circle.sure else size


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
