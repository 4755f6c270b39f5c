"""What became of one input. It is small, as it travels back from workers."""

from dataclasses import dataclass, field
from typing import Any, Literal

from gmc_cli.outcome import Choice
from gmc_cli.settings import Settings


@dataclass(frozen=True)
class ChannelResult:
    name: str
    unit: str
    choice: Choice  # an `Outcome`, without its jumps, once the channel has been solved
    jump_count: int | None = None
    rmse_before: float | None = None
    rmse_after: float | None = None
    floor_drop_db: float | None = None  # only for sound
    level_drop_db: float | None = None  # only for sound
    rate: float | None = None
    samples: int | None = None


@dataclass(frozen=True)
class Result:
    input: str
    output: str | None
    status: Literal["ok", "skipped", "failed", "passed over"]  # the last is no input after all, and is only counted
    error: str | None = None
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    seconds: float = 0.0
    gain_db: float = 0.0
    kind: str | None = None
    format: str | None = None
    rate: float | None = None
    samples: int | None = None  # in the longest channel
    columns: tuple[dict[str, Any], ...] = ()  # what each was taken as, and why
    channels: tuple[ChannelResult, ...] = ()
    reading: dict[str, Any] | None = None  # only from `gmc inspect`


@dataclass(frozen=True)
class Showing:
    """What was asked for, as far as it bears on how results are shown."""

    settings: Settings = field(default_factory=Settings)
    verbose: bool = False
    advise: bool = False  # say what to try next
