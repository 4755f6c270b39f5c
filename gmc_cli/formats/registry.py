"""The way in: reads a file by its content, and finds the writer for an output's extension."""

from collections.abc import Callable, Sequence
from typing import BinaryIO

from gmc_cli.errors import GmcError
from gmc_cli.formats.recognise import Format, recognise
from gmc_cli.formats.recording import ReadOptions, Recording
from gmc_cli.formats.region import Region
from gmc_cli.formats.spool import Spool
from gmc_cli.series import Series

Writer = Callable[[BinaryIO, Sequence[Series], Sequence[float]], list[str]]

AUDIO_SUFFIXES = frozenset(
    (".wav", ".wave", ".bwf", ".rf64", ".w64", ".aif", ".aiff", ".aifc", ".caf", ".au", ".snd")
) | {".flac", ".ogg", ".oga", ".opus", ".mp3"}
ARRAY_SUFFIXES = frozenset((".npy", ".npz", ".mat"))
TABLE_SUFFIXES = frozenset((".csv", ".tsv", ".txt", ".dat", ".asc", ".lvm", ".atf", ".log"))
SUFFIXES = AUDIO_SUFFIXES | ARRAY_SUFFIXES | TABLE_SUFFIXES

# Other tables' extensions belong to instruments, whose headers cannot be made up.
_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t", ".dat": "\t"}


def read(source: BinaryIO, suffix: str, options: ReadOptions, spool: Spool) -> Recording:
    """`source` is a real, seekable file that stays open until after writing. `suffix` is "" for standard input."""
    file, suffix = Region.of_file(source), suffix.lower()
    if not file.size:
        raise GmcError("the file is empty")
    found = recognise(file)
    source.seek(0)
    recording = _read_binary(found, source, options, spool) if found else _read_table(source, suffix, options, spool)
    if recording.kind == "audio" and options.columns:
        recording.notes.append("--columns does not apply to audio: every channel is taken")
    if recording.kind == "audio" and options.rate not in (None, recording.rate):
        recording.notes.append("--rate was not used: an audio file gives its own")
    if suffix and suffix not in recording.suffixes:
        recording.suffixes += (suffix,)  # an output named like its input is never a conversion
    return recording


def _read_binary(found: Format, source: BinaryIO, options: ReadOptions, spool: Spool) -> Recording:
    # Readers are imported on use, so that a WAV file waits neither for libsndfile nor for the table parser.
    if found == "chunked":
        from gmc_cli.formats.audio import chunked

        return chunked.read(source, spool)
    if found in ("flac", "ogg", "mp3"):
        from gmc_cli.formats.audio import flac, mp3, ogg

        return {"flac": flac.read, "ogg": ogg.read, "mp3": mp3.read}[found](source, spool)
    from gmc_cli.formats.arrays import mat4, mat5, npy, recording

    opener = {"npy": npy.open_npy, "npz": npy.open_npz, "mat4": mat4.open_mat4, "mat5": mat5.open_mat5}[found]
    return recording.read(opener(source, spool), options, spool)


def _read_table(source: BinaryIO, suffix: str, options: ReadOptions, spool: Spool) -> Recording:
    from gmc_cli.formats import table

    try:
        return table.read(source, options, spool)
    except GmcError as error:
        if suffix not in AUDIO_SUFFIXES | ARRAY_SUFFIXES:
            raise
        raise GmcError(f"this is not a {suffix} file, or its header is damaged; copy or export it again") from error


def writer(recording: Recording, suffix: str) -> Writer:
    """The recording's own writer, or a converter. Raises GmcError, before any work, if conversion makes no sense."""
    suffix = suffix.lower()
    if not suffix or suffix in recording.suffixes:
        return recording.write
    if suffix not in AUDIO_SUFFIXES and suffix not in ARRAY_SUFFIXES and suffix not in _SEPARATORS:
        others = ".wav, .flac, .ogg, .mp3, .npy, .npz, .mat, .csv or .tsv"
        raise GmcError(f"{suffix} files cannot be written; keep the input's extension, or use {others}")
    if suffix != ".npz" and suffix != ".mat" and len({len(channel.samples) for channel in recording.channels}) > 1:
        raise GmcError(f"signals of different lengths cannot share a {suffix} file; pick some with --columns")
    if suffix in AUDIO_SUFFIXES:
        from gmc_cli.formats.audio import convert

        write = convert.writer(recording, suffix)
    else:
        from gmc_cli.formats import export

        write = export.writer(recording, suffix, _SEPARATORS.get(suffix))
    return lambda out, values, noise: write(out, values)


def is_text(recording: Recording, suffix: str) -> bool:
    """Whether that output may go to a terminal."""
    suffix = suffix.lower()
    return recording.kind == "table" if not suffix or suffix in recording.suffixes else suffix in _SEPARATORS
