"""A file that is written out of sight, beside the one that it will become."""

import errno
import os
import shutil
import stat
import sys
import time
from contextlib import ExitStack, suppress
from typing import BinaryIO

from gmc_cli.processes import stopping

_ACCESS_LIST = "system.posix_acl_access"
# Windows refuses to replace a file that is open. A virus scanner or an indexer soon lets go.
_PAUSES = (0.05, 0.2, 0.75) if sys.platform == "win32" else ()


class DraftFile:
    """Where the system allows, it has no name until it is whole, so not even SIGKILL leaves it behind."""

    def __init__(self, path: str, stack: ExitStack) -> None:
        self.target = os.path.realpath(path)  # a symbolic link stays, and its target is replaced
        if os.path.isdir(self.target):
            raise IsADirectoryError(errno.EISDIR, "it is a folder")
        self._hidden = _hidden_name(os.path.dirname(self.target))
        self._opened: list[BinaryIO] = []
        stack.enter_context(stopping.finally_(self._discard))
        self._nameless = _open_nameless(os.path.dirname(self.target))
        self._open(self._nameless)

    @property
    def file(self) -> BinaryIO:
        return self._opened[-1]

    def sync(self) -> None:
        self.file.flush()
        os.fsync(self.file.fileno())

    def name(self) -> None:
        """Give it its hidden name, by copying where a nameless file cannot get one."""
        if self._nameless is not None and not _link(self._nameless, self._hidden):
            self.file.seek(0)
            shutil.copyfileobj(self.file, self._open(None))
            self.sync()

    def close(self) -> None:
        _inherit(self.file.fileno(), self.target)
        self.file.close()

    def rename(self) -> None:
        for pause in _PAUSES:
            with suppress(PermissionError):
                return os.replace(self._hidden, self.target)
            time.sleep(pause)
        try:
            os.replace(self._hidden, self.target)
        except PermissionError as error:
            hint = "; close the program that has it open" * bool(_PAUSES)
            raise PermissionError(error.errno, f"{error.strerror}{hint}") from error

    def _open(self, descriptor: int | None) -> BinaryIO:
        self._opened.append(open(self._hidden, "x+b") if descriptor is None else open(descriptor, "r+b"))  # noqa: SIM115
        return self.file

    def _discard(self) -> None:
        """Closed first, or Windows would not remove it. A signal may come amid a write, so the buffer is left alone."""
        for file in self._opened:
            with suppress(OSError):
                getattr(file, "raw", file).close()
        with suppress(OSError):
            os.unlink(self._hidden)


def _hidden_name(folder: str) -> str:
    return os.path.join(folder, f".gmc-{os.urandom(8).hex()}.tmp")


def _open_nameless(folder: str) -> int | None:
    with suppress(OSError):
        if sys.platform == "win32":
            # Removed with its last handle: a worker that is ended there gets no chance to tidy up.
            return os.open(_hidden_name(folder), os.O_CREAT | os.O_EXCL | os.O_RDWR | os.O_BINARY | os.O_TEMPORARY)
        if sys.platform == "linux" and hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
            return os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    return None


def _link(descriptor: int, path: str) -> bool:
    if sys.platform == "linux":
        with suppress(OSError), ExitStack() as stack:
            # Only with a folder's descriptor does Python call linkat, which can follow the link in /proc.
            descriptors = os.open("/proc/self/fd", os.O_RDONLY)
            stack.callback(os.close, descriptors)
            os.link(str(descriptor), path, src_dir_fd=descriptors)
            return True
    return False


def _inherit(descriptor: int, earlier: str) -> None:
    """The earlier file's owner, group and permissions, as far as this user and this file system allow."""
    if sys.platform != "win32":
        with suppress(OSError):
            status = os.stat(earlier)
            for owner, group in (-1, status.st_gid), (status.st_uid, -1):
                with suppress(OSError):
                    os.fchown(descriptor, owner, group)
            os.fchmod(descriptor, stat.S_IMODE(status.st_mode) & 0o777)
            if sys.platform == "linux":
                os.setxattr(descriptor, _ACCESS_LIST, os.getxattr(earlier, _ACCESS_LIST))
