"""What takes a format's bytes as they come, and gives the denoised ones."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import BinaryIO

from gmc_cli.formats.recording import Channel, ReadOptions, Recording
from gmc_cli.outcome import Outcome
from gmc_cli.series import Array
from gmc_cli.settings import Settings


@dataclass(frozen=True)
class Order:
    """The functions are given the stream's opening, once that has been read, and may raise GmcError."""

    settings: Settings
    reading: ReadOptions
    delay: int | None = None
    noise_samples: Callable[[Recording], Sequence[Array | None]] = lambda opening: [None] * len(opening.channels)
    check_output: Callable[[Recording], None] = lambda opening: None
    warn: Callable[[str], None] = lambda message: None  # of what cannot wait for the end


@dataclass(frozen=True)
class Account:
    opening: Recording
    samples: int
    channels: list[tuple[Channel, Outcome]]
    delay: str  # for people
    warnings: list[str]


class Relay(ABC):
    @abstractmethod
    def feed(self, data: bytes) -> bytes:
        """Takes a piece of any size, and gives the output that is ready."""

    @abstractmethod
    def finish(self) -> bytes:
        """All that is still held."""

    @abstractmethod
    def account(self) -> Account: ...

    def lull(self) -> float:
        """For how many seconds a source that sends in real time can be left unread, with no output held up."""
        return 0.0

    def seal(self, file: BinaryIO) -> None:
        """Correct what could not be known when the start of that whole output was written."""
        return
