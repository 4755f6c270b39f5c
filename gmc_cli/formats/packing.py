"""The compression that may lie around a file of any format."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import IO

from gmc_cli.errors import Damaged, GmcError
from gmc_cli.formats.region import COPY_BYTES, Region

# Noisy numbers shrink by ten or so. What grows by more than this, to more than this, would only fill the disk.
MAX_GROWTH, ALWAYS_ALLOWED = 200, 256 << 20

_MARKS = {".gz": rb"\x1f\x8b\x08", ".bz2": rb"BZh\d(1AY&SY|\x17rE8P\x90)", ".xz": rb"\xfd7zXZ\0"}
NAMES = {".gz": "gzip", ".bz2": "bzip2", ".xz": "xz"}


def recognise(file: Region) -> str:
    """The suffix of the file's compression, or "" for none."""
    head = file[:16].read()
    return next((suffix for suffix, mark in _MARKS.items() if re.match(mark, head)), "")


def check_growth(packed: int, unpacked: int) -> None:
    if unpacked > max(ALWAYS_ALLOWED, MAX_GROWTH * packed):
        limit = f"{ALWAYS_ALLOWED >> 20} MiB and {MAX_GROWTH} times its size"
        raise GmcError(f"it unpacks to more than the limit of {limit}; if you trust it, store it without compression")


def unpack(source: IO[bytes], suffix: str, out: IO[bytes]) -> None:
    source.seek(0)
    with opened(source, suffix, "rb") as stream:
        while block := _read(stream, suffix):
            out.write(block)
            check_growth(source.tell(), out.tell())
    out.flush()


def _read(stream: IO[bytes], suffix: str) -> bytes:
    try:
        return stream.read(COPY_BYTES)
    except Exception as error:  # each of the three has its own kinds, some of them OSErrors with no number
        if isinstance(error, MemoryError) or getattr(error, "errno", None):
            raise
        raise Damaged(f"the {NAMES[suffix]} file is cut short or damaged; copy or compress it again") from error


@contextmanager
def opened(file: IO[bytes], suffix: str, mode: str) -> Iterator[IO[bytes]]:
    if suffix == ".gz":
        # With no name and no time in it, the output is the same on every run. The level is that of the gzip command.
        stream = import_module("gzip").GzipFile("", mode, 6, file, mtime=0)
    else:
        stream = import_module("bz2" if suffix == ".bz2" else "lzma").open(file, mode)
    with stream:
        yield stream
