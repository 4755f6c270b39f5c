"""The tags of WAV, AIFF, CAF and AU files, for conversion. Within one format, chunks are copied unread."""

import io
import struct
from dataclasses import replace

from gmc_cli.formats.audio import container, id3
from gmc_cli.formats.audio.container import Chunk, Container
from gmc_cli.formats.audio.stream import CODING_CHUNKS, Stream
from gmc_cli.formats.audio.tags import Field, Tags, text
from gmc_cli.formats.region import Region

_INFO = {
    b"INAM": "TITLE",
    b"IART": "ARTIST",
    b"IPRD": "ALBUM",
    b"ICMT": "COMMENT",
    b"ICOP": "COPYRIGHT",
    b"ICRD": "DATE",
    b"IGNR": "GENRE",
    b"ISFT": "ENCODER",
    b"IPRT": "TRACKNUMBER",
    b"ITRK": "TRACKNUMBER",
}
_AIFF = {b"NAME": "TITLE", b"AUTH": "ARTIST", b"(c) ": "COPYRIGHT", b"ANNO": "COMMENT"}
_UNREMARKABLE = (*CODING_CHUNKS, b"JUNK", b"junk", b"PAD ", b"FLLR", b"free", b"PEAK", b"peak")


def read(parsed: Container, stream: Stream) -> Tags:
    # For one or two channels the mask only says what is assumed anyway.
    tags = Tags(mask=stream.mask if stream.channels > 2 else None)
    # ID3 comes first because it names its encoding.
    for chunk in sorted(parsed.chunks, key=lambda chunk: chunk.label.lower() != b"id3 "):
        if chunk.label not in _UNREMARKABLE:
            tags += _read_chunk(chunk, parsed.framing)
    if parsed.trailer.startswith(b"ID3"):
        return tags + id3.read(parsed.trailer)
    return tags + Tags(others=("bytes after the last chunk",) * bool(parsed.trailer[:64].read().strip(b"\0")))


def _read_chunk(chunk: Chunk, framing: container.Framing) -> Tags:
    if chunk.label.lower() == b"id3 ":
        return id3.read(chunk.body)
    if chunk.label == b"LIST" and chunk.body.startswith(b"INFO"):
        entries = container.walk(chunk.body[4:], framing)[0]
        fields = [(_INFO.get(entry.name, text(entry.label).upper()), text(entry.body.read())) for entry in entries]
    elif framing.name == "CAF" and chunk.label == b"info":
        words = [text(word) for word in chunk.body[4:].read().split(b"\0")]
        fields = [(key.upper(), value) for key, value in zip(words[::2], words[1::2], strict=False)]
    elif framing.name == "AU":
        fields = [_annotation(line) for line in text(chunk.body.read()).splitlines()]
    elif chunk.label in _AIFF:
        fields = [(_AIFF[chunk.label], text(chunk.body.read()))]
    else:
        return Tags(others=(f"{ascii(text(chunk.label).strip())[1:-1]} chunk",))
    return Tags(tuple(field for field in fields if field[1]))


def _annotation(line: str) -> Field:
    key, _, value = line.partition("=")
    return (key.upper(), value) if value and key.isidentifier() else ("COMMENT", line)


def add(template: Container, tags: Tags) -> tuple[Container, Tags]:
    """The container with the tags that it can hold, and the rest of them."""
    name, lost = template.framing.name, replace(tags, fields=())
    if name == "W64":
        return template, tags
    if name == "AU":
        lines = "\n".join(f"{key.lower()}={value}" for key, value in tags.fields).encode()
        return template.with_body(b"ANNO", Region.of(lines + bytes(8 - len(lines) % 8))), lost
    if name == "CAF":
        words = "".join(f"{key.lower()}\0{value}\0" for key, value in tags.fields).encode()
        info = Chunk(b"info", Region.of(struct.pack(">I", len(tags.fields)) + words))
        return replace(template, before=template.before + (info,) * bool(words)), lost

    labels = {key: label for label, key in (_AIFF if name == "AIFF" else _INFO).items()}
    end = b"" if name == "AIFF" else b"\0"
    native = {key: Chunk(labels[key], Region.of(value.encode() + end)) for key, value in tags.fields if key in labels}
    chunks = tuple(native.values())
    if name != "AIFF" and chunks:
        entries = io.BytesIO()
        container.write_chunks(entries, chunks, template.framing)
        chunks = (Chunk(b"LIST", Region.of(b"INFO" + entries.getvalue())),)
    after: tuple[Chunk, ...] = ()
    if tags.pictures or len(native) < len(tags.fields):
        after = (Chunk(b"ID3 " if name == "AIFF" else b"id3 ", Region.of(id3.build(tags))),)
    return replace(template, before=template.before + chunks, after=after), replace(lost, pictures=())
