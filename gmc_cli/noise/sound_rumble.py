"""Wind, traffic and thunder come and go, so no floor finds them.

They reach below hearing and fall off from there, which speech and music do not.
"""

import numpy as np

from gmc_cli.dsp.bands import neighbourhoods, periodograms, split_frames
from gmc_cli.series import Array

INFRASOUND_HZ, RUMBLE_HZ, RUMBLE_END_HZ = 25, 60, 300
RUMBLE_RATES = (8_000, 200_000)  # below these, a WAV file may well hold a signal that is not sound
# Shares of the whole power between which rumble goes from left alone to removed.
RUMBLE_SHARES = (0.015, 0.05)
RUMBLE_HOP = 4  # frames


def rumble(y: Array, frame: int, rate: float) -> Array | None:
    """By half-overlapping frame, in the lowest bins. None where there is none worth removing."""
    hertz = np.fft.rfftfreq(frame, 1 / rate)
    hertz = hertz[hertz < RUMBLE_END_HZ]
    audible = int(np.searchsorted(hertz, INFRASOUND_HZ))
    if not RUMBLE_RATES[0] <= rate <= RUMBLE_RATES[1] or audible < 3:
        return None
    y = _without_offsets(np.nan_to_num(y, posinf=0, neginf=0), frame // 2, round(rate / frame) * 4 + 1)
    # Means of 8 samples alias little into so low a band, and make the transform cheap.
    power = 8 * periodograms(split_frames(y.reshape(-1, 8).mean(axis=1), frame // 8))
    # The median over a second passes over drum beats and plosives.
    cells = neighbourhoods(neighbourhoods(power[:, : len(hertz)], 3), round(rate / frame) * 2 + 1, 0)[::RUMBLE_HOP]
    level = np.median(cells, axis=(2, 3)) / np.log(2)
    level[:, audible:] = np.minimum(level[:, audible:], level[:, 1:audible].mean(axis=1, keepdims=True))
    level[:, audible:] = np.minimum.accumulate(level[:, audible:], axis=1)
    level[:, 1:] = np.minimum(level[:, 1:], 10 * level[:, :1])  # a low tone has nothing beneath it
    level *= (RUMBLE_HZ / np.maximum(hertz, RUMBLE_HZ)) ** 2
    level[:, -1] = 0
    # The power of noise swings from frame to frame, and that of an infrasonic tone does not.
    least, usual = np.quantile(cells[:, : audible + 1, 1], [0.1, 0.5], axis=-1)
    level[(0.6 * usual.max(axis=1) < least.max(axis=1)) & (usual.argmax(axis=1) > 0)] = 0
    share = 2 * level.sum(axis=1) / frame / np.mean(y**2)
    level *= np.interp(share, RUMBLE_SHARES, (0, 1))[:, None]
    if not level.any():
        return None
    places = np.arange(len(power)) / RUMBLE_HOP
    return np.stack([np.interp(places, np.arange(len(level)), column) for column in level.T], axis=1)


def _without_offsets(y: Array, hop: int, width: int) -> Array:
    """An offset is not rumble, even where it steps at a splice; a running median follows such steps."""
    rows = y[: len(y) // hop * hop].reshape(-1, hop)
    return (rows - np.median(neighbourhoods(rows.mean(axis=1), width), axis=-1)[:, None]).ravel()
