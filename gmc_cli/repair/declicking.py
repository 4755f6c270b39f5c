"""Takes clicks out of sound, where their places are known.

The sound is autoregressive, and a click is Gaussian with a variance that is learnt for each of its samples. So the
loud part of a click is interpolated, while under its faint tail the recording still counts.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gmc_cli.dsp import prediction
from gmc_cli.repair.base import runs
from gmc_cli.series import Array

# In seconds.
CONTEXT = 0.04
MEMORY = 0.0015
SMOOTHING = 0.00007

FLOOR = 1e-5
REWEIGHTINGS = 2
WIDTH_STEP = 12  # clicks of about one length are solved together


def declick(y: Array, damaged: Array, rate: float, rounds: int = 2) -> Array:
    """Each round learns the sound around each click from the round before."""
    order = round(MEMORY * rate)
    size = prediction.fast_size(round(CONTEXT * rate)) - order
    places = runs(damaged) + size
    widths = -(-np.diff(places)[:, 0] // WIDTH_STEP) * WIDTH_STEP
    given = np.pad(y, size, "reflect")
    best = _lined(given, places)
    for _ in range(rounds if len(places) else 0):
        around = sliding_window_view(best, size)[(places.sum(axis=1) - size) // 2]
        models, variances = prediction.fit(around, order, FLOOR)
        precisions = prediction.autocorrelation(models, order) / variances[:, None]
        for width in np.unique(widths):
            group = widths == width
            _subtract(given, best, places[group], precisions[group], SMOOTHING * rate)
    return best[size:-size]


def _lined(y: Array, places: Array) -> Array:
    """With a line across each place. A model that was learnt from a loud pop would take it for sound."""
    lengths, lined = np.diff(places), y.copy()
    steps = np.minimum(np.arange(lengths.max(initial=1)), lengths - 1)
    before, after = y[places[:, :1] - 1], y[places[:, 1:]]
    lined[places[:, :1] + steps] = before + (after - before) * (steps + 1) / (lengths + 1)
    return lined


def _subtract(given: Array, best: Array, places: Array, precisions: Array, smoothing: float) -> None:
    """Improves `best` at these places. `precisions` are the first rows of the sound's inverse covariance."""
    order, steps = precisions.shape[-1] - 1, np.arange(np.diff(places).max())
    at = places[:, :1] + steps
    inside = at < places[:, 1:]
    clicks = np.where(inside, np.take(given, at, mode="clip") - np.take(best, at, mode="clip"), 0)
    context = np.take(best, places[:, :1] + np.arange(-order, len(steps) + order), mode="clip")
    context[:, order:-order] += clicks
    kernels = np.concatenate([precisions[:, :0:-1], precisions], axis=1)
    evidence = np.vecdot(sliding_window_view(context, 2 * order + 1, axis=1), kernels[:, None])
    blur = np.exp(-np.abs(steps[:, None] - steps) / smoothing)
    blur /= blur.sum(axis=0)
    least = 0.1 / precisions[:, :1]
    system = prediction.toeplitz(precisions, len(steps)).copy()
    for _ in range(REWEIGHTINGS):
        system[:, steps, steps] = precisions[:, :1] + 1 / np.where(inside, clicks**2 @ blur + least, 1e-9 * least)
        clicks = np.linalg.solve(system, evidence[..., None])[..., 0]
    best[at[inside]] = given[at[inside]] - clicks[inside]
