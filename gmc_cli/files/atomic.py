"""Outputs that appear whole or not at all."""

import errno
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import BinaryIO, cast

from gmc_cli.errors import GmcError, explain
from gmc_cli.files import paths
from gmc_cli.processes import stopping

_MARK = "user.gmc.output"


@contextmanager
def atomic_output(path: str) -> Iterator[BinaryIO]:
    """An empty, seekable file that becomes `path` (`-` for standard output) if the block ends well."""
    with Outputs() as outputs:
        with outputs.open(path) as file:
            yield file
        outputs.publish()


class Outputs(ExitStack):
    """Files that are written out of sight and published together. Without `publish`, nothing is left."""

    def __init__(self) -> None:
        super().__init__()
        self._streams: list[tuple[str, BinaryIO]] = []
        self._drafts: list[tuple[str, _Draft]] = []

    @contextmanager
    def open(self, path: str) -> Iterator[BinaryIO]:
        with writing(path):
            if paths.is_stream(path):
                # Encoders go back to fill in their headers, which a pipe does not allow.
                file = cast(BinaryIO, tempfile.TemporaryFile())  # noqa: SIM115
                self.callback(_discard, file)
                self._streams.append((path, file))
                yield file
                file.flush()
            else:
                draft = _Draft(path, self)
                self._drafts.append((path, draft))
                yield draft.file
                draft.sync()

    def publish(self) -> None:
        """The steps that can fail come first, and the file that was opened first appears last."""
        for path, file in self._streams:
            with writing(path), _open_stream(path) as stream:
                file.seek(0)
                shutil.copyfileobj(file, stream)
        with stopping.postponed():
            for step in _Draft.link, _Draft.rename:
                for path, draft in reversed(self._drafts):
                    with writing(path):
                        step(draft)


class _Draft:
    """A file beside its destination. Where the system allows, it has no name, so not even SIGKILL leaves it behind."""

    def __init__(self, path: str, stack: ExitStack) -> None:
        self._target = os.path.realpath(path)  # a symbolic link stays, and its target is replaced
        if os.path.isdir(self._target):
            raise IsADirectoryError(errno.EISDIR, "it is a folder")
        folder = os.path.dirname(self._target)
        self._hidden = os.path.join(folder, f".gmc-{os.urandom(8).hex()}.tmp")
        stack.enter_context(stopping.finally_(self._unlink))
        nameless = _open_nameless(folder)
        self._named = nameless is None
        self.file: BinaryIO = open(self._hidden, "x+b") if nameless is None else open(nameless, "r+b")  # noqa: SIM115
        stack.callback(_discard, self.file)

    def sync(self) -> None:
        self.file.flush()
        descriptor = self.file.fileno()
        # Neither the mark nor an earlier output's permissions can be kept on every file system.
        with suppress(OSError, AttributeError):
            os.setxattr(descriptor, _MARK, _stamp(os.fstat(descriptor)))
        with suppress(OSError, AttributeError):
            os.fchmod(descriptor, stat.S_IMODE(os.stat(self._target).st_mode) & 0o777)
        os.fsync(descriptor)

    def link(self) -> None:
        if not self._named:
            # Only with a folder's descriptor does Python call linkat, which can follow the link in /proc.
            descriptors = os.open("/proc/self/fd", os.O_RDONLY)
            try:
                os.link(str(self.file.fileno()), self._hidden, src_dir_fd=descriptors)
            except OSError:
                self._copy()
            finally:
                os.close(descriptors)
        self.file.close()

    def _copy(self) -> None:
        """For the file systems that make nameless files but cannot name them."""
        with open(self._hidden, "xb") as named:
            self.file.seek(0)
            shutil.copyfileobj(self.file, named)
            named.flush()
            os.fsync(named.fileno())

    def rename(self) -> None:
        os.replace(self._hidden, self._target)

    def _unlink(self) -> None:
        with suppress(OSError):
            os.unlink(self._hidden)


def _open_nameless(folder: str) -> int | None:
    if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
        with suppress(OSError):
            return os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    return None


def _discard(file: BinaryIO) -> None:
    with suppress(OSError):  # closing flushes, which fails again on a full disk
        file.close()


def _stamp(status: os.stat_result) -> bytes:
    return f"{status.st_size} {status.st_mtime_ns}".encode()


def is_own_output(path: str) -> bool | None:
    """Whether gmc wrote the file and nobody has changed it since; None where the file system cannot tell."""
    try:
        return os.getxattr(path, _MARK) == _stamp(os.stat(path))
    except AttributeError:
        return None
    except OSError as error:
        return False if error.errno == errno.ENODATA else None


def _open_stream(path: str) -> BinaryIO:
    return open(sys.stdout.fileno(), "wb", closefd=False) if paths.is_stdout(path) else open(path, "ab")


@contextmanager
def writing(path: str) -> Iterator[None]:
    """Name the destination in a failure to write. A closed pipe is not a failure, and passes through."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise GmcError(f"cannot write {'standard output' if path == '-' else path}: {explain(error)}") from error
