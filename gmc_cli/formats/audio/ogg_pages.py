"""The pages that an Ogg stream is made of."""

import struct
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import BinaryIO

from gmc_cli.errors import GmcError
from gmc_cli.formats.known import CONVERT_FIRST
from gmc_cli.formats.region import MAX_HELD_BYTES, Region

_PAGE = "<4sBBqIIIB"
_CONTINUED, FIRST, LAST = 1, 2, 4
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


@dataclass(frozen=True)
class Page:
    flags: int
    granule: int
    serial: int
    lacing: bytes  # the sizes of the body's segments; one under 255 ends a packet
    body: Region


def read(file: Region) -> Iterator[Page]:
    """The whole pages, passing over any damage between them."""
    at, header_size = 0, struct.calcsize(_PAGE)
    while at + header_size <= file.size:
        magic, version, flags, granule, serial, _, _, segments = file.unpack(_PAGE, at)
        if magic != b"OggS" or version:
            window = file[at + 1 : at + 4100].read()
            at += 1 + (window.find(b"OggS") if b"OggS" in window else 4096)
            continue
        start = at + header_size + segments
        lacing = file[at + header_size : start].read()
        at = start + sum(lacing)
        if at <= file.size:
            yield Page(flags, granule, serial, lacing, file[start:at])


def headers(pages: Iterator[Page]) -> tuple[list[bytes], int]:
    """Take the header packets, which end with a page, and the stream's serial number."""
    packets, serials = [bytearray()], set()
    for page in pages:
        serials.add(page.serial)
        body, at = page.body.read(), 0
        for size in page.lacing:
            packets[-1] += body[at : at + size]
            at += size
            if size < 255:
                packets.append(bytearray())
        wanted = {b"\x01vorbis": 3, b"OpusHea": 2}.get(bytes(packets[0][:7]))
        if not wanted or len(serials) > 1 or len(packets[-1]) > MAX_HELD_BYTES:
            raise GmcError(f"the Ogg file is not one stream of Vorbis or Opus; {CONVERT_FIRST}")
        if len(packets) > wanted:
            return [bytes(packet) for packet in packets[:wanted]], page.serial
    raise GmcError("the Ogg header is cut short or damaged; copy or export the file again")


def write(out: BinaryIO, packets: list[bytes], audio: Iterable[Page], serial: int) -> None:
    first, *others = (page for packet in packets for page in _paginate(packet))
    for number, page in enumerate(chain([replace(first, flags=FIRST)], others, audio)):
        out.write(_render(page, serial, number))


def _paginate(packet: bytes) -> Iterator[Page]:
    lacing = b"\xff" * (len(packet) // 255) + bytes([len(packet) % 255])
    for at in range(0, len(lacing), 255):
        granule = 0 if at + 255 >= len(lacing) else -1  # -1 where no packet ends on the page
        body = Region.of(packet[255 * at : 255 * (at + 255)])
        yield Page(_CONTINUED if at else 0, granule, 0, lacing[at : at + 255], body)


def _render(page: Page, serial: int, number: int) -> bytes:
    header = struct.pack(_PAGE, b"OggS", 0, page.flags, page.granule, serial, number, 0, len(page.lacing))
    data = header + page.lacing + page.body.read()
    # Ogg's checksum is zlib's with every bit order mirrored and without its two inversions.
    mirrored = zlib.crc32(data.translate(_MIRRORED), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return data[:22] + mirrored.to_bytes(4, "big").translate(_MIRRORED) + data[26:]
