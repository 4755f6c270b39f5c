"""How numbers and missing values are spelled, and their values."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from gmc_cli.formats.columns.units import parse_unit
from gmc_cli.formats.table.cells import SHAPE, by_shape, whole_numbers
from gmc_cli.series import Array

Negative = Literal["", "brackets", "trailing"]

# The kinds of cell.
EMPTY, MISSING, NUMBER, STAMP, TEXT = b"EMNSX"
PADDING = b" \t\0\"'\x1a"

_NUMBER = rb"""(?x)
    (?P<before> [ \t"'\[{]* (?P<open> \( )?
        (?P<label> [A-Za-z_][\w ]* (?: \( [^()]{1,12} \) | ["'] )? [=:]
            | \$ | \xe2\x82\xac | \xc2\xa3 | ) [ ]* (?! [ ] ) )
    (?P<sign> [-+] | \xe2\x88\x92 | ) [ ]* (?= \MARK? 0 )
    (?P<whole> 0{1,3} (?P<group> [OTHER'\ \xa0] | \xc2\xa0 | \xe2\x80[\xaf\x89\x99] ) (?: 00 (?P=group) )*
        000 (?: (?P=group) 000 )* | 0* )
    (?: \MARK (?P<fraction> 0* ) )?
    (?: (?P<letter> [eEdD] ) (?P<exponent_sign> [-+]? ) (?P<exponent> 0{1,4} ) )?
    (?P<after> (?P<minus> - )? [ ]*
        (?P<unit> (?! [eEdD][ "']*$ ) [%A-Za-z\x80-\xff] [%/A-Za-z\x80-\xff]{0,7} | [*'][CF]
            | (?<=[ ]) (?: [^\W\d]+/ | \xc2?\xb5g/ )? [cmk]?[ms] \^?0 (?: /[a-z]+ )? | )
        # One bracket belongs to a list. A pair means a negative number.
        (?P<close> \) )? [ \t"'\]};\x1a]* )
"""
_NUMBERS = {
    mark: re.compile(_NUMBER.replace(b"MARK", mark).replace(b"OTHER", other))
    for mark, other in ((b".", b","), (b",", b"."))
}
_MISSING = re.compile(
    rb"(?i)[-+]?(q?nan(\(\w*\))?|inf(inity)?|0[.,]#\w+|\xe2\x88\x9e|over(flow|range|load)?|under(flow|range)?|ovf|o\.?l)"
    rb"|n[/.]?[ad]\.?|(?-i:MM)|<na>|null|none|unavailable|unknown|nil|missing|err(or)?|#(n/a|nv|[a-z/0]+[!?])|[-*?.]+|\xe2\x80[\x93\x94]"
)


@dataclass(frozen=True)
class Notation:
    """How a column writes its numbers."""

    mark: bytes = b"."
    affix: bytes = b""  # the label or unit in each cell, as in T=21.5 or 21.5 V

    def power(self, parts: re.Match[bytes]) -> int | None:
        """The power of ten by which a cell's unit differs from the column's; None if it is another label or unit."""
        if affix(parts) == self.affix:
            return 0
        own, usual = _unit(parts["unit"]), _unit(self.affix.removeprefix(parts["label"]))
        alike = own and usual and own[1] == usual[1] and self.affix.startswith(parts["label"])
        return own[0] - usual[0] if own and usual and alike else None


def _unit(spelled: bytes) -> tuple[int, str] | None:
    return parse_unit(spelled.decode("latin-1" if spelled.startswith(b"\xb5") else "utf-8", "replace"))


@dataclass(frozen=True)
class Markers:
    """The user's own markers for missing values."""

    words: frozenset[bytes]
    texts: tuple[str, ...]

    @classmethod
    def of(cls, texts: tuple[str, ...]) -> "Markers":
        texts = tuple(text.strip().replace("−", "-") for text in texts)
        return cls(frozenset(text.encode(errors="replace").translate(SHAPE).lower() for text in texts), texts)

    def values(self) -> list[float]:
        spelled = (text.replace(",", ".") for text in self.texts)
        return [float(text) for text in spelled if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text)]


@lru_cache(4096)
def spelling(shape: bytes, mark: bytes) -> re.Match[bytes] | None:
    parts = _NUMBERS[mark].fullmatch(shape) if len(shape) < 100 else None
    if parts and (form := negative_form(parts)):
        doubled = parts["sign"] or (form == "brackets" and parts["minus"])
        return None if doubled or (form == "brackets" and parts["label"].endswith((b"=", b":"))) else parts
    return parts


def negative_form(parts: re.Match[bytes]) -> Negative:
    """How the number is made negative, if not by a sign before it."""
    return "brackets" if parts["open"] and parts["close"] else "trailing" if parts["minus"] else ""


def affix(parts: re.Match[bytes]) -> bytes:
    return parts["label"] + parts["unit"]


def other_kind(shape: bytes, markers: Markers) -> int:
    """The kind of a cell that holds no value."""
    word = shape.strip(PADDING)
    if not word:
        return EMPTY
    return MISSING if _MISSING.fullmatch(word) or word.lower() in markers.words else TEXT


def read_numbers(data: bytes, starts: Array, ends: Array, notation: Notation, markers: Markers) -> tuple[Array, Array]:
    """The cells' values, NaN where they have none, and their kinds."""
    values, kinds = np.full(len(starts), np.nan), np.empty(len(starts), np.uint8)
    for shape, members, texts in by_shape(data, starts, ends):
        parts = spelling(shape, notation.mark)
        if parts and (power := notation.power(parts)) is not None:
            values[members], kinds[members] = evaluate(parts, texts, power), NUMBER
        else:
            kinds[members] = other_kind(shape, markers)
    marked = np.isinf(values) | np.isin(values, markers.values())
    values[marked], kinds[marked] = np.nan, MISSING
    return values, kinds


def evaluate(parts: re.Match[bytes], texts: Array, shift: int = 0) -> Array:
    """The correctly rounded values of cells of one shape, times 10 to the `shift`."""
    fraction = range(*parts.span("fraction"))
    digits = (*(at for at in range(*parts.span("whole")) if parts.string[at] == ord("0")), *fraction)
    power = whole_numbers(texts, range(*parts.span("exponent"))) * (-1 if parts["exponent_sign"] == b"-" else 1)
    power += shift - len(fraction)
    if len(digits) <= 15 and np.abs(power).max() <= 22:
        # Both operands are exact, so the one rounding is the right one.
        scale = np.array([float(10**n) for n in range(23)])[np.abs(power).astype(np.intp)]
        mantissa = whole_numbers(texts, digits)
        values = np.where(power < 0, mantissa / scale, mantissa * scale)
    else:
        plain = np.empty((len(texts), len(digits) + 7), np.uint8)
        plain[:, :-7], plain[:, -7], plain[:, -6] = texts[:, digits], ord("e"), np.where(power < 0, ord("-"), ord("+"))
        plain[:, -5:] = np.abs(power).astype(np.int32)[:, None] // 10 ** np.arange(4, -1, -1) % 10 + ord("0")
        values = np.array(list(map(float, plain.view(f"S{plain.shape[1]}").ravel().tolist())))
    return values if parts["sign"] in (b"", b"+") and not negative_form(parts) else -values
