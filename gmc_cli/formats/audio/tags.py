"""Tags in a form that every format can be translated to: that of Vorbis comments, which FLAC and Ogg use."""

import base64
import binascii
import struct
from collections.abc import Iterable
from dataclasses import dataclass

from gmc_cli.formats.region import Region

Field = tuple[str, str]

PICTURE = "METADATA_BLOCK_PICTURE"
MASK = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK"


@dataclass(frozen=True)
class Tags:
    fields: tuple[Field, ...] = ()  # keys in upper case
    pictures: tuple[bytes, ...] = ()  # each as a FLAC picture block
    mask: int | None = None  # which loudspeaker each channel feeds
    others: tuple[str, ...] = ()  # names of what only the source's own format can hold

    def __add__(self, more: "Tags") -> "Tags":
        """Files often hold a tag twice, in two schemes. The first has the last word."""
        keys = {key for key, _ in self.fields}
        fields = self.fields + tuple(field for field in more.fields if field[0] not in keys)
        return Tags(fields, self.pictures + more.pictures, self.mask or more.mask, self.others + more.others)

    def names(self) -> list[str]:
        names = [key.lower() for key, _ in self.fields] + ["cover art"] * len(self.pictures)
        return list(dict.fromkeys(names + ["channel mask"] * bool(self.mask) + list(self.others)))

    def warnings(self) -> list[str]:
        """For tags that the output cannot hold."""
        names = self.names()
        return [f"not carried into the new format: {', '.join(names)}"] if names else []


def text(data: bytes) -> str:
    """Older schemes do not name their encoding."""
    data = data.split(b"\0")[0]
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def from_comments(body: Region) -> Tags:
    """Read a Vorbis comment block, as far as it is sound."""
    data, fields, pictures, mask = body.read(), [], [], None
    at = 4 + int.from_bytes(data[:4], "little")
    count, at = int.from_bytes(data[at : at + 4], "little"), at + 4
    while count and at + 4 <= len(data):
        end = at + 4 + int.from_bytes(data[at : at + 4], "little")
        key, _, value = data[at + 4 : end].decode(errors="replace").partition("=")
        count, at = count - 1, end
        try:
            if key.upper() == PICTURE:
                pictures.append(base64.b64decode(value))
            elif key.upper() == MASK:
                mask = int(value, 16) & 0xFFFFFFFF
            elif key:
                fields.append((key.upper(), value))
        except (binascii.Error, ValueError):
            fields.append((key.upper(), value))
    if all(key != "COMMENT" for key, _ in fields):
        fields = [("COMMENT" if key == "DESCRIPTION" else key, value) for key, value in fields]
    return Tags(tuple(fields), tuple(pictures), mask)


def to_comments(fields: Iterable[Field], pictures: Iterable[bytes] = ()) -> bytes:
    entries = [f"{key}={value}".encode() for key, value in fields]
    entries += [PICTURE.encode() + b"=" + base64.b64encode(picture) for picture in pictures]
    return _counted(b"gmc") + struct.pack("<I", len(entries)) + b"".join(map(_counted, entries))


def _counted(data: bytes) -> bytes:
    return struct.pack("<I", len(data)) + data


def pack_picture(role: int, mime: bytes, caption: str, image: bytes) -> bytes:
    words = caption.encode()
    layout = f">II{len(mime)}sI{len(words)}s16xI"  # zeros for the size and depth mean "unknown"
    return struct.pack(layout, role, len(mime), mime, len(words), words, len(image)) + image


def unpack_picture(block: bytes) -> tuple[int, bytes, str, bytes]:
    mime_end = 8 + int.from_bytes(block[4:8], "big")
    caption_end = mime_end + 4 + int.from_bytes(block[mime_end : mime_end + 4], "big")
    caption = text(block[mime_end + 4 : caption_end])
    return int.from_bytes(block[3:4], "big"), block[8:mime_end], caption, block[caption_end + 20 :]
