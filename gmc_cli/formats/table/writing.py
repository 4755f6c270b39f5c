"""Copies a table with new values in its signal cells."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from gmc_cli.formats.table.cells import splice, split
from gmc_cli.formats.table.layout import Layout
from gmc_cli.formats.table.render import Style, decimals_for, render
from gmc_cli.formats.table.scan import Stored
from gmc_cli.series import Array, Series


class ColumnWriter:
    """Takes the blocks of one file in order."""

    def __init__(
        self, layout: Layout, lines: Series, signals: list[Stored], values: Sequence[Series], noise: Sequence[float]
    ) -> None:
        self._layout, self._lines, self._signals, self._values, self._noise = layout, lines, signals, values, noise
        self._line = self._sample = 0

    def __call__(self, block: bytes) -> bytes:
        cells = split(block, self._layout.dialect)
        lines = self._lines[self._sample : self._sample + len(cells.counts)] - self._line
        lines = lines[lines < len(cells.counts)]
        span = slice(self._sample, self._sample + len(lines))
        self._line, self._sample = self._line + len(cells.counts), span.stop
        starts, ends = cells.grid(lines, np.array([one.column.index for one in self._signals]), self._layout.edges)
        new = np.column_stack(
            [changes(one.values[span], v[span]) for one, v in zip(self._signals, self._values, strict=True)]
        )
        decimals = np.array([decimals_for(noise, column) for noise, column in zip(self._noise, new.T, strict=True)])
        alike: dict[Style, list[int]] = defaultdict(list)
        for at, one in enumerate(self._signals):
            alike[one.column.style].append(at)
        changed, texts = np.isfinite(new), np.empty(new.shape, object)
        for style, group in alike.items():
            mask = changed & np.isin(np.arange(len(self._signals)), group)
            places = np.broadcast_to(decimals, new.shape)[mask]
            texts[mask] = render(block, starts[mask], ends[mask], new[mask], places, style)
        return splice(block, starts[changed], ends[changed], texts[changed].tolist())


def changes(old: Array, new: Array) -> Array:
    """The new values, and NaN for the cells that keep their text."""
    return np.where(np.isfinite(old) & (old != new), new.astype(float), np.nan)
