"""The way in: reads a file by its content, and finds the writer for an output's extension."""

import os
from collections.abc import Callable, Sequence
from typing import BinaryIO

from gmc_cli.errors import GmcError
from gmc_cli.formats.known import BY_SUFFIX, SEPARATORS, TEXT, recognise
from gmc_cli.formats.recording import ReadOptions, Recording
from gmc_cli.formats.region import Region
from gmc_cli.formats.spool import Spool
from gmc_cli.series import Series

Writer = Callable[[BinaryIO, Sequence[Series], Sequence[float]], list[str]]

SUFFIXES = frozenset(BY_SUFFIX)


def split_name(path: str) -> tuple[str, str]:
    """The stem and the whole extension."""
    return os.path.splitext(path)


def is_wanted(name: str) -> bool:
    """Whether a file in a searched folder is of a type to try."""
    return split_name(name)[1].lower() in BY_SUFFIX


def read(source: BinaryIO, suffix: str, options: ReadOptions, spool: Spool) -> Recording:
    """`source` is a real, seekable file that stays open until after writing. `suffix` is "" for standard input."""
    file, suffix = Region.of_file(source), suffix.lower()
    if not file.size:
        raise GmcError("the file is empty")
    found = recognise(file)
    source.seek(0)
    try:
        recording = found.read(source, options, spool)
    except GmcError as error:
        if found is not TEXT or BY_SUFFIX.get(suffix, TEXT) is TEXT:
            raise
        raise GmcError(f"this is not a {suffix} file, or its header is damaged; copy or export it again") from error
    if recording.kind == "audio" and options.columns:
        recording.notes.append("--columns does not apply to audio: every channel is taken")
    if recording.kind == "audio" and options.rate not in (None, recording.rate):
        recording.notes.append("--rate was not used: an audio file gives its own")
    # An output named like its input is never a conversion.
    recording.suffixes += (TEXT.suffixes if found is TEXT else ()) + (suffix,) * bool(suffix)
    return recording


def writer(recording: Recording, suffix: str) -> Writer:
    """The recording's own writer, or a converter. Raises GmcError, before any work, if conversion makes no sense."""
    suffix = suffix.lower()
    if not suffix or suffix in recording.suffixes:
        return recording.write
    converter = BY_SUFFIX[suffix].converter if suffix in BY_SUFFIX else None
    if not converter:
        others = ".wav, .flac, .ogg, .mp3, .npy, .npz, .mat, .csv or .tsv"
        raise GmcError(f"{suffix} files cannot be written; keep the input's extension, or use {others}")
    if suffix != ".npz" and suffix != ".mat" and len({len(channel.samples) for channel in recording.channels}) > 1:
        raise GmcError(f"signals of different lengths cannot share a {suffix} file; pick some with --columns")
    write = converter(recording, suffix)
    return lambda out, values, noise: write(out, values)


def is_text(recording: Recording, suffix: str) -> bool:
    """Whether that output may go to a terminal."""
    suffix = suffix.lower()
    if suffix and suffix not in recording.suffixes:
        return suffix in SEPARATORS
    return recording.kind == "table" and ".csv" in recording.suffixes
