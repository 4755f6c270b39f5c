"""Sorts a file's columns into tables, and a long table's rows into series, and has each judged."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from gmc_cli.errors import GmcError
from gmc_cli.formats.columns.clock import Clock
from gmc_cli.formats.columns.column import Column
from gmc_cli.formats.columns.folding import is_folded, unfolded
from gmc_cli.formats.columns.groups import Groups, too_many
from gmc_cli.formats.columns.keys import find_keys
from gmc_cli.formats.columns.roles import Roles, Wishes, assign_roles, last_resort, look_closer, no_signal
from gmc_cli.formats.columns.turns import find_turns
from gmc_cli.formats.columns.units import in_one_unit
from gmc_cli.formats.recording import ReadOptions
from gmc_cli.formats.spool import Spool
from gmc_cli.series import Series

SHORTEST_SIGNAL = 16  # beside longer columns, shorter ones are parameters

Finder = Callable[[str, Sequence[Column], str], list[Column]]  # a name, the columns, and the option that gave the name


@dataclass(frozen=True)
class Judged:
    """Columns that share rows."""

    whole: Roles
    series: list[Roles]  # `whole` itself, unless the table is long
    scales: dict[Column, Series]  # of the columns whose unit changes
    groups: Groups | None = None
    folded: tuple[Column, ...] = ()  # the columns whose values, line by line, are the one series


def wishes_of(columns: Sequence[Column], options: ReadOptions, find: Finder) -> Wishes:
    named = [find(name, columns, "--columns") for name in options.columns]
    # A name that stands for several columns, such as a matrix's, leaves open which of them are signals.
    wishes = Wishes(frozenset(group[0] for group in named if len(group) == 1), frozenset().union(*named))
    markers: list[float] = []
    for marker in options.missing:
        with suppress(ValueError):  # a word, for text
            markers.append(float(marker))
    wishes = replace(wishes, missing=tuple(markers), codes="none" not in options.missing)
    if options.group_by:
        keys = [key for name in options.group_by if name.lower() != "none" for key in find(name, columns, "--group-by")]
        if both := next((key for key in keys if key in wishes.signals), None):
            raise GmcError(f"{both.label!r} cannot be in both --group-by and --columns")
        wishes = replace(wishes, keys=tuple(keys))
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


def judge(columns: Sequence[Column], wishes: Wishes, spool: Spool) -> list[Judged]:
    """The tables that may hold signals, of which at least one does."""
    if vague := [key for key in wishes.keys or () if key.stored is None or key.kind == "stamp"]:
        raise too_many(vague)
    pool = [column for column in columns if column.kind in ("real", "complex") and not column.fixed]
    pool = [column for column in pool if column in wishes.among or not wishes.among]
    if not wishes.among:
        pool = next((long for least in (SHORTEST_SIGNAL, 2) if (long := [c for c in pool if c.length >= least])), pool)
    wanted = {*pool, *wishes.signals}
    tables = [_judge_table(table, wishes, spool) for table in _tables(columns) if wanted.intersection(table)]
    series = [roles for table in tables for roles in table.series]
    measured = [(roles, found.column) for roles in series for found in roles.having("signal")]
    if not wishes.among and not all(column.aside for _, column in measured):
        for roles, column in measured:
            roles.names[column.source] = "kept" if column.aside else "signal"
    for roles in () if measured else series:
        last_resort(roles, wishes)
    if not any(roles.having("signal") for roles in series):
        raise no_signal([table.whole for table in tables])
    return tables


def _tables(columns: Sequence[Column]) -> list[list[Column]]:
    """One without values belongs with the first of its table that has some."""
    lengths = {column.table: column.length for column in reversed(columns) if column.stored is not None}
    tables = defaultdict(list)
    for column in columns:
        tables[column.table, lengths.get(column.table) if column.stored is None else column.length].append(column)
    return list(tables.values())


def _judge_table(given: list[Column], wishes: Wishes, spool: Spool) -> Judged:
    if wishes.missing:
        given = [replace(c.derived(), missing=c.missing + wishes.missing) if c.kind != "text" else c for c in given]
    columns = in_one_unit(given)
    scales = {column.source: column.scale for column in columns if column.scale is not None}
    whole = assign_roles(columns, wishes)
    if wishes.keys is None:
        keys = find_keys([column for column in columns if column.source not in wishes.signals], whole)
    else:
        keys = [column for column in columns if column.source in wishes.keys]
    whole.names.update({key.source: "key" for key in keys})
    if not keys and wishes.keys is None:
        if not wishes.among and (folded := _judge_folded(whole, wishes)):
            return folded
        keys = [turn] if (turn := find_turns(whole)) else []
    if not keys:
        look_closer(whole, wishes)
        return Judged(whole, [whole], scales)
    groups = Groups(keys, spool)
    return Judged(whole, _judge_groups(whole, groups, wishes), scales, groups)


def _judge_folded(whole: Roles, wishes: Wishes) -> Judged | None:
    columns = [found.column for found in whole.having("signal")]
    if not is_folded(columns):
        return None
    roles = assign_roles([unfolded(columns)], wishes)
    look_closer(roles, wishes)
    return Judged(whole, [roles], {}, folded=tuple(one.source for one in columns)) if roles.having("signal") else None


def _judge_groups(whole: Roles, groups: Groups, wishes: Wishes) -> list[Roles]:
    """Each series is a table of its own, but keeps the clock of the whole, if that has one."""
    clock = whole.clock if whole.clock and not whole.clock.counter else None
    settled = ("key", "time") if clock else ("key",)
    columns = [found.column for source, found in whole.profiles.items() if whole.names[source] not in settled]
    parts = [groups.split_column(column) for column in columns]
    clocks: Sequence[Clock | None] = [None] * len(groups.labels)
    if clock:
        clocks = [replace(clock, read=own.__getitem__) for own in groups.split(clock.readings(groups.keys[0].length))]
    series = []
    for number, own in enumerate(clocks):
        roles = assign_roles([part[number] for part in parts], wishes, own)
        look_closer(roles, wishes)
        series.append(roles)
    return series
