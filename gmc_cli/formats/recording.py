"""What every format hands to the pipeline, and what it takes back."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, BinaryIO, Literal

import numpy as np

from gmc_cli.errors import GmcError, Unsuited
from gmc_cli.formats.arrays.variables import StoredArray
from gmc_cli.series import Array, Series

Kind = Literal["audio", "table", "array"]
Exported = tuple[list[StoredArray], list[str]]  # what is written in another format, and the names of what is not

RATE_NAME, TIME_NAME = "fs", "time_s"


class NoSignal(GmcError):
    """The file has no column that could be denoised."""


class Prose(Unsuited):
    """The file is text for people, such as a README. An empty or broken table is not that."""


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
    group_by: tuple[str, ...] = ()  # the columns that say which series a row belongs to, or "none"
    raw: str | None = None  # the file is samples with no header, in this format of ffmpeg's
    channels: int | None = None  # of raw samples


@dataclass(frozen=True, eq=False)
class Timing:
    """When samples were taken. Channels that were recorded together share one such object."""

    rate: float | None = None  # in Hz
    times: Series | None = None  # each sample's time in seconds: as the file counts it, or from the first date
    breaks: Sequence[int] = ()  # the samples, in order, that follow a gap or a step backwards in time
    start: datetime | None = None  # the date at which `times` is 0; in UTC, and marked so, where the zone is known


@dataclass(frozen=True)
class Channel:
    name: str
    samples: Series  # floating point, real or complex, in the file's units; NaN where missing
    unit: str = ""
    timing: Timing | None = None  # where it is not the recording's
    period: float | None = None  # of an angle, whose samples are unwrapped
    exact: tuple[float, ...] = ()  # values that hold no noise, such as a dark sensor's 0
    reason_to_pass: str = ""  # why denoising would harm it, in a file that has nothing else to offer


@dataclass(frozen=True)
class Residual:
    """What was removed from a channel, as a `Series`. Unlike the channel's values, it is never an angle to wrap."""

    samples: Series
    estimate: Series

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.samples.dtype

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, span: slice, /) -> Array:
        samples = self.samples[span]
        return np.subtract(samples, self.estimate[span], out=samples.copy(), where=np.isfinite(samples))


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
    start: datetime | None = None  # the date at which `times` is 0
    packing: str = ""  # the compression around the format, such as ".gz"
    notes: list[str] = field(default_factory=list)  # for the summary: which columns were taken as what
    warnings: list[str] = field(default_factory=list)

    def timing(self, channel: Channel) -> Timing:
        return channel.timing or Timing(self.rate, self.times, self.breaks, self.start)

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """How the file was read, for `gmc inspect`: JSON values, flat but for lists of flat objects."""

    @abstractmethod
    def write(self, out: BinaryIO, values: Sequence[Series], noise: Sequence[float]) -> list[str]:
        """Write the file again with new values for its channels, and return warnings.

        `out` is an empty, seekable file, open for reading and writing. `noise` is each channel's noise RMS,
        which bounds the rounding of text; it is 0 where none was found. Missing samples stay as they were.
        """

    def alike(self, options: ReadOptions) -> ReadOptions:
        """The options that pick the same channels from a companion, whose clean columns may not look like signals."""
        return options

    def check_writable(self) -> None:
        """Raises GmcError, before any work, if `write` could not hold the new values."""
        return

    def rounding_warnings(self) -> list[str]:
        """About values that are no signals, and yet change when they are written beside the signals."""
        return []

    def as_block(self, values: Sequence[Series], with_time: bool) -> Exported:
        """For a format that is one block of columns."""
        matrices = [StoredArray.of_columns(one.name, [new]) for one, new in zip(self.channels, values, strict=True)]
        if with_time and self.times is not None:
            matrices.insert(0, StoredArray.of_columns(TIME_NAME, [self.times]))
        return matrices, []

    def as_variables(self, values: Sequence[Series]) -> Exported:
        """For an archive, which can hold everything numeric under its own name."""
        matrices, lost = self.as_block(values, with_time=True)
        return matrices + self.rate_variable(), lost

    def rate_variable(self) -> list[StoredArray]:
        return [StoredArray(RATE_NAME, (), [np.array([float(self.rate)])])] if self.rate else []
