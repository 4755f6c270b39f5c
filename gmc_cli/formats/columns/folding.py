"""One series that is written several values to a line, as diffractometers and Fortran programs do."""

from collections.abc import Sequence

import numpy as np

from gmc_cli.formats.columns.column import Column
from gmc_cli.formats.view import View
from gmc_cli.series import CHUNK, Array, Series

_LEAST_LINES, _LEAST_COLUMNS = 16, 3


def is_folded(columns: Sequence[Column]) -> bool:
    """Whether a line's first value is nearer to the last one above than either is to its own line or column."""
    if len(columns) < _LEAST_COLUMNS or any(one.name or one.array or one.kind != "real" for one in columns):
        return False
    rows = np.column_stack([one.numbers[: CHUNK // len(columns)] for one in columns]).clip(-1e150, 1e150)
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows) < _LEAST_LINES:
        return False
    # Noise that is alike everywhere only hides the difference, and then there is no harm in reading columns.
    seam, along, down = rows[1:, 0] - rows[:-1, -1], rows[:, -1] - rows[:, 0], np.diff(rows[:, [0, -1]], axis=0)
    far = min(np.abs(along).mean(), np.abs(down).mean()) / (1.15 + 3 / np.sqrt(len(rows)))
    return bool(max(np.abs(seam).mean(), np.abs(np.diff(rows)).mean()) < far)


def unfolded(columns: Sequence[Column]) -> Column:
    width = len(columns)

    def read(span: slice) -> Array:
        rows = slice(span.start // width, -(-span.stop // width))
        values = np.column_stack([one.numbers[rows] for one in columns]).ravel()
        return values[span.start % width :][: span.stop - span.start]

    label = f"{columns[0].label} to {columns[-1].label.rpartition(' ')[2]}"
    return Column(label, "", View.of_floats(width * columns[0].length, read))


def lane(series: Series, at: int, width: int) -> Series:
    """One column of an unfolded series."""
    return View.of_floats(len(series) // width, lambda span: series[span.start * width : span.stop * width][at::width])
