"""The way in: reads a file by its content, and finds the writer for an output's extension."""

import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import BinaryIO, cast

from gmc_cli.errors import Damaged, GmcError, MissingExtra, SettingError, Unsuited
from gmc_cli.formats import packing
from gmc_cli.formats.known import BY_SUFFIX, HEAD_BYTES, SEPARATORS, TEXT, recognise
from gmc_cli.formats.recording import ReadOptions, Recording
from gmc_cli.formats.region import COPY_BYTES, Region
from gmc_cli.formats.spool import Spool
from gmc_cli.series import Series

Writer = Callable[[BinaryIO, Sequence[Series], Sequence[float]], list[str]]

_ROTATION = re.compile(r"(\.\d+|-\d[\d-]*)?$")  # the number or date that logrotate adds


def split_name(path: str) -> tuple[str, str]:
    """The stem and the whole extension, as in `a` and `.csv.gz` or `.csv.2.gz`."""
    stem, last = os.path.splitext(path)
    shorter, inner = os.path.splitext(_ROTATION.sub("", stem))
    whole = last.lower() in packing.NAMES and inner.lower() in BY_SUFFIX
    return (shorter, path[len(shorter) :]) if whole else (stem, last)


def is_wanted(name: str) -> bool:
    """Whether a file in a searched folder is of a type to try. Excel keeps a `~$` file beside an open workbook."""
    return _parts(split_name(name)[1])[0] in BY_SUFFIX and not os.path.basename(name).startswith("~$")


def read(source: BinaryIO, suffix: str, options: ReadOptions, spool: Spool) -> Recording:
    """`source` is a real, seekable file that stays open until after writing. `suffix` is "" for standard input."""
    inner, named = _parts(suffix)
    with _forgiving(bool(named) or BY_SUFFIX.get(inner, TEXT).is_general):
        if found := packing.recognise(Region.of_file(source)):
            packed, source = source, spool.scratch()
            packing.unpack(packed, found, source)
        recording = _read(source, inner, options, spool)
    if found:
        recording.packing, recording.format = found, f"{recording.format}, {packing.NAMES[found]}"
    if recording.kind == "audio" and options.columns:
        recording.notes.append("--columns does not apply to audio: every channel is taken")
    if recording.kind == "audio" and options.rate not in (None, recording.rate):
        recording.notes.append("--rate was not used: an audio file gives its own")
    if inner:
        recording.suffixes += (inner,)  # an output named like its input is never a conversion
    return recording


def _read(source: BinaryIO, suffix: str, options: ReadOptions, spool: Spool) -> Recording:
    file = Region.of_file(source)
    if not file.size:
        named = BY_SUFFIX.get(suffix, TEXT)
        named.require()
        raise (Damaged if named.is_general else GmcError)("the file is empty")
    found = recognise(file, bool(options.raw))
    found.require()
    source.seek(0)
    try:
        return found.read(source, options, spool)
    except GmcError as error:
        if found is not TEXT:
            raise
        from gmc_cli.formats.audio import raw

        headerless = raw.is_likely(file[:HEAD_BYTES].read())
        if BY_SUFFIX.get(suffix, TEXT) is not TEXT:
            way = "if it has no header, use --raw" if headerless else "copy or export it again"
            raise GmcError(f"this is not a {suffix} file, or its header is damaged; {way}") from error
        if headerless:
            raise GmcError(raw.ADVICE) from error
        raise


def writer(recording: Recording, suffix: str) -> Writer:
    """The recording's own writer, or a converter. Raises GmcError, before any work, if that cannot be written."""
    inner, packed = _target(recording, suffix)
    write: Writer = recording.write
    if inner:
        write = _converter(recording, inner)
    else:
        recording.check_writable()
    return partial(_write_packed, write, packed) if packed else write


def _converter(recording: Recording, suffix: str) -> Writer:
    format = BY_SUFFIX.get(suffix)
    if not format:
        others = ".wav, .flac, .mp3, .npy, .mat, .csv or another that docs/formats.md lists"
        raise GmcError(f"this cannot be written as {suffix}; keep the input's extension, or use {others}")
    if not format.converter:
        raise GmcError(f"{suffix} files are written only from their own kind; write .npz, .h5 or .csv instead")
    try:
        format.require()
    except MissingExtra as error:  # which would pass the input over
        raise GmcError(str(error).replace("this format", f"writing {suffix}")) from None
    write = format.converter(recording, suffix)
    return lambda out, values, noise: write(out, values)


def _write_packed(
    write: Writer, suffix: str, out: BinaryIO, values: Sequence[Series], noise: Sequence[float]
) -> list[str]:
    with tempfile.TemporaryFile() as plain:
        warnings = write(cast(BinaryIO, plain), values, noise)
        plain.seek(0)
        with packing.opened(out, suffix, "wb") as stream:
            shutil.copyfileobj(plain, stream, COPY_BYTES)
    return warnings


def is_text(recording: Recording, suffix: str) -> bool:
    """Whether that output may go to a terminal."""
    inner, packed = _target(recording, suffix)
    return not packed and (inner in SEPARATORS if inner else recording.kind == "table" and ".csv" in recording.suffixes)


def ceiling(recording: Recording, suffix: str) -> float | None:
    """The largest magnitude that sound can have in that output without clipping. None if there is no such limit."""
    inner = _target(recording, suffix)[0]
    if recording.kind != "audio" or (inner and not BY_SUFFIX.get(inner, TEXT).is_sound):
        return None
    from gmc_cli.formats.audio import convert

    return convert.ceiling(recording, inner)


def _parts(suffix: str) -> tuple[str, str]:
    """The format's part of an extension, and the compression's."""
    suffix = suffix.lower()
    packed = next((end for end in packing.NAMES if suffix.endswith(end)), "")
    return _ROTATION.sub("", suffix.removesuffix(packed)) if packed else suffix, packed


def _target(recording: Recording, suffix: str) -> tuple[str, str]:
    """The format to convert to, or "" for the recording's own, and the compression."""
    inner, packed = _parts(suffix)
    return "" if inner in recording.suffixes else inner, packed if suffix else recording.packing


@contextmanager
def _forgiving(general: bool) -> Iterator[None]:
    """Videos, workbooks and rotated logs lie in folders for many reasons. Only damage to one is a failure."""
    try:
        yield
    except GmcError as error:
        if not general or isinstance(error, Unsuited | Damaged | SettingError):
            raise
        raise Unsuited(str(error)) from error
