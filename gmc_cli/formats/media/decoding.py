"""Takes the sound out of a container, with what is needed to put it back at the same times."""

from collections import Counter
from dataclasses import dataclass, field

import av
import numpy as np
from av.audio.frame import AudioFrame
from av.audio.stream import AudioStream
from av.container import InputContainer

from gmc_cli.errors import Damaged, GmcError
from gmc_cli.formats import frames
from gmc_cli.formats.known import CONVERT_FIRST
from gmc_cli.formats.media.wrapper import DAMAGED, ENCRYPTED
from gmc_cli.formats.spool import Spool, SpooledSeries
from gmc_cli.formats.view import View
from gmc_cli.series import Array, Series

# Time stamps that stray by less than this from the count of samples are only rounded.
_SLACK_SECONDS = 0.005


@dataclass
class Soundtrack:
    channels: list[Series]
    rate: int
    layout: str
    codec: str
    subtype: str  # in libsndfile's words
    bit_rate: float
    index: int = -1  # of its stream
    profile: str = ""
    # From each of these samples on, a sample's time is its number plus this shift. Recorders leave gaps.
    shifts: list[tuple[int, int]] = field(default_factory=lambda: [(0, 0)])
    primed: bool = False  # it starts with its encoder's delay, which nothing tells a player to skip
    failures: int = 0


class _Decoder:
    def __init__(self, stream: AudioStream, spool: Spool) -> None:
        self._stream, self._spool = stream, spool
        self._tracks: list[SpooledSeries] = []
        self._pending: list[Array] = []
        self._found: Soundtrack | None = None
        self._first_pts: int | None = None
        self._count = self._bytes = self._packets = self._failures = self._longest = 0

    def feed(self, packet: "av.Packet[AudioStream]") -> None:
        self._first_pts = self._first_pts if self._packets else packet.pts
        self._bytes, self._packets = self._bytes + packet.size * (not packet.is_discard), self._packets + 1
        try:
            decoded = self._stream.decode(packet)
        except av.FFmpegError:
            self._failures += 1
            return
        for frame in decoded:
            self._take(frame)

    def _take(self, frame: AudioFrame) -> None:
        found = self._found = self._found or self._begin(frame)
        if (frame.sample_rate, frame.layout.nb_channels) != (found.rate, len(self._tracks)):
            raise GmcError(f"the sample rate or channel count changes within the file; {CONVERT_FIRST}")
        if frame.pts is not None:
            shift = round(frame.pts * (self._stream.time_base or 0) * found.rate) - self._count
            if not found.shifts or abs(shift - found.shifts[-1][1]) > _SLACK_SECONDS * found.rate:
                found.shifts.append((self._count, shift))
        block = frame.to_ndarray()
        self._pending.append(block.T if frame.format.is_planar else block.reshape(-1, len(self._tracks)))
        self._count, self._longest = self._count + frame.samples, max(self._longest, frame.samples)
        if self._count - len(self._tracks[0]) >= frames.block_length(len(self._tracks)):
            self._store()

    def _begin(self, frame: AudioFrame) -> Soundtrack:
        context, stored = self._stream.codec_context, frame.format.packed.name
        codec = context.codec.canonical_name
        subtype = {"u8": "PCM_U8", "s16": "PCM_16", "s32": "PCM_24", "dbl": "DOUBLE"}.get(stored, "FLOAT")
        if codec.startswith("pcm_s32"):
            subtype = "PCM_32"
        elif not context.codec.lossless and not codec.startswith("pcm"):
            subtype = codec.upper()
        dtype = np.float64 if subtype in ("PCM_32", "DOUBLE") else np.float32
        self._tracks = [self._spool.series(dtype) for _ in range(frame.layout.nb_channels)]
        found = Soundtrack([], frame.sample_rate, frame.layout.name, codec, subtype, 0, self._stream.index, shifts=[])
        found.profile, found.primed = context.profile or "", frame.pts == self._first_pts
        return found

    def _store(self) -> None:
        if self._pending:
            block, self._pending = np.concatenate(self._pending), []
            if block.dtype.kind != "f":
                block = block / 2.0 ** (8 * block.dtype.itemsize - 1) - (block.dtype.kind == "u")
            for track, column in zip(self._tracks, block.T, strict=True):
                track.append(column)

    def finish(self, exact: bool) -> Soundtrack | None:
        """`exact` says that the container's duration marks where the padding of the last packet starts."""
        if 2 * self._failures > self._packets:
            raise Damaged(DAMAGED)
        self._store()
        found, stream, length = self._found, self._stream, self._count
        if not found or not length:
            return None
        found.shifts = found.shifts or [(0, 0)]
        if exact and stream.duration and stream.time_base:
            end = round(((stream.start_time or 0) + stream.duration) * stream.time_base * found.rate)
            stated = end - found.shifts[-1][1]
            length = stated if max(length - self._longest, 0) < stated < length else length
        found.channels = [View.of_part(track, 0, length) for track in self._tracks]
        found.bit_rate, found.failures = 8 * self._bytes * found.rate / self._count, self._failures
        return found


def decode(container: InputContainer, spool: Spool) -> list[Soundtrack]:
    if any("enc_key_id" in stream.metadata for stream in container.streams):
        raise GmcError(ENCRYPTED)
    decoders = {stream.index: _Decoder(stream, spool) for stream in container.streams.audio if stream.codec_context}
    if not decoders:
        raise GmcError("the file has no sound" + " that can be decoded" * bool(container.streams.audio))
    sizes = Counter[int]()
    try:
        for packet in container.demux():
            sizes[packet.stream.index] += packet.size
            if decoder := decoders.get(packet.stream.index):
                decoder.feed(packet)  # type: ignore[arg-type]
    except av.FFmpegError as error:
        raise Damaged(DAMAGED) from error
    if any(one.frames and not sizes[one.index] for one in container.streams if one.type in ("audio", "video")):
        raise GmcError("its sound or picture lies in another file, which is not opened; export a self-contained one")
    tracks = [track for decoder in decoders.values() if (track := decoder.finish("mov" in container.format.name))]
    if not tracks:
        raise GmcError("the file has no sound")
    return tracks
