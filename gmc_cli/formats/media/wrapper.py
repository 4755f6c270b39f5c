"""The kind of container, and what FFmpeg would let pass: a cut end, and encryption."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import IO

import av
from av.container import InputContainer

from gmc_cli.errors import Damaged, GmcError
from gmc_cli.formats.region import Region

DAMAGED = "the file is cut short or damaged; copy it again, or wait until it is complete"
ENCRYPTED = "the file is encrypted; export it without protection"
_SEGMENT = b"\x18\x53\x80\x67"


@dataclass(frozen=True)
class Wrapper:
    name: str
    muxer: str
    codec: str  # for sound whose own codec it cannot have
    options: dict[str, str] = field(default_factory=dict)
    pictures: bool = True

    @property
    def is_matroska(self) -> bool:
        return self.muxer in ("matroska", "webm")


BY_SUFFIX = {
    ".mp4": Wrapper("MP4", "mp4", "aac"),
    ".m4v": Wrapper("MP4", "mp4", "aac"),
    ".m4a": Wrapper("M4A", "mp4", "aac", {"brand": "M4A "}, pictures=False),
    ".m4b": Wrapper("M4A", "mp4", "aac", {"brand": "M4B "}, pictures=False),
    ".mov": Wrapper("MOV", "mov", "aac"),
    ".mkv": Wrapper("Matroska", "matroska", "opus"),
    ".mka": Wrapper("Matroska", "matroska", "opus", pictures=False),
    ".webm": Wrapper("WebM", "webm", "opus"),
}


def identify(file: Region) -> tuple[Wrapper, str]:
    """How to write such a file again, and its usual suffix."""
    if file.startswith(b"\x1a\x45\xdf\xa3"):
        head = file[:256].read()
        _check_segment(file[head.find(_SEGMENT) + 4 :] if _SEGMENT in head else file[:0])
        suffix = ".webm" if b"webm" in head[: head.find(_SEGMENT)] else ".mkv"
        return BY_SUFFIX[suffix], suffix
    boxes = {name: body for name, body in _boxes(file) if name in (b"ftyp", b"moov")}
    if b"moov" not in boxes:
        raise Damaged(DAMAGED)
    index, brand = boxes[b"moov"].read(), boxes[b"ftyp"][:4].read() if b"ftyp" in boxes else b"qt  "
    if re.search(rb"sinf\0\0\0\x0cfrma", index):
        raise GmcError(ENCRYPTED)
    suffix = {b"qt  ": ".mov", b"M4A ": ".m4a", b"M4B ": ".m4b"}.get(brand, ".mp4")
    usual = BY_SUFFIX[suffix]
    # Phones name their tags freely, where music has iTunes's fixed set. The muxer writes one kind or the other.
    free = {"movflags": "use_metadata_tags"} if re.search(rb"hdlr\0{8}mdta", index) else {}
    return Wrapper(usual.name, usual.muxer, usual.codec, usual.options | free), suffix


def _check_segment(rest: Region) -> None:
    """Its size comes first, in as many bytes as the leading zeros say. A live recorder leaves it all ones."""
    width = 9 - int.from_bytes(rest[:1].read(), "big").bit_length()
    unknown = (1 << 7 * width) - 1
    size = int.from_bytes(rest[:width].read(), "big") & unknown
    if not rest.size or (size != unknown and size > rest.size - width):
        raise Damaged(DAMAGED)


def _boxes(rest: Region) -> Iterator[tuple[bytes, Region]]:
    while rest.size >= 16:
        size, name, wide = rest.unpack(">I4sQ")
        start, size = (16, wide) if size == 1 else (8, size or rest.size)
        if not start <= size <= rest.size:
            if name in (b"moov", b"mdat", b"moof"):
                raise Damaged(DAMAGED)
            return  # phones add trailers of their own
        yield name, rest[start:size]
        rest = rest[size:]


@contextmanager
def opened(source: IO[bytes], wrapper: Wrapper) -> Iterator[InputContainer]:
    """The demuxer is named and no protocol is allowed, so nothing in the file can lead to another."""
    source.seek(0)
    demuxer, closed = "matroska" if wrapper.is_matroska else "mov", {"protocol_whitelist": "none"}
    try:
        container = av.open(source, "r", demuxer, container_options=closed, metadata_errors="replace")
    except (av.FFmpegError, EOFError) as error:
        raise Damaged(DAMAGED) from error
    with container:
        yield container
