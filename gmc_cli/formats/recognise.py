"""Tells a binary format by its first bytes. The patterns are long enough that no table's title matches one."""

import re
from typing import Literal

from gmc_cli.errors import GmcError
from gmc_cli.formats.arrays import mat4
from gmc_cli.formats.audio import id3, mpeg
from gmc_cli.formats.audio.recording import CONVERT_FIRST
from gmc_cli.formats.region import Region

Format = Literal["chunked", "flac", "ogg", "mp3", "npy", "npz", "mat4", "mat5"]

_HEAD_BYTES = 1 << 14
_OTHER_MEDIA = f"this audio or video format cannot be read; {CONVERT_FIRST}"
_READABLE: dict[bytes, Format] = {
    rb"(RIFF|RIFX|RF64|BW64).{4}WAVE|riff\x2e\x91\xcf\x11|FORM.{4}AIF[FC]|caff\0\x01|\.snd\0|dns\..{3}\0": "chunked",
    rb"fLaC[\0\x80]": "flac",
    rb"OggS\0": "ogg",
    rb"\x93NUMPY": "npy",
    rb"PK(\x03\x04|\x05\x06)": "npz",
    rb".{124}(\0\x01IM|\x01\0MI)": "mat5",
}
_FOREIGN = {
    rb".{124}(\0\x02IM|\x02\0MI)": "MAT version 7.3 cannot be read; in MATLAB, save it again with save(NAME, '-v7')",
    rb"\x89HDF\r\n|CDF[\x01\x02\x05]": "HDF5 and NetCDF cannot be read; export the signal as .npy or CSV",
    rb"PAR1\x15|ARROW1\0|TDSm.\0|SQLite format 3\0": "this data format cannot be read; export the signal as CSV",
    rb"\x80[\x02-\x05].": "this is a Python pickle, which is unsafe to open; save the array with numpy.save",
    rb"\xd0\xcf\x11\xe0": "this is a spreadsheet or office document; save the sheet as CSV first",
    rb"\x1f\x8b\x08": "the file is compressed with gzip; unpack it first, or pipe it in: gzip -dc FILE | gmc denoise -",
    rb"BZh\d1AY&SY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "the file is compressed; unpack it first",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF.{4}WEBP|BM.{4}\0{4}|.{4}ftyp(hei|avif)|%PDF-": (
        "this is a picture or document; only audio, tables and arrays can be denoised"
    ),
    rb"\0.{3}ftyp|\xff[\xf0\xf1\xf8\xf9]": f"AAC, M4A and MP4 cannot be read; {CONVERT_FIRST}",
    rb"\x1a\x45\xdf\xa3|\x30\x26\xb2\x75|RIFF.{4}AVI |#!AMR|wvpk.{3}\0|MAC .\x0f|NIST_1A\n|FLV\x01": _OTHER_MEDIA,
    rb"\xff[\xf4-\xf7\xfc\xfd]": _OTHER_MEDIA,  # MPEG layers I and II
}


def recognise(file: Region) -> Format | None:
    """None for anything else, which may be a table. Raises GmcError for what is known and cannot be read."""
    tagged = file.startswith(b"ID3\x02", b"ID3\x03", b"ID3\x04")
    body = file[id3.length(file) :] if tagged else file
    head = body[:_HEAD_BYTES].read()
    for pattern, name in _READABLE.items():
        if re.match(pattern, head, re.DOTALL) and (name == "flac" or not tagged):
            return name
    for pattern, advice in _FOREIGN.items():
        if re.match(pattern, head, re.DOTALL):
            raise GmcError(advice)
    if mat4.byte_order(file):
        return "mat4"
    # A capture of a stream starts in the middle of a frame.
    return "mp3" if tagged or mpeg.next_run(Region.of(head), 0) < len(head) // 4 else None
