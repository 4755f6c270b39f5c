"""Finds what separates a table's cells, and how each column writes its numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from gmc_cli.errors import GmcError, SettingError
from gmc_cli.formats.recording import ReadOptions
from gmc_cli.formats.table.cells import MAX_COLUMNS, SHAPE, WHITESPACE, Dialect, find_lines, split
from gmc_cli.formats.table.fullwidth import Narrowed
from gmc_cli.formats.table.json_lines import find_paths
from gmc_cli.formats.table.numbers import EMPTY, NUMBER, PADDING, STAMP, TEXT, Markers, Notation, affix, spelling
from gmc_cli.formats.table.stamps import kind

SEPARATOR_NAMES = {b"\t": "tab", b";": "semicolon", b"|": "bar", b",": "comma", WHITESPACE: "whitespace"}
PROBE_LINES = 120

_DECLARED = re.compile(rb'(?i)"?sep=([^\w\r\n"])"?[,;\t]*[\r\n]')
# A cell that a wrong separator has left holding several values.
_CLUMP = re.compile(rb"[-+0.,:/eE ]*0[-+0.,:/eE ]*$|.*0[\t;|]|.*[\t;|][-+]?0")
_GLUED = re.compile(rb"0\.0+([eEdD][-+]0+)?-0*\.0")
_TERMINAL_STAMP = re.compile(
    rb"^\[?[-/.:\w ]{0,24}\d:\d\d:\d\d(\.\d+)?((\]|:| ?-?>) (?![ ]*[,;|\t])| (?=-?\d+\.\d+[,;]))"
)
_SPACED_THOUSANDS = re.compile(rb" *[-+]?\d{1,3}( \d{3})*([.,]\d+)? *")
_LIKE_THOUSANDS = re.compile(rb"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def json_dialect(head: bytes, options: ReadOptions) -> Dialect | None:
    if options.separator or options.series_in_rows:
        return None
    if not re.search(rb'(?m)^[ \t]*\{[ \t]*"', head):
        if re.match(rb'\s*\[\s*\{\s*"', head):
            raise GmcError("this is one JSON array; write one object a line, as jq -c '.[]' does")
        return None
    paths = find_paths(head, *find_lines(np.frombuffer(head, np.uint8)))
    return Dialect(b",", paths=paths) if 0 < len(paths) <= MAX_COLUMNS else None


def find_dialect(head: bytes, options: ReadOptions, markers: Markers, encoding: str = "ascii") -> Dialect:
    head = Narrowed.of(head, encoding).data
    lines = head.splitlines()[options.skip_lines or 0 :]
    probe = [line for line in lines if line.strip(PADDING)]
    probe = [_shorten(line) for line in probe[:: len(probe) // PROBE_LINES + 1] if re.search(rb"\d", line)]
    stamp_spaces = _stamp_spaces(probe)
    if stamp_spaces:
        probe, lines = ([_TERMINAL_STAMP.sub(b"", line) for line in part] for part in (probe, lines))
    if options.separator:
        separator = _given(options.separator)
    elif declared := _DECLARED.match(head):
        separator = declared[1]
    else:
        separator = _choose(probe, lines, options.decimal, markers)
    glued = separator == WHITESPACE and bool(_GLUED.search(head.translate(SHAPE)))
    return Dialect(separator, glued, stamp_spaces, encoding=encoding)


def _stamp_spaces(probe: list[bytes]) -> int:
    """A terminal parts its stamp from the line by a space, whatever separates the line's own cells."""
    counts = Counter(found[0].count(b" ") if (found := _TERMINAL_STAMP.match(line)) else 0 for line in probe)
    return next((spaces for spaces, lines in counts.items() if lines > 0.8 * len(probe)), 0)


def _shorten(line: bytes) -> bytes:
    """The start of a long line tells as much as the whole."""
    return line if len(line) < 400 else line[:400].rstrip(b"0123456789+-.eE")


