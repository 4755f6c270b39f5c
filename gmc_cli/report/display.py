"""Decides what standard error gets: everything on a terminal, plain lines in a log, only trouble when quiet."""

import os
import sys
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING

from gmc_cli.files.search import NO_SIGNAL, file_type
from gmc_cli.report import findings, wording
from gmc_cli.report.result import Result, Showing

if TYPE_CHECKING:
    from rich.text import Text

    from gmc_cli.report.progress import Bars

LOG_WIDTH = 80


class Display:
    def __init__(self, sizes: dict[str, int], quiet: bool, view: Showing | None = None) -> None:
        """`sizes` are those of the files to work on, by which the progress across them is weighed."""
        self._quiet, self._view = quiet, view or Showing()
        self._passed_over: Counter[str] = Counter()
        self._needs: dict[str, Counter[str]] = {}  # the types of the files that wait for each install command
        self._advice: str | None = None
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
        if self._bars:
            self._bars.finish(result.input)
        if result.status == "passed over":
            tally = self._needs.setdefault(result.notes[0], Counter()) if result.notes else self._passed_over
            tally[file_type(result.input) + f" {NO_SIGNAL}" * (not result.notes)] += 1
            return
        self.counts[result.status] += 1
        if not self._quiet and result.status == "ok":
            self._summarise(result)
            self._advice = findings.advice(result)
        name = wording.shown(result.input, "standard input")
        for warning in result.warnings:
            self._say("warning", "yellow", f"{name}: {warning}")
        if result.error:
            self.complain(f"{name}: {result.error}")

    def complain(self, message: str) -> None:
        self._say("error", "bold red", message)

    def conclude(self, passed_over: Counter[str], seconds: float) -> None:
        """`passed_over` counts, by type or by reason, the files that never became jobs."""
        if self._quiet:
            return
        passed_over = passed_over + self._passed_over
        if passed_over:
            wording.write(wording.printable(f"passed over: {_tally(passed_over)}"))
        if self._needs:
            types, libraries = (
                sum(self._needs.values(), Counter[str]()),
                (each.split(" ", 2)[2] for each in self._needs),
            )
            wording.write(
                wording.printable(f"passed over: {_tally(types)}; to read them: pip install {' '.join(libraries)}")
            )
        counts = {"done": self.counts["ok"], "skipped": self.counts["skipped"], "failed": self.counts["failed"]}
        parts = [f"{count} {what}" for what, count in counts.items() if count]
        if self.counts.total() != 1 or counts["skipped"] or passed_over or self._needs:
            wording.write(f"{', '.join(parts)}; {seconds:.1f} s in all" if parts else "nothing was found to work on")
        elif self._advice and self._view.advise:
            from gmc_cli.report import typesetting

            self._print(typesetting.paragraph(self._advice, self._width, "dim"))

    def _summarise(self, result: Result) -> None:
        from gmc_cli.report import summary

        # What was only inspected has the summary for its data.
        if result.reading is None or (self._bars and sys.stdout.isatty()):
            self._print(summary.lines(result, self._width, self._view))
        else:
            print(*(line.plain for line in summary.lines(result, LOG_WIDTH, self._view)), sep="\n", flush=True)

    @property
    def _width(self) -> int:
        return self._bars.width if self._bars else LOG_WIDTH

    def _print(self, lines: Iterable["Text"]) -> None:
        if self._bars:
            self._bars.print(lines)
        else:
            wording.write("\n".join(line.plain for line in lines))

    def _say(self, level: str, style: str, message: str) -> None:
        if self._bars:
            from rich.text import Text

            self._bars.print([Text.assemble("gmc: ", (f"{level}:", style), " ", wording.printable(message))])
        else:
            wording.say(level, message)


def _tally(counts: Counter[str]) -> str:
    return wording.some([f"{count:,} {what}" for what, count in counts.most_common()])
