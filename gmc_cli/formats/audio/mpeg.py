"""Walks the frames of an MPEG layer III stream, which has no header that can be relied on."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from gmc_cli.formats.audio import id3
from gmc_cli.formats.known import HEAD_BYTES
from gmc_cli.formats.region import EMPTY, Region

_RATES = {3: (44100, 48000, 32000), 2: (22050, 24000, 16000), 0: (11025, 12000, 8000)}
RATES = tuple(sorted(rate for rates in _RATES.values() for rate in rates))
_WINDOW = 1 << 16


@dataclass(frozen=True)
class Frame:
    data: bytes
    rate: int
    mono: bool
    samples: int
    size: int


@dataclass(frozen=True)
class Census:
    first: Frame
    info_frame: Region  # a Xing or Info frame, which holds no sound
    claimed: int | None  # frames, by its count
    frames: int
    runs: list[Region]  # the whole frames, without what lies between them
    rest: Region  # what follows the last of them
    kbps: float
    cut: bool
    damaged: bool
    mixed: bool  # rate or channels change


def bit_rates(rate: int) -> tuple[int, ...]:
    if rate >= 32000:
        return 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320
    return 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160


def frame_samples(rate: int) -> int:
    return 1152 if rate >= 32000 else 576


@lru_cache(maxsize=1024)
def parse(data: bytes) -> Frame | None:
    if len(data) < 4 or data[0] != 0xFF or data[1] & 0xE6 != 0xE2:
        return None
    version, bit_rate, rate_index = data[1] >> 3 & 3, data[2] >> 4, data[2] >> 2 & 3
    if version == 1 or rate_index == 3 or bit_rate in (0, 15):
        return None
    rate = _RATES[version][rate_index]
    size = 125 * frame_samples(rate) * bit_rates(rate)[bit_rate - 1] // rate + (data[2] >> 1 & 1)
    return Frame(data, rate, data[3] >> 6 == 3, frame_samples(rate), size)


def silent_frame(like: Frame) -> bytes:
    """The smallest frame of the same rate and channels: no checksum, no padding, and zeros for content."""
    header = parse(bytes([0xFF, like.data[1] | 1, 0x10 | like.data[2] & 0x0C, like.data[3]]))
    assert header
    return header.data.ljust(header.size, b"\0")


def _starts_run(audio: Region, at: int) -> bool:
    """Whether like frames follow each other from here. One header alone turns up by chance in any data."""
    kinds = set()
    for count in range(3):
        header = parse(audio[at : at + 4].read())
        if header is None:
            return count > 0 and at <= audio.size < at + 4
        kinds.add((header.rate, header.mono))
        at += header.size
    return len(kinds) == 1


def next_run(audio: Region, at: int) -> int:
    """Where frames next begin, or the size if they do not."""
    at += id3.length(audio[at:])  # files that were joined end to end have tags inside
    while at < audio.size:
        window, offset = audio[at : at + _WINDOW + 3].read(), -1
        while 0 <= (offset := window.find(b"\xff", offset + 1)) < _WINDOW:
            if parse(window[offset : offset + 4]) and _starts_run(audio, at + offset):
                return at + offset
        at += _WINDOW
    return audio.size


def starts(file: Region) -> bool:
    """Whether frames begin early in the file."""
    head = file[:HEAD_BYTES].read()
    return next_run(Region.of(head), 0) < len(head) // 4


def _frames(audio: Region) -> Iterator[tuple[int, Frame]]:
    at = next_run(audio, 0)
    while at < audio.size:
        header = parse(audio[at : at + 4].read())
        if header:
            yield at, header
        at = at + header.size if header else next_run(audio, at)


def census(audio: Region) -> Census | None:
    """None if there is no whole frame of sound."""
    first, info_frame, claimed = None, EMPTY, None
    bounds: list[list[int]] = []
    count, cut, mixed = 0, False, False
    for at, header in _frames(audio):
        cut = at + header.size > audio.size
        if first is None:
            first, claimed = header, _claimed_frames(audio[at : at + header.size], header)
            if claimed is not None:
                info_frame = audio[at : at + header.size]
                continue
        if not cut:
            count, mixed = count + 1, mixed or (header.rate, header.mono) != (first.rate, first.mono)
            if not bounds or bounds[-1][1] != at:
                bounds.append([at, at])
            bounds[-1][1] = at + header.size
    if first is None or not count:
        return None
    runs = [audio[start:stop] for start, stop in bounds]
    kbps = sum(run.size for run in runs) * first.rate / (125 * count * first.samples)
    damaged = any(not audio[stop:].startswith(b"ID3", b"TAG", b"APETAGEX") for _, stop in bounds[:-1])
    return Census(first, info_frame, claimed, count, runs, audio[bounds[-1][1] :], kbps, cut, damaged, mixed)


def _claimed_frames(frame: Region, header: Frame) -> int | None:
    """The count in a Xing or Info frame, 0 if it gives none, and None for a frame of sound."""
    side_info = (17 if header.mono else 32) if header.rate >= 32000 else (9 if header.mono else 17)
    note = frame[4 + side_info :][:12].read()
    if len(note) < 12 or note[:4] not in (b"Xing", b"Info"):
        return None
    return int.from_bytes(note[8:], "big") if note[7] & 1 else 0
