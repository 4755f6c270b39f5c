"""Reads and writes files that are one run of samples among labelled chunks: WAV, RF64, W64, AIFF, CAF and AU.

libsndfile would drop the chunks it does not know, and believes sizes that a pipe or a power cut left wrong.
"""

import re
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import IO

from gmc_cli.errors import GmcError
from gmc_cli.formats.region import EMPTY, Region

MAX_CHUNKS = 10_000
MAX_SIZE_32 = 0xFFFFFFFF
# Less than this after the last chunk is taken as a writer's litter, not as samples that the header does not count.
LITTER_BYTES = 1024
W64_NAME_END = bytes.fromhex("f3acd3118cd100c04f8edb8a")
UNFINISHED = "the recording was not finished: its header counts fewer samples than it holds; all of them were read"
CUT = "the file is cut short; the samples that are there were read"

_NAME = re.compile(rb"[A-Za-z0-9_(][ -~]{3}")
_LATE_CHUNK = re.compile(rb"LIST|id3 |ID3 |cue |guan|iXML|bext|smpl|wamd")
_TRAILERS = (b"ID3", b"TAG", b"APETAGEX")


@dataclass(frozen=True)
class Framing:
    name: str
    header: str  # struct layout of a chunk's name and size
    opening: int  # bytes before the first chunk
    align: int
    data: bytes = b"data"
    lead: int = 0  # bytes in the data chunk before the samples
    counted: int = 0  # bytes of its own header that a chunk's size includes

    @property
    def order(self) -> str:
        return self.header[0]

    @property
    def header_size(self) -> int:
        return struct.calcsize(self.header)


WAV = Framing("WAV", "<4sI", 12, 2)
RIFX = Framing("WAV", ">4sI", 12, 2)
RF64 = Framing("RF64", "<4sI", 12, 2)
W64 = Framing("W64", "<16sQ", 40, 8, b"data" + W64_NAME_END, counted=24)
AIFF = Framing("AIFF", ">4sI", 12, 2, b"SSND", lead=8)
CAF = Framing("CAF", ">4sq", 8, 1, lead=4)
AU = Framing("AU", ">4sI", 4, 1)
AU_LITTLE = Framing("AU", "<4sI", 4, 1)
FRAMINGS = {
    b"RIFF": WAV,
    b"RIFX": RIFX,
    b"RF64": RF64,
    b"BW64": RF64,
    b"riff": W64,
    b"FORM": AIFF,
    b"caff": CAF,
    b".snd": AU,
    b"dns.": AU_LITTLE,
}


@dataclass(frozen=True)
class Chunk:
    name: bytes
    body: Region

    @property
    def label(self) -> bytes:
        """W64 has a GUID for a name, which starts with the four letters that WAV uses."""
        return self.name[:4]


@dataclass(frozen=True)
class Container:
    framing: Framing
    opening: bytes
    before: tuple[Chunk, ...]
    lead: Region
    samples: Region
    after: tuple[Chunk, ...] = ()
    trailer: Region = EMPTY  # whatever follows the last chunk
    padding: Region = EMPTY  # in the data chunk, after the samples
    trusted: bool = True  # whether the header's length was right
    warning: str | None = None

    @property
    def chunks(self) -> tuple[Chunk, ...]:
        return self.before + self.after

    def find(self, label: bytes) -> Region | None:
        return next((chunk.body for chunk in self.chunks if chunk.label == label), None)

    def with_body(self, label: bytes, body: Region | None) -> "Container":
        """Give the chunks with that label a new body, or drop them."""

        def edit(chunks: tuple[Chunk, ...]) -> Iterator[Chunk]:
            for chunk in chunks:
                if chunk.label != label:
                    yield chunk
                elif body is not None:
                    yield Chunk(chunk.name, body)

        return replace(self, before=tuple(edit(self.before)), after=tuple(edit(self.after)))


