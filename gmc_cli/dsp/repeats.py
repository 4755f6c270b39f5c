"""Values that repeat exactly hold no noise: digital silence, a dry rain gauge, a saturated sensor, status codes."""

import numpy as np

from gmc_cli.series import Array

SILENCE = 128  # equal samples in a row, in sound
MOST_CODES = 8
CHANCE = 1e-5  # that noise makes a run which is taken for a held value


def run_lengths(values: Array) -> Array:
    return np.diff(np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1], [True]])))


def in_runs(values: Array, least: int) -> Array:
    """Which values are among at least that many equal ones in a row."""
    if np.count_nonzero(values[1:] == values[:-1]) < least - 1:
        return np.zeros(len(values), bool)
    runs = run_lengths(values)
    return np.repeat(runs >= least, runs)


def converter_step(excerpts: Array) -> float:
    """The size of the steps if the series moves mostly one step at a time, else 0."""
    changes = np.diff(excerpts.real).ravel()
    at = np.flatnonzero(changes)
    if len(at) < 16 or len(at) > 0.95 * len(changes):
        return 0.0
    sizes = np.abs(changes[at])
    step = float(np.quantile(sizes, 0.1))
    if np.mean(np.abs(sizes - step) < 0.15 * step) < 0.25 or sizes.min() < 0.8 * step:
        return 0.0
    # Two levels are a logic signal, unless they flicker as a converter's last bit does.
    if np.ptp(excerpts.real) < 1.5 * step and not 0.2 < np.mean(np.diff(at) == 1) < 0.9:
        return 0.0
    return step


def are_codes(excerpts: Array) -> bool:
    """Whether the series takes a few levels that are no converter's steps."""
    levels = np.unique(excerpts)
    if not len(levels) <= MOST_CODES <= excerpts.size / 8:
        return False
    gaps, step = np.abs(np.diff(levels)), converter_step(excerpts)
    if len(levels) <= 2:
        return not step
    return bool(gaps.max() > 1.5 * gaps.min()) and (not step or (len(levels) <= 4 and gaps.sum() < 6 * step))


def least_held(excerpts: Array) -> int | None:
    """The shortest run of equal values that noise would not make. None where a converter dwells on its steps."""
    changes = np.abs(np.diff(excerpts))
    if not changes.any() or converter_step(excerpts):
        return None
    resolution = np.abs(np.diff(np.unique(excerpts))).min()
    repeat = min(0.27 * resolution / np.median(changes[changes > 0]), 0.5)  # for normal noise
    # A sensor that is logged faster than it updates repeats every value, noise and all.
    usual = int(np.median(run_lengths(excerpts.ravel())))
    return max(1 + int(np.ceil(np.log(CHANCE) / np.log(repeat))), 4 * usual)
