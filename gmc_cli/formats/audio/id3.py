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
_OLD_FRAMES |= {b"TRK": b"TRCK", b"COM": b"COMM", b"TXX": b"TXXX", b"TDA": b"TDAT", b"TIM": b"TIME"}
_KEYS = {frame: key for key, frame in _FRAMES.items()}
_ENCODINGS = ("latin-1", "utf-16", "utf-16-be", "utf-8")
_UTF8 = b"\x03"
# By their numbers in the appendix of ID3v2.3.
_NUMBERED = (
    "Blues,Classic Rock,Country,Dance,Disco,Funk,Grunge,Hip-Hop,Jazz,Metal,New Age,Oldies,Other,Pop,R&B,Rap,Reggae,"
    "Rock,Techno,Industrial,Alternative,Ska,Death Metal,Pranks,Soundtrack,Euro-Techno,Ambient,Trip-Hop,Vocal,"
    "Jazz+Funk,Fusion,Trance,Classical,Instrumental,Acid,House,Game,Sound Clip,Gospel,Noise,AlternRock,Bass,Soul,Punk,"
    "Space,Meditative,Instrumental Pop,Instrumental Rock,Ethnic,Gothic,Darkwave,Techno-Industrial,Electronic,Pop-Folk,"
    "Eurodance,Dream,Southern Rock,Comedy,Cult,Gangsta,Top 40,Christian Rap,Pop/Funk,Jungle,Native American,Cabaret,"
    "New Wave,Psychedelic,Rave,Showtunes,Trailer,Lo-Fi,Tribal,Acid Punk,Acid Jazz,Polka,Retro,Musical,Rock & Roll,"
    "Hard Rock,Folk,Folk-Rock,National Folk,Swing,Fast Fusion,Bebop,Latin,Revival,Celtic,Bluegrass,Avantgarde,"
    "Gothic Rock,Progressive Rock,Psychedelic Rock,Symphonic Rock,Slow Rock,Big Band,Chorus,Easy Listening,Acoustic,"
    "Humour,Speech,Chanson,Opera,Chamber Music,Sonata,Symphony,Booty Bass,Primus,Porn Groove,Satire,Slow Jam,Club,"
    "Tango,Samba,Folklore,Ballad,Power Ballad,Rhythmic Soul,Freestyle,Duet,Punk Rock,Drum Solo,A Cappella,Euro-House,"
    "Dance Hall"
)
_GENRES = {str(number): name for number, name in enumerate(_NUMBERED.split(","))} | {"RX": "Remix", "CR": "Cover"}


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
    named = [(key, one) for key, value in _dated(fields) for one in (_genres(value) if key == "GENRE" else [value])]
    return Tags(tuple(named), tuple(pictures), others=tuple(others))


def _genres(value: str) -> list[str]:
    """Version 2.3 has numbers in brackets and then any text, as in `(4)Eurodisco`. Version 2.4 has bare numbers."""
    names: list[str] = []
    while (match := re.match(r"\((\w+)\)", value)) and match[1] in _GENRES:
        names, value = [*names, _GENRES[match[1]]], value[match.end() :]
    rest = value[1:] if value.startswith("((") else _GENRES.get(value, value)
    return list(dict.fromkeys(names + [rest] * bool(rest)))


def _dated(fields: list[Field]) -> list[Field]:
    """Version 2.3 has the year, DDMM and HHMM in three frames."""
    found = dict(fields)
    year, day, time = (found.get(key, "") for key in ("DATE", "TDAT", "TIME"))
    if not re.fullmatch(r"\d{4} \d{4}", f"{year} {day}"):
        return fields
    timed = re.fullmatch(r"\d{4}", time)
    date = f"{year}-{day[2:]}-{day[:2]}" + (f"T{time[:2]}:{time[2:]}" if timed else "")
    used = ("TDAT", "TIME") if timed else ("TDAT",)
    return [(key, date if key == "DATE" else value) for key, value in fields if key not in used]


def split_end(rest: Region) -> tuple[Region, Region, Region]:
    """The audio, an APE tag and an ID3v1 tag. Taggers add them to files of any format."""
    has_v1 = rest.size >= V1_BYTES and rest[-V1_BYTES:].startswith(b"TAG")
    v1_start = ape_start = rest.size - V1_BYTES * has_v1
    footer = rest[:v1_start][-32:]
    if footer.size == 32 and footer.startswith(b"APETAGEX"):
        size, _, flags = footer.unpack("<III", 12)
        ape_start = max(v1_start - size - 32 * (flags >> 31), 0)
    return rest[:ape_start], rest[ape_start:v1_start], rest[v1_start:]


def read_end(extras: Region, v1: Region) -> Tags:
    return Tags(others=("APE or Lyrics3 tag",) * bool(extras.size)) + (_read_v1(v1) if v1.size else Tags())


def _read_v1(tag: Region) -> Tags:
    data = tag.read()
    places = {"TITLE": (3, 33), "ARTIST": (33, 63), "ALBUM": (63, 93), "DATE": (93, 97), "COMMENT": (97, 127)}
    fields = [(key, text(data[start:stop]).strip()) for key, (start, stop) in places.items()]
    fields.append(("TRACKNUMBER", str(data[126]) if data[126] and not data[125] else ""))
    fields.append(("GENRE", genre := _GENRES.get(str(data[127]), "")))
    unnamed = data[127] != 255 and not genre
    return Tags(tuple(field for field in fields if field[1]), others=("ID3v1 genre number",) * unnamed)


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
