"""A video or a phone's recording, and any sound as one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, BinaryIO

from gmc_cli.formats.audio import convert, speakers
from gmc_cli.formats.audio.sound import AudioRecording, Sound
from gmc_cli.formats.audio.tags import Tags
from gmc_cli.formats.known import Converter
from gmc_cli.formats.media import muxing
from gmc_cli.formats.media.decoding import Soundtrack, decode
from gmc_cli.formats.media.encoding import DEFAULT_BIT_RATE
from gmc_cli.formats.media.wrapper import BY_SUFFIX, Wrapper, identify, opened
from gmc_cli.formats.recording import Channel, ReadOptions, Recording, Timing
from gmc_cli.formats.region import Region
from gmc_cli.formats.spool import Spool
from gmc_cli.series import Series

# FFmpeg's names for tags, where they are not those of Vorbis comments.
_KEYS = {"track": "TRACKNUMBER", "disc": "DISCNUMBER", "album_artist": "ALBUMARTIST"}
_MASKS = {"3.0": 0x7, "quad": 0x33, "4.0": 0x107, "5.0": 0x37, "5.0(side)": 0x607, "5.1": 0x3F, "5.1(side)": 0x60F}
_MASKS |= {"6.1": 0x70F, "7.1": 0x63F}


@dataclass(kw_only=True)
class MediaRecording(AudioRecording):
    source: BinaryIO
    wrapper: Wrapper
    tracks: list[Soundtrack]
    metadata: dict[str, str]
    others: tuple[str, ...]

    def tags(self) -> Tags:
        named = [(key, value) for key, value in self.metadata.items() if not muxing.TECHNICAL.fullmatch(key)]
        fields = tuple((_KEYS.get(key.lower(), key.upper()), value) for key, value in named)
        return Tags(
            fields, mask=_MASKS.get(self.tracks[0].layout) if len(self.tracks) == 1 else None, others=self.others
        )

    def describe(self) -> dict[str, Any]:
        tracks = [{"codec": one.codec, "rate": one.rate, "channels": len(one.channels)} for one in self.tracks]
        return super().describe() | ({"soundtracks": tracks} if len(tracks) > 1 else {})

    def muxer(self, wrapper: Wrapper) -> muxing.Muxer:
        return muxing.prepare(wrapper, self.tracks, self.metadata, (self.source, self.wrapper))

    def check_writable(self) -> None:
        self.muxer(self.wrapper)

    def write(self, out: BinaryIO, values: Sequence[Series], noise: Sequence[float]) -> list[str]:
        if self.is_unchanged(values):
            Region.of_file(self.source).copy_to(out)
            return []
        return self.muxer(self.wrapper).write(out, values)


def read(source: BinaryIO, options: ReadOptions, spool: Spool) -> MediaRecording:
    wrapper, suffix = identify(Region.of_file(source))
    with opened(source, wrapper) as container:
        tracks, metadata = decode(container, spool), dict(container.metadata)
        decoded = {track.index for track in tracks}
        others = [
            muxing.label(stream)
            for stream in container.streams
            if stream.index not in decoded and not muxing.is_made_anew(stream, container)
        ]
        others += ["chapters"] * bool(container.chapters())
    channels = []
    for number, track in enumerate(tracks, 1):
        prefix, timing = (f"{number}.", Timing(track.rate)) if len(tracks) > 1 else ("", None)
        channels += [Channel(f"{prefix}{n}", samples, timing=timing) for n, samples in enumerate(track.channels, 1)]
    failures = sum(track.failures for track in tracks)
    return MediaRecording(
        format=f"{wrapper.name} {tracks[0].codec.upper()}",
        subtype=tracks[0].subtype,
        suffixes=(suffix,),
        channels=channels,
        rate=tracks[0].rate,
        warnings=[f"damaged packets of sound were left out ({failures})"] * bool(failures),
        source=source,
        wrapper=wrapper,
        tracks=tracks,
        metadata=metadata,
        others=tuple(others),
    )


def converter(recording: Recording, suffix: str) -> Converter:
    wrapper = BY_SUFFIX[suffix]
    if isinstance(recording, MediaRecording):
        free = {} if wrapper.is_matroska else {k: v for k, v in recording.wrapper.options.items() if k == "movflags"}
        return recording.muxer(replace(wrapper, options=wrapper.options | free)).write
    target = convert.Target(wrapper.name, 8, lambda rate: 1000 <= rate <= 768_000)
    return convert.prepare(recording, target, partial(_create, wrapper), partial(_muxer, wrapper))


def _muxer(wrapper: Wrapper, sound: Sound) -> muxing.Muxer:
    count, keys = len(sound.values), {comment: key for key, comment in _KEYS.items()}
    mask = sound.speakers if sound.speakers in speakers.MASKS.get(count, ()) else None
    usual = {mask: name for name, mask in _MASKS.items()}.get(speakers.usual_mask(count) or 0, "")
    layout = {1: "mono", 2: "stereo"}.get(count, usual if mask else f"{count} channels")
    track = Soundtrack(list(sound.values), sound.rate, layout, "", "FLOAT", DEFAULT_BIT_RATE * count)
    muxer = muxing.prepare(wrapper, [track], {keys.get(key, key.lower()): value for key, value in sound.tags.fields})
    return replace(muxer, lost=replace(sound.tags, fields=(), mask=None if mask else sound.tags.mask).names())


def _create(wrapper: Wrapper, out: BinaryIO, sound: Sound) -> list[str]:
    return _muxer(wrapper, sound).write(out, sound.values)
