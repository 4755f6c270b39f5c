"""The proof that gmc wrote a file, and from which input.

A receipt is a line of JSON. It goes into an extended attribute, and so appears with the output in one step. Where there
are none, it is added to a file before the output appears, so that overlapping runs never leave one without its proof.
"""

import json
import os
import sys
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import BinaryIO

from gmc_cli.files import paths

VERSION = 1
ATTRIBUTE = "user.gmc.output"
FOLDER = ".gmc"
_KEPT = 4  # receipts for one path: its earlier output's, and those of runs that overlap
_CTIME_TELLS = sys.platform != "win32"  # there it is the time of creation, which new data leaves as it was


@dataclass(frozen=True)
class Fingerprint:
    size: int
    mtime_ns: int
    ctime_ns: int | None = None
    crc32: int | None = None

    @classmethod
    def of(cls, file: BinaryIO) -> "Fingerprint":
        status = os.fstat(file.fileno())
        return cls(status.st_size, status.st_mtime_ns, status.st_ctime_ns, _checksum(file))

    def looks_like(self, status: os.stat_result) -> bool:
        return (self.size, self.mtime_ns) == (status.st_size, status.st_mtime_ns)


@dataclass(frozen=True)
class Receipt:
    output: Fingerprint
    input: Fingerprint | None = None  # None for a pipe

    def encode(self) -> bytes:
        return json.dumps({"version": VERSION} | asdict(self), separators=(",", ":")).encode()

    @classmethod
    def decode(cls, data: bytes) -> "Receipt | None":
        with suppress(ValueError, TypeError, KeyError):
            if not data.startswith(b"{"):
                size, mtime_ns = map(int, data.split())  # the attribute's first form
                return cls(Fingerprint(size, mtime_ns))
            fields = json.loads(data)
            if fields["version"] == VERSION:
                return cls(Fingerprint(**fields["output"]), fields["input"] and Fingerprint(**fields["input"]))
        return None


def leave(file: BinaryIO, path: str, source: str | None, among_inputs: bool, origin: Fingerprint | None = None) -> None:
    """For a finished output that is still open, for reading too, and that is or will be at `path`."""
    file.flush()
    receipt = Receipt(replace(Fingerprint.of(file), ctime_ns=None), origin)
    if not _attach(file, receipt):
        _file_away(receipt, os.path.realpath(path), source, among_inputs)


def _attach(file: BinaryIO, receipt: Receipt) -> bool:
    """False where the file system has no extended attributes."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.setxattr(file.fileno(), ATTRIBUTE, receipt.encode())
            return True
    return False


def _file_away(receipt: Receipt, path: str, source: str | None, among_inputs: bool) -> None:
    """The user's folders get a hidden one only where the next run needs the proof, whichever account it runs under."""
    beside, cached = _ledgers(path)
    if source is None or has_default_name(path, source):
        places = [cached]
    elif among_inputs:
        places = [beside, cached]
    else:
        places = [cached, beside if os.path.dirname(path) == os.path.dirname(os.path.realpath(source)) else None]
    for ledger in filter(None, places):
        with suppress(OSError):  # without a proof the next run is only more careful
            return _append(ledger, receipt.encode())


def has_default_name(path: str, source: str) -> bool:
    name, origin = (paths.split(os.path.basename(each))[0] for each in (path, source))
    return name == f"{origin}.denoised"


def may_replace(path: str, source: str | None, thorough: bool = False) -> bool:
    """Whether gmc wrote this file, and nobody has changed it since. Unless `thorough`, its size and time may vouch.

    The name that `source` gets by default is proof enough, unless the file's own receipt speaks against it.
    """
    try:
        with open(path, "rb") as file:
            status, attached = os.fstat(file.fileno()), _attached(file)
            if source and has_default_name(path, source) and not (attached and attached.output.crc32 is not None):
                return attached is None or attached.output.size == status.st_size
            written = [each.output for each in _receipts(attached, path) if each.output.size == status.st_size]
            if any(each.looks_like(status) and (not thorough or each.crc32 is None) for each in written):
                return True
            return bool(written) and _checksum(file) in {each.crc32 for each in written}
    except OSError:
        return False


def is_up_to_date(path: str, source: str) -> bool:
    """Whether `source` is as it was when the output at `path` was made."""
    if paths.is_stream(path) or paths.is_stream(source):
        return False
    try:
        with open(path, "rb") as file:
            status, known = os.fstat(file.fileno()), list(_receipts(_attached(file), path))
        current = [each for each in known if each.output.looks_like(status)]
        origin = (current or known)[-1].input if known else None
        if origin and not _is_unchanged(source, origin):
            return False
        # With no receipt, the time of the last change of status gives away new data that kept an old time.
        changed = max(max(each.st_mtime_ns, each.st_ctime_ns) for each in (os.stat(source), os.lstat(source)))
        return bool(origin and current) or status.st_mtime_ns > changed
    except OSError:
        return False


def _is_unchanged(path: str, before: Fingerprint) -> bool:
    status = os.stat(path)
    if not before.looks_like(status) or (_CTIME_TELLS and before.ctime_ns == status.st_ctime_ns):
        return before.looks_like(status)
    with open(path, "rb") as file:  # a backup's hard link or a chmod is no reason to do the work again
        return _checksum(file) == before.crc32


def _checksum(file: BinaryIO) -> int:
    file.seek(0)
    crc = 0
    while block := file.read(1 << 18):
        crc = zlib.crc32(block, crc)
    return crc


def _attached(file: BinaryIO) -> Receipt | None:
    if sys.platform == "linux":
        with suppress(OSError):
            return Receipt.decode(os.getxattr(file.fileno(), ATTRIBUTE))
    return None


def _receipts(attached: Receipt | None, path: str) -> Iterator[Receipt]:
    if attached:
        yield attached
        return
    for ledger in filter(None, _ledgers(path)):
        with suppress(OSError), open(ledger, "rb") as file:
            yield from filter(None, map(Receipt.decode, file))


def _ledgers(path: str) -> tuple[str, str | None]:
    """The files that may hold a path's receipts: in its own folder, and in the user's cache."""
    from hashlib import sha256

    real, cache = os.path.realpath(path), _cache()
    folder, name = os.path.split(real)
    by_name, by_path = (sha256(os.fsencode(paths.folded(text))).hexdigest()[:32] for text in (name, real))
    return os.path.join(folder, FOLDER, by_name), cache and os.path.join(cache, "gmc", "receipts", by_path)


def _cache() -> str | None:
    if given := os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA"):
        return given
    home = os.path.expanduser("~")
    return (
        os.path.join(home, "Library/Caches" if sys.platform == "darwin" else ".cache") if os.path.isdir(home) else None
    )


def _append(ledger: str, line: bytes) -> None:
    os.makedirs(os.path.dirname(ledger), exist_ok=True)
    if os.path.islink(ledger):
        os.unlink(ledger)
    with open(ledger, "a+b", buffering=0) as file:
        file.seek(0)
        lines = file.read().split()
        if len(lines) >= 4 * _KEPT:
            file.truncate(0)
            line = b"\n".join([*lines[-_KEPT:], line])
        file.write(b"\n" + line)  # in one write, and clear of a line that a full disk cut short
