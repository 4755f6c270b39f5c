"""Which share of each bin to take off before anything else, where the noise is narrow and the signal is not."""

from collections.abc import Sequence

import numpy as np

from gmc_cli.dsp.bands import lowest, neighbourhoods, without_bumps
from gmc_cli.noise.layers import Layer, hats
from gmc_cli.series import Array

NARROW = 19  # bins, about 150 Hz
HEADROOM = 2  # the signal's power where it sounds, over its mean
CEILING = 4  # times the noise's RMS; more than that in one cell is a thump of the signal's
WORTHWHILE = 0.03  # the share of the noise that has to go, to pay for a pass


def thinning(layers: Sequence[Layer], sound: Array) -> tuple[Layer, Layer] | None:
    """A Wiener filter for the whole stretch, and its ceiling. `sound` is the mean power of signal and noise."""
    noise = np.sum([layer.mean for layer in layers], axis=0) + np.float32(1e-30)
    signal = HEADROOM * lowest(neighbourhoods(np.maximum(sound - noise, 0), 5), 0.5, -1)
    narrow = noise - without_bumps(noise, NARROW, inside=True)
    cut = narrow / (signal + noise) * (narrow > 0.3 * noise)
    if cut @ noise < WORTHWHILE * noise.sum():
        return None
    # Less is taken while that noise is away.
    shares = hats(len(noise), len(noise)) * cut
    present = np.sum([layer.gains * (shares @ layer.spectrum) for layer in layers], axis=0) / (shares @ noise + 1e-30)
    gains, times = np.minimum(1, 3 * present), layers[0].times
    return Layer(cut, gains, times), Layer(CEILING * cut * np.sqrt(noise) / 2, gains, times)
