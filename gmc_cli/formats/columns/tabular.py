"""What the formats that hold columns have in common."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from gmc_cli.formats.arrays.variables import StoredArray
from gmc_cli.formats.columns.interpretation import Interpretation
from gmc_cli.formats.recording import TIME_NAME, Exported, Kind, ReadOptions, Recording
from gmc_cli.series import Series


class Tabular(Recording):
    def __init__(self, found: Interpretation, format: str, suffixes: tuple[str, ...], kind: Kind = "table") -> None:
        timing, self.found = found.timing, found
        super().__init__(kind=kind, format=format, suffixes=suffixes, channels=found.channels)
        self.rate, self.times, self.breaks, self.start = timing.rate, timing.times, timing.breaks, timing.start
        self.notes, self.warnings = list(found.notes), list(found.warnings)

    def describe(self) -> dict[str, Any]:
        return {"format": self.format} | self.found.describe()

    def alike(self, options: ReadOptions) -> ReadOptions:
        first = self.found.routes[0]
        if first.folded:
            return options
        keys = tuple(key.label for key in self.found.keys) or (() if first.groups else ("none",))
        return replace(options, columns=tuple(column.label for column in self.found.signals), group_by=keys)

    def as_block(self, values: Sequence[Series], with_time: bool) -> Exported:
        """A channel with a clock of its own comes after its times."""
        matrices, clocks = [], set[int]()
        for route, new in zip(self.found.routes, values, strict=True):
            channel, times = route.channel, self.timing(route.channel).times
            if with_time and times is not None and id(times) not in clocks:
                own = route.groups is not None or channel.timing is not None
                matrices.append(StoredArray.of_columns(f"{TIME_NAME} {channel.name}" if own else TIME_NAME, [times]))
                clocks.add(id(times))
            matrices.append(StoredArray.of_columns(channel.name, [route.wrapped(new)]))
        carried = ("signal", "empty", "key", "time") if clocks else ("signal", "empty", "key")
        return matrices, [column.label for column, role in self.found.roles.items() if role not in carried]
