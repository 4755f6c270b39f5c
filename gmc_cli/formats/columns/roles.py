"""Decides which columns are signals, and which tell the time."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats.columns.clock import Clock
from gmc_cli.formats.columns.column import Column
from gmc_cli.formats.columns.habits import Habits, find_habits, without_usual_codes
from gmc_cli.formats.columns.profile import Profile, profile
from gmc_cli.formats.columns.states import are_excursions, are_pulses, exact_role
from gmc_cli.formats.columns.timekeeping import find_clock
from gmc_cli.formats.columns.traits import are_steps, is_axis, is_called_step, is_counter, is_sweep, time_evidence
from gmc_cli.formats.recording import NoSignal

# The roles of numbers that users may have expected to be denoised, and why they are not.
REASONS = {
    "flag": "codes or events, which are exact",
    "amounts": "amounts that are mostly 0, whose total must stay",
    "total": "a running total",
    "excursions": "mostly one exact value, with scattered excursions from it",
    "set-point": "set-points, which are held exactly",
    "direction": "possible angles, which cannot be followed round a circle",
    "time step": "steps in time",
}


@dataclass(frozen=True)
class Wishes:
    """What the user said of the columns."""

    signals: frozenset[Column] = frozenset()  # whatever they look like
    among: frozenset[Column] = frozenset()  # if any, no other is a signal
    time: Column | None = None
    timeless: bool = False
    keys: tuple[Column, ...] | None = None
    missing: tuple[float, ...] = ()
    codes: bool = True  # whether to look for more such values


@dataclass(frozen=True)
class Roles:
    """Of the columns of one table, or of one series in it. Each is filed under the format's own column."""

    profiles: dict[Column, Profile]  # of those that are not text
    clock: Clock | None
    names: dict[Column, str]
    habits: dict[Column, Habits] = field(default_factory=dict)
    passed: dict[Column, str] = field(default_factory=dict)  # signals only for want of others, and why they must stay

    def having(self, role: str) -> list[Profile]:
        return [found for column, found in self.profiles.items() if self.names[column] == role]


def assign_roles(columns: Sequence[Column], wishes: Wishes, known: Clock | None = None) -> Roles:
    """A `known` clock is not among the columns."""
    profiles = {column.source: profile(column, at) for at, column in enumerate(columns) if column.kind != "text"}
    sources = [column.source for column in columns]
    clock = known or _clock(sources, profiles, wishes)
    names = {column: _role(profiles[column]) if column in profiles else "text" for column in sources}
    for part in clock.parts if clock and not known else ():
        cells = sources[part.index : part.index + part.column.cells]
        names |= dict.fromkeys(cells, "counter" if clock and clock.counter else "time")
    names |= _lookalikes([found for column, found in profiles.items() if names[column] == "signal"], clock)
    for column in wishes.signals.intersection(sources):
        if column.fixed:
            raise GmcError(f"{column.label!r} is not stored as readings, and cannot be changed; check --columns")
        whole = column in profiles and profiles[column].column.length == column.length
        if column.kind in ("text", "stamp") or (whole and not (profiles[column].present or column.array)):
            raise GmcError(f"{column.label!r} holds no numbers; check --columns, --decimal and --separator")
    return Roles(profiles, clock, {column: _as_wished(column, role, wishes) for column, role in names.items()})


def _as_wished(column: Column, role: str, wishes: Wishes) -> str:
    if column in wishes.signals:
        return "signal"
    if role == "signal" and column.fixed:
        return "kept"
    return "not chosen" if role == "signal" and wishes.among and column not in wishes.among else role


def look_closer(roles: Roles, wishes: Wishes) -> None:
    """Find the signals' habits. Codes may have made readings look like states, and states like readings."""
    for column, first in roles.profiles.items():
        if roles.names[column] not in ("signal", *REASONS) or column.kind != "real" or not first.low < first.high:
            continue
        if roles.names[column] == "flag" and are_pulses(first):  # their rest may be a usual code, such as 255
            continue
        found, usual = without_usual_codes(first) if wishes.codes else (first, Habits())
        role = roles.names[column] if found is first else _as_wished(column, _role(found), wishes)
        if role == "signal":
            readings, habits = find_habits(found, wishes.codes)
            role = role if readings is found else _as_wished(column, exact_role(readings) or role, wishes)
            if habits.circle and not habits.circle.sure:
                role = _as_wished(column, "direction", wishes)
            elif role == "signal" and are_excursions(readings, habits.exact):
                role = _as_wished(column, "excursions", wishes)
            found, usual = readings, usual | habits
        roles.profiles[column], roles.names[column], roles.habits[column] = found, role, usual


def _clock(columns: Sequence[Column], profiles: dict[Column, Profile], wishes: Wishes) -> Clock | None:
    if wishes.timeless:
        return None
    # Signals that the user chose cannot be times, but still count as the table's other columns.
    free = [found for column, found in profiles.items() if column not in (*wishes.signals, *(wishes.keys or ()))]
    if wishes.time is None or wishes.time not in columns:
        return find_clock(free, None, alone=not wishes.signals.intersection(profiles))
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
    exact = exact_role(found)
    if is_counter(found) and exact != "flag":
        return "counter"
    if exact or is_called_step(found):
        return exact or "time step"
    return "axis" if is_axis(found) else "signal"


def _lookalikes(measured: list[Profile], clock: Clock | None) -> dict[Column, str]:
    """Columns that pass for signals by themselves, but not beside the others."""
    longest = max((found.present for found in measured), default=0)
    cells = [found for found in measured if not found.column.array]
    roles = {found.column.source: "notes" for found in cells if found.present < min(16, longest / 10)}
    if clock is None or clock.counter:
        return roles | {found.column.source: "axis" for found in takewhile(is_sweep, cells[:-1])}
    # Some instruments repeat the times beside each channel.
    copies = (found for found in measured[:-1] if np.array_equal(found.sample, clock.parts[0].sample))
    times = clock.read(slice(0, 2048)).clip(-1e100, 1e100) * (clock.unit or 1)
    steps = (found for found in measured[:64] if found.low >= 0 and are_steps(found, times))
    return roles | {one.column.source: "time step" for one in steps} | {one.column.source: "time" for one in copies}


def last_resort(roles: Roles, wishes: Wishes) -> None:
    """Where nothing looks like a measurement, the most likely column still is the file's channel."""
    clock, names = roles.clock, roles.names
    timing = {part.column.source for part in clock.parts} if clock and not clock.counter else set()
    # A count or a time before a column of text is more likely the index of values that could not be read.
    last_text = max((at for at, one in enumerate(names) if names[one] == "text" and not one.array), default=-1)
    for role in *REASONS, "constant", "axis", "counter", "time":
        left = [one for one in roles.having(role) if one.index > last_text or role not in ("axis", "counter", "time")]
        columns = [one.column.source for one in left if one.column.kind == "real" and not one.column.fixed]
        if columns := [one for one in columns if one not in timing and (one in wishes.among or not wishes.among)]:
            names.update(dict.fromkeys(columns if role in REASONS else columns[-1:], "signal"))
            # The intervals between heartbeats are a signal.
            if reason := (REASONS | {"time step": "", "time": "times"}).get(role):
                roles.passed.update(dict.fromkeys(columns, f"{reason} (--columns overrides)"))
            return


def no_signal(tables: list[Roles]) -> GmcError:
    spoiled = (found for roles in tables for found in roles.profiles.values() if found.column.unreadable)
    if example := next((found for found in spoiled if found.present), None):
        return GmcError(_mostly_text(example))
    return NoSignal("no column holds a signal; name one with --columns, or check --separator and --missing")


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
    return warnings
