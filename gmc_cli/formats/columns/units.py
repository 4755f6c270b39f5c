"""Units that change their prefix, as a meter's does when it changes its range."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from gmc_cli.formats.columns.column import Column
from gmc_cli.formats.columns.profile import middle
from gmc_cli.formats.view import View
from gmc_cli.series import CHUNK, Array, Series

_POWERS = {
    "": 0,
    "p": -12,
    "n": -9,
    "u": -6,
    "µ": -6,
    "μ": -6,
    "m": -3,
    "c": -2,
    "h": 2,
    "k": 3,
    "K": 3,
    "M": 6,
    "G": 9,
}
_UNIT = re.compile(
    f"([{''.join(_POWERS)}]??)"
    r"((?:[VAWFHSJNT\u03a9\u2126]|[Oo]hms?|OHM|Hz|Pa|bar|Wh|Ah|VA|Sv/h|S/c?m|lx|lux|[gslLm])(?:[ _]?(?:[AD]C|rms))?)"
)


def parse_unit(unit: str) -> tuple[int, str] | None:
    """The power of ten of its prefix, and the rest."""
    found = _UNIT.fullmatch(unit)
    return (_POWERS[found[1]], found[2]) if found else None


def in_one_unit(columns: Sequence[Column]) -> list[Column]:
    """With the numbers before a column of units scaled to the first of their kind, which it then names."""
    result = list(columns)
    for at, (numbers, units) in enumerate(pairwise(columns)):
        parsed = [parse_unit(text) for text in units.texts or ()]
        if numbers.kind != "real" or not parsed or not all(parsed):
            continue
        bases = [base for _, base in filter(None, parsed)]
        powers = np.array([power for power, _ in filter(None, parsed)])
        firsts = np.array([bases.index(base) for base in bases])
        scale = _looked_up(units, np.append(10.0 ** (powers - powers[firsts]), 1))
        if np.any(powers != powers[firsts]) and _is_one_meter(numbers, scale):
            unit = units.texts[0] if units.texts and not firsts.any() else ""
            result[at] = replace(numbers.derived(), scale=scale, unit=unit)
            result[at + 1] = replace(units.derived(), stored=_looked_up(units, np.append(firsts, -1)))
    return result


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
