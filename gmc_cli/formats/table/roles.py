"""Decides which columns are signals, and which tell the time."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats.recording import ReadOptions
from gmc_cli.formats.table.clock import Clock, find_clock
from gmc_cli.formats.table.layout import Column
from gmc_cli.formats.table.profile import (
    Profile,
    is_axis,
    is_counter,
    is_flag,
    is_sweep,
    middle,
    profile,
    time_evidence,
)
from gmc_cli.formats.table.scan import Stored

_NINES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999)
_SENTINELS = (*_NINES, 999.25, 6999, 7999, 32768, 9.9e37, 9.91e37)


@dataclass(frozen=True)
class Roles:
    signals: list[Profile]
    clock: Clock | None
    names: dict[int, str]  # each column's role, by its index
    warnings: list[str]


def assign_roles(columns: list[Column], stored: list[Stored], options: ReadOptions) -> Roles:
    profiles = {one.column.index: profile(one) for one in stored}
    wanted = sorted({_find(name, columns, "--columns").index for name in options.columns})
    for index in wanted:
        if index not in profiles or profiles[index].stored.dates is not None or not profiles[index].present:
            raise GmcError(f"{columns[index].label!r} holds no numbers; check --columns, --decimal and --separator")
    clock = _clock(columns, {at: found for at, found in profiles.items() if at not in wanted}, profiles, options)
    names = {column.index: _role(profiles[column.index]) if column.index in profiles else "text" for column in columns}
    for part in clock.parts if clock else ():
        words = range(part.column.index, part.column.index + part.column.words)
        names |= dict.fromkeys(words, "counter" if clock and clock.counter else "time")
    names |= _lookalikes([found for at, found in profiles.items() if names[at] == "signal"], clock)
    if not wanted:
        wanted = [at for at, role in names.items() if role == "signal"] or _last_resort(profiles, names, clock)
    names = {at: "signal" if at in wanted else "not chosen" if role == "signal" else role for at, role in names.items()}
    signals = [profiles[at] for at in wanted]
    passed_over = [found for at, found in profiles.items() if names[at] == "text" and not options.columns]
    return Roles(signals, clock, names, _doubts(signals, passed_over))


def _find(name: str, columns: Sequence[Column], option: str) -> Column:
    """A column by its name, by its name without case or unit, or else by its number."""
    name = name.strip()
    number = name.removeprefix("column ").removeprefix("row ").lstrip("0")
    for matches in (
        [column for column in columns if column.name == name],
        [column for column in columns if number == str(column.index + 1)],
        [column for column in columns if name.casefold() in (column.name.casefold(), _bare(column.name))],
    ):
        if len(matches) > 1:
            numbers = ", ".join(str(column.index + 1) for column in matches[:8])
            raise GmcError(f"columns {numbers} are all called {name!r}; give {option} a number")
        if matches:
            return matches[0]
    known = ", ".join(column.name or str(column.index + 1) for column in columns[:12])
    raise GmcError(f"there is no column {name!r} for {option}; the columns are {known}" + ", ..." * (len(columns) > 12))


def _bare(name: str) -> str:
    return name.replace("[", "(").partition("(")[0].strip().casefold()


def _clock(
    columns: list[Column], free: dict[int, Profile], profiles: dict[int, Profile], options: ReadOptions
) -> Clock | None:
    if options.time_column is not None and options.time_column.lower() == "none":
        return None
    # Signals that the user chose cannot be times, but still count as the table's other columns.
    candidates = [found for at, found in profiles.items() if at in free]
    if options.time_column is None:
        return find_clock(candidates, None, alone=len(free) == len(profiles))
    column = _find(options.time_column, columns, "--time-column")
    if column.index in profiles and column.index not in free:
        raise GmcError(f"{column.label!r} cannot be both the --time-column and one of the --columns")
    clock = find_clock(candidates, free[column.index], alone=False) if column.index in free else None
    if clock is None or not free[column.index].present:
        raise GmcError(f"{column.label!r} holds no times that can be read; pass --time-column none and --rate")
    return clock


def _role(found: Profile) -> str:
    if found.stored.unreadable > found.present:
        return "text"
    if not found.present:
        return "empty"
    if found.stored.dates is not None:
        return "time"
    if found.low == found.high:
        return "constant"
    if time_evidence(found, first=False):
        return "time"
    if is_flag(found):
        return "flag"
    if is_counter(found):
        return "counter"
    return "axis" if is_axis(found) else "signal"


def _lookalikes(measured: list[Profile], clock: Clock | None) -> dict[int, str]:
    """Columns that pass for signals by themselves, but not beside the others."""
    longest = max((found.present for found in measured), default=0)
    roles = {found.column.index: "notes" for found in measured if found.present < min(16, longest / 10)}
    if clock is None or clock.counter:
        return roles | {found.column.index: "axis" for found in takewhile(is_sweep, measured[:-1])}
    # Some instruments repeat the times beside each channel.
    copies = (found for found in measured[:-1] if np.array_equal(found.sample, clock.parts[0].sample))
    return roles | {found.column.index: "time" for found in copies}


def _last_resort(profiles: dict[int, Profile], names: dict[int, str], clock: Clock | None) -> list[int]:
    """Where nothing looks like a measurement, the most likely column still is one."""
    timing = {part.column.index for part in clock.parts} if clock and not clock.counter else set()
    # A count or a time before a column of text is more likely the index of values that could not be read.
    last_text = max((at for at, role in names.items() if role == "text"), default=-1)
    timing |= {at for at, role in names.items() if at < last_text and role in ("axis", "counter", "time")}
    for role in "flag", "constant", "axis", "counter", "time":
        left = [at for at, found in profiles.items() if names[at] == role and found.stored.dates is None]
        if left := [at for at in left if at not in timing]:
            return left if role == "flag" else left[-1:]
    if spoiled := next((found for found in profiles.values() if found.present and found.stored.unreadable), None):
        raise GmcError(_mostly_text(spoiled))
    raise GmcError("no column holds a signal; name one with --columns, or check --separator and --missing")


def _mostly_text(found: Profile) -> str:
    return (
        f"most cells of {found.column.label!r} are not numbers like the rest, such as {found.stored.example}; "
        "check --decimal and --missing, or name the column in --columns"
    )


def _doubts(signals: list[Profile], passed_over: list[Profile]) -> list[str]:
    warnings = [_mostly_text(found) for found in passed_over if found.present >= 16 and not found.whole][:1]
    if unreadable := [found for found in signals if found.stored.unreadable]:
        count, first = sum(found.stored.unreadable for found in unreadable), unreadable[0]
        warnings.append(
            f"cells that are not numbers were taken as missing ({count}, such as {first.stored.example}); "
            "--missing names such markers"
        )
    if marks := sorted({value for found in signals for value in (found.low, found.high) if _is_marker(value, found)}):
        listed = " and ".join(f"{value:g}" for value in marks)
        warnings.append(f"{listed} may mark missing values but were read as data; if so, pass --missing")
    return warnings


def _is_marker(value: float, found: Profile) -> bool:
    rest = found.sample[np.abs(found.sample) != abs(value)]
    if abs(value) not in _SENTINELS or len(rest) < 8:
        return False
    centre = middle(rest)
    deviations = np.sort(np.abs(rest - centre))
    # A lone 99 may well be a reading.
    repeated = abs(value) > 99.9 or len(found.sample) - len(rest) > 2
    return repeated and abs(value - centre) > 3 * deviations[len(rest) * 95 // 100]