def _given(separator: str) -> bytes:
    named = {name: byte for byte, name in SEPARATOR_NAMES.items()} | {"space": WHITESPACE, "\\t": b"\t"}
    byte = named.get(separator.lower(), separator.encode(errors="replace"))
    if len(byte) != 1 or byte.isalnum() or byte in b'\r\n"+-.':
        raise SettingError(f"--separator must be tab, whitespace or one ASCII sign such as ';', not {separator!r}")
    return byte


def _choose(probe: list[bytes], lines: list[bytes], decimal: str | None, markers: Markers) -> bytes:
    shapes = b"\n".join(probe).translate(SHAPE)
    candidates = [s for s in SEPARATOR_NAMES if s in shapes or s == WHITESPACE]
    if decimal == "," and b'"' not in shapes and b"," in candidates:
        candidates.remove(b",")
    scores = {separator: _score(shapes, separator, markers) for separator in candidates}
    # Spaces are everywhere, so a separator that was put there on purpose wins a near tie.
    best = max(scores, key=lambda separator: scores[separator] * (1 if separator == WHITESPACE else 1.25))
    numeric = [line for line in probe if not re.match(rb"\s*[A-Za-z#%]", line)]
    if best == b"," and _commas_within_values(numeric, markers):
        return best if _commas_separate(lines, numeric, decimal) else WHITESPACE
    if best == b"\t" and _tabs_align(numeric):
        return WHITESPACE
    spaced = best == WHITESPACE and all(map(_SPACED_THOUSANDS.fullmatch, numeric))
    if spaced and any(re.search(rb"\d 0\d\d", line) for line in numeric):
        return b"\t"  # a single column, with spaces between its thousands
    return best


def _score(shapes: bytes, separator: bytes, markers: Markers) -> float:
    """How many lines this separator turns into rows of values."""
    total = 0.0
    distinct = Counter(shapes.split(b"\n"))
    cells = split(b"\n".join(distinct) + b"\n", Dialect(separator))
    if len(cells.counts) != len(distinct):
        distinct = Counter(dict.fromkeys(map(cells.line, range(len(cells.counts))), 1))
    for line, repeats in enumerate(distinct.values()):
        row = cells.row(line)
        kinds = [kind(cell, markers) for cell in row]
        unparted = len(row) < 2 and separator != WHITESPACE and re.search(rb"0[ ,]", b"".join(row))
        if NUMBER not in kinds or unparted:
            continue
        texts = [cell.strip(PADDING) for cell, found in zip(row, kinds, strict=True) if found == TEXT]
        values = kinds.count(NUMBER) + kinds.count(STAMP)
        weight = values / (values + len(texts)) * (0.25 if any(map(_CLUMP.match, texts)) else 1)
        total += repeats * weight * (0.3 if next(k for k in kinds if k != EMPTY) == TEXT else 1)
    return total


def _tabs_align(lines: list[bytes]) -> bool:
    """Whether tabs are there for looks, in runs of any length."""
    return len({line.strip().count(b"\t") for line in lines}) > 1 and len({len(line.split()) for line in lines}) == 1


def _commas_within_values(lines: list[bytes], markers: Markers) -> bool:
    words = [word.translate(SHAPE) for line in lines for word in line.split() if b"," in word]
    return sum(kind(word, markers) == NUMBER and b'"' not in word for word in words) > 0.9 * len(words)


