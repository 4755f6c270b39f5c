"""From a file's columns to its channels, and from their new values back to the columns."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats.columns.column import Column, find_column, listed
from gmc_cli.formats.columns.roles import Roles, Wishes, assign_roles, doubts, last_resort, no_signal
from gmc_cli.formats.columns.timeline import Stated, find_timing
from gmc_cli.formats.recording import Channel, Exported, Kind, ReadOptions, Recording, Timing
from gmc_cli.formats.spool import Spool
from gmc_cli.formats.view import View
from gmc_cli.series import Array, Series

MAX_CHANNELS = 4096
SHORTEST_SIGNAL = 16  # beside longer columns, shorter ones are parameters

Finder = Callable[[str, Sequence[Column], str], list[Column]]  # a name, the columns, and the option that gave the name


@dataclass(frozen=True)
class Update:
    """What is to be written into one column, row by row."""

    values: Series  # NaN where the cell stays as it is
    noise: Series  # the RMS of the noise that each value had; 0 where none was found


@dataclass
class Interpretation:
    roles: dict[Column, str]
    channels: list[Channel] = field(default_factory=list)
    signals: list[Column] = field(default_factory=list)  # the columns that may change
    time: Column | None = None  # where one column alone gives `timing`
    timing: Timing = field(default_factory=Timing)  # of the channels that have none of their own
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    missing: dict[Column, int] = field(default_factory=dict)

    def describe(self) -> dict[str, Any]:
        columns = [
            {"number": at, "name": one.name, "unit": one.unit, "role": role, "missing": self.missing.get(one)}
            | ({"name": one.label} if one.array or one.name else {})
            for at, (one, role) in enumerate(self.roles.items(), 1)
        ]
        return {
            "rate": self.timing.rate,
            "samples": max(len(channel.samples) for channel in self.channels),
            "gaps": len(self.timing.breaks),
            "missing": sum(self.missing.values()),
            "columns": columns,
        }

    def restore(self, values: Sequence[Series], noise: Sequence[float] = ()) -> dict[Column, Update]:
        """From each channel's new values. A missing cell is filled only where its new value is finite."""
        work = zip(self.signals, self.channels, values, noise or [0.0] * len(values), strict=True)
        return {column: _update(channel.samples, new, level) for column, channel, new, level in work}


def _update(old: Series, new: Series, noise: float) -> Update:
    def changes(span: slice) -> Array:
        values = new[span]
        return np.where(np.isfinite(values) & (values != old[span]), values, np.nan)

    levels = View.of_floats(len(old), lambda span: np.full(span.stop - span.start, noise))
    return Update(View(np.result_type(new.dtype, np.float32), len(old), changes), levels)


class Tabular(Recording):
    """A recording whose channels are columns."""

    def __init__(self, found: Interpretation, format: str, suffixes: tuple[str, ...], kind: Kind = "table") -> None:
        timing, self.found = found.timing, found
        super().__init__(kind=kind, format=format, suffixes=suffixes, channels=found.channels)
        self.rate, self.times, self.breaks, self.start = timing.rate, timing.times, timing.breaks, timing.start
        self.notes, self.warnings = list(found.notes), list(found.warnings)

    def describe(self) -> dict[str, Any]:
        return {"format": self.format} | self.found.describe()

    def alike(self, options: ReadOptions) -> ReadOptions:
        return replace(options, columns=tuple(column.label for column in self.found.signals))

    def as_block(self, values: Sequence[Series], with_time: bool) -> Exported:
        carried = ("signal", "empty", "time") if with_time and self.times is not None else ("signal", "empty")
        lost = [column.label for column, role in self.found.roles.items() if role not in carried]
        return super().as_block(values, with_time)[0], lost


