"""Reads and rewrites tables held in memory, for the tests of the table format."""

import io
from dataclasses import dataclass

import numpy as np

from gmc_cli.formats.recording import ReadOptions, Recording
from gmc_cli.formats.spool import Spool
from gmc_cli.formats.table import read

N = 120
# Two noisy signals with at most three decimals.
A, B = np.round(np.random.default_rng(1).normal([[20], [0]], 3, (2, N)), 3)


@dataclass
class Result:
    recording: Recording
    values: list
    times: np.ndarray | None
    output: bytes

    @property
    def names(self):
        return [channel.name for channel in self.recording.channels]

    @property
    def roles(self):
        return [column["role"] for column in self.recording.describe()["columns"]]


def load(content, change=lambda values: values, noise=1.0, **options):
    """Read a table, and write it again with `change` applied to each signal."""
    source = io.BytesIO(content.encode() if isinstance(content, str) else content)
    with Spool() as spool:
        recording = read(source, ReadOptions(**options), spool)
        values = [channel.samples[:] for channel in recording.channels]
        out = io.BytesIO()
        recording.write(out, [change(column) for column in values], [noise] * len(values))
        return Result(recording, values, None if recording.times is None else recording.times[:], out.getvalue())


def lines(row, count=N):
    """`row(i, a, b)` for each sample of the two signals."""
    return "".join(row(i, A[i % N], B[i % N]) + "\n" for i in range(count))


def comma(text):
    return text.replace(".", ",")
