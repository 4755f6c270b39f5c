"""Single values that are no readings like the rest: codes for a lost one, and values that mean something exact."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gmc_cli.formats.columns.profile import middle, runs
from gmc_cli.series import CHUNK, Array, Series, spans

# Without their sign. Any other code is found too, once it comes back.
_USUAL = re.compile(
    r"9{2,}(\.9+)?|(6999|7999|7777|8888|999\.25|127|255|273\.15|3276[78]|327\.6[78]|3276\.[78]|65535|6553\.5|655\.35)"
    r"|2\.14748e\+09|4\.29497e\+09|[\d.]+e\+(19|[2-9]\d|\d{3})|1e\+0[6-9]"
)
_FAR = 8  # usual steps
_HELD = 8  # rows
_MOST_SUSPECTS = 12  # in one chunk
_MOST_LEVELS = 32


@dataclass(frozen=True)
class Levels:
    codes: tuple[float, ...] = ()
    exact: tuple[float, ...] = ()


def usual_codes(numbers: Series) -> tuple[float, ...]:
    """The codes that instruments are known for, where they lie far outside the readings."""
    return tuple(sorted({code for values in _chunks(numbers) for code in _usual(values)}))


def find_levels(numbers: Series, counted: bool, period: float | None = None) -> Levels:
    """Values that may be `counted` reach 0 by chance. With a `period`, they are angles."""
    codes: set[float] = set()
    exact: set[float] = set()
    for values in _chunks(numbers):
        found = _levels(values, counted, period)
        codes, exact = codes | set(found.codes), exact | set(found.exact)
    # Where every other value would be special, none is.
    if len(codes | exact) > _MOST_LEVELS:
        codes, exact = set(), exact & {0.0}
    return Levels(tuple(sorted(codes - exact)), tuple(sorted(exact)))


def _chunks(numbers: Series) -> Iterator[Array]:
    for span in spans(len(numbers)):
        values = numbers[max(0, span.stop - CHUNK) : span.stop]
        if len(values := values[np.isfinite(values)]) >= 2 * _HELD:
            yield values


def _usual(values: Array) -> list[float]:
    """From the outside in, since one code would hide the next."""
    levels = np.unique(values)
    ends = {*levels[:3].tolist(), *levels[-3:].tolist()}
    suspects = [value for value in ends if _USUAL.fullmatch(f"{abs(value):.6g}")]
    rest = values[~np.isin(values, suspects)].clip(-1e150, 1e150)
    if not suspects or len(rest) < 8:
        return []
    centre, found = middle(rest), []
    spread = np.sort(np.abs(rest - centre))[len(rest) * 95 // 100]
    for value in suspects:
        # A converter's limit is reached by way of the values next to it, and a lone 99 may well be a reading.
        apart = np.abs(rest - value).min() > max(0.3 * abs(value - centre), 2 * spread)
        if apart and (abs(value) > 99.9 or np.sum(values == value) > 2):
            found.append(value)
    return found


def _levels(values: Array, counted: bool, period: float | None) -> Levels:
    values = values.clip(-1e150, 1e150)
    levels, counts = np.unique(values, return_counts=True)
    if counts.max() < 3 or len(levels) < 4:
        return Levels()
    excess = counts / _expected(levels, counts, _usual_step(values, period))
    # A sensor that is logged faster than it updates repeats every value.
    likely = np.flatnonzero((counts >= 3 * min(middle(runs(values)[1]), 2 * _HELD)) & (excess >= 3))
    suspects = likely[np.argsort(-counts[likely], kind="stable")][:_MOST_SUSPECTS]
    codes, exact = list[float](), list[float]()
    for at in suspects.tolist():
        value, inside = float(levels[at]), 0 < at < len(levels) - 1
        alone = values[(values == value) | ~np.isin(values, codes)]
        leap, lengths = _leap(alone, value, period), _run_lengths(values, value)
        # By chance, a few of many values are three times as common as their neighbours.
        common = counts[at] >= 2 * _HELD and excess[at] >= 5
        far = leap > _FAR and (common or not _among_spikes(alone, value))
        if far or (leap > 2 and common and inside and len(lengths) >= _HELD):
            resting = middle(lengths) >= _HELD or (value == 0 == levels[0] and counts[at] > 0.3 * len(values))
            (exact if resting else codes).append(value)
        elif (common and (value == 0 or not inside)) or _is_held(values, value):
            exact += [] if inside and _flickers(values, levels[at - 1 : at + 2]) else [value]
    readings = ~np.isin(levels, codes)
    if not period and _has_floor(levels[readings], counts[readings], counted):
        exact.append(0.0)
    return Levels(tuple(codes), tuple(exact))


def _among_spikes(values: Array, value: float) -> bool:
    """Whether it is one of many stray values, of which a few must be equal."""
    near = np.abs(values - value) < 0.5 * abs(value - middle(values))
    return len(np.unique(values[near])) > 3 * np.sum(values == value)


def _flickers(values: Array, levels: Array) -> bool:
    """Whether the middle one of three levels is mostly left for one of the others, only to come straight back."""
    steps = runs(values)[0]
    left = np.flatnonzero(steps[:-2] == levels[1])
    return bool(np.sum(np.isin(steps[left + 1], levels) & (steps[left + 2] == levels[1])) > max(2, 0.6 * len(left)))


def _has_floor(levels: Array, counts: Array, counted: bool) -> bool:
    """Whether nothing is below 0, and 0 is reached: more often than 1, if these could be counts."""
    if len(levels) <= 3 or levels[0] != 0:
        return False
    return bool(counts[0] >= (1.5 * counts[1] + 8 if counted and levels[1] == 1 else 3))


def _distance(steps: Array, period: float | None) -> Array:
    return np.abs((steps + period / 2) % period - period / 2 if period else steps)


def _usual_step(values: Array, period: float | None) -> float:
    steps = _distance(np.diff(values), period)
    return middle(steps[steps > 0]) if steps.any() else 0.0


def _expected(levels: Array, counts: Array, step: float) -> Array:
    """How often each level would occur, going by the next ones, if these are close."""
    close = np.diff(levels) <= 4 * step
    return np.maximum(np.maximum(np.append(counts[1:] * close, 0), np.append(0, counts[:-1] * close)), 1)


def _run_lengths(values: Array, value: float) -> Array:
    marked, lengths = runs(values == value)
    return lengths[marked]


def _leap(values: Array, value: float, period: float | None) -> float:
    """How far the value is from the readings next to it, in the steps that they take just there."""
    values = runs(values)[0]
    places = np.flatnonzero(values != value)
    rest = values[places]
    before = np.flatnonzero(np.diff(places, prepend=-1, append=len(values)) > 1) - 1
    edges = np.concatenate([before, before + 1])
    outer = np.concatenate([before - 1, before + 2])
    known = (np.minimum(edges, outer) >= 0) & (np.maximum(edges, outer) < len(rest))
    if len(rest) < _HELD or not known.any() or not (usual := _usual_step(rest, period)):
        return 0.0
    near = rest[edges[known]]
    return middle(_distance(near - value, period)) / max(middle(_distance(near - rest[outer[known]], period)), usual)


def _is_held(values: Array, value: float) -> bool:
    """Whether it stays for longer than chance allows, in a series that otherwise keeps moving."""
    lengths = runs(values)[1]
    brief = lengths[lengths < _HELD]
    repeat = max(1 - len(brief) / max(brief.sum(), 1), 0.05)
    return bool(repeat < 0.5 and _run_lengths(values, value).max() >= max(_HELD, np.log(1e-9) / np.log(repeat)))
