"""Recognises a file by its content, and finds the writer for an output's extension."""

from collections.abc import Callable, Sequence
from typing import BinaryIO

from gmc_cli.errors import GmcError
from gmc_cli.formats.recording import ReadOptions, Recording
from gmc_cli.formats.spool import Spool
from gmc_cli.series import Series

Writer = Callable[[BinaryIO, Sequence[Series], Sequence[float]], list[str]]

SUFFIXES = frozenset(".wav .flac .aiff .au .caf .w64 .ogg .mp3 .npy .csv .tsv .txt .dat .asc .lvm .atf .log".split())


def read(source: BinaryIO, suffix: str, options: ReadOptions, spool: Spool) -> Recording:
    source.seek(0)
    head = source.read(16)
    source.seek(0)
    if not head:
        raise GmcError("the file is empty")
    if head.startswith(b"\x93NUMPY"):
        from gmc_cli.formats import arrays

        return arrays.read(source, options, spool)
    if head.startswith((b"RIFF", b"RIFX", b"RF64", b"riff", b"fLaC", b"OggS", b"FORM", b".snd", b"caff", b"ID3")):
        from gmc_cli.formats import audio

        return audio.read(source, options, spool)
    from gmc_cli.formats import table

    return table.read(source, options, spool)


def writer(recording: Recording, suffix: str) -> Writer:
    if suffix and suffix.lower() not in recording.suffixes:
        raise GmcError(f"{recording.format} cannot be written as {suffix}")
    return recording.write


def is_text(recording: Recording, suffix: str) -> bool:
    return recording.kind == "table"
