"""Whether a few seconds of sound are music, in which much that is steady belongs to the signal.

Each answer runs from 0 to 1. `power` is a spectrogram, and `pace` the number of its frames in a second.
"""

import numpy as np

from gmc_cli.dsp.bands import band_edges, band_means, box_mean, ramp, without_bumps
from gmc_cli.series import Array

HEARD_HZ = (50, 6000)  # where notes and beats are looked for
BAR = (0.3, 2.5)  # seconds

# Each pair goes from no belief to full belief.
PERSISTENCE = (0.12, 0.06)  # the correlation of the spectrum's fine structure over a quarter of a second
HELD = (0.24, 0.13)  # the share of the foreground that lasts half a second in its bin
REPEATING = (0.42, 0.55)  # the correlation of the bands' rises and falls with those a beat or a bar later


def fleeting(power: Array, above: Array, hertz: Array, pace: float) -> Array:
    """Speech, birds and knocks move on within a fraction of a second, and notes do not. `above` is the foreground."""
    lag, heard = max(2, round(pace / 4)), slice(*np.searchsorted(hertz, HEARD_HZ))
    cells, above = power[:, heard] + np.float32(1e-30), above[:, heard]
    if cells.shape[1] < 32 or len(power) <= 2 * lag:
        return np.zeros(())
    detail = np.log(box_mean(cells, 3, 1) / box_mean(cells, 15, 1))
    detail -= detail.mean(axis=0)
    detail *= above.mean(axis=0) ** 0.25
    persistence = np.mean(detail[lag:] * detail[:-lag]) / (np.mean(detail**2) + 1e-30)
    held = without_bumps(above, int(0.45 * pace) | 1, 0).sum() / (above.sum() + 1e-30)
    return ramp(persistence, PERSISTENCE) * ramp(held, HELD)


def rhythmic(power: Array, hertz: Array, pace: float) -> Array:
    """Drums are fleeting too, and the wash of their cymbals would pass for hiss."""
    size, (first, last) = len(power), (int(4 * pace * seconds) for seconds in BAR)
    last, power = min(last, 2 * size), power[:, : np.searchsorted(hertz, HEARD_HZ[1])]
    if last <= first:
        return np.zeros(())
    levels = np.log(band_means(power, band_edges(power.shape[1], 8, 2)) + np.float32(1e-30))
    spectrum = np.abs(np.fft.rfft(levels - box_mean(levels, 7, 0), 2 * size, axis=0)) ** 2
    # In quarters of a frame, since a beat falls between them.
    lags = np.fft.irfft(spectrum.sum(axis=1), 8 * size)[:last] / (1 - np.arange(last) / (4 * size))
    return ramp(lags[first:].max() / (lags[0] + 1e-30), REPEATING)
