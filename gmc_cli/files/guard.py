"""Keeps a run from harming what it reads, what lies among its inputs, and its own outputs."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Protocol

from gmc_cli.errors import SettingError
from gmc_cli.files import paths, receipts
from gmc_cli.formats import registry

_REPORT_START = b'{"version": '


class Use(Protocol):
    """One input, and by option the files that go with it."""

    @property
    def input(self) -> str: ...

    @property
    def writes(self) -> Mapping[str, str]: ...

    @property
    def reads(self) -> Mapping[str, str]: ...


class Names:
    """Gives every spelling of a name the same key, whether or not the file exists yet."""

    def __init__(self) -> None:
        self._real_folder = cache(os.path.realpath)

    def entry(self, path: str) -> str:
        """Of the name itself, even if it is a symbolic link."""
        folder, name = os.path.split(path)
        return path if path == "-" else paths.folded(os.path.join(self._real_folder(folder), name))

    def target(self, path: str) -> str:
        """Of what would be written."""
        return paths.folded(os.path.realpath(path)) if os.path.islink(path) else self.entry(path)


class Territory:
    """The files that were named as inputs, and all that is inside the folders, be it searched or passed over."""

    def __init__(self, inputs: Iterable[str]) -> None:
        self._roots = {paths.node(path) for path in inputs if not paths.is_stream(path)} - {None}
        self._holds_folder = cache(self._is_within)

    def holds(self, path: str) -> bool:
        if paths.is_stream(path):
            return False
        # A link may lead in from outside, or out from inside.
        real = os.path.realpath(path)
        folders = os.path.dirname(real), os.path.realpath(os.path.dirname(path)), os.path.dirname(os.path.abspath(path))
        return paths.node(real) in self._roots or any(map(self._holds_folder, folders))

    def _is_within(self, folder: str) -> bool:
        parent = os.path.dirname(folder)
        return paths.node(folder) in self._roots or (parent != folder and self._holds_folder(parent))


class Guard:
    """Knows every file that the run reads, under any of its names, and who means to write where."""

    def __init__(self, uses: Sequence[Use], names: Names) -> None:
        self._names = names
        read = dict.fromkeys(path for use in uses for path in (use.input, *use.reads.values()))
        self._read = {identity: path for path in read if (identity := paths.identity(path, paths.STDIN))}
        self._writers: dict[object, list[str]] = defaultdict(list)
        for use in uses:
            for option, path in use.writes.items():
                self._writers[self._key(path)].append(f"{option[2:]} of {use.input}")

    def refusal(self, use: Use) -> str | None:
        for option, path in use.writes.items():
            if victim := self._victim(path):
                way = "move that, or choose another destination"
                return f"its {option[2:]} would replace {victim}, which is being read; {way}"
            if not paths.is_null(path) and len(writers := self._writers[self._key(path)]) > 1:
                return f"the {writers[0]} and the {writers[1]} would both be {path}; give them different places"
        return None

    def check_report(self, path: str, territory: Territory) -> None:
        """An input takes the report's place when its path is forgotten. Elsewhere, a log may hold any lines."""
        if victim := self._victim(path):
            raise SettingError(f"--report would write into {victim}, which is being read; choose another path")
        if os.path.isfile(path) and not paths.is_stream(path):
            data = registry.is_wanted(os.path.basename(path)) and paths.suffix(path) != ".log"
            if not is_report(path) if territory.holds(path) else data and not is_report(path, b"{"):
                raise SettingError(
                    f"--report would add its lines to {path}, which holds other data; choose another path"
                )
        if not paths.is_null(path) and (others := self._writers.get(self._key(path))):
            raise SettingError(f"--report and the {others[0]} are the same file; choose another path")

    def _key(self, path: str) -> object:
        """Standard output may have been redirected to a file that is also named."""
        identity = paths.identity(path, paths.STDOUT)
        return identity if identity and identity == paths.identity("-", paths.STDOUT) else self._names.target(path)

    def _victim(self, path: str) -> str | None:
        identity = paths.identity(path, paths.STDOUT)
        victim = self._read.get(identity) if identity else None
        return "the file on standard input" if victim == "-" else victim


def unproven(path: str, source: str | None, thorough: bool = False) -> str | None:
    """Why a path within the territory may not be written."""
    if not os.path.isfile(path) or receipts.may_replace(path, source, thorough):
        return None
    return (
        f"will not replace {path}: it lies among the inputs, and gmc cannot show that it is an unchanged output; "
        "move or delete it, or choose another destination"
    )


def is_report(path: str, start: bytes = _REPORT_START) -> bool:
    """An empty file is one, and so is one that a full disk cut short."""
    try:
        with open(path, "rb") as file:
            head = file.read(len(start))
            return start.startswith(head.partition(b"\n")[0] or head)
    except OSError:
        return False


def refuse_overwriting(option: str, output: str, inputs: Iterable[str]) -> None:
    target = paths.identity(output, paths.STDOUT)
    for path in inputs if target else ():
        if paths.identity(path, paths.STDIN) == target:
            raise SettingError(f"{option} would write over {path}, which is being read; choose another path")
