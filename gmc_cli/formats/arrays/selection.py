"""Decides which columns of a file's arrays are signals, and which one tells the time."""

from dataclasses import dataclass, replace

from gmc_cli.errors import GmcError
from gmc_cli.formats.arrays import timing
from gmc_cli.formats.arrays.matrix import Column, Matrix
from gmc_cli.formats.recording import ReadOptions
from gmc_cli.formats.spool import Spool
from gmc_cli.formats.table.timeline import Timeline

MAX_CHANNELS = 4096
# Beside longer arrays, shorter ones are parameters.
SHORTEST_SIGNAL = 16
_LISTED = 8


@dataclass(frozen=True)
class Selection:
    columns: list[Column]
    signals: list[Column]
    time: Column | None
    timeline: Timeline
    notes: list[str]

    def roles(self) -> dict[Column, str]:
        named = dict.fromkeys(self.signals, "signal") | ({self.time: "time"} if self.time else {})
        return {column: named.get(column, "kept") for column in self.columns}


def select(matrices: list[Matrix], nested: set[str], options: ReadOptions, spool: Spool) -> Selection:
    markers = tuple(_numbers(options.missing))
    columns = [column for matrix in matrices for column in Column.all_of(matrix, markers)]
    found = [_find(name, columns, "--columns") for name in options.columns]
    pool = _candidates(columns, nested) if not found else _in_order([c for group in found for c in group], columns)
    if not pool:
        raise GmcError("the chosen columns hold no numbers; check --columns")
    # A column named on its own is a signal whatever it looks like. So is the only one there is.
    certain = {group[0] for group in found if len(group) == 1} | (set(pool) if len(pool) == 1 else set())
    time = _time(columns, pool, certain, options)
    pool = [column for column in pool if column is not time]
    signals = [c for c in pool if c in certain or not (timing.likeness_to_time(c) > 1 or timing.is_bookkeeping(c))]
    signals = signals or pool
    if len(signals) > MAX_CHANNELS:
        raise GmcError(f"there are {len(signals)} signals, and the limit is {MAX_CHANNELS}; pick some with --columns")

    stated = None if options.rate else timing.stated_rate(columns)
    rate = float(stated.doubles[:1][0]) if stated else options.rate
    timeline = timing.timeline(time, rate, spool) if time else Timeline(rate=rate)
    if time and any(len(column.stored) != len(time.stored) for column in signals):
        unused = f"the gaps in {time.label} were not heeded, as some signals differ from it in length; use --columns"
        timeline = Timeline(rate=rate, warnings=[unused] * bool(timeline.breaks))
    elif options.rate and timeline.rate and abs(options.rate / timeline.rate - 1) >= 0.01:
        unused = f"the times give {timeline.rate:g} Hz, so --rate was not used; --time-column none overrides them"
        timeline = replace(timeline, warnings=[*timeline.warnings, unused])
    notes = [f"time: {time.label}"] if time else []
    notes += [f"rate: {stated.label}"] if stated and timeline.rate == rate else []
    return Selection(columns, signals, time, timeline, notes)


def _numbers(markers: tuple[str, ...]) -> list[float]:
    numbers = []
    for marker in markers:
        try:
            numbers.append(float(marker))
        except ValueError:  # a word, meant for the tables in the same run
            continue
    return numbers


def _in_order(chosen: list[Column], columns: list[Column]) -> list[Column]:
    wanted = set(chosen)
    return [column for column in columns if column in wanted and column.is_numeric]


def _candidates(columns: list[Column], nested: set[str]) -> list[Column]:
    """A struct beside plain signals most likely holds their settings, so it is looked into only if there are none."""
    numeric = [column for column in columns if column.is_numeric]
    long = [column for column in numeric if len(column.stored) >= SHORTEST_SIGNAL]
    plain = [column for column in long if column.matrix.name not in nested]
    if len(plain) < len(long) and all(timing.likeness_to_time(c) or timing.is_bookkeeping(c) for c in plain):
        return long
    return plain or [column for column in numeric if len(column.stored) > 1] or numeric


def _time(columns: list[Column], pool: list[Column], certain: set[Column], options: ReadOptions) -> Column | None:
    lengths = {len(column.stored) for column in pool}
    if options.time_column is None:
        free = [column for column in columns if column not in certain and len(column.stored) in lengths]
        scores = {column: timing.likeness_to_time(column) for column in free if column.is_real}
        best = max(scores, key=scores.__getitem__, default=None)
        has_partner = best and any(c is not best and len(c.stored) == len(best.stored) for c in pool)
        return best if best and scores[best] and has_partner else None
    if options.time_column.lower() == "none":
        return None
    time, *more = _find(options.time_column, columns, "--time-column")
    if more or not time.is_real:
        raise GmcError(f"{options.time_column!r} is not one column of times; check --time-column")
    if time in certain:
        raise GmcError(f"{time.label!r} cannot be both the --time-column and a signal")
    if not any(column is not time and len(column.stored) == len(time.stored) for column in pool):
        raise GmcError(f"no signal has the {len(time.stored)} samples of {time.label!r}; check --time-column")
    return time


def _find(name: str, columns: list[Column], option: str) -> list[Column]:
    """A column, a whole variable or a whole struct by name, or else a column by its number."""
    name = name.strip()
    vectors = [column for column in columns if len(column.stored) > 1] or columns
    inside = tuple(name + mark for mark in ".{(")
    for matches in (
        [column for column in columns if name in (column.label, column.matrix.name)],
        [c for c in vectors if c.matrix.name.startswith(inside) and len(c.stored) >= SHORTEST_SIGNAL],
        [column for number, column in enumerate(vectors, 1) if name == str(number)],
        [column for column in columns if name.casefold() in (column.label.casefold(), column.name.casefold())],
    ):
        if name and matches:
            return matches
    raise GmcError(f"there is no column {name!r} for {option}; there are {listed([c.label for c in vectors])}")


def listed(names: list[str]) -> str:
    return ", ".join(names[:_LISTED]) + (f" and {len(names) - _LISTED} more" if len(names) > _LISTED else "")
