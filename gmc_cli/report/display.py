"""Decides what standard error gets: everything on a terminal, plain lines in a log, only trouble when quiet."""

import os
import sys
from collections import Counter
from typing import TYPE_CHECKING

from gmc_cli.report import text
from gmc_cli.report.result import Result

if TYPE_CHECKING:
    from gmc_cli.report.progress import Bars

LOG_WIDTH = 80


class Display:
    def __init__(self, sizes: dict[str, int], quiet: bool) -> None:
        """`sizes` are those of the files to work on, by which the progress across them is weighed."""
        self._quiet = quiet
        self.counts: Counter[str] = Counter()
        self._bars: Bars | None = None
        if not quiet and sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
            from gmc_cli.report import progress

            self._bars = progress.Bars(sizes)

    @property
    def shows_progress(self) -> bool:
        return self._bars is not None

    def advance(self, path: str, stage: str, fraction: float) -> None:
        if self._bars:
            self._bars.advance(path, stage, fraction)

    def clear(self) -> None:
        if self._bars:
            self._bars.clear()

    def show(self, result: Result) -> None:
        self.counts[result.status] += 1
        if self._bars:
            self._bars.finish(result.input)
        if not self._quiet and result.status == "ok":
            self._summarise(result)
        name = text.shown(result.input, "standard input")
        for warning in result.warnings:
            self._say("warning", "yellow", f"{name}: {warning}")
        if result.error:
            self._say("error", "bold red", f"{name}: {result.error}")

    def conclude(self, passed_over: int, seconds: float) -> None:
        counts = {"done": self.counts["ok"], "skipped": self.counts["skipped"], "failed": self.counts["failed"]}
        counts["passed over as outputs or references"] = passed_over
        parts = [f"{count} {what}" for what, count in counts.items() if count]
        if not self._quiet and (self.counts.total() != 1 or counts["skipped"] or passed_over):
            text.write(
                f"{', '.join(parts)}; {seconds:.1f} s in all" if parts else "no audio, tables or arrays were found"
            )

    def _summarise(self, result: Result) -> None:
        from gmc_cli.report import summary

        inspected = result.reading is not None  # then the summary is the command's data
        if self._bars and (not inspected or sys.stdout.isatty()):
            self._bars.print(summary.lines(result, self._bars.width))
            return
        plain = "\n".join(line.plain for line in summary.lines(result, LOG_WIDTH))
        if inspected:
            print(plain, flush=True)
        else:
            text.write(plain)

    def _say(self, level: str, style: str, message: str) -> None:
        if self._bars:
            from rich.text import Text

            self._bars.print([Text.assemble("gmc: ", (f"{level}:", style), " ", text.printable(message))])
        else:
            text.say(level, message)
