"""A stretch of bytes that is read only when needed, so that no header decides how much memory is taken."""

import os
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO, Any

from gmc_cli.errors import GmcError

COPY_BYTES = 1 << 20
# The most that is held at once: tags, cover art, headers.
MAX_HELD_BYTES = 64 << 20


@dataclass(frozen=True)
class Region:
    """Slices like `bytes`, and so never reaches past its own end."""

    fetch: Callable[[int, int], bytes]  # offset and size
    start: int
    size: int

    @classmethod
    def of(cls, data: bytes) -> "Region":
        return cls(lambda offset, size: data[offset : offset + size], 0, len(data))

    @classmethod
    def of_file(cls, file: IO[bytes]) -> "Region":
        def fetch(offset: int, size: int) -> bytes:
            file.seek(offset)
            data = file.read(size)
            if len(data) < size:
                raise GmcError("the file became shorter while it was read; run again when it is complete")
            return data

        return cls(fetch, 0, file.seek(0, os.SEEK_END))

    def __getitem__(self, span: slice) -> "Region":
        start, stop, _ = span.indices(self.size)
        return Region(self.fetch, self.start + start, max(stop - start, 0))

    def read(self) -> bytes:
        if self.size > MAX_HELD_BYTES:
            raise GmcError(f"a header or tag is larger than the limit of {MAX_HELD_BYTES >> 20} MiB")
        return self.fetch(self.start, self.size)

    def startswith(self, *prefixes: bytes) -> bool:
        return self[: max(map(len, prefixes))].read().startswith(prefixes)

    def unpack(self, layout: str, at: int = 0) -> tuple[Any, ...]:
        size = struct.calcsize(layout)
        if not 0 <= at <= self.size - size:
            raise GmcError("a header is cut short or damaged; copy or export the file again")
        return struct.unpack(layout, self.fetch(self.start + at, size))

    def blocks(self, size: int = COPY_BYTES) -> Iterator[bytes]:
        return (self[at : at + size].read() for at in range(0, self.size, size))

    def copy_to(self, out: IO[bytes]) -> None:
        for block in self.blocks():
            out.write(block)


EMPTY = Region.of(b"")
