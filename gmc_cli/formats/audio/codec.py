"""libsndfile's compressing codecs, with their traps covered.

It is given file descriptors. With a Python file it would call back into Python, where cffi prints and then drops
any exception: a full disk, or Ctrl-C.
"""

import os
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import IO

import numpy as np
import soundfile

from gmc_cli.errors import GmcError
from gmc_cli.formats import frames
from gmc_cli.formats.audio.pcm import LOSSY_CEILING, Limiter
from gmc_cli.formats.known import CONVERT_FIRST
from gmc_cli.formats.region import Region
from gmc_cli.formats.spool import Spool, SpooledSeries
from gmc_cli.processes import stopping
from gmc_cli.series import Array, Series

FLOAT_CODECS = ("VORBIS", "OPUS", "MPEG_LAYER_III")
_BITS = {"PCM_S8": 8, "PCM_24": 24, "ALAC_20": 20, "ALAC_24": 24, "DWVW_12": 12, "DWVW_24": 24}
_UNKNOWN_LENGTH = 1 << 62
_PROCESS_LOCK = threading.Lock()


@dataclass(frozen=True)
class Coding:
    """An encoder's settings, in soundfile's words."""

    container: str
    subtype: str
    rate: int
    endian: str = "FILE"
    level: float | None = None  # from 0, the highest bit rate, to 1
    mode: str | None = None


@dataclass(frozen=True)
class Decoded:
    coding: Coding
    tracks: list[SpooledSeries]
    claimed: int | None  # frames, where the header counts them
    failed: bool  # the decoder stopped on an error

    def warnings(self) -> list[str]:
        found, rate = len(self.tracks[0]), self.coding.rate
        if self.claimed is not None and found < self.claimed:
            return [f"the file is cut short or damaged: {found / rate:.6g} s of {self.claimed / rate:.6g} s were read"]
        if self.claimed is None and self.failed:
            return [f"the file is cut short or damaged: the first {found / rate:.6g} s were read"]
        return []


