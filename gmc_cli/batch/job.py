"""The work on one input, as plain data that can be sent to another process or machine."""

import os
from dataclasses import dataclass, field, replace

from gmc_cli.formats.recording import ReadOptions
from gmc_cli.settings import Settings


@dataclass(frozen=True)
class Job:
    input: str
    settings: Settings
    reading: ReadOptions
    size: int = 0  # of the input, in bytes
    # By option: "--output", "--residual", "--plot" and so on. With none, the input is only inspected.
    writes: dict[str, str] = field(default_factory=dict)
    reads: dict[str, str] = field(default_factory=dict)  # by option: "--reference", "--noise"
    noise_span: tuple[float, float | None] | None = None  # in seconds; None for the end of the input
    searched: bool = False  # found in a folder, not named
    guarded: tuple[str, ...] = ()  # the options that write among the inputs

    @property
    def output(self) -> str | None:
        return self.writes.get("--output")

    @property
    def paths(self) -> list[str]:
        return [self.input, *self.writes.values(), *self.reads.values()]

    def absolute(self) -> "Job":
        """The same job, for a process with another working folder."""
        here = os.getcwd()
        return replace(
            self,
            input=os.path.join(here, self.input),
            writes={option: os.path.join(here, path) for option, path in self.writes.items()},
            reads={option: os.path.join(here, path) for option, path in self.reads.items()},
        )