def _commas_separate(lines: list[bytes], numeric: list[bytes], decimal: str | None) -> bool:
    """Whether lines such as 21,5 hold two numbers or one."""
    pairs = [line.split(b",") for line in numeric if b"," in line]
    if any(re.match(rb"0\d", part) for pair in pairs for part in pair[1:]):
        return False
    if not any(pair[-1].strip() for pair in pairs):  # a comma ends each line
        return True
    names = [line for line in lines[:50] if re.match(rb"[\s\"#%]*[A-Za-z\x80-\xff]", line)]
    if names and names[-1].count(b",") == len(pairs[0]) - 1:
        return True
    if len(pairs) < 0.97 * len(numeric):
        return False
    firsts = [line.split(b",")[0].strip() for line in lines[-50:] if b"," in line]
    counts = [int(first) for first in firsts if first.isdigit() and len(first) < 19]
    if len(counts) > 2 and all(a < b for a, b in pairwise(counts)):
        return True
    # One fraction in ten would start with a zero.
    if decimal == "." or sum(len(pair[1].strip()) > 1 for pair in pairs) >= 45:
        return True
    if names and b"," not in names[-1]:
        return False
    example = b",".join(pairs[0]).strip().decode("ascii", "replace")
    raise GmcError(f"{example!r} could be two columns or one number; say which with --separator , or --decimal ,")


def find_notations(
    columns: Sequence[Sequence[bytes]], dialect: Dialect, decimal: str | None
) -> tuple[list[Notation], list[str]]:
    """Each column's notation, from a sample of its numbers, and warnings."""
    if decimal not in (None, ".", ","):
        raise SettingError(f"--decimal must be '.' or ',', not {decimal!r}")
    warnings: list[str] = []
    if decimal:
        marks = [decimal.encode()] * len(columns)
    else:
        proven = [_proven_mark(cells) for cells in columns]
        votes = Counter(filter(None, proven))
        usual = votes.most_common(1)[0][0] if votes else _likely_mark(columns, dialect, warnings)
        # Semicolons are chosen because commas are decimal marks, even where a time such as 22.10 has a point.
        commas = [dialect.separator == b";" and {b"," in cell for cell in cells} == {True} for cells in columns]
        marks = [mark or (b"," if comma else usual) for mark, comma in zip(proven, commas, strict=True)]
    return [Notation(mark, _usual_affix(cells, mark)) for cells, mark in zip(columns, marks, strict=True)], warnings


def _proven_mark(cells: Sequence[bytes]) -> bytes | None:
    votes: Counter[bytes] = Counter()
    for cell in cells:
        shape = cell.translate(SHAPE)
        point, comma = spelling(shape, b"."), spelling(shape, b",")
        if point and comma:
            # 0,123 has no thousands.
            if zero := re.match(rb"\D*0\d*([.,])", cell):
                votes[zero[1]] += 1
        elif point or comma:
            votes[b"." if point else b","] += 1
    return votes.most_common(1)[0][0] if votes else None


def _likely_mark(columns: Sequence[Sequence[bytes]], dialect: Dialect, warnings: list[str]) -> bytes:
    """The decimal mark where every number is whole or looks like 1,234."""
    mark = b"."
    for cells in columns:
        words = [cell.strip(PADDING) for cell in cells]
        unclear = [found[0] for word in words if (found := _LIKE_THOUSANDS.search(word))]
        if not unclear:
            continue
        comma = b"," in unclear[0]
        # A column that holds both 987 and 1,012 hardly has three decimals.
        crosses_1000 = any(re.fullmatch(rb"[-+]?\d{3}", word) for word in words) and len(min(unclear, key=len)) <= 6
        doubt = f"{unclear[0].decode()} could have decimals or thousands"
        if (comma and dialect.separator == b"," and not crosses_1000) or (crosses_1000 and dialect.separator == b";"):
            raise GmcError(f"{doubt}; name the decimal mark with --decimal , or --decimal .")
        if comma and not crosses_1000:
            mark = b","
            if dialect.separator != b";":
                warnings[:] = [f"{doubt}; the comma was read as the decimal mark (--decimal settles it)"]
    return mark


def _usual_affix(cells: Sequence[bytes], mark: bytes) -> bytes:
    affixes = Counter(affix(parts) for cell in cells if (parts := spelling(cell.translate(SHAPE), mark)))
    return affixes.most_common(1)[0][0] if affixes else b""
