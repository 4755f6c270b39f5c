"""Copies a table with new values in its signal cells."""

from collections import defaultdict

import numpy as np

from gmc_cli.formats.columns import Update
from gmc_cli.formats.table.cells import splice, split
from gmc_cli.formats.table.layout import Field, Layout
from gmc_cli.formats.table.render import Style, decimals_for, render
from gmc_cli.series import Series


class ColumnWriter:
    """Takes the blocks of one file in order."""

    def __init__(self, layout: Layout, lines: Series, updates: dict[Field, Update]) -> None:
        self._layout, self._lines, self._updates = layout, lines, updates
        self._line = self._sample = 0

    def __call__(self, block: bytes) -> bytes:
        cells = split(block, self._layout.dialect)
        lines = self._lines[self._sample : self._sample + len(cells.counts)] - self._line
        lines = lines[lines < len(cells.counts)]
        span = slice(self._sample, self._sample + len(lines))
        self._line, self._sample = self._line + len(cells.counts), span.stop
        starts, ends = cells.grid(lines, np.array([field.index for field in self._updates]), self._layout.edges)
        new = np.column_stack([update.values[span] for update in self._updates.values()]).astype(float)
        decimals = decimals_for(np.column_stack([update.noise[span] for update in self._updates.values()]), new)
        alike: dict[Style, list[int]] = defaultdict(list)
        for at, field in enumerate(self._updates):
            alike[field.style].append(at)
        changed, texts = np.isfinite(new) & (ends > 0), np.empty(new.shape, object)  # a short row gains no cell
        for style, group in alike.items():
            mask = changed & np.isin(np.arange(len(self._updates)), group)
            texts[mask] = render(cells.data, starts[mask], ends[mask], new[mask], decimals[mask], style)
        starts, ends, texts = starts[changed], ends[changed], texts[changed]
        order = np.argsort(starts, kind="stable")  # the keys of JSON may come in any order
        return splice(block, *cells.text.as_typed(starts[order], ends[order], texts[order].tolist()))
