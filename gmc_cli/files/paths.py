"""Questions about paths, answered the same under any spelling."""

import os
import re
import stat
import sys
from collections.abc import Iterable

from gmc_cli.errors import SettingError

STDIN, STDOUT = 0, 1
_DESCRIPTOR = re.compile(r"/dev/std(in|out|err)|/(dev|proc/\w+)/fd/\d+")

Identity = tuple[int, int]


def suffix(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def is_descriptor(path: str) -> bool:
    """Whether this names a file that the process was handed open, as `-` and the shell's `<(...)` do."""
    return path == "-" or bool(_DESCRIPTOR.fullmatch(os.path.abspath(path)))


def is_stdout(path: str) -> bool:
    return path == "-" or os.path.abspath(path) in ("/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")


def is_stream(path: str) -> bool:
    """Whether this is a pipe or a device: used once, from start to end, and never replaced."""
    if is_descriptor(path):
        return True
    try:
        mode = os.stat(path).st_mode
    except OSError:
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


def identity(path: str, dash: int) -> Identity | None:
    """What all the names of a regular file have in common. `dash` is the descriptor that `-` stands for."""
    try:
        status = os.stat(dash if path == "-" else path)
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def folded(path: str) -> str:
    """On the systems whose disks usually ignore case, two spellings are one name."""
    return path.casefold() if sys.platform in ("darwin", "win32") else path


def refuse_overwriting(option: str, output: str, inputs: Iterable[str]) -> None:
    target = identity(output, STDOUT)
    for path in inputs if target else ():
        if identity(path, STDIN) == target:
            raise SettingError(f"{option} would write over {path}, which is being read; choose another path")
