"""Turns the channels' new values back into their columns'."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gmc_cli.formats.columns.circle import Circle
from gmc_cli.formats.columns.column import Column
from gmc_cli.formats.columns.folding import lane
from gmc_cli.formats.columns.groups import Groups
from gmc_cli.formats.recording import Channel, Residual
from gmc_cli.formats.view import View
from gmc_cli.series import Array, Series


@dataclass(frozen=True)
class Update:
    """What is to be written into one column, row by row."""

    values: Series  # NaN where the cell stays as it is
    noise: Series  # the RMS of the noise that each value had; 0 where none was found


@dataclass(frozen=True)
class Route:
    """How a channel was made from its column."""

    channel: Channel
    column: Column
    circle: Circle | None = None
    scale: Series | None = None  # by which each row of the column was multiplied
    groups: Groups | None = None
    number: int = 0  # of the series among the `groups`
    folded: tuple[Column, ...] = ()  # the file's columns, where `column` is made of several

    def wrapped(self, new: Series) -> Series:
        circle = self.circle
        if circle is None or isinstance(new, Residual):
            return new
        return View(new.dtype, len(new), lambda span: circle.wrap(new[span]))

    def changes(self, new: Series) -> Series:
        written = self.wrapped(new)

        def compute(span: slice) -> Array:
            values = new[span]
            changed = np.isfinite(values) & (values != self.channel.samples[span])
            return np.where(changed, values if written is new else written[span], np.nan)

        return View(np.result_type(new.dtype, np.float32), len(new), compute)


def restore(routes: Sequence[Route], values: Sequence[Series], noise: Sequence[float]) -> dict[Column, Update]:
    by_column = defaultdict(list)
    for route, new, level in zip(routes, values, noise, strict=True):
        by_column[route.column].append((route, new, level))
    updates = {column: _update(work) for column, work in by_column.items()}
    for route in (route for route in routes if route.folded):
        whole, width = updates.pop(route.column), len(route.folded)
        for at, column in enumerate(route.folded):
            updates[column] = Update(lane(whole.values, at, width), lane(whole.noise, at, width))
    return updates


def _update(work: list[tuple[Route, Series, float]]) -> Update:
    first, new, noise = work[0]
    if first.groups is None:
        values = first.changes(new)
        levels: Series = View.of_floats(len(new), lambda span: np.full(span.stop - span.start, noise))
    else:
        values = first.groups.merge({route.number: route.changes(new) for route, new, _ in work})
        levels = first.groups.spread({route.number: level for route, _, level in work})
    return Update(_unscaled(values, first.scale), _unscaled(levels, first.scale))


def _unscaled(series: Series, scale: Series | None) -> Series:
    return series if scale is None else View.of_floats(len(series), lambda span: series[span] / scale[span])