def interpret(
    columns: Sequence[Column],
    options: ReadOptions,
    spool: Spool,
    rate: float | None = None,
    segments: Sequence[int] = (),
    find: Finder = find_column,
    stated: Mapping[str, Stated] | None = None,
) -> Interpretation:
    """`columns` are all that the file has, in its order. `rate` and `segments` hold for tables not in `stated`."""
    wishes = _wishes(columns, options, find)
    tables = _judged(columns, wishes)
    names = {column: role for roles in tables for column, role in roles.names.items()}
    found = Interpretation(
        {column: names.get(column, "text" if column.kind == "text" else "kept") for column in columns}
    )
    channels: dict[Column, Channel] = {}
    for roles in (roles for roles in tables if roles.having("signal")):
        signals, clock = roles.having("signal"), roles.clock
        told = (stated or {}).get(signals[0].column.table, Stated(rate, segments))
        timing, warnings = find_timing(clock, signals[0].column.length, told, options.rate, spool)
        if not channels:
            found.timing, found.time = timing, clock.parts[0].column if clock and len(clock.parts) == 1 else None
        own = None if timing is found.timing else timing
        channels |= {one.column: Channel(one.column.label, one.column.samples, one.column.unit, own) for one in signals}
        found.missing |= {one.column: one.column.length - one.present for one in signals}
        found.warnings += doubts(roles, wishes) + warnings
        if timing.times is not None and clock and clock.unit is None:
            found.notes = ["times have no unit and were taken as seconds"]
    if len(channels) > MAX_CHANNELS:
        raise GmcError(f"there are {len(channels)} signals, and the limit is {MAX_CHANNELS}; pick some with --columns")
    found.signals = [column for column in columns if column in channels]
    found.channels = [channels[column] for column in found.signals]
    found.notes[:0] = _notes(found.roles)
    return found


def _wishes(columns: Sequence[Column], options: ReadOptions, find: Finder) -> Wishes:
    named = [find(name, columns, "--columns") for name in options.columns]
    # A name that stands for several columns, such as a matrix's, leaves open which of them are signals.
    wishes = Wishes(frozenset(group[0] for group in named if len(group) == 1), frozenset().union(*named))
    if options.time_column is None or options.time_column.lower() == "none":
        return replace(wishes, timeless=options.time_column is not None)
    time, *more = find(options.time_column, columns, "--time-column")
    if more:
        raise GmcError(f"{options.time_column!r} is not one column of times; check --time-column")
    if time in wishes.signals:
        raise GmcError(f"{time.label!r} cannot be both the --time-column and one of the --columns")
    if time.array and not any(other.length == time.length for other in wishes.among or columns if other is not time):
        raise GmcError(f"no signal has the {time.length} samples of {time.label!r}; check --time-column")
    return replace(wishes, time=time)


def _tables(columns: Sequence[Column]) -> list[list[Column]]:
    """The columns that share rows. One without values belongs with the table's first that has some."""
    lengths = {column.table: column.length for column in reversed(columns) if column.stored is not None}
    tables = defaultdict(list)
    for column in columns:
        tables[column.table, lengths.get(column.table) if column.stored is None else column.length].append(column)
    return list(tables.values())


def _judged(columns: Sequence[Column], wishes: Wishes) -> list[Roles]:
    """The tables that may hold signals, of which at least one does."""
    pool = [column for column in columns if column.kind in ("real", "complex") and not column.fixed]
    pool = [column for column in pool if column in wishes.among or not wishes.among]
    if not wishes.among:
        pool = next((long for least in (SHORTEST_SIGNAL, 2) if (long := [c for c in pool if c.length >= least])), pool)
    wanted = {*pool, *wishes.signals}
    tables = [assign_roles(table, wishes) for table in _tables(columns) if wanted.intersection(table)]
    measured = [(roles, found.column) for roles in tables for found in roles.having("signal")]
    if not wishes.among and not all(column.aside for _, column in measured):
        for roles, column in measured:
            roles.names[column] = "kept" if column.aside else "signal"
    if not measured:
        for roles in tables:
            roles.names.update(dict.fromkeys(last_resort(roles, wishes), "signal"))
    if not any(roles.having("signal") for roles in tables):
        raise no_signal(tables)
    return tables


def _notes(roles: dict[Column, str]) -> list[str]:
    by_role = defaultdict(list)
    for column, role in roles.items():
        if role != "empty":
            by_role[role].append(column.label)
    if len(by_role) == 1 and all(column.array for column in roles):
        return []
    return [f"{role}: {listed(labels)}" for role, labels in by_role.items()]
