"""Decides which columns are signals, and which tell the time."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats.columns.clock import Clock
from gmc_cli.formats.columns.column import Column
from gmc_cli.formats.columns.profile import Profile, middle, profile
from gmc_cli.formats.columns.timekeeping import find_clock
from gmc_cli.formats.columns.traits import is_axis, is_counter, is_flag, is_sweep, time_evidence

_NINES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999)
_SENTINELS = (*_NINES, 999.25, 6999, 7999, 32768, 9.9e37, 9.91e37)


@dataclass(frozen=True)
class Wishes:
    """The columns that the user named."""

    signals: frozenset[Column] = frozenset()  # whatever they look like
    among: frozenset[Column] = frozenset()  # if any, no other is a signal
    time: Column | None = None
    timeless: bool = False


@dataclass(frozen=True)
class Roles:
    """Of the columns of one table."""

    profiles: dict[Column, Profile]  # of those that are not text
    clock: Clock | None
    names: dict[Column, str]

    def having(self, role: str) -> list[Profile]:
        return [found for column, found in self.profiles.items() if self.names[column] == role]


def assign_roles(columns: Sequence[Column], wishes: Wishes) -> Roles:
    profiles = {column: profile(column, at) for at, column in enumerate(columns) if column.kind != "text"}
    clock = _clock(columns, profiles, wishes)
    names = {column: _role(profiles[column]) if column in profiles else "text" for column in columns}
    for part in clock.parts if clock else ():
        cells = columns[part.index : part.index + part.column.cells]
        names |= dict.fromkeys(cells, "counter" if clock and clock.counter else "time")
    names |= _lookalikes([found for column, found in profiles.items() if names[column] == "signal"], clock)
    for column in columns:
        if column.fixed:
            if column in wishes.signals:
                raise GmcError(f"{column.label!r} is not stored as readings, and cannot be changed; check --columns")
            names[column] = "kept" if names[column] == "signal" else names[column]
        elif column in wishes.signals:
            if column.kind in ("text", "stamp") or not (profiles[column].present or column.array):
                raise GmcError(f"{column.label!r} holds no numbers; check --columns, --decimal and --separator")
            names[column] = "signal"
        elif wishes.among and column not in wishes.among and names[column] == "signal":
            names[column] = "not chosen"
    return Roles(profiles, clock, names)


def _clock(columns: Sequence[Column], profiles: dict[Column, Profile], wishes: Wishes) -> Clock | None:
    if wishes.timeless:
        return None
    # Signals that the user chose cannot be times, but still count as the table's other columns.
    free = [found for column, found in profiles.items() if column not in wishes.signals]
    if wishes.time is None or wishes.time not in columns:
        return find_clock(free, None, alone=len(free) == len(profiles))
    chosen = profiles.get(wishes.time)
    if clock := chosen and chosen.present and find_clock(free, chosen, alone=False):
        return clock
    raise GmcError(f"{wishes.time.label!r} holds no times that can be read; pass --time-column none and --rate")


def _role(found: Profile) -> str:
    if found.column.unreadable > found.present:
        return "text"
    if found.column.kind == "stamp":
        return "time" if found.present else "empty"
    if found.column.kind == "complex" or (found.column.array and not found.low < found.high):
        return "signal"
    if not found.low < found.high:
        return "constant" if found.present else "empty"
    if time_evidence(found, first=False):
        return "time"
    if is_flag(found):
        return "flag"
    if is_counter(found):
        return "counter"
    return "axis" if is_axis(found) else "signal"


def _lookalikes(measured: list[Profile], clock: Clock | None) -> dict[Column, str]:
    """Columns that pass for signals by themselves, but not beside the others."""
    longest = max((found.present for found in measured), default=0)
    cells = [found for found in measured if not found.column.array]
    roles = {found.column: "notes" for found in cells if found.present < min(16, longest / 10)}
    if clock is None or clock.counter:
        return roles | {found.column: "axis" for found in takewhile(is_sweep, cells[:-1])}
    # Some instruments repeat the times beside each channel.
    copies = (found for found in measured[:-1] if np.array_equal(found.sample, clock.parts[0].sample))
    return roles | {found.column: "time" for found in copies}


def last_resort(roles: Roles, wishes: Wishes) -> list[Column]:
    """Where nothing looks like a measurement, the most likely column still is one."""
    clock, names = roles.clock, roles.names
    timing = set(clock.parts) if clock and not clock.counter else set()
    # A count or a time before a column of text is more likely the index of values that could not be read.
    last_text = max((at for at, one in enumerate(names) if names[one] == "text" and not one.array), default=-1)
    for role in "flag", "constant", "axis", "counter", "time":
        indexing = role not in ("flag", "constant")
        left = [found for found in roles.having(role) if found not in timing and found.column.kind == "real"]
        left = [found for found in left if not (found.column.fixed or (indexing and found.index < last_text))]
        if columns := [found.column for found in left if not wishes.among or found.column in wishes.among]:
            return columns if role == "flag" else columns[-1:]
    return []


def no_signal(tables: list[Roles]) -> GmcError:
    spoiled = (found for roles in tables for found in roles.profiles.values() if found.column.unreadable)
    if example := next((found for found in spoiled if found.present), None):
        return GmcError(_mostly_text(example))
    return GmcError("no column holds a signal; name one with --columns, or check --separator and --missing")


def _mostly_text(found: Profile) -> str:
    return (
        f"most cells of {found.column.label!r} are not numbers like the rest, such as {found.column.example}; "
        "check --decimal and --missing, or name the column in --columns"
    )


def doubts(roles: Roles, wishes: Wishes) -> list[str]:
    signals, passed_over = roles.having("signal"), [] if wishes.among else roles.having("text")
    warnings = [_mostly_text(found) for found in passed_over if found.present >= 16 and not found.whole][:1]
    if unreadable := [found for found in signals if found.column.unreadable]:
        count, first = sum(found.column.unreadable for found in unreadable), unreadable[0]
        warnings.append(
            f"cells that are not numbers were taken as missing ({count}, such as {first.column.example}); "
            "--missing names such markers"
        )
    if marks := sorted({value for found in signals for value in (found.low, found.high) if _is_marker(value, found)}):
        listed = " and ".join(f"{value:g}" for value in marks)
        warnings.append(f"{listed} may mark missing values but were read as data; if so, pass --missing")
    return warnings


def _is_marker(value: float, found: Profile) -> bool:
    rest = found.sample[np.abs(found.sample) != abs(value)]
    if found.column.array or abs(value) not in _SENTINELS or len(rest) < 8:
        return False
    centre = middle(rest)
    deviations = np.sort(np.abs(rest - centre))
    # A lone 99 may well be a reading.
    repeated = abs(value) > 99.9 or len(found.sample) - len(rest) > 2
    return repeated and abs(value - centre) > 3 * deviations[len(rest) * 95 // 100]
