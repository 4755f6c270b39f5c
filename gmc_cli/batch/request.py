"""What a command line asks for, and the conflicts that can be seen in it before any file is read."""

import math
import os
import re
from dataclasses import dataclass
from functools import cached_property

from gmc_cli.errors import SettingError
from gmc_cli.files import paths
from gmc_cli.files.naming import Naming
from gmc_cli.files.search import Found
from gmc_cli.formats.recording import ReadOptions
from gmc_cli.settings import Settings, require

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_SPAN = re.compile(f"({_NUMBER})?s?:({_NUMBER})?s?")


@dataclass(frozen=True, kw_only=True)
class Request:
    inputs: tuple[str, ...]
    settings: Settings
    reading: ReadOptions
    inspect: bool = False
    output: str | None = None
    out_dir: str | None = None
    residual: str | None = None
    plot: str | None = None
    jumps: str | None = None
    repair_log: str | None = None
    reference: str | None = None
    noise: str | None = None
    report: str | None = None
    update: bool = False
    exclude: tuple[str, ...] = ()
    jobs: int | None = None
    scheduler: str | None = None
    live: bool = False
    delay: int | None = None
    quiet: bool = False
    verbose: bool = False

    def __post_init__(self) -> None:
        require(self.jobs is None or self.jobs >= 1, "--jobs", self.jobs, "1 or more")
        require(all(self.inputs), "INPUT", "empty", "a file, a folder or -")
        require(all(self.exclude), "--exclude", "empty", "a name or a glob")
        if self.delay is not None and not self.live:
            raise SettingError("--delay needs --live")
        if self.live and self.settings.exact:
            raise SettingError("this command's --lam needs the whole input; with --live, use that of gmc denoise")
        if self.settings.max_gap and "gaps" not in self.settings.repairs:
            raise SettingError("--max-gap needs --repair gaps")
        if self.quiet and self.verbose:
            raise SettingError("--quiet and --verbose contradict each other; give one")
        if self.output and self.out_dir:
            raise SettingError("-o and --out-dir both say where the output goes; give one")
        if self.noise and self.settings.sigma is not None:
            raise SettingError("--sigma and --noise both say what the noise is; give one")
        if self.out_dir and any(map(paths.is_descriptor, self.inputs)):
            raise SettingError("a pipe has no name to keep in --out-dir; name its output with -o")
        if self.out_dir and os.path.exists(self.out_dir) and not os.path.isdir(self.out_dir):
            raise SettingError(f"--out-dir must be a folder, and {self.out_dir} is not one")
        self._check_streams()

    @property
    def is_plain(self) -> bool:
        """Whether the user has yet to find the options that tune and check a result."""
        tuned = self.settings.lam or self.settings.reduction or self.settings.mend_only or self.update
        return not (tuned or self.inspect or self.plot or self.residual or self.reference or self.report)

    @cached_property
    def writes(self) -> list[Naming]:
        if self.inspect:
            return []
        if self.output:
            output = Naming.of("--output", self.output)
        else:
            output = Naming("--output", self.out_dir or "", "folder" if self.out_dir else "beside")
        others = {
            "--residual": self.residual,
            "--plot": self.plot,
            "--jumps": self.jumps,
            "--repair-log": self.repair_log,
        }
        return [output, *(Naming.of(option, text) for option, text in others.items() if text)]

    @cached_property
    def reads(self) -> list[Naming]:
        given = {"--reference": self.reference, "--noise": None if self.noise_span() else self.noise}
        return [Naming.of(option, text) for option, text in given.items() if text]

    def noise_span(self) -> tuple[float, float | None] | None:
        match = _SPAN.fullmatch(self.noise) if self.noise and not os.path.exists(self.noise) else None
        if not match:
            return None
        start, end = float(match[1] or 0), float(match[2]) if match[2] else None
        valid = 0 <= start < (math.inf if end is None else end) and end != math.inf
        require(valid, "--noise", self.noise, "a file, or START:END in seconds with 0 <= START < END")
        return start, end

    def check_many(self) -> None:
        """Refuse what serves only one input."""
        for naming in self.writes:
            if naming.kind == "file" and not paths.is_null(naming.text):
                if naming.option == "--output":
                    raise SettingError("-o names one input's output; for a folder or several inputs use --out-dir")
                raise SettingError(
                    f"{naming.option} names one file; for a folder or several inputs give it a folder, "
                    "as in results/, or a pattern, as in 'results/{name}.EXT'"
                )
        for naming in self.reads:
            if naming.kind == "file" and paths.is_stream(naming.text):
                raise SettingError(f"{naming.option} is a pipe, which can serve only one input; save it to a file")

    def _check_streams(self) -> None:
        pipes = [Found(path) for path in dict.fromkeys(self.inputs) if paths.is_descriptor(path)] or [Found("file")]
        written = [(naming.option, naming.path(found)) for naming in self.writes for found in pipes]
        takers = [option for option, path in [*written, ("--report", self.report)] if path and paths.is_stdout(path)]
        if len(takers) > 1:
            first, second = ("the output" if option == "--output" else option for option in takers[:2])
            raise SettingError(f"{first} and {second} would both go to standard output; send one of them to a file")
        if ("-" in self.inputs) + [self.reference, self.noise].count("-") > 1:
            raise SettingError("only one of INPUT, --reference and --noise can be standard input")
