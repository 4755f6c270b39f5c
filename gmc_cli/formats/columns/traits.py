"""What a column's values and name suggest it is."""

import re
from datetime import datetime, timezone

import numpy as np

from gmc_cli.formats.columns.dates import DAY, EPOCH, later, seconds_in
from gmc_cli.formats.columns.profile import Profile, drifts, last_digit, middle, ordered, regular, steady
from gmc_cli.series import Array

_TIME = re.compile(
    r"\w*time(stamps?|code|[mun]?s|m?secs?)?|t[mu]?s|tm?sec|duration|stamps?|date|datum|epoch|unix|utc|elapsed|clock|millis"
    r"|micros|m?jd|doy|\w*zeit(stempel|punkt)?|temps|tiempo|tempo|tijd|tid|czas|aika|время|时间|時間|時刻|시간"
)
_COUNTER = re.compile(
    r"index|idx|sample|samples|record|rec|row|seq|sequence|no|nr|n|i|id|counter|frame|scan|packet|point"
)
_SOURCE = re.compile(r"sensor|channel|chan|ch|device|dev|station|node|probe|site|source|meter|logger|series|mote")
# Not "dT", which is a difference in temperature.
_STEP = re.compile(
    r"(?:d_?t|Dt|DT|[Δ∆]t|[Dd]elta[ _]?t|(?i:delta[ _]?time|time[ _]?(?:step|delta|diff)|interval"
    r"|(?:loop|cycle)[ _]?time|[muµ]s|msec|millis|micros))(?i:[ _]*[(\[]?(?:[muµn]?s|m?sec)[)\]]?)?"
)
_SWEPT = re.compile(r"wave(lengths?|numbers?)?|wellenl\w+|nm|freq(uency)?|raman|theta")
# Seconds from 1970 for the years 2001 to 2039, and the same in finer units.
_EPOCH = (1e9, 2.2e9)
_SPREADSHEET, _MATLAB = 25_569, 719_529
_LOGGING_INTERVALS = (1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1200, 1800, 3600)


def counts(found: Profile) -> bool:
    """Whether whole numbers only ever go up by one step or start again, as counters and the fields of a date do."""
    steps = np.diff(found.sample)
    moves = steps[steps != 0]
    if not found.whole or not np.any(moves > 0) or len(steps) < 2:
        return False
    step = middle(moves[moves > 0])
    restarts = (steps < -step) & (found.sample[1:] < found.low + step)
    return bool(np.sum(moves == step) + restarts.sum() >= 0.95 * len(moves) and np.sum(moves == step) > restarts.sum())


def is_counter(found: Profile) -> bool:
    return counts(found) or (found.whole and found.named(_COUNTER) and ordered(found.sample)) or _ticks(found)


def _ticks(found: Profile) -> bool:
    """Whether whole numbers that no name claims as a measurement rise in every row, as a device's clock does."""
    unclaimed = found.words[:1] in ([], ["t"]) or (found.first and not found.column.unit)
    return found.whole and unclaimed and bool(np.all(np.diff(found.sample) > 0)) and steady(found.sample)


def is_axis(found: Profile) -> bool:
    """Whether the column is what was swept, such as a wavelength, and not what was measured."""
    if found.first and found.named(_SWEPT) and ordered(found.sample):
        return True
    return regular(found.sample) and found.present <= 4 * found.changes


def is_sweep(found: Profile) -> bool:
    """Whether a column could be an axis with uneven steps: it always moves one way, and is named so or has no noise."""
    values, steps = found.sample, np.diff(found.sample)
    if len(steps) < 16 or not (np.all(steps > 0) or np.all(steps < 0)):
        return False
    if found.named(_SWEPT) or (found.low > 0 and regular(np.log(values))):
        return True
    # Third differences leave only the noise of a smooth curve. Rounding alone keeps them within 4 of the last digit.
    digit = last_digit(values)
    sizes = np.abs(steps[2:])
    six_digits = np.clip(4e-5 * np.abs(values[3:]), 1e-3 * sizes, 5e-3 * sizes)
    allowance = np.maximum(six_digits, 4.01 * digit * (middle(sizes) > 5 * digit))
    return bool(np.all(np.abs(np.diff(steps, 2)) <= allowance))


def is_source(words: list[str]) -> bool:
    return any(map(_SOURCE.fullmatch, words))


def is_called_step(found: Profile) -> bool:
    """Whether it is named as the time from one row to the next."""
    timed = not found.column.unit or seconds_in(found.column.unit)
    return found.low >= 0 and bool(timed and _STEP.fullmatch(found.column.name))


