"""Columns whose values are all exact, so that there is no noise in them to remove."""

import re

import numpy as np

from gmc_cli.formats.columns.circle import find_circle
from gmc_cli.formats.columns.profile import Profile, last_digit, middle, runs
from gmc_cli.series import Array

_FLAG = re.compile(r"flags?|status|state|markers?|events?|trigger|quality|qc|mode|label|class|valid|alarm")
_BUS = re.compile(r"D\d+ ?[-:] ?D?\d+")  # digital lines, packed into one number
_CODED = re.compile(r"(status|state|error|fault|alarm) ?(word|code|bits|byte)$")
_RAIN = re.compile(r"rain\w*|precip\w*|prcp|snowfall|niederschlag\w*|regen\w*|pluie|lluvia|chuva|.*[降雨][水雨量].*")
_TOTAL = re.compile(r"\w*total|cum\w*|accum\w*|sum|energy|[km]?wh|odometer|meter|\w*z[aä]e?hler\w*")
_HELD = 8  # rows
_FEW = 16  # levels


def exact_role(found: Profile) -> str | None:
    if _is_called_flag(found):
        return "flag"
    if _is_total(found):
        return "total"
    if _are_amounts(found):
        return "flag" if found.whole and not found.named(_RAIN) else "amounts"
    if are_pulses(found) or _are_blips(found):
        return "flag"
    if _is_held(found):
        return "flag" if found.whole else "set-point"
    # A vane's few positions on both sides of north look like codes.
    coded = _is_binary(found) or (_are_states(found) and not ((circle := find_circle(found)) and circle.sure))
    return "flag" if coded else None


def _departures(found: Profile) -> tuple[float, Array, int]:
    """From the commonest value: its share, the lengths of those that keep to one level, and how many there are."""
    values, lengths = runs(found.sample)
    levels, ranks = np.unique(values, return_inverse=True)
    rows = np.bincount(ranks, lengths)
    resting = values == levels[rows.argmax()]
    flat = resting[:-2] & resting[2:]
    return rows.max() / len(found.sample), lengths[1:-1][flat], int(resting.sum()) - 1


def are_pulses(found: Profile) -> bool:
    """Flat ones, from a value at rest. A reading that flickers mostly does so for a single row."""
    share, flat, count = _departures(found)
    return bool(share > 0.3 and count >= 3 and np.sum(flat > 1) >= 0.9 * count and (count >= 8 or np.ptp(flat) <= 1))


def _are_blips(found: Profile) -> bool:
    """So few that there would be nothing to gain if they were noise."""
    share, flat, count = _departures(found)
    return share > 0.9 and len(found.sample) >= 4 * _FEW and len(flat) >= 0.9 * count > 0


def _levels(found: Profile) -> set[float]:
    return {*runs(found.sample)[0][:500].tolist(), found.low, found.high}


def _is_called_flag(found: Profile) -> bool:
    last = "".join(found.words[-1:])
    if not found.whole:
        return False
    if last in ("id", "crc", "checksum") or _BUS.fullmatch(found.column.name):
        return True
    return bool(_CODED.search(" ".join(found.words)) or _FLAG.fullmatch(last)) and len(_levels(found)) <= 2 * _FEW


def _is_binary(found: Profile) -> bool:
    levels, rare = _levels(found), found.changes < 0.02 * found.present
    few = len(levels) == 2 or (len(levels) <= _FEW and rare and found.low >= 0)
    return found.whole and few and bool(levels & {0, 1})


def _is_total(found: Profile) -> bool:
    """A meter's reading never falls, unless it is reset. It stalls, and then rises by any amount."""
    steps = np.diff(found.sample)
    rises, falls = steps[steps > 0], np.flatnonzero(steps < 0)
    if len(rises) < max(8, 2 * len(falls)) or np.any(found.sample[falls + 1] > 0.5 * found.sample[falls]):
        return False
    if found.named(_TOTAL) or found.named(_RAIN) or _TOTAL.fullmatch(found.column.unit.lower()):
        return True
    paces = np.log(rises[1:]) - np.log(np.diff(np.flatnonzero(steps > 0)))
    # Noise or rounding on a rising curve makes a short step follow a long one.
    shares = steps.clip(0) / rises.max()
    shares -= shares.mean()
    unforced = shares[1:] @ shares[:-1] > -0.2 * (shares @ shares)
    return bool(unforced and len(rises) >= _FEW and middle(np.abs(np.diff(paces))) > 0.3)


