"""Samples with no header. The user says what they are, under ffmpeg's names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import BinaryIO

from gmc_cli.errors import SettingError
from gmc_cli.formats import frames
from gmc_cli.formats.audio.pcm import Law, Limiter, Pcm
from gmc_cli.formats.audio.sound import MAX_CHANNELS, AudioRecording, numbered
from gmc_cli.formats.audio.tags import Tags
from gmc_cli.formats.recording import ReadOptions
from gmc_cli.formats.region import Region
from gmc_cli.formats.spool import Spool
from gmc_cli.series import Series
from gmc_cli.settings import require

_WIDE: dict[Law, tuple[int, ...]] = {"signed": (16, 24, 32), "float": (32, 64)}
_NARROW: dict[str, Law] = {"s8": "signed", "u8": "unsigned", "mulaw": "ulaw", "alaw": "alaw"}
CODINGS = {
    f"{law[0]}{bits}{end}": Pcm(law, bits // 8, order, bits)
    for end, order in (("le", "<"), ("be", ">"))
    for law, sizes in _WIDE.items()
    for bits in sizes
} | {name: Pcm(law, 1, "<", 8) for name, law in _NARROW.items()}
SUFFIXES = (".raw", ".pcm", ".ul", ".al", ".ulaw", *(f".{name}" for name in CODINGS))

ADVICE = (
    "this is neither text nor a known format; if it is audio with no header, say what it holds, "
    "as in --raw s16le --rate 48000 --channels 2"
)
CUT = "the input ends in the middle of a frame, whose bytes were left as they are"


@dataclass(kw_only=True)
class RawRecording(AudioRecording):
    pcm: Pcm
    rest: bytes = b""  # of a last frame that is cut

    def tags(self) -> Tags:
        return Tags()

    def write(self, out: BinaryIO, values: Sequence[Series], noise: Sequence[float]) -> list[str]:
        limiter = Limiter()
        for block in frames.interleave(values):
            out.write(self.pcm.encode(block, limiter))
        out.write(self.rest)
        return limiter.warnings()


def check(options: ReadOptions) -> None:
    if options.raw is None:
        raise SettingError("--channels needs --raw: a file with a header gives its own")
    require(options.raw in CODINGS, "--raw", options.raw, f"one of {', '.join(CODINGS)}")
    valid = options.channels is None or 1 <= options.channels <= MAX_CHANNELS
    require(valid, "--channels", options.channels, f"from 1 to {MAX_CHANNELS}")
    if options.rate is None:
        raise SettingError("--raw needs --rate, since samples with no header do not give it")


def read(source: BinaryIO, options: ReadOptions, spool: Spool) -> RawRecording:
    file, pcm, channels = Region.of_file(source), CODINGS[options.raw or ""], options.channels or 1
    frame_bytes = channels * pcm.width
    whole = file.size // frame_bytes * frame_bytes
    pieces = file[:whole].blocks(frames.block_length(channels) * frame_bytes)
    tracks = frames.split((pcm.decode(data).reshape(-1, channels) for data in pieces), channels, pcm.dtype, spool)
    return RawRecording(
        format=f"raw {options.raw}",
        subtype=pcm.subtype,
        suffixes=(".raw", ".pcm", f".{options.raw}"),
        channels=numbered(tracks),
        rate=options.rate,
        warnings=[f"{CUT}; check --raw and --channels"] * (whole < file.size),
        pcm=pcm,
        rest=file[whole:].read(),
    )


def is_likely(head: bytes) -> bool:
    """Whether bytes that no format could read are no text either. Quiet 8-bit sound has no control characters."""
    if head.startswith((b"\xff\xfe", b"\xfe\xff")) and head.count(b"\n\0") + head.count(b"\0\n") > len(head) / 500:
        return False  # UTF-16
    controls, high = (len(re.findall(kind, head)) for kind in (rb"[\x01-\x08\x0e-\x19\x1c-\x1f]", rb"[\x7f-\xff]"))
    lines = head.count(b"\n") + head.count(b"\r")
    return controls > 0.02 * len(head) or head.count(0) > 0.8 * len(head) or high > max(0.2 * len(head), 500 * lines)
