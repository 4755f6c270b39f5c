"""Opens an input, be it a file or a pipe, and notices when it changes."""

import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, cast

from gmc_cli.errors import GmcError, Unsuited
from gmc_cli.files import paths
from gmc_cli.formats import registry
from gmc_cli.formats.recording import Prose, ReadOptions, Recording
from gmc_cli.formats.spool import Spool


@contextmanager
def open_recording(path: str, options: ReadOptions) -> Iterator[Recording]:
    """The signals in a file, or for `-` in standard input. They can be used until the block ends."""
    with open_source(path) as source, Spool() as spool:
        yield registry.read(source, paths.suffix(path), options, spool)


@contextmanager
def open_source(path: str) -> Iterator[BinaryIO]:
    """A seekable file. What comes through a pipe is copied first, as decoders lose data without seeking."""
    if not paths.is_stream(path):
        with open(path, "rb") as file:
            yield file
        return
    if not paths.is_descriptor(path) and not stat.S_ISFIFO(os.stat(path).st_mode):
        raise GmcError("is a device, not a file; record from it to a file or a pipe first")
    dash = path == "-"
    if dash and sys.stdin.isatty():
        raise GmcError("nothing is piped in; pipe a file to gmc, or name one in place of -")
    with open(sys.stdin.fileno() if dash else path, "rb", closefd=not dash) as stream, tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(stream, copy)
        copy.seek(0)
        yield cast(BinaryIO, copy)


def is_unsuited(path: str, error: Exception) -> bool:
    """Whether a search should pass the file over. A CSV file with words for data is a download gone wrong."""
    if isinstance(error, Prose):
        return not paths.suffix(path).startswith((".csv", ".tsv"))
    return isinstance(error, Unsuited)


def version(path: str) -> tuple[int, int, int] | None:
    """Something that differs once the file has been written to, replaced or removed."""
    try:
        status = None if paths.is_stream(path) else os.stat(path)
    except OSError:
        return None
    return status and (status.st_ino, status.st_size, status.st_mtime_ns)