def _are_amounts(found: Profile) -> bool:
    """Mostly nothing, and otherwise brief or a few tips of a gauge: each is an event, not a sample of a curve."""
    wet = found.sample > 0
    if found.low != 0 or not wet.any() or len(wet) < _FEW:
        return False
    if found.named(_RAIN):
        return bool(wet.mean() < 0.9)
    amounts = found.sample[wet]
    # Low counts of photons are zero not much more often than one.
    if wet.mean() > 0.7 or np.sum(~wet) < 2.5 * np.sum(amounts == amounts.min()):
        return False
    values, lengths = runs(wet)
    brief = lengths[values & (lengths < _FEW)].sum() > len(amounts) / 2
    tips = middle(amounts) <= 4 * amounts.min() and len(set(amounts.tolist())) <= 2 * _FEW
    return bool(brief or tips or middle(np.abs(np.diff(amounts))) > 0.5 * middle(amounts))


def are_excursions(found: Profile, exact: tuple[float, ...]) -> bool:
    """Whether what lies between the exact values is too scattered to be a curve, as from a sensor at its limit."""
    rest = found.sample[~np.isin(found.sample, exact)]
    if not 1 < len(rest) < 0.6 * len(found.sample) or not {found.low, found.high}.intersection(exact):
        return False
    return middle(np.abs(np.diff(rest))) > 0.25 * middle(np.abs(rest[:, None] - exact).min(axis=1))


def _is_held(found: Profile) -> bool:
    """A reading flickers between neighbouring levels. Settings leap, and are held."""
    values, lengths = runs(found.sample)
    held = lengths[1:-1] if len(lengths) > 2 else lengths
    if len(lengths) < 2 or np.mean(held >= _HELD) < 0.95:
        return False
    # A sensor that is logged faster than it updates holds each of many values for the same time.
    slow = len(_levels(found)) > _FEW and np.mean(np.abs(held - middle(held)) <= 0.15 * middle(held)) > 0.8
    return not slow and bool(np.abs(np.diff(values)).max() > 1.5 * last_digit(values))


def _are_states(found: Profile) -> bool:
    """Whether each level is no nearer to the one before than to any other, in a way that noise is not."""
    values, lengths = runs(found.sample)
    levels, ranks, counts = np.unique(values, return_inverse=True, return_counts=True)
    if len(values) < 8 or not 2 < len(levels) <= (256 if found.whole else 2 * _FEW):
        return False
    moves = np.abs(np.diff(ranks))
    others = np.concatenate([np.abs(ranks - np.roll(ranks, len(ranks) * k // 7)) for k in (1, 2, 3)])
    if np.mean(moves > 1) < 0.25 or moves.mean() < 0.7 * others[others > 0].sum() / max(np.count_nonzero(others), 1):
        return False
    if len(values) < 0.5 * len(found.sample):
        return len(levels) <= _FEW or bool(np.mean(lengths == middle(lengths)) < 0.8)
    if not found.whole or len(levels) > min(2 * _FEW, len(values) / 4):
        return False
    # With a new one in each row, only their spread tells: noise fills its range, and thins out towards the ends.
    gaps = np.diff(levels)
    apart = np.any((gaps > 2.5 * gaps.min()) & (np.minimum(counts[1:], counts[:-1]) > max(3, 0.02 * len(values))))
    apart |= np.ptp(gaps) > 2 and counts.min() > max(3, 0.02 * len(values))  # on no converter's grid
    flat = levels[0] in (0, 1) and len(levels) > 3 and min(counts[0], counts[-1]) > 0.6 * counts.mean()
    return bool(apart or flat or (found.present < 0.1 * found.column.length and levels[0] in (0, 1)))
