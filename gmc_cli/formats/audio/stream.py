"""What a container's header says of its samples, and the chunks that must follow when the samples change."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats.audio.container import MAX_SIZE_32, Container
from gmc_cli.formats.audio.pcm import Law, Pcm
from gmc_cli.formats.audio.sound import MAX_CHANNELS
from gmc_cli.formats.known import CONVERT_FIRST
from gmc_cli.formats.region import Region
from gmc_cli.series import Series, spans

# The chunks that a decoder needs, as opposed to those that describe the recording.
CODING_CHUNKS = (b"fmt ", b"fact", b"FVER", b"COMM", b"desc", b"kuki", b"pakt")
# Checksums and overviews of the samples, which would be false of new ones.
DIGEST_CHUNKS = (b"MD5 ", b"levl", b"ovvw")

_EXTENSIBLE = 0xFFFE
_WAV_LAWS: dict[int, Law] = {1: "signed", 3: "float", 6: "alaw", 7: "ulaw"}
_AIFF_LAWS: dict[bytes, tuple[Law, str, int | None]] = {
    b"none": ("signed", ">", None),
    b"twos": ("signed", ">", None),
    b"sowt": ("signed", "<", None),
    b"in24": ("signed", ">", 24),
    b"42ni": ("signed", "<", 24),
    b"42n1": ("signed", "<", 24),
    b"in32": ("signed", ">", 32),
    b"23ni": ("signed", "<", 32),
    b"raw ": ("unsigned", ">", 8),
    b"fl32": ("float", ">", 32),
    b"fl64": ("float", ">", 64),
    b"ulaw": ("ulaw", ">", 8),
    b"alaw": ("alaw", ">", 8),
}
_AU_LAWS: dict[int, tuple[Law, int]] = {
    1: ("ulaw", 8),
    2: ("signed", 8),
    3: ("signed", 16),
    4: ("signed", 24),
    5: ("signed", 32),
    6: ("float", 32),
    7: ("float", 64),
    27: ("alaw", 8),
}


@dataclass(frozen=True)
class Stream:
    rate: float
    channels: int
    pcm: Pcm | None  # None where the samples are compressed
    block_bytes: int = 0  # of a WAV: a frame, or a block of compressed ones
    mask: int | None = None  # the loudspeakers, in an extensible WAV


def describe(container: Container) -> Stream:
    name = container.framing.name
    label, parse = {"AIFF": (b"COMM", _aiff), "CAF": (b"desc", _caf), "AU": (b"desc", _au)}.get(name, (b"fmt ", _wav))
    body = container.find(label)
    if body is None:
        raise GmcError(f"the {name} header does not say how the samples are stored; copy or export the file again")
    stream = parse(body, container.framing.order)
    if not 1 <= stream.channels <= MAX_CHANNELS:
        raise GmcError(f"the header gives {stream.channels} channels; from 1 to {MAX_CHANNELS} can be read")
    if not 1e-3 <= stream.rate < 1 << 31:
        raise GmcError(f"the header gives an impossible sample rate, {stream.rate:g} Hz; export the file again")
    if stream.pcm and not stream.pcm.is_valid:
        raise GmcError(f"samples of {stream.pcm.bits} bits cannot be read; {CONVERT_FIRST}")
    return _widened(stream, container.samples)


def _widened(stream: Stream, samples: Region) -> Stream:
    """A WAV frame may be wider than its bits need. They belong at the top, but some recorders put them low."""
    pcm, (width, rest) = stream.pcm, divmod(stream.block_bytes, stream.channels)
    if not pcm or pcm.law != "signed" or rest or not pcm.width < width <= 4:
        return stream
    spare = range(width - pcm.width) if pcm.order == "<" else range(pcm.width, width)
    if not any(block[at::width].strip(b"\0") for block in samples.blocks(width << 18) for at in spare):
        return replace(stream, pcm=replace(pcm, width=width))
    if pcm.bits == 16:  # then it is the size of a frame that is wrong
        return stream
    raise GmcError(f"the header does not say where its {pcm.bits} bits lie in each {8 * width}; {CONVERT_FIRST}")


def without_padding(container: Container, stream: Stream) -> Container:
    """AIFF may fill its last block up after the frames that it counts. More than that is taken as uncounted frames."""
    common = container.find(b"COMM")
    if not (container.framing.name == "AIFF" and common and stream.pcm and container.trusted):
        return container
    size = common.unpack(">I", 2)[0] * stream.channels * stream.pcm.width
    padding, (block_bytes,) = container.samples[size:], container.lead.unpack(">I", 4)
    if size and (padding.size <= block_bytes or not any(block.strip(b"\0") for block in padding.blocks())):
        return replace(container, samples=container.samples[:size], padding=padding)
    return container


def _pcm(law: Law, bits: int, order: str, valid_bits: int = 0) -> Pcm:
    return Pcm(law, (bits + 7) // 8, order, valid_bits if 0 < valid_bits < bits else bits)


def _wav(body: Region, order: str) -> Stream:
    tag, channels, rate, _, block_bytes, bits = body.unpack(order + "HHIIHH")
    valid_bits, mask = 0, None
    if tag == _EXTENSIBLE:
        valid_bits, mask, tag = body.unpack(order + "HII", 18)
    if tag not in _WAV_LAWS:
        return Stream(rate, channels, None, block_bytes, mask)
    law = "unsigned" if tag == 1 and bits <= 8 else _WAV_LAWS[tag]
    return Stream(rate, channels, _pcm(law, bits, order, valid_bits), block_bytes, mask)


def _aiff(body: Region, order: str) -> Stream:
    channels, _, bits, exponent, mantissa = body.unpack(">HIHHQ")
    rate = math.ldexp(mantissa, min(exponent - 16383 - 63, 0))  # an 80-bit float
    coding = _AIFF_LAWS.get(body[18:22].read().lower().strip(b"\0") or b"none")
    return Stream(rate, channels, _pcm(coding[0], coding[2] or bits, coding[1]) if coding else None)


def _caf(body: Region, order: str) -> Stream:
    rate, codec, flags, packet_bytes, _, channels, bits = body.unpack(">d4sIIIII")
    if codec in (b"ulaw", b"alaw"):
        return Stream(rate, channels, _pcm("ulaw" if codec == b"ulaw" else "alaw", 8, order))
    if codec != b"lpcm":
        return Stream(rate, channels, None)
    law: Law = "float" if flags & 1 else "signed"
    return Stream(rate, channels, Pcm(law, packet_bytes // max(channels, 1), "<" if flags & 2 else ">", bits))


def _au(body: Region, order: str) -> Stream:
    encoding, rate, channels = body.unpack(order + "III")
    return Stream(rate, channels, _pcm(*_AU_LAWS[encoding], order) if encoding in _AU_LAWS else None)


def with_frames(container: Container, frames: int) -> Container:
    """Correct the chunks that count frames."""
    for label, at in (b"fact", 0), (b"COMM", 2):
        if body := container.find(label):
            count = struct.pack(container.framing.order + "I", min(frames, MAX_SIZE_32))
            container = container.with_body(label, Region.of(body[:at].read() + count + body[at + 4 :].read()))
    return container


def with_peaks(container: Container, values: Sequence[Series]) -> Container:
    """Correct the chunk that gives each channel's peak, by which some programs scale a float file."""
    is_caf = container.framing.name == "CAF"
    label, start, layout = (b"peak", 4, ">fQ") if is_caf else (b"PEAK", 8, container.framing.order + "fI")
    body = container.find(label)
    if body is None:
        return container
    peaks = b"".join(struct.pack(layout, *_peak(series)) for series in values)
    return container.with_body(label, Region.of(body[:start].read() + peaks))


def _peak(series: Series) -> tuple[float, int]:
    height, position = 0.0, 0
    for span in spans(len(series)):
        sizes = np.nan_to_num(np.abs(series[span]), posinf=0)
        at = int(sizes.argmax())
        if sizes[at] > height:
            height, position = float(sizes[at]), span.start + at
    return min(height, float(np.finfo(np.float32).max)), min(position, MAX_SIZE_32)
