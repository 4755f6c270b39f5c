"""One account of when each row was recorded."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from gmc_cli.formats.columns.profile import Profile, drifts
from gmc_cli.formats.view import View
from gmc_cli.series import CHUNK, Array, Series


@dataclass(frozen=True)
class Clock:
    parts: list[Profile]
    read: Callable[[slice], Array]  # in units
    unit: float | None  # in seconds, where known
    dated: bool = False
    periods: tuple[float, ...] = ()  # after which it may start again
    counter: bool = False  # it shows gaps, but no rate
    zero: datetime | None = None  # the date at which it reads 0

    def readings(self, length: int) -> Series:
        return View.of_floats(length, self.read)


def joined(clock: Clock, part: Profile, seconds: Callable[[slice], Array]) -> Clock:
    def read(span: slice) -> Array:
        return clock.read(span) + seconds(span)

    return Clock([*clock.parts, part], read, 1.0, True, clock.periods, zero=clock.zero)


def _start(clock: Clock) -> Array:
    values = clock.read(slice(0, CHUNK // 4))
    return values[np.isfinite(values)]


def advances(clock: Clock) -> bool:
    return drifts(_start(clock)) or (forward(clock) and any(part.low < part.high for part in clock.parts))


def forward(clock: Clock) -> bool:
    steps = np.diff(_start(clock))
    return len(steps) > 0 and bool(min(np.sum(steps < 0), np.sum(steps > 0)) <= 0.02 * len(steps))


def repeats(clock: Clock) -> bool:
    steps = np.diff(_start(clock))
    return bool(np.sum(steps == 0) > 0.3 * len(steps))
