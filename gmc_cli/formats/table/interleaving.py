"""Refuses a table whose rows take turns among several sensors: they would be smoothed into each other."""

import re

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats.table.layout import Column, Layout
from gmc_cli.formats.table.numbers import PADDING
from gmc_cli.formats.table.profile import middle
from gmc_cli.formats.table.roles import Roles
from gmc_cli.series import Array

_SOURCE = re.compile(r"(?i)sensor|channel|device|tag|name|variable|parameter|station|node|topic|entity|(.*[ _])?id$")


def refuse_interleaved(layout: Layout, roles: Roles) -> None:
    whole = {found.column.index for found in roles.signals if found.whole}
    for column in layout.columns:
        if roles.names[column.index] not in ("text", "flag", "counter") and column.index not in whole:
            continue
        labels = [b"".join(row[column.index :][:1]).strip(PADDING) for row in layout.sample]
        count = len(set(labels))
        if all(labels) and 1 < count <= len(labels) // 3 and _take_turns(column, labels, roles):
            raise GmcError(
                f"the rows take turns among {count} series, named in {column.label!r}; give each series its own "
                "column, or name the signal in --columns to read them as one"
            )


def _take_turns(column: Column, labels: list[bytes], roles: Roles) -> bool:
    count, role = len(set(labels)), roles.names[column.index]
    sources = np.unique(labels, return_inverse=True)[1]
    others = (found.stored.values[: len(labels)] for found in roles.signals[:8] if found.column is not column)
    apart = any(_apart(values, sources[: len(values)]) for values in others)
    named = bool(_SOURCE.match(column.name))
    if labels[count:] != labels[:-count]:
        return named and apart and role != "signal"
    one_moment = roles.clock is not None and len(set(roles.clock.read(slice(0, count)).tolist())) == 1
    if role == "text":
        # Days of the week and months take turns too, but there are more of them.
        return named or one_moment or (apart and count < 7)
    return (named and role != "signal") or (one_moment and apart)


def _apart(values: Array, sources: Array) -> bool:
    """Whether a value is much closer to the last one from its own source than to the row before."""
    own = np.abs(np.concatenate([np.diff(values[sources == source]) for source in set(sources.tolist())]))
    adjacent = np.abs(np.diff(values))
    own, adjacent = own[np.isfinite(own)], adjacent[np.isfinite(adjacent)]
    return len(own) >= 8 and len(adjacent) >= 8 and middle(adjacent) > 5 * own.mean()
