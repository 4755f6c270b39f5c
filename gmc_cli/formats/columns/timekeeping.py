"""Picks the columns that tell the time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from gmc_cli.formats.columns.calendars import from_fields, from_stamps, is_field, packed_digits, with_fractions
from gmc_cli.formats.columns.clock import Clock, advances, repeats
from gmc_cli.formats.columns.profile import Profile, middle
from gmc_cli.formats.columns.traits import is_called_step, is_counter, time_evidence, time_unit, time_zero
from gmc_cli.series import CHUNK, Array, spans


@dataclass(frozen=True)
class _Leads:
    calendars: list[Clock]
    evidence: dict[Profile, int]  # for the other columns of numbers that vary
    fields: list[Profile]  # the columns that may be part of a time
    chosen: Profile | None

    def times(self, weight: int) -> Iterable[Clock]:
        likely = [found for found, own in self.evidence.items() if own == weight]
        if weight < 2:  # the numbers of stacked sensors rise too, but seldom
            likely.sort(key=lambda found: found.changes < found.present / 16)
        return (with_fractions(_plain(found), self.fields) for found in likely)


# The best first.
_PRIORITIES: dict[str, Callable[[_Leads], Iterable[Clock]]] = {
    "dates that differ from row to row": lambda leads: (clock for clock in leads.calendars if not repeats(clock)),
    "numbers that are called a time": lambda leads: leads.times(2),
    "dates that repeat": lambda leads: leads.calendars,
    "numbers that behave like a time": lambda leads: leads.times(1),
    "the user's column, however it behaves": lambda leads: _as_it_is(leads.chosen),
    "the sum of the steps in time": lambda leads: map(_summed, filter(_is_even_step, leads.fields)),
    "a leading counter": lambda leads: _counting(next(iter(leads.evidence), None)),
}


def find_clock(profiles: list[Profile], chosen: Profile | None, alone: bool) -> Clock | None:
    """The best account of time among these columns, or the one that includes the chosen column.

    If they are `alone`, one of them must be left to be the signal.
    """
    leads = _gather([found for found in profiles if found.present], chosen, alone)
    clocks = (clock for source in _PRIORITIES.values() for clock in source(leads))
    return next((clock for clock in clocks if chosen is None or chosen in clock.parts), None)


def _gather(profiles: list[Profile], chosen: Profile | None, alone: bool) -> _Leads:
    stamps, numbers = ([found for found in profiles if found.column.kind == kind] for kind in ("stamp", "real"))
    alone = alone and len(stamps) + len(numbers) == len(profiles)
    last = numbers[-1] if alone and numbers else None
    fields = [found for found in numbers if found is not last or is_field(found)]
    calendars = [clock for clock in (*from_stamps(stamps, fields), *from_fields(fields)) if advances(clock)]
    varying = [found for found in numbers if found.low < found.high and [last] != numbers]
    firsts = set() if calendars else _firsts(varying, last)
    in_calendar = {part for clock in calendars for part in clock.parts}
    evidence = {found: time_evidence(found, found in firsts) for found in varying if found not in in_calendar}
    return _Leads(calendars, evidence, fields, chosen)


def _firsts(varying: list[Profile], last: Profile | None) -> set[Profile | None]:
    """The columns that stand where a time would, also after a counter."""
    leading = next((found for found in varying if not is_counter(found)), None)
    return ({*varying[:1], leading} - {last}) | {found for found in varying if found.column.leads}


def _plain(found: Profile) -> Clock:
    if len(found.sample) > 1 and (packed := packed_digits(found)):
        return packed
    unit = time_unit(found)
    periods: tuple[float, ...] = (2.0**16, 2.0**32) if found.whole else ()  # a microcontroller's clock overflows
    periods += (1000.0,) if unit == 1e-3 and found.high < 1000 else ()
    return Clock([found], found.column.numbers.__getitem__, unit, periods=periods, zero=time_zero(found, unit))


def _as_it_is(chosen: Profile | None) -> list[Clock]:
    return [_plain(chosen)] if chosen and chosen.column.kind == "real" else []


def _is_even_step(found: Profile) -> bool:
    usual = middle(found.sample)
    return is_called_step(found) and bool(np.mean(np.abs(found.sample - usual) < 0.5 * usual) > 0.8)


def _summed(found: Profile) -> Clock:
    numbers, usual = found.column.numbers, middle(found.sample)

    def steps(span: slice) -> Array:
        return np.nan_to_num(numbers[span], nan=usual).clip(0, 1e100)

    totals = np.cumsum([0, *(steps(span).sum() for span in spans(len(numbers)))])

    def read(span: slice) -> Array:
        chunk, skipped = divmod(span.start, CHUNK)
        return totals[chunk] + np.cumsum(steps(slice(chunk * CHUNK, span.stop)))[skipped:]

    return Clock([found], read, time_unit(found))


def _counting(found: Profile | None) -> list[Clock]:
    if not found or not is_counter(found) or middle(np.diff(found.sample)) != 1:
        return []
    return [Clock([found], found.column.numbers.__getitem__, None, periods=(found.high - found.low + 1,), counter=True)]
