"""Questions about paths, answered the same under any spelling."""

import os
import re
import stat
import sys
import unicodedata
from collections.abc import Hashable

from gmc_cli.formats import registry

STDIN, STDOUT = 0, 1
_DESCRIPTOR = re.compile(r"/dev/std(in|out|err)|/(dev|proc/\w+)/fd/\d+")


def split(path: str) -> tuple[str, str]:
    """The stem and the extension, which for a.csv.gz is .csv.gz."""
    return registry.split_name(path)


def suffix(path: str) -> str:
    return split(path)[1].lower()


def is_descriptor(path: str) -> bool:
    """Whether this names a file that the process was handed open, as `-` and the shell's `<(...)` do."""
    return path == "-" or bool(_DESCRIPTOR.fullmatch(os.path.abspath(path)))


def is_stdout(path: str) -> bool:
    return path == "-" or os.path.abspath(path) in ("/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")


def is_null(path: str) -> bool:
    """Windows calls it NUL, but scripts that say /dev/null mean the same there."""
    return path == "/dev/null" or os.path.normcase(path) == os.devnull


def is_stream(path: str) -> bool:
    """Whether this is a pipe or a device: used once, from start to end, and never replaced."""
    if is_descriptor(path) or is_null(path):
        return True
    try:
        mode = os.stat(path).st_mode
    except OSError:
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


def node(path: str | int) -> Hashable:
    """What all the names of a file or folder have in common; None if there is none."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    # Some network drives number no file.
    return (status.st_dev, status.st_ino) if status.st_ino or isinstance(path, int) else folded(os.path.realpath(path))


def identity(path: str, dash: int) -> Hashable:
    """The `node` of a regular file. `dash` is the descriptor that `-` stands for."""
    file = dash if path == "-" else path
    return node(file) if os.path.isfile(file) else None


def folded(path: str) -> str:
    """On the systems whose disks usually ignore case, two spellings are one name."""
    return unicodedata.normalize("NFC", path).casefold() if sys.platform in ("darwin", "win32") else path
