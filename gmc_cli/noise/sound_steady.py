"""The bold reading of a few seconds of sound: a floor for each bin, and how far it can be believed.

That floor holds fans, whine and the edges of a band limit. It also holds every note that rings for most of the time,
so it counts only where the sound has no held notes, or where a bin behaves as no note does.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from gmc_cli.dsp.bands import box_mean, lowest, neighbourhoods, ramp, without_bumps
from gmc_cli.noise import sound_floor, sound_music
from gmc_cli.series import Array

PATCH = (5, 3)  # frames, bins
AGREEMENT = 1.8  # a patch further above the floor holds signal
QUANTILES = (0.03, 0.15)
PAUSE = 2  # the most that the floor may exceed the quietest frames by
OFFSET = 30  # the lowest two bins hold an offset, which is no noise, where they are this far above the third
PEAK = 2  # over its neighbours, for a bin to hold a tone

# Each pair goes from no belief to full belief.
SECONDS = (1.0, 2.0)
TONE_FLICKER = (0.55, 0.38)  # the spread of a bin's power at the floor: 0 for a tone, and 0.85 for random noise
TONE_WANDER = (0.45, 0.3)  # the spread of the log level that a bin comes back to
DEEP_HZ = (52, 36)  # few notes go lower
BOTTOM = (0.04, 0.12)  # the floor at about 8 Hz against a deep bin's; a bass drum has little there
UNDERCUT = (0.35, 0.55)  # the quietest frames against the floor, which real noise never falls under
BASS_HZ = (400, 300)  # under a beat, a steady tone this low is the bass
DEEP_WANDER = (0.9, 0.6)
PLATEAU = (0.75, 0.9)  # the share of the time that a wide band spends at the floor


@dataclass(frozen=True)
class Steady:
    broad: Array  # by bin
    tones: Array  # by bin
    floor: Array  # by bin, believed or not
    fleeting: float  # from 0 to 1: how sure it is that no note is held
    foreground: float  # the mean power of what comes and goes, summed over the bins


def steady(power: Array, hertz: Array, pace: float) -> Steady:
    floor, quiet = bin_floor(power)
    ratios = power / floor
    above = np.maximum(box_mean(power, 3, 1) - 3 * box_mean(floor, 3, 0), 0)
    rhythmic = sound_music.rhythmic(power, hertz, pace)
    fleeting = sound_music.fleeting(power, above, hertz, pace) * (1 - rhythmic)
    long_enough = ramp(len(power) / pace, SECONDS)

    wander = np.log(sound_floor.lasting(_patches(ratios), pace)).std(axis=0)
    flicker = np.sqrt(np.sum(np.minimum(ratios - 1, 3) ** 2 * quiet, axis=0) / np.maximum(quiet.sum(axis=0), 1))
    tone = ramp(flicker, TONE_FLICKER) * ramp(wander, TONE_WANDER) * (quiet.mean(axis=0) > 0.3)
    tone = neighbourhoods(tone, 3).max(axis=-1)  # its skirts flicker more
    returns, deep = ramp(wander, DEEP_WANDER), ramp(hertz, DEEP_HZ) * ramp(floor[1] / floor, BOTTOM)

    broad, peaks = split(np.minimum(floor, np.where(hertz < hertz[2], OFFSET * floor[2], np.inf).astype(floor.dtype)))
    # Dense speech covers some bins nearly all the time. Its pauses show that.
    pauses = np.argsort(box_mean(np.log1p(ratios[:, hertz < 4000]) @ np.sqrt(broad[hertz < 4000]), 3, 0))[:4]
    paused = np.minimum(1, PAUSE * box_mean(ratios[pauses].mean(axis=0), 5, 0))
    fleeting = fleeting * ramp(np.average(ratios[pauses].mean(axis=0), weights=np.sqrt(broad)), UNDERCUT)
    broad, peaks = broad * paused, peaks * paused * (1 - rhythmic * ramp(hertz, BASS_HZ))
    plateau = without_bumps(broad, 15) * ramp(box_mean(quiet.mean(axis=0), 15, 0), PLATEAU)
    return Steady(
        np.maximum(broad * np.maximum(fleeting, deep * returns) ** 2, plateau) * long_enough,
        peaks * np.maximum(tone, np.maximum(fleeting, deep) * returns) ** 2 * long_enough,
        floor,
        float(fleeting * long_enough),
        float(np.maximum(above - 3 * floor, 0).sum() / len(power)),
    )


def bin_floor(power: Array) -> tuple[Array, Array]:
    """The mean of the cells whose surroundings agree with that mean, found from below, and which those cells are."""
    least, start, share = _white_figures()
    ceiling, floor = lowest(_patches(power), QUANTILES, 0) / np.array([[least], [start]], np.float32) + np.float32(
        1e-30
    )
    floor, quiet = _settled(power, floor)
    return np.minimum(floor / share, 1.3 * ceiling), quiet


def split(spectrum: Array) -> tuple[Array, Array]:
    """Its broad part, evened out since each bin's own figure is rough, and the peaks that stand out of that."""
    around = lowest(neighbourhoods(spectrum, 11), 0.5, -1)
    peaked = spectrum > PEAK * around
    level = np.where(peaked, around, spectrum)
    broad = np.sqrt(level) * np.sqrt(np.minimum(box_mean(level, 7, 0), PEAK * around))
    return broad, np.where(peaked, np.maximum(spectrum - broad, 0), 0)


def _patches(power: Array) -> Array:
    return box_mean(box_mean(power, PATCH[0], 0), PATCH[1], 1)


def _settled(power: Array, floor: Array) -> tuple[Array, Array]:
    lasting = box_mean(power, PATCH[0], 0)
    for _ in range(3):
        quiet = box_mean(lasting / floor, PATCH[1], 1) < AGREEMENT
        count = quiet.sum(axis=0, dtype=np.float32)
        floor = np.where(count > 2, np.sum(power * quiet, axis=0) / np.maximum(count, 1), floor / 2) + np.float32(1e-30)
    return floor, quiet


@cache
def _white_figures() -> tuple[float, float, float]:
    """What the two quantiles and the settled mean are for noise of unit power."""
    white = sound_floor.white()[:, 7:58]
    least, start = np.quantile(_patches(white), QUANTILES).tolist()
    return least, start, float(_settled(white, np.ones(white.shape[1]))[0].mean())
