"""Another sample rate, for a codec that lacks the recording's."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from gmc_cli.formats.view import View
from gmc_cli.series import Array, Series

_LOBES = 32  # on each side of the filter's peak
_CUTOFF = 0.95  # of the lower of the two Nyquist frequencies


def resampled(channels: Sequence[Series], old: int, new: int) -> list[Series]:
    """With no delay. Missing samples count as silence."""
    from scipy.signal import firwin, resample_poly

    up, down = Fraction(new, old).limit_denominator(100_000).as_integer_ratio()
    taps = firwin(2 * _LOBES * max(up, down) + 1, _CUTOFF / max(up, down), window=("kaiser", 9))
    # The two grids meet every `up` new samples, so a piece starts there, and far enough out for the filter.
    margin = -(-_LOBES * max(up, down) // (up * down))

    def compute(channel: Series, span: slice) -> Array:
        first, last = max(span.start // up - margin, 0), span.stop // up + 1 + margin
        piece = np.nan_to_num(channel[first * down : last * down], posinf=0, neginf=0)
        return resample_poly(piece, up, down, window=taps)[span.start - first * up : span.stop - first * up]

    length = -(-len(channels[0]) * up // down)
    return [View(np.dtype(np.float32), length, partial(compute, channel)) for channel in channels]
