"""The jumps that SASS found, as CSV."""

import csv
import io
import math
from collections.abc import Sequence
from typing import BinaryIO

from gmc_cli.formats.recording import Recording
from gmc_cli.outcome import Outcome

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write(out: BinaryIO, recording: Recording, outcomes: Sequence[Outcome]) -> None:
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(["channel", "index", "time", "height"])
    for channel, outcome in zip(recording.channels, outcomes, strict=True):
        # The apostrophe keeps a spreadsheet from running a column's name as a formula.
        name = "'" + channel.name if channel.name.startswith(_FORMULA_STARTS) else channel.name
        table.writerows(
            [name, jump.index, _time(recording, jump.index), f"{jump.height:.8g}"] for jump in outcome.jumps
        )
    out.write(text.getvalue().encode(errors="backslashreplace"))


def _time(recording: Recording, index: int) -> str:
    if recording.times is not None and index < len(recording.times):
        seconds = float(recording.times[index : index + 1][0])
    else:
        seconds = index / recording.rate if recording.rate else math.nan
    return f"{seconds:.15g}" if math.isfinite(seconds) else ""
