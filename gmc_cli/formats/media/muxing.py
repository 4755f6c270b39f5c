"""Writes new soundtracks among copies of a container's other streams."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from typing import IO, Any, BinaryIO

import av
from av.container import InputContainer, OutputContainer
from av.stream import Disposition, Stream

from gmc_cli.errors import GmcError
from gmc_cli.formats.audio.pcm import Limiter
from gmc_cli.formats.media import encoding
from gmc_cli.formats.media.decoding import Soundtrack
from gmc_cli.formats.media.wrapper import Wrapper, opened
from gmc_cli.series import Series

# Tags about the old encoding, and about the container itself.
TECHNICAL = re.compile(
    r"(encoder|duration|bps|number_of_\w+|_statistics_\w+|itunsmpb|itunnorm|m\w+or_\w+|compatible_brands|handler_name"
    r"|vendor_id|encoding params)(-\w+)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Muxer:
    """An output that has been found possible."""

    wrapper: Wrapper
    plans: list[encoding.Encoding]
    tags: dict[str, str]
    source: tuple[BinaryIO, Wrapper] | None
    copied: dict[int, bool]  # streams of the source, and whether each keeps the tag of its codec
    lost: list[str]

    def write(self, out: BinaryIO, values: Sequence[Series]) -> list[str]:
        limiter, rest = Limiter(), iter(values)
        plans = [
            replace(p, track=replace(p.track, channels=[next(rest) for _ in p.track.channels])) for p in self.plans
        ]
        try:
            with ExitStack() as stack:
                old = stack.enter_context(opened(*self.source)) if self.source else None
                with _created(out, self.wrapper) as new:
                    edits = self._fill(new, old, plans, limiter, stack)
                lost = self.lost + edits + self._missing(out, old)
        except av.FFmpegError as error:
            if isinstance(error, OSError):
                raise
            raise GmcError(
                f"its streams do not fit {self.wrapper.name} ({error.strerror}); write .mkv or .wav"
            ) from error
        warnings = [warning for plan in plans for warning in plan.warnings] + limiter.warnings()
        return list(dict.fromkeys(warnings)) + [f"not carried into the output: {', '.join(lost)}"] * bool(lost)

    def _fill(
        self,
        new: OutputContainer,
        old: InputContainer | None,
        plans: list[encoding.Encoding],
        limiter: Limiter,
        stack: ExitStack,
    ) -> list[str]:
        """Returns the names of what turns out to be lost."""
        new.metadata.update(self.tags)
        if old is None:
            for packet in encoding.add(new, plans[0], None, limiter, stack)[1]:
                new.mux(packet)
            return []
        new.set_chapters(old.chapters())
        by_index, sounds, copies = {plan.track.index: plan for plan in plans}, {}, {}
        for stream in old.streams:
            if plan := by_index.get(stream.index):
                made, sounds[stream.index] = encoding.add(new, plan, stream, limiter, stack)  # type: ignore[arg-type]
                made.disposition = stream.disposition.value  # type: ignore[assignment]
                made.metadata.update(_described(stream.metadata))
            elif stream.index in self.copied and (
                copy := _copy(new, stream, old, self.wrapper, self.copied[stream.index])
            ):
                copies[stream.index] = copy
        hidden = False
        for packet in _interleaved(old, copies, sounds):
            hidden |= packet.is_discard and (packet.pts or 0) > 0  # an edit at the start is made again
            new.mux(packet)
        return ["the edit that hides some frames"] * hidden

    def _missing(self, out: BinaryIO, old: InputContainer | None) -> list[str]:
        """A muxer drops what it has no place for without a word, so the output is read back."""
        out.flush()
        with opened(out, self.wrapper) as new:
            found = {key.lower() for part in (new, *new.streams) for key in part.metadata}
            wanted = [key.lower() for key in self.tags]
            if old:
                streams = [old.streams[at] for at in (*self.copied, *(plan.track.index for plan in self.plans))]
                wanted += [key.lower() for stream in streams for key in _described(stream.metadata)]
                wanted += ["chapters"] * (len(new.chapters()) < len(old.chapters()))
                wanted += ["pixel aspect ratio"] * bool(self.wrapper.pictures and _aspects(old) - _aspects(new))
        out.seek(0, io.SEEK_END)
        # Containers differ in what they call a track's name.
        found |= {"name", "title"} if found & {"name", "title"} else set()
        return [key for key in dict.fromkeys(wanted) if key not in found and key not in ("filename", "mimetype")]


def prepare(
    wrapper: Wrapper, tracks: list[Soundtrack], tags: dict[str, str], source: tuple[BinaryIO, Wrapper] | None = None
) -> Muxer:
    """Raises GmcError if the container cannot hold the sound or the picture."""
    with _created(io.BytesIO(), wrapper) as trial:
        plans = [encoding.plan(track, wrapper, trial.supported_codecs) for track in tracks]
    copied, lost = {}, []
    with ExitStack() as stack:
        old = stack.enter_context(opened(*source)) if source else None
        for stream in old.streams if old else ():
            assert old
            if any(stream.index == track.index for track in tracks) or is_made_anew(stream, old):
                continue
            ways = (True, False) if wrapper.pictures or is_cover(stream) else ()
            if (tagged := next((way for way in ways if _fits(stream, old, wrapper, way)), None)) is not None:
                copied[stream.index] = tagged
            elif wrapper.pictures and stream.type == "video" and not is_cover(stream):
                raise GmcError(
                    f"its video cannot be copied into {wrapper.name}; write .mkv, or .wav for the sound alone"
                )
            else:
                lost.append(label(stream))
    return Muxer(wrapper, plans, _described(tags), source, copied, list(dict.fromkeys(lost)))


def label(stream: Stream) -> str:
    names = {"video": "video", "subtitle": "subtitles", "audio": "a soundtrack that cannot be decoded"}
    return "cover art" if is_cover(stream) else names.get(stream.type, f"{stream.type} track")


def is_cover(stream: Stream) -> bool:
    return bool(stream.disposition & Disposition.attached_pic)


def is_made_anew(stream: Stream, old: InputContainer) -> bool:
    """MOV's tracks for the time code and for chapters, which the muxer makes from the tags."""
    return stream.type == "data" and ("timecode" in stream.metadata or 0 < stream.frames == len(old.chapters()))


