"""A file as blocks of whole lines, in bytes in which ASCII means ASCII, and the way back to the file's own bytes."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

from gmc_cli.errors import GmcError, SettingError

BLOCK_BYTES = 1 << 19
MAX_LINE_BYTES = 16 << 20

# UTF-32 comes first, since its little-endian mark starts with UTF-16's.
_UNICODE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")
_ASCII = "0123456789+-.,;:eE \t\r\n"
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1e]")


@dataclass(frozen=True)
class Text:
    """Encodings that extend ASCII are never decoded, so no byte can be lost. The others are handled as UTF-8."""

    source: BinaryIO
    encoding: str
    mark: bytes

    @property
    def _recoded(self) -> bool:
        return _ASCII.encode(self.encoding) != _ASCII.encode()

    @property
    def block_encoding(self) -> str:
        return "utf-8" if self._recoded else self.encoding

    def blocks(self) -> Iterator[bytes]:
        data = b""
        for piece in self._pieces():
            # A final CR may be the first half of CRLF.
            if cut := max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1:
                yield data[:cut]
            data = data[cut:] + piece
            if len(data) > MAX_LINE_BYTES and all(data.find(end, 0, MAX_LINE_BYTES + 1) < 0 for end in b"\r\n"):
                raise GmcError(f"a line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB; save the data as .npy")
        if data:
            yield data

    def decode(self, data: bytes) -> str:
        """For people: names and units."""
        return data.decode(self.block_encoding, "replace")

    def restore(self, block: bytes) -> bytes:
        return block.decode("utf-8", "surrogatepass").encode(self.encoding, "surrogatepass") if self._recoded else block

    def tail(self) -> bytes:
        """The part of a character that a cut file ends with."""
        extra = (self.source.seek(0, 2) - len(self.mark)) % len("0".encode(self.encoding))
        self.source.seek(-extra, 2)
        return self.source.read(extra)

    def _pieces(self) -> Iterator[bytes]:
        decoder = codecs.getincrementaldecoder(self.encoding)("surrogatepass")
        at = len(self.mark)
        end = self.source.seek(0, 2) - len(self.tail())
        while at < end:
            self.source.seek(at)
            piece = self.source.read(min(BLOCK_BYTES, end - at))
            if not piece:
                return
            at += len(piece)
            try:
                yield decoder.decode(piece, at >= end).encode("utf-8", "surrogatepass") if self._recoded else piece
            except UnicodeError:
                raise GmcError(f"the text is not valid {self.encoding}; name its encoding with --encoding") from None


def open_text(source: BinaryIO, encoding: str | None) -> Text:
    source.seek(0)
    head = source.read(1 << 16)
    marked = next((name for name in _UNICODE if head.startswith("\ufeff".encode(name))), None)
    if marked:
        text = Text(source, marked, "\ufeff".encode(marked))
    else:
        text = Text(source, _named(encoding, head) if encoding else _guess(head), b"")
    start = next(text.blocks(), b"")[: 1 << 16]
    if not start.strip(b"\0 \t\r\n"):
        raise GmcError("the file is empty")
    if len(_CONTROL.findall(start)) > 0.04 * len(start) + 1:
        raise GmcError("this is neither text nor a known audio or array format; export it as CSV, WAV or NPY")
    return text


def _named(encoding: str, head: bytes) -> str:
    try:
        _ASCII.encode(encoding)
    except (LookupError, ValueError):
        raise SettingError(f"--encoding {encoding} is not known; try utf-8, utf-16, cp1252 or shift_jis") from None
    name = codecs.lookup(encoding).name.removesuffix("-sig")
    if name in ("utf-16", "utf-32"):
        return name + ("-be" if _guess(head).endswith("be") else "-le")
    return name


def _guess(head: bytes) -> str:
    for name in _UNICODE[:-1]:
        # Digits, read in the wrong width or order, are not digits.
        sample = head[:8192].decode(name, "replace")
        if len(re.findall(r"[0-9][-0-9.,;:\s]", sample)) > len(sample) / 50:
            return name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeError:
        # Only full-width numbers need the code page to be known.
        wide = (name for name in ("cp932", "gbk") if len(re.findall("[０-９]{2}", head.decode(name, "replace"))) > 8)
        return next(wide, "cp1252")
    return "utf-8"