def parse(file: Region) -> Container:
    framing = FRAMINGS[file[:4].read()]
    if framing.name == "AU":
        return _parse_au(file, framing)
    before, rest = walk(file[framing.opening :], framing, until=framing.data)
    if rest.size < framing.header_size + framing.lead or not rest.startswith(framing.data):
        raise GmcError(f"the {framing.name} file has no samples, or its header is damaged; copy or export it again")
    claimed = rest.unpack(framing.header)[1] - framing.counted
    body = rest[framing.header_size :]
    if framing is RF64:
        sizes = next((chunk.body for chunk in before if chunk.name == b"ds64"), None)
        claimed = (sizes.unpack("<Q", 8)[0] or claimed) if sizes else claimed
        before = tuple(chunk for chunk in before if chunk.name != b"ds64")
    lead = framing.lead + (body.unpack(">I")[0] if framing is AIFF else 0)
    container = Container(framing, file[: framing.opening].read(), before, body[:lead], body[lead:])
    return _bound_samples(container, claimed - lead, file)


def _parse_au(file: Region, framing: Framing) -> Container:
    """AU has no chunks, but its two parts are handled as if they were."""
    offset, claimed = file.unpack(framing.order + "II", 4)
    if not 24 <= offset <= file.size:
        raise GmcError("the AU header is damaged; copy or export the file again")
    before = Chunk(b"desc", file[12:24]), Chunk(b"ANNO", file[24:offset])
    return _bound_samples(Container(framing, file[:4].read(), before, EMPTY, file[offset:]), claimed, file)


def walk(rest: Region, framing: Framing, until: bytes = b"") -> tuple[tuple[Chunk, ...], Region]:
    """The whole chunks at the start of `rest`, and what follows them."""
    chunks: list[Chunk] = []
    while rest.size >= framing.header_size:
        name, size = rest.unpack(framing.header)
        size, body = size - framing.counted, rest[framing.header_size :]
        # Before the samples any name will do; after them, it is what tells a chunk from more samples.
        named = until or framing is W64 or _NAME.match(name)
        if name == until or not named or not 0 <= size <= body.size:
            break
        if len(chunks) == MAX_CHUNKS:
            raise GmcError(f"the file has more than {MAX_CHUNKS} chunks, so it is damaged; copy or export it again")
        chunks.append(Chunk(name, body[:size]))
        rest = _skip_padding(body[size:], -size % framing.align, framing)
    return tuple(chunks), rest


def _skip_padding(rest: Region, padding: int, framing: Framing) -> Region:
    """Some writers leave out the pad byte after a chunk of odd size."""
    if padding == 1 and framing is not W64 and rest.size >= framing.header_size:
        name, size = rest.unpack(framing.header)
        if _NAME.match(name) and (size <= rest.size or name == framing.data):
            return rest
    return rest[padding:]


def _bound_samples(container: Container, claimed: int, file: Region) -> Container:
    """Find where the samples, which so far run to the end of the file, really end."""
    framing, rest = container.framing, container.samples
    unknown = _is_placeholder(claimed)
    if 0 <= claimed <= rest.size:
        following = _skip_padding(rest[claimed:], -(claimed + container.lead.size) % framing.align, framing)
        after, trailer = ((), following) if framing.name == "AU" else walk(following, framing)
        if after or (claimed and _is_trailer(trailer)) or not trailer.size:
            trailer = rest[claimed:] if framing is W64 and not after else trailer
            return replace(container, samples=rest[:claimed], after=after, trailer=trailer)
    elif not unknown:
        return replace(container, trusted=False, warning=CUT)
    # libsndfile, which cannot seek back in a pipe, writes its header again before and after the samples.
    magic, header_size = container.opening[:4], file.size - rest.size
    if rest.startswith(magic):
        rest, unknown = rest[header_size:], True
        rest = rest[:-header_size] if rest[-header_size:].startswith(magic) else rest
    samples, after = _split_late_chunks(rest, framing)
    return replace(container, samples=samples, after=after, trusted=False, warning=None if unknown else UNFINISHED)