def _described(tags: dict[str, str]) -> dict[str, str]:
    return {
        key: value
        for key, value in tags.items()
        if not TECHNICAL.fullmatch(key) and (key, value) != ("language", "und")
    }


def _aspects(container: InputContainer) -> set[float]:
    return {round(float(video.sample_aspect_ratio or 1), 2) for video in container.streams.video} - {1}


@contextmanager
def _created(out: IO[bytes], wrapper: Wrapper) -> Iterator[OutputContainer]:
    # Without bitexact, Matroska gets random identifiers. Dolby Vision's boxes count as unofficial.
    options = wrapper.options | {"fflags": "+bitexact", "strict": "unofficial"}
    with av.open(out, "w", wrapper.muxer, container_options=options) as container:
        yield container


def _fits(stream: Stream, old: InputContainer, wrapper: Wrapper, tagged: bool) -> bool:
    try:
        with _created(io.BytesIO(), wrapper) as trial:
            trial.add_stream(encoding.encoder_name(wrapper.codec), 48000)
            _copy(trial, stream, old, wrapper, tagged)
            trial.start_encoding()
    except (av.FFmpegError, ValueError):
        return False
    return not (is_cover(stream) and wrapper.muxer in ("mov", "webm"))  # these drop it silently


def _copy(new: OutputContainer, stream: Stream, old: InputContainer, wrapper: Wrapper, tagged: bool) -> Stream | None:
    """The stream that takes its packets, if any does."""
    if is_cover(stream) and wrapper.is_matroska:
        kind = "png" if stream.codec_context.name == "png" else "jpeg"
        name, mime = stream.metadata.get("filename", f"cover.{kind}"), stream.metadata.get("mimetype", f"image/{kind}")
        old.seek(0)  # which queues the pictures again
        new.add_attachment(name, mime, bytes(next(old.demux(stream))))
        old.seek(0)
        return None
    copy = new.add_stream_from_template(stream, opaque=True)
    copy.disposition = stream.disposition.value  # type: ignore[assignment]
    copy.metadata.update(stream.metadata)
    if tagged and stream.type == "video" and (not wrapper.is_matroska or stream.codec_context.name == "prores"):
        # The muxer's own choice would make ProRes 4444 another profile, and HEVC one that Apple's players refuse.
        with suppress(ValueError):  # no four letters
            copy.codec_context.codec_tag = stream.codec_tag
    return copy


def _interleaved(
    old: InputContainer, copies: dict[int, Stream], sounds: dict[int, encoding.Packets]
) -> encoding.Packets:
    """New sound goes where the old was, so that the muxer has little to hold back."""
    reached: dict[int, Any] = {}
    for packet in old.demux():
        index = packet.stream.index
        if index in copies and (packet.size or packet.pts is not None):
            packet.stream = copies[index]
            yield packet
        elif index in sounds and packet.pts is not None:
            time = packet.pts * packet.time_base
            while reached.get(index, time) <= time and (made := next(sounds[index], None)) is not None:
                reached[index] = (made.pts or 0) * made.time_base
                yield made
    for rest in sounds.values():
        yield from rest
