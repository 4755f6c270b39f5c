"""Clocks made of time stamps, and of columns of numbers that are the fields of a date."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import timezone
from functools import partial

import numpy as np

from gmc_cli.formats.columns.clock import Clock, advances, forward, joined, repeats
from gmc_cli.formats.columns.dates import DAY, EPOCH, days, later, unpack
from gmc_cli.formats.columns.profile import Profile, middle
from gmc_cli.formats.columns.traits import is_source
from gmc_cli.series import CHUNK, Array, Series, spans


@dataclass(frozen=True)
class _DateField:
    names: str
    low: int
    high: float
    seconds: float = 0
    followers: tuple[str, ...] = ()


_IN_DAY = ("hour", "hhmm", "hhmmss")
_FIELDS = {
    "year": _DateField("years?|yr|yy|yyyy|jahr|ann[eé]e|a[ñn]o", 0, 2200, 0, ("month", "doy")),
    "month": _DateField("months?|mon?|mm|monat|mois|mes", 1, 12, 0, ("day",)),
    "day": _DateField("days?|dd|dy|da|tag|jour|d[ií]a", 1, 31, DAY, _IN_DAY),
    "doy": _DateField("doy|jday|yday|day of year|julian day|days?", 0, 367, DAY, _IN_DAY),
    "yyyymmdd": _DateField("date|datum|yyyymmdd", 18000101, 22001231, 0, _IN_DAY),
    "hour": _DateField("hours?|hr|hh?|stunde|heure|hora", 0, 24, 3600, ("minute",)),
    "hhmm": _DateField("hhmm|hr mn|hour minute|time|hour", 0, 2400),
    "hhmmss": _DateField("hhmmss|time", 0, 240000),
    "minute": _DateField("minutes?|min|mi|mn|mm", 0, 59, 60, ("second",)),
    "second": _DateField("seconds?|sec|ss?|sekunde", 0, 60.999, 1, ("millisecond",)),
    "millisecond": _DateField("ms|msec|millis|milliseconds?", 0, 999, 1e-3),
    "microsecond": _DateField("(.* )?(us|usecs?|micros|microseconds?)", 0, 1e6 - 1, 1e-6),
    "nanosecond": _DateField("(.* )?(ns|nsecs?|nanos|nanosec(ond)?s?)", 0, 1e9 - 1, 1e-9),
}
_IN_SECOND = ("millisecond", "microsecond", "nanosecond")


def is_field(found: Profile) -> bool:
    return any(_called(found, name) for name in _FIELDS)


def with_fractions(clock: Clock, numbers: list[Profile]) -> Clock:
    """A column of times, joined by the next one if that is named as the fractions of its whole seconds."""
    found = clock.parts[0]
    for part in (other for other in numbers if other.index == found.index + 1):
        for field in _IN_SECOND:
            if found.whole and _called(part, field) and _holds(part, field) and repeats(clock):
                finer = joined(clock, part, _reader({field: part}))
                return finer if forward(finer) else clock
    return clock


def packed_digits(found: Profile) -> Clock | None:
    """Numbers whose digits spell a date with its time, or a time of day."""
    values, sample = found.column.numbers, found.sample
    scales = (scale for scale in (1e2, 1e4, 1e6) if 18e6 * scale < found.low and found.high < 22.1e6 * scale)
    scale = next(scales, 1e6)

    def read(span: slice) -> Array:
        date, time = np.divmod(values[span], scale)
        return _assemble({"hhmmss": time * (1e6 / scale)} | ({"yyyymmdd": date} if found.low > scale else {}))

    time = sample % scale * (1e6 / scale)
    if found.low < 0 or np.any((time > 240000) | (time % 10_000 >= 6000) | (time % 100 >= 60)):
        return None
    if found.high <= 240000:
        # Only the leaps from 59 to 00, which reading them as times evens out, tell these from other numbers.
        steps = np.diff(read(slice(0, len(sample))) % DAY) % DAY
        leaps = np.sum(np.diff(sample) > 1.5 * middle(np.diff(sample)))
        if leaps >= 2 and np.sum(~(np.abs(steps - middle(steps)) < 0.25 * middle(steps))) < leaps / 4:
            return Clock([found], read, 1.0, True, (DAY,))
    elif found.whole and found.low > 18e6 * scale and np.isfinite(read(slice(0, CHUNK))).mean() > 0.9:
        return Clock([found], read, 1.0, dated=True, zero=EPOCH)
    return None


def from_stamps(stamps: list[Profile], numbers: list[Profile]) -> Iterator[Clock]:
    """Each column of stamps, joined by a column of times of day or by the finer fields that follow it."""
    for found in stamps:
        order = date_order(found.column.days or np.zeros(0))
        clock = _stamp_clock(found, order)
        if order and found.high == found.low == 0:
            hours = [other for other in stamps if other.high > 0 and not date_order(other.column.days or np.zeros(0))]
            if hours:
                clock = joined(clock, hours[0], hours[0].column.numbers.__getitem__)
            else:
                clock = _dotted(clock, stamps) or _refine(clock, numbers, _IN_DAY)
        yield _refine(clock, numbers, ("millisecond",))


def _dotted(clock: Clock, stamps: list[Profile]) -> Clock | None:
    """A date joined by the next column, if that is a time of day such as 22.05.10, which alone looks like a date."""
    for found in stamps:
        if found.index == clock.parts[0].index + 1 and (fields := found.column.days) is not None:
            finer = joined(clock, found, partial(_dotted_seconds, fields))
            return finer if repeats(clock) and forward(finer) and not repeats(finer) else None
    return None


def _dotted_seconds(fields: Series, span: slice) -> Array:
    packed = fields[span]
    return packed // 10**8 * 3600 + packed // 10**4 % 10**4 * 60 + packed % 10**4


def _stamp_clock(found: Profile, order: str | None) -> Clock:
    seconds, dates = found.column.numbers, found.column.days
    if order is None or dates is None:
        return Clock([found], seconds.__getitem__, 1.0, True, (3600.0, DAY / 2, DAY))
    # Counting from the first day keeps the precision of microseconds.
    origin = np.nan_to_num(unpack(dates[:1], order)[0])
    epoch = {"local": EPOCH, "utc": EPOCH.replace(tzinfo=timezone.utc)}.get(found.column.calendar)
    zero = later(epoch, origin * DAY)
    return Clock(
        [found], lambda span: (unpack(dates[span], order) - origin) * DAY + seconds[span], 1.0, True, zero=zero
    )


def date_order(dates: Series) -> str | None:
    """The order of year, month and day under which the dates are valid and follow each other most evenly."""
    distinct = np.zeros(0)
    for span in spans(len(dates)):
        values = np.concatenate([distinct, dates[span]])
        values = values[np.isfinite(values)]
        distinct = values[np.diff(values, prepend=np.nan) != 0][:CHUNK]
    if not len(distinct):
        return None

    def oddness(order: str) -> tuple[float, float, float]:
        elapsed = unpack(distinct, order)
        steps = np.diff(elapsed[np.isfinite(elapsed)])
        uneven = np.sum(np.abs(steps - middle(steps)) > 0.15 * abs(middle(steps))) if len(steps) else 0
        return np.isnan(elapsed).sum(), float(uneven), np.abs(steps).sum()

    return min(("ymd", "dmy", "mdy"), key=oddness)


def _refine(clock: Clock, numbers: list[Profile], fields: tuple[str, ...]) -> Clock:
    """Add the next column while times repeat and it puts them in order, or while its name says that it belongs."""
    last = max(part.index + part.column.cells for part in clock.parts)
    for found in (found for found in numbers if found.index == last):
        for field in fields:
            # Sensors that share a time are numbered from 1, where milliseconds would fill their range.
            if not _holds(found, field) or is_source(found.words) or (field == "millisecond" and found.high < 500):
                continue
            finer = joined(clock, found, _reader({field: found}))
            if (_called(found, field) and field != "millisecond") or (repeats(clock) and forward(finer)):
                return _refine(finer, numbers, _FIELDS[field].followers)
    return clock


def from_fields(numbers: list[Profile]) -> Iterator[Clock]:
    """Dates whose fields are columns of numbers: found by their names, or else by their ranges and order."""
    named: dict[str, Profile] = {}
    for found in numbers:
        dated = "month" in named or any(_called(other, "month") for other in numbers[:8])
        options = (field for field in _FIELDS if field not in named and (field != "day" or dated))
        if field := next((field for field in options if _called(found, field) and _holds(found, field)), ""):
            named[field] = found
    if len(named) > 1 or "yyyymmdd" in named:
        periods = () if named.keys() & {"day", "doy", "yyyymmdd", "year"} else (3600.0, DAY)
        clock = _field_clock(named, periods)
        if forward(clock):
            yield clock
    for at in range(min(len(numbers), 3)):
        for fields in _UNNAMED:
            parts = dict(zip(fields, numbers[at:], strict=False))
            whole = len(parts) == len(fields) and all(_holds(found, field, True) for field, found in parts.items())
            if whole and _days_agree(parts):
                clock = _field_clock(parts, (DAY,) if "hour" in parts else ())
                clock = _refine(clock, numbers, _IN_DAY if "hour" not in parts else ("millisecond",))
                if forward(clock) and advances(clock):
                    yield clock
                    return


_UNNAMED = (
    ("year", "doy", "month", "day"),
    ("year", "month", "day", "doy"),
    ("year", "month", "day"),
    ("day", "month", "year"),
    ("month", "day", "year"),
    ("year", "month"),
    ("year", "doy"),
    ("yyyymmdd",),
    ("hour", "minute", "second"),
)


def _days_agree(parts: dict[str, Profile]) -> bool:
    """Whether a day of the year is the one that the month and day beside it give."""
    if not parts.keys() >= {"doy", "day"}:
        return True
    both = ({field: found for field, found in parts.items() if field != left_out} for left_out in ("doy", "day"))
    one, other = (_reader(fields)(slice(0, CHUNK)) for fields in both)
    return bool(np.array_equal(one, other, equal_nan=True))


def _called(found: Profile, field: str) -> bool:
    return bool(re.fullmatch(f"({_FIELDS[field].names})( utc| gmt| lst| local)?", " ".join(found.words)))


def _holds(found: Profile, field: str, unnamed: bool = False) -> bool:
    low = 1600 if field == "year" and unnamed else _FIELDS[field].low
    whole = found.whole or field in ("second", "doy") or (field == "hour" and not unnamed)
    sexagesimal = not field.startswith("hhmm") or bool(np.all(found.sample % 100 < 60))
    return whole and sexagesimal and low <= found.low and found.high <= _FIELDS[field].high


def _field_clock(parts: dict[str, Profile], periods: tuple[float, ...]) -> Clock:
    zero = EPOCH if parts.keys() & {"year", "yyyymmdd"} else None
    # Days are counted from 1.
    zero = later(zero, -DAY) if parts.keys() & {"day", "doy"} else zero
    return Clock(list(parts.values()), _reader(parts), 1.0, True, periods, zero=zero)


def _reader(parts: dict[str, Profile]) -> Callable[[slice], Array]:
    return lambda span: _assemble({field: found.column.numbers[span] for field, found in parts.items()})


def _assemble(fields: dict[str, Array]) -> Array:
    fields = {field: values for field, values in fields.items() if field != "day" or "doy" not in fields}
    one = np.ones(len(next(iter(fields.values()))))
    total = sum((values * _FIELDS[field].seconds for field, values in fields.items()), 0 * one)
    if (date := fields.get("yyyymmdd")) is not None:
        total += DAY * days(date // 10_000, date // 100 % 100, date % 100)
    elif fields.keys() & {"year", "month"}:
        month = one if "doy" in fields else fields.get("month", one)
        total += DAY * days(fields.get("year", 2000 * one), month, one)
    for field, scale in ("hhmm", 100), ("hhmmss", 1):
        if field in fields:
            time = fields[field] * scale
            total += time // 10_000 * 3600 + time // 100 % 100 * 60 + time % 100
    return total
