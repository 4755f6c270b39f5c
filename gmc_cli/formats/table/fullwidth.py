"""The full-width digits and signs of East Asian text, which are read as ASCII and written back in their own form."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gmc_cli.series import Array

_DIGITS = "0123456789"
_SIGNS = ".-+:/()eE,"


@lru_cache
def _forms(encoding: str) -> tuple[dict[int, bytes], re.Pattern[bytes] | None, re.Pattern[bytes]]:
    """Each character's wide form, a pattern for those of numbers if the encoding has them, and one for all."""
    forms = {ord(plain): chr(ord(plain) + 0xFEE0).encode(encoding, "ignore") for plain in _DIGITS + _SIGNS}
    forms = {plain: wide for plain, wide in forms.items() if wide and len(wide) == len(forms[ord("0")])}
    digits = b"|".join(re.escape(wide) for plain, wide in forms.items() if chr(plain) in _DIGITS)
    digits += rb"|%b(?<=\d%b)-?\d" % ((re.escape(forms[ord(",")]),) * 2) if ord(",") in forms else b""
    return forms, re.compile(digits) if digits else None, re.compile(b"|".join(map(re.escape, forms.values())))


@dataclass(frozen=True)
class Narrowed:
    typed: bytes
    data: bytes  # the same, with ASCII in the place of wide characters
    wide: Array  # where these are in `data`
    encoding: str

    @classmethod
    def of(cls, typed: bytes, encoding: str) -> "Narrowed":
        forms, digits, either = _forms(encoding)
        if not digits or typed.isascii() or not digits.search(typed):
            return cls(typed, typed, np.zeros(0, np.intp), encoding)
        plain = {wide: bytes([char]) for char, wide in forms.items()}
        places = np.array([found.start() for found in either.finditer(typed)])
        places -= (len(forms[ord("0")]) - 1) * np.arange(len(places))
        return cls(typed, either.sub(lambda found: plain[found[0]], typed), places, encoding)

    def as_typed(self, starts: Array, ends: Array, texts: list[bytes]) -> tuple[Array, Array, list[bytes]]:
        """Replacements in `data` as replacements in `typed`. In wide cells, what none had in ASCII becomes wide."""
        if not len(self.wide):
            return starts, ends, texts
        forms, texts = _forms(self.encoding)[0], list(texts)
        before, through = np.searchsorted(self.wide, starts), np.searchsorted(self.wide, ends)
        extra = len(forms[ord("0")]) - 1
        starts, ends, cells = starts + extra * before, ends + extra * through, np.flatnonzero(through > before).tolist()
        plain = {char for at in cells for char in self.typed[starts[at] : ends[at]].decode(self.encoding, "ignore")}
        spelling = [
            forms[at] if at in forms and chr(at) not in plain - set(_DIGITS) else bytes([at]) for at in range(256)
        ]
        for at in cells:
            texts[at] = b"".join(map(spelling.__getitem__, texts[at]))
        return starts, ends, texts
