"""WAV, RF64, W64, AIFF, CAF and AU recordings: the source's chunks, written again around new samples."""

import re
import struct
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import BinaryIO

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats import frames
from gmc_cli.formats.audio import chunk_tags, container, convert
from gmc_cli.formats.audio.container import Container
from gmc_cli.formats.audio.pcm import Limiter, Pcm
from gmc_cli.formats.audio.sound import AudioRecording, Sound, numbered
from gmc_cli.formats.audio.stream import (
    CODING_CHUNKS,
    DIGEST_CHUNKS,
    Stream,
    describe,
    with_frames,
    with_peaks,
    without_padding,
)
from gmc_cli.formats.audio.tags import Tags
from gmc_cli.formats.known import CONVERT_FIRST, Converter
from gmc_cli.formats.recording import ReadOptions, Recording
from gmc_cli.formats.region import Region
from gmc_cli.formats.spool import Spool
from gmc_cli.series import Array, Series, spans

SUFFIXES = {
    "WAV": (".wav", ".wave", ".bwf"),
    "RF64": (".wav", ".wave", ".bwf", ".rf64"),
    "W64": (".w64",),
    "AIFF": (".aiff", ".aif", ".aifc"),
    "CAF": (".caf",),
    "AU": (".au", ".snd"),
}

