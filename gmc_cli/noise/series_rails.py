"""Ends of its range at which a series often rests exactly: a saturated logger's limits, or a rain gauge's zero.

Those readings hold no noise, and a brief departure from them is an event, too short to show any.
"""

import numpy as np

from gmc_cli.dsp.repeats import in_runs
from gmc_cli.dsp.survey import LEAST_SAMPLES
from gmc_cli.series import Array

LEAST_SHARE = 0.05  # of the samples
PILE = 4  # times as many as hold any value between the ends


def found(excerpts: Array) -> tuple[float, ...]:
    values, counts = np.unique(excerpts, return_counts=True)
    if np.iscomplexobj(excerpts) or len(values) < 3:
        return ()
    least = max(LEAST_SHARE * excerpts.size, PILE * counts[1:-1].max())
    return tuple(float(values[end]) for end in (0, -1) if counts[end] > least)


def pinned(y: Array, rails: tuple[float, ...]) -> Array:
    """Which samples lie on a rail, or leave it only briefly."""
    off = ~np.isin(y.ravel(), rails)
    return ~(off & in_runs(off, LEAST_SAMPLES)).reshape(y.shape) if rails else np.zeros(y.shape, bool)
