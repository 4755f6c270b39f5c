"""ID3 tags, for MP3 and for the chunk that WAV and AIFF hold them in."""

import re
from collections.abc import Iterator

from gmc_cli.formats.audio.tags import Field, Tags, pack_picture, text, unpack_picture
from gmc_cli.formats.region import Region

V1_BYTES = 128

_FRAMES = {
    "TITLE": b"TIT2",
    "ARTIST": b"TPE1",
    "ALBUM": b"TALB",
    "ALBUMARTIST": b"TPE2",
    "COMPOSER": b"TCOM",
    "COPYRIGHT": b"TCOP",
    "DATE": b"TDRC",
    "DISCNUMBER": b"TPOS",
    "ENCODER": b"TSSE",
    "GENRE": b"TCON",
    "ISRC": b"TSRC",
    "LANGUAGE": b"TLAN",
    "PUBLISHER": b"TPUB",
    "TRACKNUMBER": b"TRCK",
}
_OLD_FRAMES = {b"TT2": b"TIT2", b"TP1": b"TPE1", b"TAL": b"TALB", b"TYE": b"TDRC", b"TYER": b"TDRC", b"TCO": b"TCON"}
_OLD_FRAMES |= {b"TRK": b"TRCK", b"COM": b"COMM", b"TXX": b"TXXX"}
_KEYS = {frame: key for key, frame in _FRAMES.items()}
_ENCODINGS = ("latin-1", "utf-16", "utf-16-be", "utf-8")
_UTF8 = b"\x03"


def length(file: Region) -> int:
    """Bytes of ID3v2 tags at the start of a file."""
    at = 0
    while len(header := file[at : at + 10].read()) == 10 and header.startswith(b"ID3"):
        at += 10 + _from_syncsafe(header[6:]) + (10 if header[5] & 0x10 else 0)
    return min(at, file.size)


def read(tag: Region) -> Tags:
    fields: list[Field] = []
    pictures, others = [], []
    for name, body in _frames(tag.read()):
        name = _OLD_FRAMES.get(name, name)
        if not body or body[0] >= len(_ENCODINGS):
            others.append(f"ID3 frame {name.decode()}")
        elif name == b"APIC":
            mime, _, rest = body[1:].partition(b"\0")
            caption, image = _terminated(rest[1:], body[0])
            pictures.append(pack_picture(int.from_bytes(rest[:1], "big"), mime, caption, image))
        elif name in (b"COMM", b"USLT", b"TXXX"):
            key, rest = _terminated(body[1 if name == b"TXXX" else 4 :], body[0])
            key = re.sub("[^ -<>-}]", "_", key.upper()) or ("LYRICS" if name == b"USLT" else "COMMENT")
            fields.append((key, _terminated(rest, body[0])[0]))
        elif name.startswith(b"T"):
            values = body[1:].decode(_ENCODINGS[body[0]], "replace").replace("\ufeff", "").split("\0")
            fields += [(_KEYS.get(name, name.decode()), value) for value in values if value]
        else:
            others.append(f"ID3 frame {name.decode()}")
    return Tags(tuple(fields), tuple(pictures), others=tuple(others))


def read_v1(tag: Region) -> Tags:
    data = tag.read()
    places = {"TITLE": (3, 33), "ARTIST": (33, 63), "ALBUM": (63, 93), "DATE": (93, 97), "COMMENT": (97, 127)}
    fields = [(key, text(data[start:stop]).strip()) for key, (start, stop) in places.items()]
    fields.append(("TRACKNUMBER", str(data[126]) if data[126] and not data[125] else ""))
    return Tags(tuple(field for field in fields if field[1]), others=("ID3v1 genre number",) * (data[127] != 255))


def _frames(tag: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Each frame's name and body. The body is empty where it is compressed or encrypted."""
    if len(tag) < 10:
        return
    version, flags, data = tag[3], tag[5], tag[10 : 10 + _from_syncsafe(tag[6:10])]
    if flags & 0x80 and version < 4:
        data = data.replace(b"\xff\0", b"\xff")
    width, header = (3, 6) if version == 2 else (4, 10)
    at = 0
    if flags & 0x40:  # an extended header
        at = _from_syncsafe(data[:4]) + (4 if version == 3 else 0)
    while at + header <= len(data) and (name := data[at : at + width]).isalnum():
        size = data[at + width : at + 2 * width]
        end = at + header + (_from_syncsafe(size) if version == 4 else int.from_bytes(size, "big"))
        body, storage = data[at + header : end], data[at + 9] if version > 2 else 0
        if version == 4 and storage < 4:
            body = body.replace(b"\xff\0", b"\xff") if storage & 2 else body
            body, storage = body[4 * (storage & 1) :], 0
        yield name, b"" if storage else body
        at = end


def _terminated(data: bytes, encoding: int) -> tuple[str, bytes]:
    """A string that ends in a NUL character, and what follows it."""
    width = 2 if encoding in (1, 2) else 1
    end = next((at for at in range(0, len(data), width) if not any(data[at : at + width])), len(data))
    return data[:end].decode(_ENCODINGS[encoding], "replace"), data[end + width :]


def build(tags: Tags) -> bytes:
    """An ID3v2.4 tag with all the text and pictures, or nothing if there are none."""
    frames = []
    for key in dict.fromkeys(key for key, _ in tags.fields):
        values = [value.encode() for other, value in tags.fields if other == key]
        if key in _FRAMES:
            frames.append((_FRAMES[key], b"\0".join(values)))
        elif key in ("COMMENT", "LYRICS"):
            frames.append((b"COMM" if key == "COMMENT" else b"USLT", b"XXX\0" + b"\n".join(values)))
        else:
            frames.append((b"TXXX", key.encode() + b"\0" + b"\n".join(values)))
    for role, mime, caption, image in map(unpack_picture, tags.pictures):
        frames.append((b"APIC", mime + bytes([0, role]) + caption.encode() + b"\0" + image))
    data = b"".join(name + _to_syncsafe(len(body) + 1) + b"\0\0" + _UTF8 + body for name, body in frames)
    return b"ID3\x04\0\0" + _to_syncsafe(len(data)) + data if data else b""


def _from_syncsafe(data: bytes) -> int:
    return sum((byte & 0x7F) << 7 * place for place, byte in enumerate(reversed(data)))


def _to_syncsafe(size: int) -> bytes:
    return bytes(size >> shift & 0x7F for shift in (21, 14, 7, 0))
