"""How dates and times of day are spelled, and their values."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from gmc_cli.formats.columns.column import Calendar
from gmc_cli.formats.columns.dates import full_year, pack
from gmc_cli.formats.table.cells import SHAPE, by_shape, whole_numbers
from gmc_cli.formats.table.numbers import NUMBER, PADDING, STAMP, TEXT, Markers, other_kind, spelling
from gmc_cli.series import Array

# English, German, French, Spanish, Italian, Portuguese and Dutch. A question mark stands for an accented letter.
_MONTHS = (
    b"january januar j?nner janvier enero gennaio janeiro januari",
    b"february februar f?vrier febrero febbraio fevereiro februari",
    b"march m?rz mrz mars marzo mar?o maart mrt",
    b"april avril abril aprile",
    b"may mai mayo maggio maio mei",
    b"june juni juin junio giugno junho",
    b"july juli juillet julio luglio julho",
    b"augustus ao?t agosto",
    b"september septembre septiembre settembre setembro",
    b"october oktober octobre octubre ottobre outubro",
    b"november novembre noviembre novembro",
    b"december dezember d?cembre diciembre dicembre dezembro",
)
_NAME = rb"[a-z][a-z\x80-\xff]{2,9}\.?"
_CLOCK = re.compile(
    rb"""(?ix) (?<![0:]) (?P<hour>0{1,4}) (?: : | (?<!0{3})h(?=00\s*$) ) (?P<minute>00?)
    (?: : (?P<second>00?) )? (?: [.,:] (?P<fraction>0+) )?
    (?: (?:[ ]|\xe2\x80\xaf)* (?P<half>[ap]) \.?[ ]?m\b\.? )?
    (?: [ ]* (?: z | utc | gmt | [a-z]{1,4}t )? \b )?
    (?: [ ]* (?P<zone>[-+]) (?P<zone_hour>00?) (?: :? (?P<zone_minute>00) )? )?"""
)
# Without colons, a time of day is only known for one by the date before it.
_BARE_CLOCK = re.compile(
    rb"""(?ix) (?<=0[t_ ]) (?P<hour>00|0(?=[.h])) [-.h]? (?P<minute>00) (?: [-.m]? (?P<second>00) s? )?
    (?: [.,] (?P<fraction>0+) )? z? (?: (?P<zone>[-+]) (?P<zone_hour>00) :? (?P<zone_minute>00)? )? $"""
)


def _any_of(*words: str) -> bytes:
    """In UTF-8 and in the code pages of East Asia, which are read as bytes."""
    encodings = ("utf-8", "gbk", "big5", "shift_jis", "euc-kr")
    spellings = {word.encode(encoding) for word in words for encoding in encodings if _has(encoding, word)}
    return b"(?:" + b"|".join(map(re.escape, sorted(spellings))) + b")"


def _has(encoding: str, word: str) -> bool:
    return word.encode(encoding, "replace").decode(encoding) == word


@cache
def _eastern() -> tuple[re.Pattern[bytes], re.Pattern[bytes]]:
    """The half of the day, and a time of day in words. Made on use, since the code pages are slow to load."""
    half = b"(?P<am>%b)|%b" % (_any_of("上午", "午前", "오전", "凌晨", "早上"), _any_of("下午", "午後", "오후", "晚上"))
    clock = rb"(?<!0)(?P<hour>00?)%b ?(?P<minute>00?)%b(?: ?(?P<second>00?)(?:\.(?P<fraction>0+))?%b)?"
    clock %= (_any_of("時", "时", "点", "시"), _any_of("分", "분"), _any_of("秒", "초"))
    return re.compile(half), re.compile(clock)


_DAYS = re.compile(rb"(?i) *(?P<days>0+)(?: ?(?:d|days?|tage?),? +\+?|\.(?=00:00:00))")
_DURATION = re.compile(rb"(?i) *(?P<iso>P)?(?:T?0+(?:[.,]0+)? ?(?:d|h|ms|min|m|s) ?)+")
_DURATION_PART = re.compile(rb"(?i)(?P<whole>0+)(?:[.,](?P<fraction>0+))? ?(?P<unit>d|h|ms|m|s)")
_LENGTHS = {b"d": 86400.0, b"h": 3600.0, b"m": 60.0, b"s": 1.0, b"ms": 1e-3}
_WEEKDAY = re.compile(rb"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_DATES = [
    re.compile(pattern.replace(b"NAME", _NAME), re.IGNORECASE)
    for pattern in (
        rb"(?P<a>0{4})(?P<b>00)(?P<c>00)",
        rb"(?P<a>00?|0{4})(?P<s>[-/.]|\. )(?P<b>00?)(?P=s)(?P<c>00?|0{4})\.?",
        rb"(?P<a>0{4})[\x80-\xff]+ ?(?P<b>00?)[\x80-\xff]+ ?(?P<c>00?)[\x80-\xff]+",
        rb"(?P<a>0{4})[-/](?P<b>00)",
        rb"(?P<a>0{4})[-/ ](?P<name>NAME)(?:[-/ ](?P<c>00?))?",
        rb"(?P<c>00?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<name>NAME)(?:[-/ ,]*(?P<a>00|0{4}))?",
        rb"(?P<name>NAME)[-/ ]+(?P<c>00?)(?:st|nd|rd|th)?(?:[-/ ,]+(?P<a>00|0{4}))?",
        rb"(?P<name>NAME)[-/ ](?P<a>0{4})",
        rb"(?P<a>00?)/(?P<b>00?)",
    )
]


@dataclass(frozen=True)
class Stamp:
    """Where the fields of one shape of time stamp are."""

    date: re.Match[bytes] | None
    month: int  # where it is named
    clock: re.Match[bytes] | None
    half: bytes = b""  # "a" or "p", on a clock of 12 hours
    lengths: tuple[tuple[range, float], ...] = ()  # in a duration, runs of digits and the seconds that each counts


@lru_cache(4096)
def stamp(shape: bytes) -> Stamp | None:
    if b"0" not in shape or len(shape) > 96:
        return None
    # Blanking what has been understood leaves the other fields in their places.
    rest = re.sub(rb"[\[\]\"'\t]|^=", b" ", shape).rstrip(b" ->:")
    if _DURATION.fullmatch(rest):
        return Stamp(None, 0, None, lengths=tuple(_lengths(rest)))
    if (days := _DAYS.match(rest)) and (clock := _CLOCK.fullmatch(rest, days.end())):
        return Stamp(None, 0, clock, lengths=((range(*days.span("days")), _LENGTHS[b"d"]),))
    clock, half = _CLOCK.search(rest) or _BARE_CLOCK.search(rest), b""
    if not rest.isascii():
        clock = clock or _eastern()[1].search(rest)
        if clock and (word := _eastern()[0].search(rest)):
            half, rest = b"a" if word["am"] else b"p", rest.replace(word[0], b" " * len(word[0]))
    if clock:
        half = half or (clock.groupdict().get("half") or b"").lower()
        before = re.sub(rb"(?i)(?<=0)[t_]$|[-,@] *$", b" ", rest[: clock.start()])
        rest = before.ljust(clock.end()) + rest[clock.end() :]
    start = len(rest) - len(_WEEKDAY.sub(b"", rest.lstrip()))
    end = len(rest.rstrip())
    if start >= end:
        return Stamp(None, 0, clock, half) if clock else None
    for pattern in _DATES:
        if date := pattern.fullmatch(rest, start, end):
            name = re.sub(rb"[\x80-\xff]+", b"?", date.groupdict().get("name", b"").lower().rstrip(b"."))
            month = next((n for n, names in enumerate(_MONTHS, 1) if name and b" " + name in b" " + names), 0)
            if month or not name:
                return Stamp(date, month, clock, half)
    return None


def _lengths(shape: bytes) -> Iterator[tuple[range, float]]:
    for part in _DURATION_PART.finditer(shape):
        size, fraction = _LENGTHS[part["unit"].lower()], range(*part.span("fraction"))[:15]
        yield from ((range(*part.span("whole"))[:15], size), (fraction, size / 10 ** len(fraction)))


def is_duration(shape: bytes) -> bool:
    return bool((found := stamp(shape)) and found.lengths)


@lru_cache(8192)
def kind(shape: bytes, markers: Markers) -> int:
    """What a cell holds, under either decimal mark."""
    parts = spelling(shape, b".") or spelling(shape, b",")
    if parts and not parts["unit"]:
        return NUMBER
    found = other_kind(shape, markers)
    if found != TEXT:
        return found
    # Alone, 5m is as likely a length.
    return STAMP if stamp(shape) and not (parts and is_duration(shape)) else NUMBER if parts else TEXT


def calendar_of(cell: bytes) -> Calendar:
    found = stamp(cell.translate(SHAPE))
    if found and found.date:
        fields = found.date.groupdict()
        if not fields["a"] or not (found.month or fields.get("c") or len(fields["a"]) == 4):
            return "no year"
    zoned = found and found.clock and re.search(rb"(?i)0 *(z|utc|gmt)\b|:00.*[-+]0", found.clock[0])
    return "utc" if zoned else "local"


def read_stamps(data: bytes, starts: Array, ends: Array, markers: Markers) -> tuple[Array, Array, Array]:
    """The cells' dates as `pack` gives them, their seconds since midnight, and their kinds."""
    dates, seconds = np.full((2, len(starts)), np.nan)
    kinds = np.full(len(starts), STAMP, np.uint8)
    for shape, members, texts in by_shape(data, starts, ends):
        found = stamp(shape) if shape.strip(PADDING) else None
        if not found:
            kinds[members] = other_kind(shape, markers)
            continue
        if found.date:
            dates[members] = _date(found.date, found.month, texts)
        seconds[members] = _seconds(found, found.clock, texts) if found.clock else 0
        for places, size in found.lengths:
            seconds[members] += size * whole_numbers(texts, places[:15])
    return dates, seconds, kinds


