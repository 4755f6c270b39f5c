"""Makes a soundtrack's new stream and its packets, which fall at the times of the old."""

import tempfile
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, BinaryIO, cast

import av
import numpy as np
from av.audio.codeccontext import AudioCodecContext
from av.audio.stream import AudioStream
from av.container import OutputContainer

from gmc_cli.errors import GmcError
from gmc_cli.formats import frames
from gmc_cli.formats.audio import speakers
from gmc_cli.formats.audio.pcm import LOSSY_CEILING, Limiter
from gmc_cli.formats.audio.resampling import resampled
from gmc_cli.formats.media.decoding import Soundtrack
from gmc_cli.formats.media.wrapper import Wrapper
from gmc_cli.formats.view import View

Packets = Iterator["av.Packet[Any]"]

DEFAULT_BIT_RATE = 96_000  # for each channel
_BITS = {"PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}


@dataclass(frozen=True)
class Encoding:
    """A soundtrack as it will be encoded."""

    track: Soundtrack
    rate: int
    delay: int  # of the encoder, in samples
    warnings: list[str]


def encoder_name(codec: str) -> str:
    return {"opus": "libopus", "mp3": "libmp3lame"}.get(codec, codec)


def plan(track: Soundtrack, wrapper: Wrapper, codecs: set[str]) -> Encoding:
    """In its own codec if that can be had, and else in the container's usual one."""
    if track.codec == "vorbis" and wrapper.is_matroska:
        return Encoding(track, track.rate, 0, [])
    count, lossless = len(track.channels), track.subtype in (*_BITS, "FLOAT", "DOUBLE")
    bit_rate = DEFAULT_BIT_RATE * count if lossless else min(max(track.bit_rate, 32_000), 2 * DEFAULT_BIT_RATE * count)
    usual = replace(track, codec=wrapper.codec, subtype=wrapper.codec.upper(), bit_rate=bit_rate, primed=False)
    for choice in track, usual, replace(usual, layout=f"{count}c"):
        name = encoder_name(choice.codec)
        with suppress(av.FFmpegError, ValueError):
            rates = sorted(av.Codec(name, "w").audio_rates or [track.rate])
            rate = next((one for one in rates if one >= track.rate), rates[-1])
            if name in codecs and not _loses_subwoofer(track, choice):
                return Encoding(choice, rate, _delay(choice, rate), _changes(track, choice, rate))
    raise GmcError(f"these {count} channels cannot be encoded for {wrapper.name}; write .wav or .flac instead")


def _loses_subwoofer(old: Soundtrack, new: Soundtrack) -> bool:
    """AAC keeps only the bass of the fourth of six or more channels."""
    return old.codec != new.codec == "aac" and len(old.channels) > 5 and speakers.has_treble(old.channels[3], old.rate)


def _changes(old: Soundtrack, new: Soundtrack, rate: int) -> list[str]:
    was, now = (codec.upper().replace("OPUS", "Opus") for codec in (old.codec, new.codec))
    was = old.profile if old.profile.startswith("HE-") else was
    changes = [f"the {was} sound was encoded as {now}"] if was not in ("", now) else []
    return changes + [f"resampled from {old.rate} Hz, which {now} lacks, to {rate} Hz"] * (rate != old.rate)


def _delay(track: Soundtrack, rate: int) -> int:
    """Raises if the encoder refuses these settings."""
    silent = replace(track, channels=[np.zeros(4096, np.float32)] * len(track.channels))
    return -(next(_encoded(_encoder(track, rate), silent, 0, Limiter())).pts or 0)


def _encoder(track: Soundtrack, rate: int, context: AudioCodecContext | None = None) -> AudioCodecContext:
    context = context or cast(AudioCodecContext, av.CodecContext.create(encoder_name(track.codec), "w"))
    formats = [format.name for format in context.codec.audio_formats or ()]
    wanted = "s32" if _BITS.get(track.subtype, 0) > 16 else "s16" if track.subtype in _BITS else "flt"
    context.format = next((name for name in formats if name.startswith(wanted)), formats[0])
    context.sample_rate, context.layout, context.time_base = rate, track.layout, Fraction(1, rate)
    context.bit_rate = round(min(track.bit_rate, 256_000 * len(track.channels) if track.codec == "opus" else np.inf))
    if track.codec == "aac":
        context.options = {"aac_coder": "fast"}  # it takes a quarter of the time, and mostly stays nearer the samples
    elif track.codec == "opus" and len(track.channels) > 2 and "channels" in track.layout:
        context.options = {"mapping_family": "255"}  # they feed no loudspeakers
    return context


def add(
    out: OutputContainer, plan: Encoding, old: AudioStream | None, limiter: Limiter, stack: ExitStack
) -> tuple[AudioStream, Packets]:
    """The new stream and its packets. They are made as they are taken."""
    track, rate = plan.track, plan.rate
    if rate != track.rate:
        shifts = [(at * rate // track.rate, shift * rate // track.rate) for at, shift in track.shifts]
        track = replace(track, channels=resampled(track.channels, track.rate, rate), rate=rate, shifts=shifts)
    if track.codec == "vorbis":
        stream, packets = _vorbis(out, track, limiter, stack)
    elif old and track.primed and track.codec != "opus" and 0 < plan.delay < len(track.channels[0]):
        # Some players would ignore a note of the new delay. So there is none, and it takes the place of the old delay.
        encoder, stream = _encoder(track, rate), out.add_stream_from_template(old)
        encoder.open()
        stream.codec_context.extradata = encoder.extradata
        packets = _encoded(encoder, track, plan.delay, limiter)
    else:
        stream = cast(AudioStream, out.add_stream(encoder_name(track.codec), rate))
        packets = _encoded(_encoder(track, rate, stream.codec_context), track, 0, limiter)
    return stream, _placed(packets, track, stream)


def _encoded(encoder: AudioCodecContext, track: Soundtrack, start: int, limiter: Limiter) -> Packets:
    for block in frames.interleave([View.of_part(one, start, len(one) - start) for one in track.channels]):
        if track.subtype in _BITS:
            samples, format = limiter.integers(block, _BITS[track.subtype]), "s32"
        else:
            limited = block if track.codec.startswith("pcm_f") else limiter.clip(block, -LOSSY_CEILING, LOSSY_CEILING)
            samples, format = limited.astype(np.float64), "dbl"
        frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(samples).reshape(1, -1), format, track.layout)
        frame.sample_rate, frame.time_base, frame.pts = encoder.sample_rate, encoder.time_base, start
        start += len(block)
        yield from encoder.encode(frame)
    yield from encoder.encode(None)


def _vorbis(out: OutputContainer, track: Soundtrack, limiter: Limiter, stack: ExitStack) -> tuple[AudioStream, Packets]:
    """PyAV's wheels have no good encoder for it, and libsndfile has."""
    from gmc_cli.formats.audio import ogg

    file = cast(BinaryIO, stack.enter_context(tempfile.TemporaryFile()))  # noqa: SIM115
    ogg.write_vorbis(file, track.channels, track.rate, track.bit_rate, limiter)
    file.seek(0)
    made = stack.enter_context(av.open(file, "r", "ogg"))
    return out.add_stream_from_template(made.streams.audio[0]), (packet for packet in made.demux() if packet.size)


def _placed(packets: Packets, track: Soundtrack, stream: AudioStream) -> Packets:
    starts, last = [at for at, _ in track.shifts], None
    for packet in packets:
        if packet.pts is not None:
            time = packet.pts + track.shifts[max(bisect_right(starts, packet.pts) - 1, 0)][1]
            packet.pts = packet.dts = last = time if last is None else max(time, last + 1)
        packet.stream = stream
        yield packet
