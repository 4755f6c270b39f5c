"""Refuses a table whose rows take turns among several sensors: they would be smoothed into each other."""

import re

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats.columns import Column, Interpretation
from gmc_cli.formats.columns.profile import middle
from gmc_cli.formats.table.layout import Layout
from gmc_cli.formats.table.numbers import PADDING
from gmc_cli.series import Array

_SOURCE = re.compile(r"(?i)sensor|channel|device|tag|name|variable|parameter|station|node|topic|entity|(.*[ _])?id$")


def refuse_interleaved(layout: Layout, found: Interpretation) -> None:
    for at, (column, role) in enumerate(found.roles.items()):
        if role not in ("text", "flag", "counter") and (role != "signal" or np.any(column.numbers[:99] % 1)):
            continue
        labels = [b"".join(row[at:][:1]).strip(PADDING) for row in layout.sample]
        count = len(set(labels))
        if all(labels) and 1 < count <= len(labels) // 3 and _take_turns(column, labels, found):
            raise GmcError(
                f"the rows take turns among {count} series, named in {column.label!r}; give each series its own "
                "column, or name the signal in --columns to read them as one"
            )


def _take_turns(column: Column, labels: list[bytes], found: Interpretation) -> bool:
    count, role = len(set(labels)), found.roles[column]
    sources = np.unique(labels, return_inverse=True)[1]
    others = (other.numbers[: len(labels)] for other in found.signals[:8] if other is not column)
    apart = any(_apart(values, sources[: len(values)]) for values in others)
    named = bool(_SOURCE.match(column.name))
    if labels[count:] != labels[:-count]:
        return named and apart and role != "signal"
    one_moment = found.timing.times is not None and len(set(found.timing.times[:count].tolist())) == 1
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
