"""From a clock's readings to the sample rate, and the places where the series must be split."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gmc_cli.formats.columns.clock import Clock
from gmc_cli.formats.columns.dates import later
from gmc_cli.formats.columns.profile import middle
from gmc_cli.formats.recording import Timing
from gmc_cli.formats.spool import Spool, SpooledSeries
from gmc_cli.series import Array, Series, spans

# Thresholds for a gap, as multiples of the largest step that jitter explains.
_LADDER = (1.0, 1.7, 3.4, 7.0, 20.0, 70.0, 1e3, 1e5, np.inf)


@dataclass(frozen=True)
class Stated:
    """What a file says of its timing apart from its columns."""

    rate: float | None = None
    segments: Sequence[int] = ()  # the rows that start a new recording, such as those after a repeated header


def find_timing(
    clock: Clock | None, length: int, stated: Stated, given: float | None, spool: Spool
) -> tuple[Timing, list[str]]:
    """With its warnings. The file's own rate comes first, but times of unknown unit give way to the `given` one."""
    found, warnings = _follow(clock, length, spool) if clock else (Timing(), [])
    if stated.rate and _stamped_on_arrival(found, stated.rate):
        found, warnings = Timing(), []
    if found.times is None:
        found = replace(found, breaks=sorted({*found.breaks, *(at for at in stated.segments if 0 < at < length)}))
    if found.rate is None or clock is None:
        return replace(found, rate=given or stated.rate), warnings
    # An array of times beside a rate is as often a count of samples.
    rate = given or (stated.rate if clock.parts[0].column.array else None)
    if rate is None or abs(rate / found.rate - 1) < 0.01:
        return found, warnings
    if clock.unit is None:
        return Timing(rate, None, found.breaks), warnings
    ignored = f"the time column gives {found.rate:g} Hz, so --rate was not used; --time-column none overrides it"
    return found, warnings + [ignored] * bool(given)


def _stamped_on_arrival(found: Timing, stated: float) -> bool:
    """Whether rows sampled at the stated rate reached the computer in bursts, whose pauses are no gaps."""
    if found.times is None or found.rate is None or found.rate < 2 * stated:
        return False
    length = len(found.times)
    duration = float(found.times[length - 1 : length][0] - found.times[:1][0])
    return abs(duration * stated / length - 1) < 0.25


