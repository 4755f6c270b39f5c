"""The jumps that were found and the places that were mended, as CSV."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import timedelta
from itertools import islice
from typing import BinaryIO

from gmc_cli.formats.recording import Recording, Timing
from gmc_cli.outcome import Outcome

_ROWS_AT_ONCE = 4096


def write_jumps(out: BinaryIO, recording: Recording, outcomes: Sequence[Outcome]) -> None:
    rows = (
        [name, jump.index, seconds, f"{jump.height:.8g}", *date]
        for name, clock, outcome in _channels(recording, outcomes)
        for jump in outcome.jumps
        for seconds, *date in [clock.cells(jump.index)]
    )
    _write(out, recording, ["channel", "index", "time", "height"], rows)


def write_mends(out: BinaryIO, recording: Recording, outcomes: Sequence[Outcome]) -> None:
    rows = (
        [name, mend.kind, mend.index, mend.length, *clock.cells(mend.index)]
        for name, clock, outcome in _channels(recording, outcomes)
        for mend in outcome.mends
    )
    _write(out, recording, ["channel", "kind", "index", "length", "time"], rows)


class _When:
    """A sample's time in seconds and, in a file that has dates, its date. What is unknown is empty."""

    def __init__(self, timing: Timing, dated: bool) -> None:
        self._timing, self._dated = timing, dated

    def cells(self, index: int) -> list[str]:
        times, rate, start = self._timing.times, self._timing.rate, self._timing.start
        if times is not None and index < len(times):
            seconds = float(times[index : index + 1][0])
        else:
            seconds = index / rate if rate else math.nan
        date = ""
        with suppress(OverflowError, ValueError):
            date = (start + timedelta(seconds=seconds)).isoformat() if start else ""
        return [f"{seconds:.15g}" if math.isfinite(seconds) else "", *[date] * self._dated]


def _is_dated(recording: Recording) -> bool:
    return any(recording.timing(channel).start for channel in recording.channels)


def _channels(recording: Recording, outcomes: Sequence[Outcome]) -> Iterator[tuple[str, _When, Outcome]]:
    from gmc_cli.formats.export import as_text  # with it come the table formats, which sound need not wait for

    dated = _is_dated(recording)
    for channel, outcome in zip(recording.channels, outcomes, strict=True):
        yield as_text(channel.name), _When(recording.timing(channel), dated), outcome


def _write(out: BinaryIO, recording: Recording, header: list[str], rows: Iterator[Iterable[object]]) -> None:
    batch: list[Iterable[object]] = [header + ["date"] * _is_dated(recording)]
    while batch:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(batch)
        out.write(text.getvalue().encode(errors="backslashreplace"))
        batch = list(islice(rows, _ROWS_AT_ONCE))
