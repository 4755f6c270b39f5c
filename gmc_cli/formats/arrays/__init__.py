"""NumPy and MATLAB arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from gmc_cli.formats.recording import Channel, ReadOptions, Recording
from gmc_cli.formats.spool import Spool
from gmc_cli.series import Series


@dataclass(kw_only=True)
class ArrayRecording(Recording):
    shape: tuple[int, ...]

    def describe(self) -> dict[str, Any]:
        return {"format": self.format, "rate": self.rate}

    def write(self, out: BinaryIO, values: Sequence[Series], noise: Sequence[float]) -> list[str]:
        rows = np.stack([series[:] for series in values])
        np.save(out, rows if rows.shape == self.shape else rows.T.reshape(self.shape))
        return []


def read(source: BinaryIO, options: ReadOptions, spool: Spool) -> Recording:
    array = np.load(source)
    rows = np.atleast_2d(array if array.dtype.kind in "fc" else array.astype(float))
    rows = rows.T if rows.shape[0] >= rows.shape[1] else rows
    channels = [Channel(str(number), row) for number, row in enumerate(rows, 1)]
    return ArrayRecording(
        kind="array", format="NPY", suffixes=(".npy",), channels=channels, rate=options.rate, shape=array.shape
    )
