"""Learns the noise from a recording of nothing else."""

import numpy as np

from gmc_cli.dsp.bands import band_centres, band_edges, band_means, neighbourhoods, periodograms, split_frames
from gmc_cli.dsp.spectrum import Noise
from gmc_cli.errors import GmcError
from gmc_cli.series import Array

LEAST_SAMPLES = 32
# Hum must stay under the threshold in frames longer than the one that measured it, where its peak is higher.
TONE_ALLOWANCE = 2


def checked(sample: Array, scale: float) -> Array:
    """Without its offset, and in units of `scale`."""
    sample = sample[np.isfinite(sample)].astype(np.result_type(sample, float))
    if len(sample) < LEAST_SAMPLES:
        raise GmcError(f"the --noise sample has {len(sample)} samples; give it at least {LEAST_SAMPLES}")
    if np.all(sample == sample[0]):
        raise GmcError("the --noise sample is digital silence; choose a part that holds the noise")
    return (sample - sample.mean()) / scale


def learn(sample: Array) -> Noise:
    """A smooth spectrum and the tones that stand out of it."""
    frame = min(1 << (len(sample) // 4).bit_length() - 1, 1 << 15)
    if frame < 64:
        return Noise.white(float(sample.std()))
    power = periodograms(split_frames(sample, frame)).mean(axis=0)
    around = np.median(neighbourhoods(power, 17), axis=-1)
    peaks = neighbourhoods(power > 5 * around, 3).any(axis=-1)
    tones = np.where(peaks, np.maximum(power - around, 0), 0)
    edges = band_edges(len(power), 3, 6)
    return Noise(band_centres(edges, frame), band_means(power - tones, edges), tones=TONE_ALLOWANCE * tones)
