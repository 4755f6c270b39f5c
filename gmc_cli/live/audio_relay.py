"""WAV, AU and raw samples, passed on as they come. Whatever is not a sample is copied."""

import math
import re
import struct
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats.audio import container, raw
from gmc_cli.formats.audio.container import Chunk, Container, Framing
from gmc_cli.formats.audio.pcm import Limiter, Pcm
from gmc_cli.formats.audio.sound import numbered
from gmc_cli.formats.audio.stream import describe
from gmc_cli.formats.recording import ReadOptions, Recording
from gmc_cli.formats.region import EMPTY, MAX_HELD_BYTES, Region
from gmc_cli.live.of_sound import LiveSound
from gmc_cli.live.relay import Account, Order, Relay
from gmc_cli.series import Array

MARK = re.compile(rb"(RIFF|RIFX|RF64|BW64).{4}WAVE|\.snd\0|dns\..{3}\0", re.DOTALL)
THROUGH_FFMPEG = "put ffmpeg before it: ffmpeg -i INPUT -f wav - | gmc denoise - --live"
# What may follow the samples: a chunk, after a byte of padding or none, or the header of a recorder's next file.
_ENDING = re.compile(rb"\0?(LIST|id3 |ID3|TAG|APET|RIFF|cue |guan|iXML|bext|smpl|wamd|JUNK|[ -~]{4}...\0)", re.DOTALL)
_ENDING_BYTES = 9
_PIPE_ROOM = 8192  # bytes that may pile up in any pipe without holding up its writer
_GUESS = 0x7FFF0000  # programs that write to a pipe claim this many bytes, or more


@dataclass(frozen=True)
class Preface:
    format: str
    suffixes: tuple[str, ...]
    pcm: Pcm
    rate: float
    channels: int
    size: int = 0  # its own, in bytes
    claimed: int = 0  # bytes of samples; in a pipe, often a guess
    framing: Framing | None = None


def raw_header(options: ReadOptions) -> Preface:
    assert options.raw and options.rate
    return Preface(f"raw {options.raw}", raw.SUFFIXES, raw.CODINGS[options.raw], options.rate, options.channels or 1)


def read_header(data: bytes) -> Preface | None:
    """None until all of it has come."""
    file, framing = Region.of(data), container.FRAMINGS[data[:4]]
    if framing.name == "AU":
        size, claimed = file.unpack(framing.order + "II", 4)
        size, chunks, suffixes = max(size, 24), (Chunk(b"desc", file[12:24]),), (".au", ".snd")
        return _header(framing, chunks, suffixes, size, claimed) if len(data) >= size else _unfinished(size)
    before, rest = container.walk(file[framing.opening :], framing, until=framing.data)
    if rest.size < framing.header_size or not rest.startswith(framing.data):
        return _unfinished(len(data))
    sizes = next((chunk.body for chunk in before if chunk.name == b"ds64"), None)
    claimed = sizes.unpack("<Q", 8)[0] if sizes else rest.unpack(framing.header)[1]
    return _header(framing, before, (".wav", ".wave", ".bwf", ".rf64"), rest.start + framing.header_size, claimed)


def _unfinished(size: int) -> Preface | None:
    if size > MAX_HELD_BYTES:
        raise GmcError("the header is damaged: no samples follow it")
    return None


def _header(framing: Framing, chunks: tuple[Chunk, ...], suffixes: tuple[str, ...], size: int, claimed: int) -> Preface:
    stream = describe(Container(framing, b"", chunks, EMPTY, EMPTY))
    if not stream.pcm:
        raise GmcError(f"--live cannot read compressed samples; {THROUGH_FFMPEG}")
    pcm = replace(stream.pcm, bits=8 * stream.pcm.width) if stream.pcm.law != "signed" else stream.pcm
    return Preface(f"{framing.name} {pcm.subtype}", suffixes, pcm, stream.rate, stream.channels, size, claimed, framing)


