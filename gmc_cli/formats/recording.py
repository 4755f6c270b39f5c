"""What every format hands to the pipeline, and what it takes back."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, BinaryIO, Literal

from gmc_cli.series import Series

Kind = Literal["audio", "table", "array"]


@dataclass(frozen=True)
class ReadOptions:
    """The user's word on how to read a file. None or empty means: find out from the content."""

    columns: tuple[str, ...] = ()
    rate: float | None = None
    separator: str | None = None  # one character, or "whitespace"
    decimal: str | None = None
    encoding: str | None = None
    skip_lines: int | None = None
    time_column: str | None = None  # a name, a number from 1, or "none"
    missing: tuple[str, ...] = ()
    series_in_rows: bool = False


@dataclass(frozen=True, eq=False)
class Timing:
    """When samples were taken. Channels that were recorded together share one such object."""

    rate: float | None = None  # in Hz
    times: Series | None = None  # each sample's time in seconds: as the file counts it, or from the first date
    breaks: Sequence[int] = ()  # the samples, in order, that follow a gap or a step backwards in time


@dataclass(frozen=True)
class Channel:
    name: str
    samples: Series  # floating point, real or complex, in the file's units; NaN where missing
    unit: str = ""
    timing: Timing | None = None  # where it is not the recording's


@dataclass(kw_only=True)
class Recording(ABC):
    """A file's signals. It may read its source again to write, so the source stays open while it is in use."""

    kind: Kind
    format: str  # for people: "WAV PCM_16", "CSV", "NPZ"
    suffixes: tuple[str, ...]  # output extensions, such as ".wav", that mean this same format
    channels: list[Channel]  # at least one, none empty; only the arrays of an archive differ in length
    rate: float | None = None  # in Hz
    times: Series | None = None  # each sample's time in seconds: as the file counts it, or from the first date
    breaks: Sequence[int] = ()  # the samples, in order, that follow a gap or a step backwards in time
    notes: list[str] = field(default_factory=list)  # for the summary: which columns were taken as what
    warnings: list[str] = field(default_factory=list)

    def timing(self, channel: Channel) -> Timing:
        return channel.timing or Timing(self.rate, self.times, self.breaks)

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """How the file was read, for `gmc inspect`: JSON values, flat but for lists of flat objects."""

    @abstractmethod
    def write(self, out: BinaryIO, values: Sequence[Series], noise: Sequence[float]) -> list[str]:
        """Write the file again with new values for its channels, and return warnings.

        `out` is an empty, seekable file, open for reading and writing. `noise` is each channel's noise RMS,
        which bounds the rounding of text; it is 0 where none was found. Missing samples stay as they were.
        """
