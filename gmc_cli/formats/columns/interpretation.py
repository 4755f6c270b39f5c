"""From a file's columns to its channels, with an account of each decision."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from gmc_cli.errors import GmcError
from gmc_cli.formats.columns.circle import unwrap
from gmc_cli.formats.columns.column import Column, find_column, listed
from gmc_cli.formats.columns.habits import Habits
from gmc_cli.formats.columns.judging import SHORTEST_SIGNAL as SHORTEST_SIGNAL
from gmc_cli.formats.columns.judging import Finder, Judged, judge, wishes_of
from gmc_cli.formats.columns.restoring import Route, Update, restore
from gmc_cli.formats.columns.roles import REASONS, Roles, doubts
from gmc_cli.formats.columns.timeline import Stated, find_timing
from gmc_cli.formats.recording import Channel, ReadOptions, Timing
from gmc_cli.formats.spool import Spool
from gmc_cli.series import Series

MAX_CHANNELS = 4096


@dataclass
class Interpretation:
    roles: dict[Column, str]
    routes: list[Route] = field(default_factory=list)  # one for each channel
    keys: list[Column] = field(default_factory=list)  # the columns that say which series a row belongs to
    habits: dict[Column, Habits] = field(default_factory=dict)  # of the signals; in a long table, of any series
    time: Column | None = None  # where one column alone gives `timing`
    timing: Timing = field(default_factory=Timing)  # of the channels that have none of their own
    warnings: list[str] = field(default_factory=list)
    missing: Counter[Column] = field(default_factory=Counter)
    decisions: dict[str, list[Column]] = field(default_factory=lambda: defaultdict(list))  # with what each is about

    @property
    def channels(self) -> list[Channel]:
        return [route.channel for route in self.routes]

    @property
    def signals(self) -> list[Column]:
        """The columns that may change."""
        return list(dict.fromkeys(column for route in self.routes for column in route.folded or [route.column]))

    @property
    def notes(self) -> list[str]:
        by_role = defaultdict(list)
        for column, role in self.roles.items():
            if role != "empty" and role not in REASONS:
                by_role[role].append(column.label)
        plain = set(self.roles.values()) == {"signal"} and all(column.array for column in self.roles)
        notes = [] if plain else [f"{role}: {listed(labels)}" for role, labels in by_role.items()]
        return notes + [f"{listed([one.label for one in about])}: {text}" for text, about in self.decisions.items()]

    def describe(self) -> dict[str, Any]:
        said = defaultdict(list)
        for text, about in self.decisions.items():
            for column in about:
                said[column.source].append(text if column.label == column.source.label else f"{column.label}: {text}")
        columns = [
            {"number": at, "name": one.label if one.array or one.name else "", "unit": one.unit, "role": role}
            | {"missing": self.missing.get(one), "note": "; ".join(said[one]) or None}
            for at, (one, role) in enumerate(self.roles.items(), 1)
        ]
        clocks = {route.channel.timing or self.timing for route in self.routes}
        return {
            "rate": self.timing.rate,
            "samples": max(len(route.channel.samples) for route in self.routes),
            "gaps": sum(len(timing.breaks) for timing in clocks),
            "missing": sum(self.missing.values()),
            "columns": columns,
        }

    def restore(self, values: Sequence[Series], noise: Sequence[float] = ()) -> dict[Column, Update]:
        """From each channel's new values. A missing cell is filled only where its new value is finite."""
        return restore(self.routes, values, noise or [0.0] * len(values))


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
    wishes = wishes_of(columns, options, find)
    found = Interpretation({column: "text" if column.kind == "text" else "kept" for column in columns})
    for table in judge(columns, wishes, spool):
        _note_roles(found, table)
        told = (stated or {}).get(next(iter(table.whole.names)).table, Stated(rate, segments))
        for number, roles in enumerate(table.series):
            if roles.having("signal"):
                timing = _timing(
                    found, table, roles, told if roles is table.whole else Stated(told.rate), options, spool
                )
                _add_channels(found, table, number, timing, spool)
        found.warnings += doubts(table.whole, wishes)
    if len(found.routes) > MAX_CHANNELS:
        raise GmcError(f"there are {len(found.routes)} signals, and the limit is {MAX_CHANNELS}; pick with --columns")
    places = {column: at for at, column in enumerate(columns)}
    found.routes.sort(key=lambda route: (route.number, places.get(route.column, 0)))
    found.warnings = list(dict.fromkeys(found.warnings))
    return found


def _note_roles(found: Interpretation, table: Judged) -> None:
    whole = table.whole
    if table.groups:
        if keys := [key.source for key in table.groups.keys if key.source in whole.names]:
            found.keys += keys
            found.decisions[f"parts the rows into {len(table.series)} series (--group-by overrides)"] += keys
        else:
            text = f"{len(table.series)} series that take turns (--group-by none overrides)"
            found.decisions[text] += [one.column for one in whole.having("signal")]
        for source in table.series[0].names:
            own = Counter(roles.names[source] for roles in table.series)
            whole.names[source] = "signal" if own["signal"] else own.most_common(1)[0][0]
    if table.folded:
        found.decisions["one series, which runs along the lines (--group-by none overrides)"] += table.folded
    found.roles |= whole.names
    for roles in table.series:
        for source, one in roles.profiles.items():
            role = roles.names[source]
            if role in REASONS or (role not in ("signal", "empty") and whole.names[source] == "signal"):
                found.decisions[f"left alone as {REASONS.get(role, role)} (--columns overrides)"].append(one.column)
    for source in (source for source in table.scales if whole.names[source] == "signal"):
        found.decisions["scaled by the units beside it, and written back in them"].append(source)


def _timing(
    found: Interpretation, table: Judged, roles: Roles, stated: Stated, options: ReadOptions, spool: Spool
) -> Timing | None:
    """None where it is the whole file's."""
    clock = roles.clock
    timing, warnings = find_timing(clock, roles.having("signal")[0].column.length, stated, options.rate, spool)
    # In a long table, one such warning speaks for all the series.
    if not (table.groups and any(old[:20] == new[:20] for old in found.warnings for new in warnings)):
        found.warnings += warnings
    if timing.times is not None and clock and clock.unit is None:
        about = found.decisions["times have no unit and were taken as seconds"]
        about += {clock.parts[0].column.source} - set(about)
    if found.routes:
        return timing
    if table.groups:
        found.timing = Timing(timing.rate)
        return timing
    found.timing, found.time = timing, clock.parts[0].column.source if clock and len(clock.parts) == 1 else None
    return None


def _add_channels(found: Interpretation, table: Judged, number: int, timing: Timing | None, spool: Spool) -> None:
    roles = table.series[number]
    for one in roles.having("signal"):
        column, source = one.column, one.column.source
        habits = roles.habits.get(source, Habits())
        circle = habits.circle if habits.circle and habits.circle.sure else None
        samples = unwrap(column.numbers, circle.period, spool) if circle else column.samples
        period, reason = circle.period if circle else None, roles.passed.get(source, "")
        channel = Channel(column.label, samples, column.unit, timing, period, habits.exact, reason)
        found.routes.append(
            Route(channel, source, circle, table.scales.get(source), table.groups, number, table.folded)
        )
        found.habits[source] = found.habits.get(source, Habits()) | habits
        found.missing[source] += column.length - one.present
        for text in habits.notes():
            found.decisions[text].append(column)