class AudioRelay(Relay):
    def __init__(self, header: Preface, order: Order) -> None:
        self._header, self._limiter = header, Limiter()
        self._frame_bytes = header.pcm.width * header.channels
        self._recording: Recording = raw.RawRecording(
            format=header.format,
            subtype=header.pcm.subtype,
            suffixes=header.suffixes,
            channels=numbered([np.zeros(1)] * header.channels),
            rate=header.rate,
            pcm=header.pcm,
        )
        order.check_output(self._recording)
        noise = order.noise_samples(self._recording)
        self._sound = LiveSound(order.settings, header.rate, order.delay, noise)
        self._held, self._sample_bytes, self._cut, self._closed = b"", 0, False, False
        # Each state takes what it can of `_held`, and gives the output for it.
        self._state: Callable[[], bytes] = self._copy_header
        self._left: float = header.size  # bytes until the state ends

    def feed(self, data: bytes) -> bytes:
        self._held += data
        pieces: list[bytes] = []
        while True:
            state = self._state
            pieces.append(state())
            if self._state == state:
                return b"".join(pieces)

    def finish(self) -> bytes:
        self._closed = True
        rest = self.feed(b"")
        self._cut |= bool(self._held)
        return rest + self._encoded(self._sound.finish()) + self._take(len(self._held))

    def account(self) -> Account:
        warnings = [raw.CUT] * self._cut + self._limiter.warnings()
        channels = list(zip(self._recording.channels, self._sound.outcomes(), strict=True))
        delay = f"{self._sound.delay:,} samples ({1000 * self._sound.delay / self._header.rate:.3g} ms) behind"
        return Account(self._recording, self._sample_bytes // self._frame_bytes, channels, delay, warnings)

    def lull(self) -> float:
        wanted = min(self._sound.wanted * self._frame_bytes - len(self._held), _PIPE_ROOM)
        return max(wanted, 0) / self._frame_bytes / self._header.rate if self._state == self._denoise else 0.0

    def seal(self, file: BinaryIO) -> None:
        header, size = self._header, file.seek(0, 2)
        if not header.framing or header.framing is container.RF64 or header.claimed == self._sample_bytes:
            return
        places = [(8, size - header.size)] if header.framing.name == "AU" else [(4, size - 8)]
        for at, value in places + [(header.size - 4, self._sample_bytes)] * (header.framing.name != "AU"):
            file.seek(at)
            file.write(struct.pack(header.framing.order + "I", min(value, container.MAX_SIZE_32)))

    def _take(self, most: float) -> bytes:
        count = int(min(most, len(self._held)))
        taken, self._held, self._left = self._held[:count], self._held[count:], self._left - count
        return taken

    def _copy_header(self) -> bytes:
        taken = self._take(self._left)
        if not self._left:
            self._state, self._left = self._denoise, self._header.claimed or math.inf
        return taken

    def _denoise(self) -> bytes:
        if len(self._held) < min(self._sound.wanted * self._frame_bytes, self._left) and not self._closed:
            return b""  # small pieces would cost more than the work itself
        data = self._take(min(self._left, len(self._held)) // self._frame_bytes * self._frame_bytes)
        self._sample_bytes += len(data)
        if self._left < self._frame_bytes:
            self._state = self._look_ahead
        return self._encoded(self._sound.feed(self._header.pcm.decode(data).reshape(-1, self._header.channels).T))

    def _look_ahead(self) -> bytes:
        """The samples that the header counts are over. A recorder that still runs has counted too few."""
        following = self._held[int(self._left) :]
        if len(following) < _ENDING_BYTES and not self._closed:
            return b""
        again = following.startswith(b"RIFF")
        ended = again or (self._header.claimed < _GUESS and _ENDING.match(following))
        if len(following) >= _ENDING_BYTES and not ended:
            self._state, self._left = self._denoise, math.inf
            return b""
        self._state, self._left = (self._copy_header, self._left + self._header.size) if again else (self._copy, 0)
        return self._encoded(self._sound.finish())

    def _copy(self) -> bytes:
        return self._take(len(self._held))

    def _encoded(self, channels: Array) -> bytes:
        return self._header.pcm.encode(np.transpose(channels), self._limiter)
