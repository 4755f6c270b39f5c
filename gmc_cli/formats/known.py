"""The table of formats. A format's module is imported on use, so that no file waits for another's library."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any, BinaryIO

from gmc_cli.errors import GmcError, MissingExtra
from gmc_cli.formats.recording import ReadOptions, Recording
from gmc_cli.formats.region import Region
from gmc_cli.formats.spool import Spool
from gmc_cli.series import Series

HEAD_BYTES = 1 << 14
CONVERT_FIRST = "convert it first: ffmpeg -i INPUT output.wav"
SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t", ".dat": "\t"}  # of the tables that can be composed

Reader = Callable[[BinaryIO, ReadOptions, Spool], Recording]
Converter = Callable[[BinaryIO, Sequence[Series]], list[str]]  # writes new values, and returns warnings


@dataclass(frozen=True)
class Format:
    mark: bytes | Callable[[Region], object]  # a pattern for its first bytes, too long for any table's title, or a test
    suffixes: tuple[str, ...]
    read: Reader
    # Given another format's recording and one of the suffixes. It raises GmcError if that cannot be written.
    converter: Callable[[Recording, str], Converter] | None = None
    library: str = ""  # which an extra installs, as pyproject.toml asks for it
    is_sound: bool = False
    is_lossy: bool = False  # when it is made from another format

    @property
    def is_general(self) -> bool:
        """Whether many files of this type have nothing to denoise."""
        return bool(self.library)

    def require(self) -> None:
        """An old copy that something else installed counts as none, so that it cannot make a folder fail."""
        if not self.library:
            return
        name, least = self.library.split(">=")
        extra = f"of the {'media' if self.is_sound else 'data'} extra"
        try:
            found = import_module(name).__version__
        except (ImportError, AttributeError, ValueError):  # the last two from one that was built for another NumPy
            raise MissingExtra(f"this format needs {name}, {extra}", name) from None
        if _numbers(found) < _numbers(least):
            raise MissingExtra(f"this format needs a later {name} than {found}, {extra}", f'"{self.library}"')


def _numbers(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)]


def _in(module: str, function: str) -> Callable[..., Any]:
    return lambda *args: getattr(import_module(f"gmc_cli.formats.{module}"), function)(*args)


def _own(module: str, maker: str = "") -> tuple[Reader, Callable[..., Any]]:
    return _in(module, "read"), _in(maker or module, "converter")


def _arrays(module: str, opener: str) -> Reader:
    opened, read = _in(f"arrays.{module}", opener), _in("arrays.reading", "read")
    return lambda source, options, spool: read(opened(source, spool), options, spool)


def _is_hdf5(file: Region) -> bool:
    """Other data may come first, as MATLAB's header does."""
    return any(file[at:].startswith(b"\x89HDF\r\n\x1a\n") for at in (0, *(512 << n for n in range(8))))


def _is_workbook(file: Region) -> bool:
    """By the name of a part, in the zip's directory or, where that is cut off, near its start."""
    ends = (file[-(1 << 18) :], file[:HEAD_BYTES]) if file.startswith(b"PK\x03\x04") else ()
    return any(re.search(rb"PK(\x01\x02.{42}|\x03\x04.{26})xl/", end.read(), re.DOTALL) for end in ends)


_EDF = rb"(0 {7}|\xffBIOSEMI)[^\n]{160}([ \d]{2}\D[ \d]{2}\D[ \dy]{2}){2}[ \d]{8}"
_CHUNKED = rb"(RIFF|RIFX|RF64|BW64).{4}WAVE|riff\x2e\x91\xcf\x11|FORM.{4}AIF[FC]|caff\0\x01|\.snd\0|dns\..{3}\0"
_CHUNKED_SUFFIXES = (".wav", ".wave", ".bwf", ".rf64", ".w64", ".aif", ".aiff", ".aifc", ".caf", ".au", ".snd")
_MEDIA = rb"\0.{3}(ftyp(?!hei|avi[fs]|m[is]f1|crx)|moov|wide\0|mdat)|\x1a\x45\xdf\xa3"
_MEDIA_SUFFIXES = (".m4a", ".m4b", ".mp4", ".m4v", ".mov", ".mkv", ".mka", ".webm")
_TEXT_SUFFIXES = (*SEPARATORS, ".asc", ".lvm", ".atf", ".log")

