"""What must be known of a signal before it is denoised: its codes, its exact values, and whether it is an angle."""

import re
from dataclasses import dataclass, replace

from gmc_cli.formats.columns.circle import Circle, find_circle
from gmc_cli.formats.columns.levels import find_levels, usual_codes
from gmc_cli.formats.columns.profile import Profile, profile

# What is often nothing at all, and is not counted.
_IDLING = re.compile(r"wind\w*|ws|wspd|gust|speed|rpm|flow|lux|light|illum\w*|solar\w*|irrad\w*|par|uv|power|watts?")


@dataclass(frozen=True)
class Habits:
    codes: tuple[float, ...] = ()  # for a lost reading
    exact: tuple[float, ...] = ()
    circle: Circle | None = None

    def __or__(self, other: "Habits") -> "Habits":
        codes, exact = sorted({*self.codes, *other.codes}), sorted({*self.exact, *other.exact})
        return Habits(tuple(codes), tuple(exact), self.circle or other.circle)

    def notes(self) -> list[str]:
        notes = []
        if self.codes:
            notes.append(f"{_spelled(self.codes)} taken as missing (--missing none overrides)")
        if self.exact:
            notes.append(f"{_spelled(self.exact)} taken as exact and left as typed")
        if (circle := self.circle) and circle.sure:
            notes.append(f"an angle from {circle.low:.5g} to {circle.low + circle.period:.5g}, taken round the circle")
        return notes


def _spelled(values: tuple[float, ...]) -> str:
    return ", ".join(f"{value + 0:.7g}" for value in values[:4]) + " and more" * (len(values) > 4)


def without_usual_codes(found: Profile) -> tuple[Profile, Habits]:
    codes = usual_codes(found.column.numbers)
    return _without(found, codes), Habits(codes)


def find_habits(found: Profile, with_codes: bool) -> tuple[Profile, Habits]:
    """Also the profile of the readings, in which the codes are missing."""
    levels = find_levels(found.column.numbers, found.whole and not found.named(_IDLING))
    circle = find_circle(_without(found, levels.codes + levels.exact))
    # An angle's commonest value may pass for special, but leaps from a resting value are no doubtful angle.
    if not circle and (levels.codes or levels.exact) and (with_all := find_circle(found)) and with_all.sure:
        circle = with_all
    if circle and circle.sure:
        levels = find_levels(found.column.numbers, found.whole, circle.period)
        # A vane in a calm gives 0, which is no direction. Nor is a value outside the circle.
        readings = _without(found, codes := tuple(sorted(levels.codes + levels.exact)) if with_codes else ())
        fits = readings.low >= circle.low - 0.01 * circle.period and readings.high <= circle.low + 1.01 * circle.period
        return readings, Habits(codes, (), replace(circle, bounds=(readings.low, readings.high), sure=fits))
    codes = levels.codes if with_codes else ()
    return _without(found, codes), Habits(codes, levels.exact, circle)


def _without(found: Profile, values: tuple[float, ...]) -> Profile:
    column = found.column
    if not values:
        return found
    return profile(replace(column.derived(), stored=column.samples, scale=None, missing=values), found.index)