def _is_placeholder(size: int) -> bool:
    """What programs write into a pipe for "length unknown", which some round down to a whole frame."""
    marks = (0x7F000000, 1 << 31, 1 << 32, 1 << 63, 1 << 64)
    return size < 0 or any(0 <= mark - size < 1 << 16 for mark in marks)


def _is_trailer(rest: Region) -> bool:
    if rest.size < LITTER_BYTES or rest.startswith(*_TRAILERS) or _LATE_CHUNK.match(rest[:4].read()):
        return True
    return not any(block.strip(b"\0") for block in rest.blocks())


def _split_late_chunks(rest: Region, framing: Framing) -> tuple[Region, tuple[Chunk, ...]]:
    """Some writers add their tags after samples of unknown length. Such chunks run exactly to the end."""
    if framing.name in ("WAV", "RF64"):
        tail = rest[-(1 << 16) :]
        for match in _LATE_CHUNK.finditer(tail.read()):
            chunks, left = walk(tail[match.start() :], framing)
            if chunks and not left.size:
                return rest[: match.start() - tail.size], chunks
    return rest, ()


def write(out: IO[bytes], container: Container, samples: Iterable[bytes], size: int, frames: int) -> list[str]:
    """Write the container around `size` bytes of new samples, and return warnings."""
    framing, warnings = container.framing, []
    data_size = container.lead.size + size + container.padding.size
    # libsndfile would read the padding at the end of a W64 file as samples.
    padding = 0 if framing is W64 and not container.after else -data_size % framing.align
    sizes = [data_size + padding, *(chunk.body.size + -chunk.body.size % framing.align for chunk in container.chunks)]
    total = framing.opening + len(sizes) * framing.header_size + sum(sizes)
    opening = container.opening
    if total - 8 >= MAX_SIZE_32 and framing is WAV:
        framing, opening = RF64, b"RF64" + opening[4:]
        warnings.append("written as RF64, since a plain WAV file ends at 4 GiB")
    elif total - 8 >= MAX_SIZE_32 and framing in (RIFX, AIFF):
        raise GmcError(f"this kind of {framing.name} file ends at 4 GiB; write .w64, .caf or .flac instead")

    if framing.name == "AU":
        description, text = (chunk.body.read() for chunk in container.before)
        out.write(opening + struct.pack(framing.order + "II", 24 + len(text), min(size, MAX_SIZE_32)))
        out.write(description + text)
    else:
        out.write(_sized_opening(opening, framing, total, data_size, frames))
        write_chunks(out, container.before, framing)
        claimed = MAX_SIZE_32 if framing is RF64 else data_size + framing.counted
        out.write(struct.pack(framing.header, framing.data, claimed))
    container.lead.copy_to(out)
    for block in samples:
        out.write(block)
    container.padding.copy_to(out)
    out.write(bytes(padding))
    write_chunks(out, container.after, framing)
    container.trailer.copy_to(out)
    return warnings


def _sized_opening(opening: bytes, framing: Framing, total: int, data_size: int, frames: int) -> bytes:
    if framing is CAF:
        return opening
    if framing is W64:
        return opening[:16] + struct.pack("<Q", total) + opening[24:]
    if framing is RF64:
        sizes = struct.pack("<4sIQQQI", b"ds64", 28, total + 36 - 8, data_size, frames, 0)
        return opening[:4] + b"\xff" * 4 + opening[8:] + sizes
    return opening[:4] + struct.pack(framing.order + "I", total - 8) + opening[8:]


def write_chunks(out: IO[bytes], chunks: Iterable[Chunk], framing: Framing) -> None:
    for chunk in chunks:
        out.write(struct.pack(framing.header, chunk.name, chunk.body.size + framing.counted))
        chunk.body.copy_to(out)
        out.write(bytes(-chunk.body.size % framing.align))
