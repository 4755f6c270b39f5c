"""Outputs that appear whole or not at all."""

import errno
import os
import shutil
import sys
import tempfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import BinaryIO, cast

from gmc_cli.errors import GmcError, explain
from gmc_cli.files import guard, paths, receipts
from gmc_cli.files.draft import DraftFile
from gmc_cli.files.receipts import Fingerprint
from gmc_cli.processes import stopping

_ROOMY = 1 << 24  # bytes free on a disk that cannot be the full one


@contextmanager
def atomic_output(path: str, guarded: bool = False) -> Iterator[BinaryIO]:
    """An empty, seekable file that becomes `path` (`-` for standard output) if the block ends well."""
    with Outputs(guarded=[path] * guarded) as outputs:
        with outputs.open(path) as file:
            yield file
        outputs.publish()


class Outputs(ExitStack):
    """Files that are written out of sight and published together. Without `publish`, nothing is left."""

    def __init__(self, source: str | None = None, guarded: Collection[str] = ()) -> None:
        """`source` is the input. The `guarded` paths lie among the inputs, where only gmc's own files are replaced."""
        super().__init__()
        self._source = None if source is None or paths.is_stream(source) else source
        self._guarded = guarded
        self._streams: list[tuple[str, BinaryIO]] = []
        self._drafts: list[tuple[str, DraftFile]] = []
        self._origin: Fingerprint | None = None

    @contextmanager
    def open(self, path: str) -> Iterator[BinaryIO]:
        if paths.is_stream(path):
            # Encoders go back to fill in their headers, which a pipe does not allow.
            file = cast(BinaryIO, tempfile.TemporaryFile())  # noqa: SIM115
            self.callback(_discard, file)
            self._streams.append((path, file))
            yield file
            file.flush()
            return
        if self._source and not self._origin:
            with open(self._source, "rb") as source:
                self._origin = Fingerprint.of(source)
        with writing(path):
            draft = DraftFile(path, self)
            with _sparing(os.path.dirname(draft.target)):
                yield draft.file
            draft.sync()
            self._drafts.append((path, draft))

    def publish(self) -> None:
        """The steps that can fail come first, and the file that was opened first appears last."""
        for path in self._guarded:  # again, as it may be hours since the run was planned
            if refusal := guard.unproven(path, self._source, thorough=True):
                raise GmcError(refusal)
        for path, file in self._streams:
            with writing(path), _open_stream(path) as stream:
                file.seek(0)
                shutil.copyfileobj(file, stream)
        for path, draft in self._drafts:
            with writing(path):
                draft.name()
                receipts.leave(draft.file, draft.target, self._source, path in self._guarded, self._origin)
                draft.close()
        with stopping.postponed():
            for path, draft in reversed(self._drafts):
                with writing(path):
                    draft.rename()


def _discard(file: BinaryIO) -> None:
    with suppress(OSError):  # closing flushes, which fails again on a full disk
        file.close()


def _open_stream(path: str) -> BinaryIO:
    if paths.is_stdout(path):
        return open(sys.stdout.fileno(), "wb", closefd=False)
    return open(os.devnull if paths.is_null(path) else path, "ab")


@contextmanager
def writing(path: str) -> Iterator[None]:
    """Name the destination in a failure to write. A closed pipe is not a failure, and passes through."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise GmcError(f"cannot write {'standard output' if path == '-' else path}: {explain(error)}") from error


@contextmanager
def _sparing(folder: str) -> Iterator[None]:
    """Writers use temporary files too. If the destination has room, it is not the one that is full."""
    try:
        yield
    except OSError as error:
        if error.errno == errno.ENOSPC and shutil.disk_usage(folder).free >= _ROOMY:
            raise GmcError(cause(error)) from error
        raise


def is_full(error: BaseException | None) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def cause(error: BaseException) -> str:
    """Of a failure that no destination has been blamed for. Nothing else is written to but temporary files."""
    if is_full(error):
        return f"{explain(error)} in the temporary folder, {tempfile.gettempdir()}; set TMPDIR to one with more room"
    return explain(error)
