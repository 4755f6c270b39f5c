"""What all audio formats have in common."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats.arrays.variables import StoredArray
from gmc_cli.formats.audio.tags import Tags
from gmc_cli.formats.recording import TIME_NAME, Channel, Exported, Kind, Recording
from gmc_cli.formats.view import View
from gmc_cli.series import Series, spans

MAX_CHANNELS = 1024


@dataclass(frozen=True)
class Sound:
    """What a new file is made from."""

    values: Sequence[Series]
    rate: int
    subtype: str  # of the source, in libsndfile's words
    tags: Tags
    speakers: int | None = None  # a WAV mask; the channels are in its order


@dataclass(kw_only=True)
class AudioRecording(Recording):
    kind: Kind = "audio"
    subtype: str

    @abstractmethod
    def tags(self) -> Tags:
        """The metadata, for a file of another format."""

    def speakers(self) -> int | None:
        """The WAV mask of the loudspeakers that the channels feed, where the file says or its format implies it."""
        return self.tags().mask

    def in_wav_order(self, values: Sequence[Series]) -> Sequence[Series]:
        return values

    def as_block(self, values: Sequence[Series], with_time: bool) -> Exported:
        rate = self.rate or 1
        times = View(np.dtype(np.float64), len(values[0]), lambda span: np.arange(span.start, span.stop) / rate)
        columns: dict[str, Series] = {TIME_NAME: times} if with_time else {}
        named = columns | {f"channel_{channel.name}": new for channel, new in zip(self.channels, values, strict=True)}
        return [StoredArray.of_columns(name, [column]) for name, column in named.items()], self.tags().names()

    def as_variables(self, values: Sequence[Series]) -> Exported:
        if any(channel.timing for channel in self.channels):
            raise GmcError("several soundtracks cannot share one array; write .mka instead")
        return [StoredArray.of_columns("audio", values), *self.rate_variable()], self.tags().names()

    def describe(self) -> dict[str, Any]:
        assert self.rate
        frames = len(self.channels[0].samples)
        return {
            "format": self.format,
            "rate": self.rate,
            "channels": len(self.channels),
            "samples": frames,
            "seconds": frames / self.rate,
            "metadata": ", ".join(self.tags().names()) or None,
        }

    def is_unchanged(self, values: Sequence[Series]) -> bool:
        """Whether the source can be copied, which spares a lossy format another encoding."""
        pairs = list(zip(self.channels, values, strict=True))
        same = (np.array_equal(old.samples[span], new[span]) for old, new in pairs for span in spans(len(new)))
        return not self.warnings and all(same)


def numbered(tracks: Sequence[Series]) -> list[Channel]:
    if not len(tracks[0]):
        raise GmcError("the file holds no samples")
    return [Channel(str(number), track) for number, track in enumerate(tracks, 1)]
