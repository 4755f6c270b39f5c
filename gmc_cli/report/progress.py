"""Progress bars for a terminal: one across the files, and one for each file that takes a while."""

import time
from collections.abc import Iterable

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Column
from rich.text import Text

from gmc_cli.report.wording import shown

_MOST_FILE_BARS = 8
_PATIENCE = 0.5  # seconds before a file of a batch gets a bar of its own
_LARGE = 1 << 21  # bytes from which it gets one at once
_NAME_WIDTH = 32


class _Console(Console):
    def show_cursor(self, show: bool = True) -> bool:
        """The cursor is left alone, as a killed process could not bring it back."""
        return False


class Bars:
    """Drawn only when there is news, since a drawing thread would not be safe to fork."""

    def __init__(self, sizes: dict[str, int]) -> None:
        self._progress = Progress(
            TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True)),
            TextColumn("{task.fields[stage]}", style="dim"),
            BarColumn(bar_width=None),
            TaskProgressColumn(),
            TimeRemainingColumn(),
            console=_Console(stderr=True, force_terminal=True),
            auto_refresh=False,
            transient=True,
            expand=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._sizes = {path: max(size, 1) for path, size in sizes.items()}
        self._left = len(sizes)
        self._running: dict[str, tuple[float, float]] = {}  # when each began, and the fraction done
        self._bars: dict[str, TaskID] = {}
        total = sum(self._sizes.values())
        self._all = self._progress.add_task(self._count(), total=total, stage="", visible=len(sizes) > 1)

    @property
    def width(self) -> int:
        return self._progress.console.width

    def advance(self, path: str, stage: str, fraction: float) -> None:
        began, before = self._running.get(path, (time.monotonic(), 0.0))
        # Each of these goes through the file once more, and nobody knows beforehand how many there will be.
        done = before if stage in ("repairing", "measuring") else max(fraction, before)
        self._running[path] = began, done
        self._progress.advance(self._all, (done - before) * self._sizes[path])
        slow = len(self._sizes) == 1 or self._sizes[path] > _LARGE or time.monotonic() - began > _PATIENCE
        if path not in self._bars and slow and len(self._bars) < _MOST_FILE_BARS:
            name = shown(path, "standard input")
            name = name if len(name) <= _NAME_WIDTH else "…" + name[1 - _NAME_WIDTH :]
            self._bars[path] = self._progress.add_task(name, total=1, stage=stage)
        if path in self._bars:
            bar = self._bars[path]
            if fraction < next(each.completed for each in self._progress.tasks if each.id == bar):
                self._progress.reset(bar)  # or the time left would be reckoned from the stage before
            self._progress.update(bar, completed=fraction, stage=stage)
            self._progress.start()
            self._progress.refresh()

    def finish(self, path: str) -> None:
        _, before = self._running.pop(path, (0.0, 0.0))
        if path in self._sizes:
            self._left -= 1
            self._progress.update(self._all, advance=(1 - before) * self._sizes[path], description=self._count())
        if path in self._bars:
            self._progress.remove_task(self._bars.pop(path))
        if self._left:
            self._progress.start()
            self._progress.refresh()
        else:
            self.clear()

    def print(self, lines: Iterable[Text]) -> None:
        self._progress.console.print(Text("\n").join(lines), soft_wrap=True)

    def clear(self) -> None:
        if self._progress.live.is_started:
            self._progress.stop()

    def _count(self) -> str:
        return f"{len(self._sizes) - self._left} of {len(self._sizes)} files"
