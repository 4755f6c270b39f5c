"""Plain messages on standard error that are safe whatever the locale and whatever a file is called."""

import codecs
import io
import os
import sys
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from gmc_cli.settings import OWNERS

if TYPE_CHECKING:
    from gmc_cli.outcome import Choice

_SPELLED = {"λ": "lam", "γ": "gamma", "σ": "sigma", "µ": "u", "→": "->", "−": "-", "×": "x", "…": "...", "·": "-"}
_DIRECTION_MARKS = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
_NOT_XML = "\ufffe\uffff"


def printable(text: str) -> str:
    """The text on one line, with escapes for control characters and for bytes that could not be decoded."""
    return text if text.isprintable() else "".join(map(_escaped, text))


def _escaped(character: str) -> str:
    if "\udc80" <= character <= "\udcff":
        return f"\\x{ord(character) - 0xDC00:02x}"
    harmful = unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") or character in _DIRECTION_MARKS + _NOT_XML
    return ascii(character)[1:-1] if harmful else character


def shown(path: str, dash: str) -> str:
    return dash if path == "-" else printable(path)


def rounded(value: float) -> str:
    """Three digits, without an exponent where people would not write one."""
    return f"{value:.0f}" if 999 < abs(value) < 1e7 else f"{value:.3g}"


def strength(choice: "Choice") -> str:
    """λ as the same command's --lam takes it."""
    lam, scale = (
        (choice.lam, "in the signal's units") if choice.exact else (choice.lam_relative, "relative to the noise")
    )
    return "" if lam is None else f"{lam:g} {scale}"


def options_of(choice: "Choice", all_settings: bool = False) -> dict[str, Any]:
    """The model's settings, spelled as their options. One that has no option would only tempt people to give it."""
    return {key.replace("_", "-"): value for key, value in choice.settings.items() if all_settings or key in OWNERS}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def ends(values: Sequence[float], style: str) -> str:
    """The least and the greatest, or one of them if they read the same."""
    return " to ".join(dict.fromkeys(format(end(values), style) for end in (min, max)))


def listed(phrases: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))


def by_message(channels: Sequence[tuple[str, Sequence[str]]]) -> list[str]:
    """Each distinct message once, after the names of the channels that gave it, unless they all did."""
    givers: dict[str, list[str]] = {}
    for name, messages in channels:
        for message in dict.fromkeys(messages):
            givers.setdefault(message, []).append(name)
    return [text if len(names) == len(channels) else f"{some(names)}: {text}" for text, names in givers.items()]


def some(items: Sequence[str], most: int = 12) -> str:
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def say(level: str, message: str) -> None:
    write(f"gmc: {level}: {printable(message)}")


def write(line: str) -> None:
    try:
        sys.stderr.write(line + "\n")
        sys.stderr.flush()
    except BrokenPipeError:
        raise
    except OSError:
        # A full log is no reason to stop work. What is still buffered must not fail again at exit.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), sys.stderr.fileno())


def prepare_streams() -> None:
    """Let the standard streams take any text, and stand in for those that were closed."""
    codecs.register_error("gmc.spell", _spell)
    # In order, so that each takes its own descriptor before a data file can. Using the first two still fails.
    for name, mode, flag in ("stdin", "r", os.O_WRONLY), ("stdout", "w", os.O_RDONLY), ("stderr", "w", os.O_WRONLY):
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(os.open(os.devnull, flag), mode))
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="gmc.spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(_SPELLED.get(c) or ascii(c)[1:-1] for c in error.object[error.start : error.end]), error.end
