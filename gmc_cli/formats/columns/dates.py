"""Dates as numbers, and units of time."""

import re
from datetime import datetime, timedelta

import numpy as np

from gmc_cli.series import Array

DAY = 86400.0
EPOCH = datetime(1970, 1, 1)
_SECONDS = {
    "ps|picoseconds?": 1e-12,
    "ns|nsecs?|nanos|nanoseconds?": 1e-9,
    "[uµμ]s|[uµμ]secs?|micros|microseconds?": 1e-6,
    "ms|msecs?|millis|millisecs?|milliseconds?|millisekunden": 1e-3,
    "s|secs?|seconds?|sek|sekunden?|secondes?|segundos?|秒": 1.0,
    "mins?|minutes?|minuten|minutos": 60.0,
    "h|hrs?|hours?|stunden?|heures?|horas": 3600.0,
    "d|days?|tage?|doy|m?jd": 86400.0,
    "yrs?|years?|jahre?": 365.25 * 86400,
}


def seconds_in(unit: str) -> float | None:
    return next((size for names, size in _SECONDS.items() if re.fullmatch(names, unit.lower())), None)


def later(date: datetime | None, seconds: float) -> datetime | None:
    try:
        return date and date + timedelta(seconds=seconds)
    except (OverflowError, ValueError):
        return None


def pack(a: Array, b: Array | int, c: Array | int) -> Array:
    """A date's three fields in the order written, as one number: only the whole column tells which is the day."""
    return a * 1e8 + b * 1e4 + c


def unpack(dates: Array, order: str) -> Array:
    """Days since 1970 for fields in an order such as "dmy"; NaN where that makes no date."""
    whole = np.nan_to_num(dates).astype(np.int64)
    fields = dict(zip(order, (whole // 10**8, whole // 10**4 % 10**4, whole % 10**4), strict=True))
    return days(fields["y"], fields["m"], fields["d"])


def full_year(year: Array) -> Array:
    return year + np.where(year < 69, 2000, np.where(year < 100, 1900, 0))


def days(year: Array, month: Array, day: Array) -> Array:
    """Days since 1970; NaN where there is no such date."""
    valid = (year >= 0) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    months = np.where(valid, (full_year(year) - 1970) * 12 + month - 1, 0).astype(np.int64)
    return np.where(valid, months.astype("M8[M]").astype("M8[D]").astype(np.int64) + day - 1, np.nan)


def pack_dates(moments: Array) -> Array:
    """NumPy's dates as `pack` gives them, with the year first."""
    years, months, whole = (moments.astype(f"M8[{unit}]") for unit in "YMD")
    fields = (
        years.astype(np.int64) + 1970,
        (months - years).astype(np.int64) + 1,
        (whole - months).astype(np.int64) + 1,
    )
    return np.where(np.isnat(moments), np.nan, pack(*fields))
