"""Angles, which are unwrapped to be denoised and then put back in their range."""

import re
from dataclasses import dataclass
from math import pi, tau

import numpy as np

from gmc_cli.formats.columns.profile import Profile, middle
from gmc_cli.formats.spool import Spool
from gmc_cli.series import Array, Series, spans

_NAME = re.compile(
    r"\w*(dir|direction|richtung|angle|winkel)|wd|mwd|dd|heading|hdg|az|azimuth|bearing|course|cog|yaw|roll|phase|phi"
    r"|lon|longitude|hue|deg|degrees|rad|radians|.*[风風]向.*"
)
_UNIT = re.compile(r"(?i)°[tm]?|deg(rees?)?[ _]?(t|true|north)?|rad(ians?)?|grad")
_TURNS = (tau, 360.0)
# Axes that have no sense, gon, mil, turns, hours and the counts of encoders. Other things fill these ranges too.
_OTHER_TURNS = (
    pi,
    180.0,
    400.0,
    6400.0,
    3600.0,
    36000.0,
    1.0,
    2.0,
    24.0,
    *(2.0**bits for bits in (8, 10, 11, 12, 13, 14, 16)),
)
_WINDOWS = (1, 9, 33)  # samples whose mean direction says on which turn each one is
_MARGIN = 64
_LAG = 8


@dataclass(frozen=True)
class Circle:
    low: float
    period: float
    bounds: tuple[float, float]  # of the values that were read, which rounding then cannot pass
    sure: bool = True  # otherwise the values may as well lie on a line

    def wrap(self, values: Array) -> Array:
        wrapped = (values - self.low) % self.period + self.low
        # The readings leave a sliver free where the ends meet. A value in it goes to the nearer end.
        low, high = self.bounds
        beyond = (wrapped - high) % self.period
        nearer = np.where(beyond < (low - wrapped) % self.period, high, low)
        return np.where((wrapped < low) | (wrapped > high), nearer, wrapped)


def find_circle(found: Profile) -> Circle | None:
    """Only for values that pass from one end of their range to the other: any others are denoised as well on a line."""
    named = found.named(_NAME) or bool(_UNIT.fullmatch(found.column.unit))
    for period in (*_TURNS, *_OTHER_TURNS):
        for low in 0.0, -period / 2:
            inside = low - 0.003 * period <= found.low and found.high <= low + 1.003 * period
            if inside and found.high - found.low > 0.75 * period:
                sure = _wraps(found, period, named)
                if sure is not None:
                    return Circle(low, period, (found.low, found.high), sure)
    return None


def _wraps(found: Profile, period: float, named: bool) -> bool | None:
    """True for an angle, None for anything else, and False if the values cannot tell."""
    values, across, halfway = _crossings(found.column.numbers, period)
    if not len(values):
        return None
    raw = np.diff(values) / period
    steps, crossing = raw - np.rint(raw), np.abs(raw) > 0.5
    usual, gap = float(np.sqrt(np.mean(steps**2))), 1 - (found.high - found.low) / period
    familiar, coherent = period in _TURNS, np.mean(np.cos(tau * steps)) > 0.3
    if named and familiar:
        return bool(coherent)
    # Where the ends meet, an angle takes steps like any others. On a line, longer steps are rarer.
    seamless = max(gap, middle(np.abs(steps[crossing]))) <= 3 * usual + 1e-3
    if not (seamless and coherent and across > halfway):
        outer = np.abs((values - found.low) / (found.high - found.low) - 0.5) > 0.45
        return False if familiar and gap < 0.01 and outer.mean() > 0.05 and halfway > across > 8 else None
    turned = np.cumsum(steps)
    if np.std(turned) > 3 * usual and np.mean(np.abs(steps) > 0.4) < 0.01:
        return bool(familiar or named or (across >= 3 and np.ptp(turned) > 0.5))
    # Values that stay at the ends are a north wind if they flicker between them, and a logic signal if they do not.
    flickers = np.sum(np.diff(np.flatnonzero(crossing)) <= 2) > 0.25 * crossing.sum()
    return (familiar or named) if flickers else None


def _crossings(numbers: Series, period: float) -> tuple[Array, int, int]:
    """The chunk that crosses most often, and in all the steps of nearly the whole range and of about half of it."""
    best, most, across, halfway = np.zeros(0), 0, 0, 0
    for span in spans(len(numbers)):
        values = numbers[max(span.start - 1, 0) : span.stop]
        values = values[np.isfinite(values)]
        sizes = np.abs(np.diff(values)) / period
        across, halfway = across + int(np.sum(sizes > 0.65)), halfway + int(np.sum(np.abs(sizes - 0.5) <= 0.15))
        if (count := int(np.sum(sizes > 0.5))) > most:
            best, most = values, count
    return best, across, halfway


def unwrap(numbers: Series, period: float, spool: Spool) -> Series:
    track, before = spool.series(float), np.zeros(0)
    for span in spans(len(numbers)):
        values = numbers[span.start : span.stop + _MARGIN]
        known = np.isfinite(values)
        if known.any():
            joined = np.concatenate([before, values[known]])
            joined = _unwrapped(joined, period)
            joined += period * np.rint(middle(before - joined[: len(before)]) / period) if len(before) else 0
            values[known] = joined[len(before) :]
        values = values[: span.stop - span.start]
        before = np.concatenate([before, values[np.isfinite(values)]])[-_MARGIN:]
        track.append(values)
    return track


def _unwrapped(values: Array, period: float) -> Array:
    """From sample to sample, noise would add whole turns. Around a mean direction, fast rotation would lose them."""
    unit = np.exp(1j * tau / period * values)

    def around(window: int) -> Array:
        mean = np.convolve(unit, np.ones(window))[window // 2 :][: len(unit)]
        return values + period * np.rint((np.unwrap(np.angle(mean)) * period / tau - values) / period)

    def roughness(turned: Array) -> float:
        change = turned[_LAG:] - turned[:-_LAG]
        return float(np.abs(change[_LAG:] - change[:-_LAG]).sum())

    return min(map(around, _WINDOWS), key=roughness)
