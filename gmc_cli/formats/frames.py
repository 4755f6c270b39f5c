"""Moves samples between channels, which are stored apart, and blocks of frames, which interleave them."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import DTypeLike

from gmc_cli.formats.spool import Spool, SpooledSeries
from gmc_cli.series import CHUNK, Array, Series, spans

BLOCK_SAMPLES = 1 << 20


def block_length(channels: int) -> int:
    """Frames in a block: fewer where there are many channels, so that a block's size is bounded."""
    return max(1, min(CHUNK, BLOCK_SAMPLES // channels))


def split(blocks: Iterable[Array], channels: int, dtype: DTypeLike, spool: Spool) -> list[SpooledSeries]:
    tracks = [spool.series(dtype) for _ in range(channels)]
    for block in blocks:
        for track, column in zip(tracks, block.T, strict=True):
            track.append(column)
    return tracks


def interleave(channels: Sequence[Series]) -> Iterator[Array]:
    for span in spans(len(channels[0]), block_length(len(channels))):
        yield np.stack([channel[span] for channel in channels], axis=1)


def peak(channels: Sequence[Series]) -> float:
    """The largest magnitude among the samples that are present."""
    blocks = (channel[span] for channel in channels for span in spans(len(channel)))
    return max(float(np.abs(block).max(initial=0, where=np.isfinite(block))) for block in blocks)
