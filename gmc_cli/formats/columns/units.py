"""Units that change their prefix, as a meter's does when it changes its range."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gmc_cli.formats.columns.column import Column
from gmc_cli.formats.columns.profile import middle
from gmc_cli.formats.view import View
from gmc_cli.series import CHUNK, Array, Series, spans

_POWERS = dict(zip(("", *"pnuµμmchkKMG"), (0, -12, -9, -6, -6, -6, -3, -2, 2, 3, 3, 6, 9), strict=True))
_UNIT = re.compile(
    f"([{''.join(_POWERS)}]??)"
    r"((?:[VAWFHSJNT\u03a9\u2126]|[Oo]hms?|OHM|Hz|Pa|bar|Wh|Ah|VA|Sv/h|S/c?m|lx|lux|[gslLm])(?:[ _]?(?:[AD]C|rms))?)"
)


def parse_unit(unit: str) -> tuple[int, str] | None:
    """The power of ten of its prefix, and the rest."""
    found = _UNIT.fullmatch(unit)
    return (_POWERS[found[1]], found[2]) if found else None


def in_one_unit(columns: Sequence[Column]) -> list[Column]:
    """With the numbers beside a column of units scaled to the first of their kind, which it then names."""
    result = list(columns)
    for at, units in enumerate(columns):
        parsed = [parse_unit(text) if text else (0, "") for text in units.texts or ()]
        if not parsed or not all(parsed):
            continue
        bases = [base for _, base in filter(None, parsed)]
        powers = np.array([power for power, _ in filter(None, parsed)])
        firsts = np.array([bases.index(base) for base in bases])
        scale = _looked_up(units, np.append(10.0 ** (powers - powers[firsts]), 1))
        if np.any(powers != powers[firsts]) and (owner := _owner(columns, at, scale)) is not None:
            unit = units.texts[0] if units.texts and not firsts.any() else ""
            result[owner] = replace(columns[owner].derived(), scale=scale, unit=unit)
            result[at] = replace(units.derived(), stored=_looked_up(units, np.append(firsts, -1)))
    return result


def _owner(columns: Sequence[Column], at: int, scale: Series) -> int | None:
    """The last numbers before the units, unless it is the next ones that leap as the unit switches."""
    real = [place for place, column in enumerate(columns) if column.kind == "real"]
    beside = [place for place in real if place < at][-1:] + [place for place in real if place > at][:1]
    gains = [_smoothing(columns[place], scale) + 0.5 * (place < at) for place in beside]
    owner = beside[int(np.argmax(gains))] if beside else None
    return owner if owner is not None and _is_one_meter(columns[owner], scale) else None


def _smoothing(numbers: Column, scale: Series) -> float:
    """By how much scaling shortens the steps at the first switches, from -1 to 1."""
    for span in spans(len(scale)):
        span = slice(max(span.start - 1, 0), span.stop)
        values, factors = np.abs(np.nan_to_num(numbers.numbers[span])).clip(1e-100, 1e100), scale[span]
        if len(at := np.flatnonzero(np.diff(factors))):
            plain, scaled = (
                np.abs(one[at + 1] - one[at]) / (one[at + 1] + one[at]) for one in (values, values * factors)
            )
            return float(np.mean(plain - scaled))
    return 0.0


def _looked_up(column: Column, table: Array) -> Series:
    """The table's last entry is for rows with no text."""
    ids = column.stored
    assert ids is not None
    return View(table.dtype, len(ids), lambda span: table[ids[span]])


def _is_one_meter(numbers: Column, scale: Series) -> bool:
    """Two sensors that take turns change the unit in every row too, but not the value with it."""
    factors = scale[:CHUNK]
    values, switches = numbers.numbers[:CHUNK] * factors, np.flatnonzero(np.diff(factors))
    if len(switches) < 0.3 * len(factors):
        return True
    return middle(np.nan_to_num(np.abs(np.diff(values))[switches] - 0.2 * np.abs(values[switches]))) <= 0