def are_steps(found: Profile, times: Array) -> bool:
    """Whether the column holds the steps between these first times, in some unit."""
    steps, values = np.abs(np.diff(times)), found.column.numbers[: len(times)].clip(0, 1e100)
    for own in values[1:], values[:-1]:
        known = np.isfinite(steps + own)
        a, b = steps[known], own[known]
        if len(a) >= 16 and a.std() > 1e-4 * a.mean() > 0 and b.mean() > 0:
            power = np.log10(b.mean()) - np.log10(a.mean())
            if abs(power - round(power)) < 0.01 and np.std(b / b.mean() - a / a.mean()) < 0.6 * a.std() / a.mean():
                return True
    return False


def time_unit(found: Profile) -> float | None:
    """The seconds in one unit of a column of times, where its header or its size tells."""
    words = [found.column.unit, *reversed(found.words)]
    if stated := next(filter(None, map(seconds_in, words)), None):
        return stated
    if epoch := _epoch_unit(found):
        return epoch
    dated = any(word.startswith(("date", "datum")) for word in found.words)
    step = middle(np.diff(found.sample, prepend=0))
    monthly_or_daily = any(abs(step * parts - 1) < 0.01 for parts in (12, 52.18, 365.25))
    if (dated or "decimal" in found.words or monthly_or_daily) and found.low > 1000 and found.high < 2200:
        return seconds_in("year")
    usual_interval = any(abs(step * 86400 / seconds - 1) < 0.01 for seconds in _LOGGING_INTERVALS)
    return seconds_in("day") if _serial_epoch(found) and (dated or usual_interval) else None


def time_zero(found: Profile, unit: float | None) -> datetime | None:
    """The date from which a column of times counts, where its size tells."""
    if unit and unit == _epoch_unit(found):
        return EPOCH.replace(tzinfo=timezone.utc)
    if unit == DAY and _serial_epoch(found) == _SPREADSHEET and not found.named(re.compile("m?jd")):
        return later(EPOCH, -_SPREADSHEET * DAY)
    return None


def _serial_epoch(found: Profile) -> int | None:
    """The number of 1 January 1970, if these are days of recent years as spreadsheets or MATLAB count them."""
    return next((day for day in (_SPREADSHEET, _MATLAB) if found.low > day - 5569 and found.high < day + 44_431), None)


def _epoch_unit(found: Profile) -> float | None:
    units = (1.0, 1e-3, 1e-6, 1e-9)
    return next((unit for unit in units if _EPOCH[0] < found.low * unit and found.high * unit < _EPOCH[1]), None)


def time_evidence(found: Profile, first: bool) -> int:
    """2 for a column that is called a time, 1 for one that only behaves like it, else 0."""
    unit, words = found.column.unit, found.words
    if not drifts(found.sample) or re.fullmatch(r"°.*|(?i:deg) ?[CF]|[CFK]|m?V", unit):
        return 0
    if found.named(_TIME) or seconds_in(unit) or (len(words) == 1 and len(words[0]) > 1 and seconds_in(words[0])):
        return 2
    if words in (["x", "value"], ["x", "axis"]) or found.column.name.endswith(".t"):
        return 2
    if words[:1] in (["t"], ["x"], ["s"]) and (not unit and all(map(seconds_in, words[1:]))):
        if words[1:] or (found.column.name == "t" and first):
            return 2
        even = regular(found.sample) or steady(found.sample) or _is_set_back(found, first)
        return int(first and even and not _by_ones(found))
    if _epoch_unit(found) and (first or not words) and ordered(found.sample):
        return 1
    if not unit and _is_set_back(found, first or bool(_epoch_unit(found))):
        return 1
    unnamed = not any(re.search("[a-z]", word) for word in words)  # a name in another script tells nothing
    return int(first and unnamed and not _by_ones(found) and (regular(found.sample) or steady(found.sample)))


def _is_set_back(found: Profile, likely: bool) -> bool:
    """Whether the values sometimes fall, and yet rise at a pace far too even for a measurement."""
    values, steps, lag = found.sample, np.diff(found.sample), len(found.sample) // 8
    if lag < 16 or not np.any(steps < 0) or is_counter(found):
        return False
    step, digit = middle(steps), last_digit(values)
    if step > 0 and np.mean(np.abs(steps - step) <= max(0.02 * step, 1.01 * digit * (step > 2.5 * digit))) > 0.8:
        return True
    paces = values[lag:] - values[:-lag]
    return likely and middle(np.abs(paces - middle(paces))) < 0.01 * middle(paces)


def _by_ones(found: Profile) -> bool:
    return found.whole and middle(np.diff(found.sample)) == 1
