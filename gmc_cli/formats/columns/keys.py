"""Finds the columns of a long table that say which sensor a row belongs to."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gmc_cli.formats.columns.column import Column
from gmc_cli.formats.columns.profile import middle
from gmc_cli.formats.columns.roles import Roles
from gmc_cli.formats.columns.traits import is_source
from gmc_cli.series import CHUNK, Array, spans

MOST_GROUPS = 4096
_SOURCE = re.compile(
    r"tag|name|variable|parameter|param|topic|entity|field|measurement|metric|host|location|room|units?"
)
_NUMBERED = re.compile(r"id|no|nr|num|number|address|addr|serial|index")
_LOOKED_AT = 8  # columns of numbers, as keys and as values
_LEAST_ROWS = 16
_WINDOWS = 2  # chunks in which a key changes, on which it is judged


@dataclass(frozen=True)
class _Evidence:
    """About the rows at which a key changes."""

    turns: float  # their share of all rows
    returns: bool  # the key takes a value that it has had before
    back: bool  # the time steps back
    shared: bool  # the time stays
    regular: bool  # each value of the key comes back at a fixed interval
    apart: float  # how many times further a value is from the row before than from the last one with the same key
    unlike: bool  # the steps between values differ in size from key to key
    timed: bool
    busy: bool  # it changes often, among a few values of which none is rare


def find_keys(columns: Sequence[Column], roles: Roles) -> list[Column]:
    """One after another, each judged within the series that the earlier ones make."""
    candidates, keys = _candidates(columns, roles), list[Column]()
    while key := next((one for one in candidates if one not in keys and _parts_rows(one, keys, roles)), None):
        keys.append(key)
    return sorted(keys, key=columns.index)


def _candidates(columns: Sequence[Column], roles: Roles) -> list[Column]:
    """Of two that say the same, the first is the better name for a series."""
    clock = roles.clock.parts if roles.clock and not roles.clock.counter else []
    whole = [one for one in roles.profiles.values() if one.column.kind == "real" and one.whole and one not in clock]
    whole = [one for one in whole if one.low < one.high and one.present == one.column.length]
    numbers = [one.column for at, one in enumerate(whole) if at < _LOOKED_AT or _is_named(one.column)]
    texts = [column for column in columns if column.stored is not None and len(column.texts or ()) > 1]
    return sorted(texts + numbers, key=lambda column: (column.kind != "text", not _is_named(column)))


def _is_named(column: Column) -> bool:
    words = column.words
    if column.kind == "text":
        return is_source(words) or any(map(_SOURCE.fullmatch, words)) or words[-1:] == ["id"]
    # "sensor 1" holds readings, and "sample id" counts.
    bare = not re.search(r"\d", column.name) and is_source(words[:1]) and all(map(_NUMBERED.fullmatch, words[1:]))
    return bare or words == ["id"]


def _parts_rows(key: Column, keys: list[Column], roles: Roles) -> bool:
    seen, named = 0, _is_named(key)
    for span in spans(key.length, CHUNK // 2):
        window = slice(max(0, span.start - CHUNK // 8), span.stop)
        ids = key.numbers[window]
        if ids.min() == ids.max() or (found := _evidence(ids, window, key, keys, roles)) is None:
            continue
        if _text_parts(found, named) if key.kind == "text" else _numbers_part(found, named):
            return True
        if (seen := seen + 1) == _WINDOWS:
            break
    return False


def _text_parts(found: _Evidence, named: bool) -> bool:
    if named or found.back or (found.regular and (found.shared or found.apart > 2)):
        return True
    # A word that changes now and then, while the time runs on, is the state of one thing.
    signs = found.unlike + (found.apart > 8) + (not (found.returns or found.timed))
    return signs >= 2 or (found.turns > 0.2 and found.apart > (1.5 if found.busy else 4))


def _numbers_part(found: _Evidence, named: bool) -> bool:
    """Readings are whole numbers too, and other columns may follow them, so this asks for more."""
    if found.turns < 1 / 16 and (found.back or not found.returns):
        signs = found.unlike + (found.back or found.apart > 8)
        return signs == 2 or (named and (signs > 0 or found.apart > 4))
    if found.regular and found.shared:
        # A count within each second differs from a sensor's number only in that the row before is the nearer.
        return named or found.apart > 1.1
    if found.regular or found.busy:
        return found.apart > (1.5 if named else 4)
    return named and found.apart > 4


def _evidence(ids: Array, window: slice, key: Column, keys: list[Column], roles: Roles) -> _Evidence | None:
    """None if the key parts nothing there."""
    within = [one.numbers[window] for one in keys] or [np.zeros(len(ids))]
    before, own = _previous(within), _previous([*within, ids])
    changes = np.flatnonzero((before >= 0) & (ids != ids[before]))
    if not len(changes) or np.sum(own < 0) > min(MOST_GROUPS, len(ids) / 3) or len(ids) < _LEAST_ROWS:
        return None
    blanks = [-1, *(at for at, text in enumerate(key.texts or ()) if not text)] if key.kind == "text" else []
    if np.mean(np.isin(ids, blanks)) > 0.1 or not (values := _values(key, keys, roles, window)):
        return None
    again = changes[own[changes] >= 0]
    timed = bool(roles.clock and not roles.clock.counter)
    times = roles.clock.read(window) if roles.clock and timed else np.arange(len(ids), dtype=float)
    paces = _finite((times - times[own])[own >= 0])
    moves = (times - times[before])[changes] * (-1 if np.sum(paces < 0) > np.sum(paces > 0) else 1)
    sizes = np.unique(ids, return_counts=True)[1]
    return _Evidence(
        turns=len(changes) / len(ids),
        returns=len(again) > 0,
        back=bool(np.sum(moves < 0) > 0.5 * len(changes)),
        shared=bool(np.sum(moves == 0) > 0.3 * len(changes)),
        regular=len(changes) > len(ids) / 64
        and (_is_even((times - times[own])[again]) or _is_even(again - own[again])),
        apart=max(_apart(one, ids, changes, before, own) for one in values),
        unlike=len(changes) < len(ids) / 16 and any(_are_unlike(one, ids, own) for one in values),
        timed=timed,
        busy=bool(len(changes) > max(64, 0.3 * len(ids)) and sizes.min() > max(16, 0.2 * sizes.mean())),
    )


def _values(key: Column, keys: list[Column], roles: Roles, window: slice) -> list[Array]:
    clock = roles.clock.parts if roles.clock else []
    found = [one for one in roles.profiles.values() if one.column.kind == "real" and one not in clock]
    found = [one for one in found if one.column not in (key, *keys) and one.low < one.high]
    measured = [one for one in found if roles.names[one.column.source] == "signal"] or found
    return [one.column.numbers[window].clip(-1e150, 1e150) for one in measured[:_LOOKED_AT]]


def _previous(labels: list[Array]) -> Array:
    """For each row, the last one before it with the same labels, or -1."""
    order = np.lexsort(labels)
    same = np.all([one[order[1:]] == one[order[:-1]] for one in labels], axis=0)
    previous = np.full(len(order), -1)
    previous[order[1:][same]] = order[:-1][same]
    return previous


def _finite(values: Array) -> Array:
    return values[np.isfinite(values)]


def _is_even(steps: Array) -> bool:
    steps = np.abs(_finite(steps))
    return len(steps) >= 4 and bool(np.mean(np.abs(steps - middle(steps)) < 0.2 * middle(steps)) >= 0.8)


def _apart(values: Array, ids: Array, changes: Array, before: Array, own: Array) -> float:
    again = changes[own[changes] >= 0]
    rows = again if len(again) >= 8 else np.flatnonzero(own >= 0)
    across, along = _finite(np.abs(values - values[before])[changes]), _finite(np.abs(values - values[own])[rows])
    # A column that only repeats the key never moves.
    if not len(across) or np.sum(along > 0) <= 0.1 * len(along):
        return 0.0
    step = middle(along[along > 0])
    return 0.0 if _is_graded(values, ids, step) else middle(across) / step


def _is_graded(values: Array, ids: Array, step: float) -> bool:
    """Whether the key only says in which band the value is, as a compass point or "high" does."""
    order = np.argsort(values)[: np.isfinite(values).sum()]
    borders = np.flatnonzero(np.diff(ids[order]))
    banded = 0 < len(borders) <= len(np.unique(ids))
    return banded and middle(np.diff(values[order])[borders]) <= step


def _are_unlike(values: Array, ids: Array, own: Array) -> bool:
    steps = np.where(own >= 0, np.abs(values - values[own]), 0)
    groups = (steps[(ids == one) & (steps > 0)] for one in np.unique(ids)[:64])
    sizes = [middle(group) for group in groups if len(group) >= 16]
    return bool(sizes) and max(sizes) > 2.5 * min(sizes)