class _Sequential(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after every read. That fails in a FLAC file of unknown length, and garbles an MP3."""

    def seekable(self) -> bool:
        return False

    def flush(self) -> None:
        """Scratch files need not be synced to disk."""


@contextmanager
def _descriptor(file: IO[bytes]) -> Iterator[int]:
    """A copy, since libsndfile closes it even on failure. Python's buffer relies on the position that they share."""
    file.flush()
    position = os.lseek(file.fileno(), 0, os.SEEK_CUR)
    os.lseek(file.fileno(), 0, os.SEEK_SET)
    try:
        yield os.dup(file.fileno())
    finally:
        os.lseek(file.fileno(), position, os.SEEK_SET)


@contextmanager
def _silenced_stderr() -> Iterator[None]:
    """mpg123 prints its remarks on odd frames straight to descriptor 2."""
    if sys.__stderr__ is None:
        yield
        return
    with _PROCESS_LOCK, open(os.devnull, "wb") as null:
        saved = os.dup(2)
        try:
            os.dup2(null.fileno(), 2)
            yield
        finally:
            os.dup2(saved, 2)
            os.close(saved)


def decode(file: IO[bytes], name: str, spool: Spool, skip: int = 0, limit: int = _UNKNOWN_LENGTH) -> Decoded:
    """All the frames that can be had, less `skip` at the start, and no more than `limit`."""
    failures: list[Exception] = []
    with _silenced_stderr() if name == "MP3" else nullcontext(), _descriptor(file) as descriptor:
        try:
            sound = _Sequential(descriptor)
        except soundfile.LibsndfileError as error:
            raise GmcError(f"the {name} file is damaged, or its codec is not supported; {CONVERT_FIRST}") from error
        with sound:
            if skip:
                _read(sound, skip, failures)
            tracks = frames.split(_blocks(sound, limit, failures), sound.channels, np.float32, spool)
    coding = Coding(sound.format, sound.subtype, sound.samplerate, sound.endian)
    claimed = min(sound.frames, limit) if sound.frames < _UNKNOWN_LENGTH else None
    return Decoded(coding, tracks, claimed, bool(failures))


def _blocks(sound: _Sequential, limit: int, failures: list[Exception]) -> Iterator[Array]:
    while limit and not failures:
        block = _read(sound, min(frames.block_length(sound.channels), limit), failures)
        if not len(block):
            return
        limit -= len(block)
        yield block


def _read(sound: _Sequential, count: int, failures: list[Exception]) -> Array:
    # An error hides how many frames were decoded before it, so the buffer is marked.
    block = np.full((count, sound.channels), np.nan, np.float32)
    try:
        return sound.read(out=block)
    except soundfile.LibsndfileError as error:
        failures.append(error)
        return block[: np.count_nonzero(~np.isnan(block[:, -1]))]


def _open_encoder(descriptor: int, coding: Coding, channels: int) -> _Sequential:
    settings = coding.rate, channels, coding.subtype, coding.endian, coding.container
    with _own_temporary_folder() if coding.subtype.startswith("ALAC") else nullcontext():
        return _Sequential(descriptor, "w", *settings, compression_level=coding.level, bitrate_mode=coding.mode)


@contextmanager
def _own_temporary_folder() -> Iterator[None]:
    """The ALAC encoder opens a named file in TMPDIR, which a signal would leave behind. This takes its name away."""
    if os.name != "posix":  # where an open file cannot be removed
        yield
        return
    with _PROCESS_LOCK, stopping.postponed(), tempfile.TemporaryDirectory() as folder:
        before, os.environ["TMPDIR"] = os.environ.get("TMPDIR"), folder
        try:
            yield
        finally:
            del os.environ["TMPDIR"]
            os.environ.update({} if before is None else {"TMPDIR": before})


def can_encode(coding: Coding, channels: int) -> bool:
    # libsndfile garbles 32-bit ALAC wherever it does not compress, and writes MP3 only as a file of its own.
    if coding.subtype.startswith(("ALAC_32", "MPEG")) or not soundfile.check_format(
        coding.container, coding.subtype, coding.endian
    ):
        return False
    with tempfile.TemporaryFile() as file, _descriptor(file) as descriptor:
        try:
            _open_encoder(descriptor, coding, channels).close()
        except soundfile.LibsndfileError:
            _check_space(file)
            return False
    return True


@contextmanager
def encoded(coding: Coding, values: Sequence[Series], limiter: Limiter, gain: float = 1) -> Iterator[Region]:
    """A scratch file that holds the values and no tags."""
    with tempfile.TemporaryFile() as file:
        if coding.subtype.startswith("ALAC"):
            # This encoder keeps a second copy in a file of its own, and crashes if that one cannot be written.
            _check_space(file, len(values) * len(values[0]) * _BITS.get(coding.subtype, 16) // 4)
        try:
            with _descriptor(file) as descriptor, _open_encoder(descriptor, coding, len(values)) as sound:
                # In blocks also because the Vorbis encoder overflows the stack on a long write.
                for block in frames.interleave(values):
                    sound.write(_prepare(block if gain == 1 else gain * block, coding.subtype, limiter))
        except (soundfile.LibsndfileError, AssertionError) as error:  # soundfile asserts that writes are whole
            _check_space(file)
            raise GmcError(f"{coding.container} {coding.subtype} could not be encoded; write .wav instead") from error
        _check_space(file)
        yield Region.of_file(file)


@contextmanager
def round_trip(coding: Coding, values: Sequence[Series]) -> Iterator[list[SpooledSeries]]:
    """What a reader would get, if the values were encoded."""
    with encoded(coding, values, Limiter()) as made, tempfile.TemporaryFile() as file, Spool() as spool:
        made.copy_to(file)
        yield decode(file, coding.container, spool).tracks


def _prepare(block: Array, subtype: str, limiter: Limiter) -> Array:
    if subtype in FLOAT_CODECS:
        return limiter.clip(block, -LOSSY_CEILING, LOSSY_CEILING).astype(np.float32)
    return limiter.integers(block, _BITS.get(subtype, 16))


def _check_space(file: IO[bytes], more: int = 0) -> None:
    """Raise OSError if the file cannot grow. libsndfile ignores the writes that fail while it closes a file."""
    size = file.seek(0, os.SEEK_END)
    for _ in range(1 + (more >> 16)):
        file.write(bytes(1 << 16))
    file.flush()
    file.truncate(size)
