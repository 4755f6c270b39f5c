"""Which loudspeaker each channel feeds. Ogg has its own order for 3 to 8 channels (RFC 7845, 5.1.1.2)."""

import math
from collections.abc import Sequence

import numpy as np

from gmc_cli.series import Series, spans

# For each count, the WAV masks that mean Ogg's loudspeakers. The first is also what FLAC means when it gives none.
MASKS = {3: (0x7,), 4: (0x33, 0x603), 5: (0x37, 0x607), 6: (0x3F, 0x60F), 7: (0x70F,), 8: (0x63F,)}
# Where each of Ogg's channels stands in a WAV file.
_PLACES = {
    3: (0, 2, 1),
    5: (0, 2, 1, 3, 4),
    6: (0, 2, 1, 4, 5, 3),
    7: (0, 2, 1, 5, 6, 4, 3),
    8: (0, 2, 1, 6, 7, 4, 5, 3),
}
_SUBWOOFER_HZ = 150


def usual_mask(channels: int) -> int | None:
    return MASKS[channels][0] if channels in MASKS else None


def to_ogg(channels: Sequence[Series]) -> list[Series]:
    return [channels[place] for place in _PLACES.get(len(channels), range(len(channels)))]


def from_ogg(channels: Sequence[Series]) -> list[Series]:
    return [channels[at] for at in np.argsort(_PLACES.get(len(channels), range(len(channels))))]


def has_treble(channel: Series, rate: float) -> bool:
    """Whether a subwoofer's channel would lose some of it: its RMS frequency, from its slope, is too high."""
    slope = level = 0.0
    for span in spans(len(channel)):
        block = np.nan_to_num(channel[span].astype(np.float64), posinf=0, neginf=0)
        slope, level = slope + np.square(np.diff(block)).sum(), level + np.square(block).sum()
    return slope > (2 * math.pi * _SUBWOOFER_HZ / rate) ** 2 * level
