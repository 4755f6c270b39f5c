"""Judges an array's columns by the rules for a table's, so that the same data is read alike in either form."""

import re
from dataclasses import replace
from typing import cast

import numpy as np

from gmc_cli.formats.arrays.matrix import Column
from gmc_cli.formats.spool import Spool, Track
from gmc_cli.formats.table import layout
from gmc_cli.formats.table.clock import Clock
from gmc_cli.formats.table.numbers import NUMBER, Notation
from gmc_cli.formats.table.profile import Profile, is_axis, is_flag, ordered, profile, regular, time_evidence, time_unit
from gmc_cli.formats.table.render import Style
from gmc_cli.formats.table.scan import Stored
from gmc_cli.formats.table.timeline import Timeline, follow

_GLANCE = 4096
_RATE_NAME = re.compile(r"(fs|sr|sfreq|srate|fsample|rate|sampl(e|ing)(rate|freq|frequency))(hz)?")


def _profile(column: Column) -> Profile:
    described = layout.Column(column.index, column.name, "", NUMBER, Style(Notation()))
    return profile(Stored(described, cast(Track, column.doubles)))


def _is_ordered(column: Column) -> bool:
    """A quick look, which spares most columns a pass over all their values."""
    start = column.doubles[:_GLANCE]
    return column.stored.dtype.kind != "c" and ordered(start[np.isfinite(start)].clip(-1e150, 1e150))


def likeness_to_time(column: Column) -> int:
    """0 for none, and more for better evidence."""
    if column.stored.dtype.kind in "mM":
        return 3 * (column.stored.dtype.kind == "M" or _is_ordered(column))
    first = column.index == 0 or bool(column.matrix.fields)
    return time_evidence(_profile(column), first) if _is_ordered(column) else 0


def is_bookkeeping(column: Column) -> bool:
    """Whether it is a counter, an axis or a vector of flags."""
    if _is_ordered(column):
        found = _profile(column)
        if regular(found.sample) or (column.name and is_axis(found)):
            return True
    apart = len(column.matrix.columns) == 1 or bool(column.matrix.fields)
    return apart and column.stored.dtype.kind in "iu" and is_flag(_profile(column))


def stated_rate(columns: list[Column]) -> Column | None:
    """A scalar that is named like a sample rate."""
    scalars = (column for column in columns if len(column.stored) == 1 and column.stored.dtype.kind in "iuf")
    named = (column for column in scalars if _RATE_NAME.fullmatch(column.name.lower().replace("_", "")))
    return next((column for column in named if 0 < column.doubles[:1][0] < np.inf), None)


def timeline(column: Column, rate: float | None, spool: Spool) -> Timeline:
    """Where the times' unit is not known, a rate from elsewhere has the last word."""
    unit = 1.0 if column.stored.dtype.kind in "mM" else time_unit(_profile(column))
    found = follow(Clock([], column.doubles.__getitem__, unit), len(column.stored), spool)
    if rate and (found.rate is None or (unit is None and abs(rate / found.rate - 1) >= 0.01)):
        return replace(found, rate=rate, times=None)
    return found