TEXT = Format(b"", _TEXT_SUFFIXES, _in("table", "read"), _in("export", "to_text"))
FLAC = Format(rb"fLaC[\0\x80]", (".flac",), *_own("audio.flac"), is_sound=True)
RAW = Format(b"", (), _in("audio.raw", "read"), is_sound=True)
MP3 = Format(b"", (".mp3",), *_own("audio.mp3"), is_sound=True, is_lossy=True)
# A file is of the first that fits it.
FORMATS = (
    Format(_CHUNKED, _CHUNKED_SUFFIXES, *_own("audio.chunked"), is_sound=True),
    FLAC,
    Format(rb"OggS\0", (".ogg", ".oga", ".opus"), *_own("audio.ogg"), is_sound=True, is_lossy=True),
    Format(_MEDIA, _MEDIA_SUFFIXES, *_own("media"), library="av>=17", is_sound=True, is_lossy=True),
    Format(_EDF, (".edf", ".bdf"), _in("data.edf", "read"), library="edfio>=0.4.10"),
    Format(rb"PAR1[\0\x15]|PARE.{4,99}\0", (".parquet", ".pq"), *_own("data.parquet"), library="pyarrow>=17"),
    Format(_is_hdf5, (".h5", ".hdf5", ".nc", ".nc4"), *_own("data.hdf5"), library="h5py>=3.11"),
    Format(_is_workbook, (".xlsx", ".xlsm"), *_own("data.xlsx", "data.new_workbook"), library="openpyxl>=3.1"),
    Format(rb"\x93NUMPY", (".npy",), _arrays("npy", "open_npy"), _in("export", "to_npy")),
    Format(rb"PK(\x03\x04|\x05\x06)", (".npz",), _arrays("npy", "open_npz"), _in("export", "to_npz")),
    Format(rb".{124}(\0\x01IM|\x01\0MI)", (".mat",), _arrays("mat5", "open_mat5"), _in("export", "to_mat")),
    Format(_in("arrays.mat4", "byte_order"), (), _arrays("mat4", "open_mat4")),
    MP3,
    TEXT,
)
BY_SUFFIX = {suffix: format for format in FORMATS for suffix in format.suffixes}

_OTHER_MEDIA = f"this audio or video format cannot be read; {CONVERT_FIRST}"
_FOREIGN = {
    rb".{124}(\0\x02IM|\x02\0MI)": "the MAT 7.3 file is cut short or damaged; copy or save it again",
    rb"CDF[\x01\x02\x05]": "classic NetCDF cannot be read; convert it first: nccopy -k nc4 INPUT output.nc",
    rb"ARROW1\0|TDSm.\0|SQLite format 3\0": "this data format cannot be read; export the signal as CSV or Parquet",
    rb"\x80[\x02-\x05].": "this is a Python pickle, which is unsafe to open; save the array with numpy.save",
    rb"\xd0\xcf\x11\xe0": "this is an encrypted or old office document; save it as .xlsx with no password, or as CSV",
    rb"\x1f\x8b\x08|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "the file is compressed; unpack it first",
    rb".{257}ustar(\x0000|  \0)": "this is a tar archive; unpack it first",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF.{4}WEBP|BM.{4}\0{4}|\0.{3}ftyp|%PDF-": (
        "this is a picture or document; only audio, tables and arrays can be denoised"
    ),
    rb"\xff[\xf0\xf1\xf8\xf9]": "bare AAC cannot be read; wrap it first: ffmpeg -i INPUT -c copy output.m4a",
    rb"\x30\x26\xb2\x75|RIFF.{4}AVI |#!AMR|wvpk.{3}\0|MAC .\x0f|NIST_1A\n|FLV\x01": _OTHER_MEDIA,
    rb"\xff[\xf4-\xf7\xfc\xfd]": _OTHER_MEDIA,  # MPEG layers I and II
}


def recognise(file: Region, raw: bool = False) -> Format:
    """Raises GmcError for what is known and cannot be read. With `raw`, all is samples but a sound file."""
    tagged = file.startswith(b"ID3\x02", b"ID3\x03", b"ID3\x04")
    head = file[_in("audio.id3", "length")(file) if tagged else 0 :][:HEAD_BYTES].read()
    for format in (FLAC,) if tagged else (one for one in FORMATS if one.mark and (one.is_sound or not raw)):
        if re.match(format.mark, head, re.DOTALL) if isinstance(format.mark, bytes) else format.mark(file):
            return format
    if raw:
        return RAW
    for pattern, advice in _FOREIGN.items():
        if match := re.match(pattern, head, re.DOTALL):
            # Samples may start like so short a mark.
            raise GmcError(advice + "; if it is audio with no header, use --raw" * (match.end() <= 3))
    # A capture of a stream starts in the middle of a frame, so frames are looked for in what is nothing else.
    return MP3 if tagged or _in("audio.mpeg", "starts")(file) else TEXT