def _follow(clock: Clock, length: int, spool: Spool) -> tuple[Timing, list[str]]:
    times, origin = _seconds(clock, length, spool)
    excerpts = [np.diff(times[at : at + 2048]) for at in range(0, length, max(2048, length // 16))]
    steps = np.concatenate(excerpts)
    steps = steps[np.isfinite(steps)]
    if not steps.any():
        return Timing(), []
    direction = 1.0 if middle(steps[steps != 0]) > 0 else -1.0  # some exports put the newest row first
    moves = np.sort(steps[steps * direction > 0] * direction)
    tick = middle(moves)
    spread = moves[len(moves) * 9 // 10] - moves[len(moves) // 10] if len(moves) >= 20 else 0.0
    # The slack lets a step of exactly one and a half pass, whatever its rounding.
    limit = max(1.501 * tick, tick + 4 * spread)
    breaks, unsplit = _breaks(times, direction, tick, limit)
    coarse = np.mean(steps == 0) > 0.1
    # A few rows off the beat, such as a logger's events, should not shift the rate.
    on_beat = np.mean(np.abs(moves - tick) < 0.02 * tick) > 0.9
    usual = (0.6 * tick, 1.4 * tick) if on_beat else (-tick, limit)
    interval, irregular = _interval(times, direction, tick, usual, coarse)
    if np.mean(steps * direction < 0) > 0.02:  # each stamp is off by more than a step, and only many give the pace
        lag = max(1, min(length // 8, 256))
        paces = np.concatenate([_over(times[at : at + 2048], lag) for at in range(0, length, max(2048, length // 16))])
        interval = abs(middle(paces)) / lag if len(paces) else interval
    warnings = []
    if not clock.counter and ((irregular > 0.05 and not coarse) or unsplit):
        short, long = moves[len(moves) // 50], moves[-1 - len(moves) // 50]
        how = f"most steps are {short:.3g} to {long:.3g} s" if long > 1.1 * short else "it often skips or steps back"
        warnings.append(
            f"the sampling is uneven ({how}); "
            "the rows were treated as evenly spaced, so resample the table first if that matters"
        )
    rate = float(f"{1 / interval:.10g}") if interval > 1e-300 else None
    return Timing(breaks=breaks) if clock.counter else Timing(rate, times, breaks, later(clock.zero, origin)), warnings


def _over(times: Array, lag: int) -> Array:
    steps = times[lag:] - times[:-lag]
    return steps[np.isfinite(steps)]


def _seconds(clock: Clock, length: int, spool: Spool) -> tuple[SpooledSeries, float]:
    """The clock's readings with its restarts undone, and the one that they count from.

    Rows without a time get one from their neighbours, or NaN.
    """
    times = spool.series(float)
    origin = None if clock.dated else 0.0
    last, carried = np.nan, 0.0
    for span in spans(length):
        values = clock.read(span).clip(-1e100, 1e100)
        known = np.flatnonzero(np.isfinite(values))
        if len(known):
            readings = values[known]
            steps = np.diff(readings, prepend=last)
            turns = np.zeros(len(steps))
            for period in reversed(clock.periods):
                # From near the end of the period to near its start; a 12-hour clock turns over at 13:00.
                reach = 1.5 if clock.counter else 0.1 * period
                ends = (readings - steps) % period if period == 43200 else np.zeros(len(steps))
                turns[(steps < 0) & (steps + period > 0) & (steps + period <= reach) & (ends < 3600)] = period
            origin = readings[0] if origin is None else origin
            values[known] = readings + carried + np.cumsum(turns) - origin
            last, carried = readings[-1], carried + turns.sum()
            if len(known) < len(values):
                values = np.interp(np.arange(len(values)), known, values[known], np.nan, np.nan)
        times.append(values * (clock.unit or 1.0))
    return times, origin or 0.0


def _steps(times: Series, direction: float) -> Iterator[tuple[Array, Array]]:
    """Samples that have a time, and the time per row since the last such sample."""
    last_at, last = -1, np.nan
    for span in spans(len(times)):
        values = times[span]
        known = np.flatnonzero(np.isfinite(values))
        if len(known):
            at = known + span.start
            steps = direction * np.diff(values[known], prepend=last) / np.diff(at, prepend=last_at)
            yield (at, steps) if last_at >= 0 else (at[1:], steps[1:])
            last_at, last = at[-1], values[known[-1]]


def _breaks(times: Series, direction: float, tick: float, limit: float) -> tuple[list[int], bool]:
    """The gaps and steps back, and whether some were let pass because splitting at all would shatter the series."""

    def sizes() -> Iterator[tuple[Array, Array]]:
        for at, steps in _steps(times, direction):
            # In a stretch that is sampled more slowly, a long step is no gap.
            beside = np.minimum(np.append(steps[1:], 0), np.append(0, steps[:-1]))
            size = np.where(steps < 0, 1 - steps / tick, steps / limit * (steps > 1.5 * beside))
            yield at[size > 1], size[size > 1]

    counts = sum((np.sum(size[:, None] > _LADDER, axis=0) for _, size in sizes()), np.zeros(len(_LADDER)))
    # Dropped samples must leave long pieces to be worth a split; pauses between bursts need not.
    allowed = np.maximum(np.where(np.array(_LADDER) < 3, len(times) // 100, len(times) // 16), 4)
    rung = int(np.argmax(counts <= allowed))
    return [n for at, size in sizes() for n in at[size > _LADDER[rung]].tolist()], rung > 0


def _interval(
    times: Series, direction: float, tick: float, usual: tuple[float, float], coarse: bool
) -> tuple[float, float]:
    """The mean time between samples, gaps aside, and the share of steps that are far from the usual one."""
    total, rows, irregular, last_move = 0.0, 0, 0, None
    for at, steps in _steps(times, direction):
        irregular += int(np.sum(np.abs(steps - tick) > 0.501 * tick))
        weights = np.ones(len(steps), np.intp)
        if coarse:
            # The first and last stamps cover only part of their rows, so count from one change to the next.
            at, steps = at[steps != 0], steps[steps != 0]
            weights = np.diff(at, prepend=at[:1] if last_move is None else last_move)
            last_move = at[-1] if len(at) else last_move
        counted = (steps > usual[0]) & (steps <= usual[1]) & (weights > 0)
        total, rows = total + float(steps[counted].sum()), rows + int(weights[counted].sum())
    return (total / rows if rows else 0.0), max(irregular - 4, 0) / len(times)