def _field(match: re.Match[bytes], name: str, texts: Array) -> Array:
    return whole_numbers(texts, range(*match.span(name))[:15] if name in match.re.groupindex else ())


def _date(date: re.Match[bytes], month: int, texts: Array) -> Array:
    fields = {name: _field(date, name, texts) for name in "abc" if date.groupdict().get(name)}
    if month:
        year = fields.get("a", np.zeros(len(texts)))
        return pack(full_year(year), month, fields.get("c", 1))
    return pack(fields["a"], fields["b"], fields.get("c", 1 if len(date["a"]) == 4 else 2000))


def _seconds(found: Stamp, clock: re.Match[bytes], texts: Array) -> Array:
    hour, minute, second = (_field(clock, name, texts) for name in ("hour", "minute", "second"))
    if clock["fraction"] and not clock["second"] and not found.date:  # a spreadsheet's mm:ss.0
        hour, minute, second = second, hour, minute
    if found.half:
        hour = hour % 12 + 12 * (found.half == b"p")
    zone = 3600 * _field(clock, "zone_hour", texts) + 60 * _field(clock, "zone_minute", texts)
    fraction = _field(clock, "fraction", texts) / 10 ** min(len(clock["fraction"] or b""), 15)
    return 3600 * hour + 60 * minute + second + fraction + (zone if clock.groupdict().get("zone") == b"-" else -zone)