# libsndfile derives the size of an ADPCM block from rate × channels. It is told the rate that gives the source's size.
_ADPCM_RATES = {256: 8000, 512: 16000, 1024: 32000, 2048: 48000}
_WIDTHS = {"PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}


@dataclass(kw_only=True)
class ChunkedRecording(AudioRecording):
    container: Container
    stream: Stream
    library_format: tuple[str, str] = ("", "")  # libsndfile's container and byte order, for compressed samples

    def tags(self) -> Tags:
        return chunk_tags.read(self.container, self.stream)

    def write(self, out: BinaryIO, values: Sequence[Series], noise: Sequence[float]) -> list[str]:
        kept, warnings = self.container, []
        if not self.stream.pcm and self.is_unchanged(values):
            return container.write(out, kept, kept.samples.blocks(), kept.samples.size, len(values[0]))
        for label in DIGEST_CHUNKS:
            if kept.find(label) and not self.is_unchanged(values):
                kept = kept.with_body(label, None)
                warnings.append(f"the {label.decode().strip()} chunk was dropped, since it describes the old samples")
        if self.stream.pcm:
            return warnings + _write_pcm(out, kept, self.stream.pcm, values)
        return warnings + self._write_compressed(out, kept, values)

    def _write_compressed(self, out: BinaryIO, kept: Container, values: Sequence[Series]) -> list[str]:
        from gmc_cli.formats.audio import codec

        limiter, length, block_bytes = Limiter(), len(values[0]), self.stream.block_bytes
        rate = round(self.stream.rate)
        if self.subtype in ("IMA_ADPCM", "MS_ADPCM") and block_bytes in _ADPCM_RATES:
            rate = _ADPCM_RATES[block_bytes] // self.stream.channels
        coding = codec.Coding(self.library_format[0], self.subtype, rate, self.library_format[1])
        warnings = []
        if self.subtype in ("ALAC_20", "ALAC_24"):
            # libsndfile garbles two or more such channels wherever they do not compress.
            with codec.round_trip(coding, values) as tracks:
                if not _agree(tracks, values):
                    coding = replace(coding, subtype="PCM_24")
                    warnings.append("written as 24-bit PCM, since the ALAC encoder would have damaged these samples")
        with codec.encoded(coding, values, limiter) as file:
            new = container.parse(file)
            if block_bytes and describe(new).block_bytes == block_bytes:
                samples = new.samples[: kept.samples.size]
            else:
                samples, kept = new.samples, _with_coding_of(new, kept)
            if block_bytes and (not kept.trusted or samples.size != kept.samples.size):
                kept = with_frames(kept, length)
            warnings += container.write(out, kept, samples.blocks(), samples.size, length)
        return warnings + limiter.warnings()


def _agree(decoded: Sequence[Series], values: Sequence[Series]) -> bool:
    if len(decoded[0]) != len(values[0]):
        return False
    pairs = zip(frames.interleave(decoded), frames.interleave(values), strict=True)
    return all(np.abs(found - wanted.clip(-1, 1)).max() <= 2**-18 for found, wanted in pairs)


def _with_coding_of(new: Container, old: Container) -> Container:
    coding = tuple(chunk for chunk in new.chunks if chunk.label in CODING_CHUNKS)
    for label in CODING_CHUNKS:
        old = old.with_body(label, None)
    return replace(old, opening=new.opening, before=coding + old.before)


def _write_pcm(out: BinaryIO, kept: Container, pcm: Pcm, values: Sequence[Series]) -> list[str]:
    limiter, length = Limiter(), len(values[0])
    kept = with_peaks(kept if kept.trusted else with_frames(kept, length), values)
    blocks = (pcm.encode(block, limiter) for block in frames.interleave(values))
    warnings = container.write(out, kept, blocks, length * len(values) * pcm.width, length)
    return warnings + limiter.warnings()


def read(source: BinaryIO, options: ReadOptions, spool: Spool) -> ChunkedRecording:
    parsed = container.parse(Region.of_file(source))
    stream = describe(parsed)
    parsed = without_padding(parsed, stream)
    warnings = [parsed.warning] if parsed.warning else []
    library_format = ("", "")
    if stream.pcm:
        subtype = stream.pcm.subtype
        tracks = frames.split(
            _pcm_blocks(parsed, stream.pcm, stream.channels), stream.channels, stream.pcm.dtype, spool
        )
        stream = replace(stream, pcm=_with_true_bits(stream.pcm, tracks))
    else:
        from gmc_cli.formats.audio import codec

        with tempfile.TemporaryFile() as file:
            bare, size = _bare(parsed), parsed.samples.size
            padding = -size % stream.block_bytes if stream.block_bytes else 0
            container.write(file, bare, chain(parsed.samples.blocks(), [bytes(padding)]), size + padding, 0)
            decoded = codec.decode(file, parsed.framing.name, spool, limit=_compressed_frames(parsed, stream))
        tracks, subtype = decoded.tracks, decoded.coding.subtype
        if len(tracks) != stream.channels or not codec.can_encode(decoded.coding, len(tracks)):
            raise GmcError(f"{subtype} in {parsed.framing.name} files is not supported; {CONVERT_FIRST}")
        library_format, warnings = (decoded.coding.container, decoded.coding.endian), warnings or decoded.warnings()
    name = "WAVEX" if parsed.framing.name == "WAV" and stream.mask is not None else parsed.framing.name
    return ChunkedRecording(
        format=f"{name} {subtype}",
        subtype=subtype,
        suffixes=SUFFIXES[parsed.framing.name],
        channels=numbered(tracks),
        rate=stream.rate,
        warnings=warnings,
        container=parsed,
        stream=stream,
        library_format=library_format,
    )


def _pcm_blocks(parsed: Container, pcm: Pcm, channels: int) -> Iterator[Array]:
    frame_bytes = channels * pcm.width
    whole = parsed.samples[: parsed.samples.size // frame_bytes * frame_bytes]
    for data in whole.blocks(frames.block_length(channels) * frame_bytes):
        yield pcm.decode(data).reshape(-1, channels)


def _with_true_bits(pcm: Pcm, tracks: Sequence[Series]) -> Pcm:
    """Where a header calls the low bits unused, believe it only if they are."""
    if pcm.bits == 8 * pcm.width or pcm.law not in ("signed", "unsigned"):
        return pcm
    used = any((track[span] * 2.0 ** (pcm.bits - 1) % 1).any() for track in tracks for span in spans(len(track)))
    return replace(pcm, bits=8 * pcm.width) if used else pcm


def _bare(parsed: Container) -> Container:
    """Only what a decoder needs."""
    if parsed.framing.name == "AU":
        return parsed
    # libsndfile would print its complaint about such packet sizes to standard output, into the data.
    if (packets := parsed.find(b"pakt")) and re.search(rb"[\x80-\xff]{4}|[\x80-\xff]\Z", packets[24:].read()):
        raise GmcError("the CAF file's table of packets is damaged; copy or export it again")
    coding = tuple(chunk for chunk in parsed.chunks if chunk.label in CODING_CHUNKS)
    return Container(parsed.framing, parsed.opening, coding, parsed.lead, parsed.samples)


def _compressed_frames(parsed: Container, stream: Stream) -> int:
    """How many decoded frames are the recording's: its last block may be padded, or cut."""
    description, fact, order = parsed.find(b"fmt "), parsed.find(b"fact"), parsed.framing.order
    if not (description and stream.block_bytes and description.unpack(order + "H")[0] in (0x02, 0x11, 0x31)):
        return 1 << 62
    (per_block,) = description.unpack(order + "H", 18)
    blocks, leftover = divmod(parsed.samples.size, stream.block_bytes)
    counted = fact.unpack(order + "I")[0] if fact and parsed.trusted else 0
    held = (blocks + (leftover > 0)) * per_block
    return counted if held - per_block < counted <= held else blocks * per_block


def converter(recording: Recording, suffix: str) -> Converter:
    name = next(name for name, suffixes in SUFFIXES.items() if suffix in suffixes)
    subtype = _new_subtype(recording.subtype if isinstance(recording, AudioRecording) else "FLOAT")
    size = sum(len(channel.samples) for channel in recording.channels) * _WIDTHS[subtype]
    if name == "AIFF" and size >= container.MAX_SIZE_32:
        raise GmcError("an AIFF file ends at 4 GiB; write .w64, .caf or .flac instead")
    return convert.prepare(recording, convert.Target(name, floats=True), partial(_create, name))


def _new_subtype(old: str) -> str:
    return old if old in _WIDTHS else "PCM_24" if old in ("ALAC_20", "ALAC_24") else "PCM_16"


def _create(name: str, out: BinaryIO, sound: Sound) -> list[str]:
    """A new file with the source's precision. libsndfile lays out the header."""
    from gmc_cli.formats.audio import codec

    subtype = _new_subtype(sound.subtype)
    extensible = name == "WAV" and sound.tags.mask is not None
    coding = codec.Coding("WAVEX" if extensible else name, subtype, sound.rate)
    with codec.encoded(coding, [np.zeros(2)] * len(sound.values), Limiter()) as file:
        template = replace(container.parse(file), trusted=False)
        pcm, description = describe(template).pcm, template.find(b"fmt ")
        assert pcm
        if extensible and description:
            mask = struct.pack("<I", sound.tags.mask)
            template = template.with_body(b"fmt ", Region.of(description[:20].read() + mask + description[24:].read()))
        tagged, lost = chunk_tags.add(template, replace(sound.tags, mask=None) if extensible else sound.tags)
        return _write_pcm(out, tagged, pcm, sound.values) + lost.warnings()
