"""What became of one input. It is small, as it travels back from workers."""

from dataclasses import dataclass
from typing import Any, Literal

from gmc_cli.outcome import Choice


@dataclass(frozen=True)
class ChannelResult:
    name: str
    unit: str
    choice: Choice  # an `Outcome`, without its jumps, once the channel has been solved
    jump_count: int | None = None
    rmse_before: float | None = None
    rmse_after: float | None = None


@dataclass(frozen=True)
class Result:
    input: str
    output: str | None
    status: Literal["ok", "skipped", "failed"]
    error: str | None = None
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    seconds: float = 0.0
    format: str | None = None
    rate: float | None = None
    samples: int | None = None  # in the longest channel
    channels: tuple[ChannelResult, ...] = ()
    reading: dict[str, Any] | None = None  # only from `gmc inspect`
