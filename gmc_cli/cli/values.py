"""Turns the text of an option into its value. Each parser raises ValueError with what it wanted instead."""

import io
import math
import os
import re
import sys
from collections.abc import Callable
from typing import Any

import click

from gmc_cli.errors import SettingError
from gmc_cli.settings import Settings

EXPANDS_GLOBS = sys.platform == "win32"
_FREQUENCY = re.compile(r"(.*?)\s*(?:([mkKMG]?)[Hh][Zz])?", re.DOTALL)
_PREFIXES = {"": 1.0, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "pipe": "|"}
_BLANKS = ("whitespace", "space", "spaces", " ")
_DECIMALS = {".": ".", "point": ".", ",": ",", "comma": ","}


def parsed(parse: Callable[[str], Any]) -> Callable[[click.Context, click.Parameter, Any], Any]:
    """A click callback that applies `parse` to an option that was given. The repeats of a list add up."""

    def callback(ctx: click.Context, parameter: click.Parameter, text: str | tuple[str, ...] | None) -> Any:
        if isinstance(text, tuple):
            text = ",".join(text) if text else None
        try:
            return None if text is None or ctx.resilient_parsing else parse(text)
        except SettingError:
            raise
        except ValueError as wanted:
            raise SettingError(f"{parameter.opts[-1]} must be {wanted}, not '{text}'") from None

    return callback


def _frequency(text: str, wanted: str) -> tuple[float, bool]:
    """The number, and whether it came with a unit."""
    match = _FREQUENCY.fullmatch(text.strip())
    assert match
    try:
        return float(match[1]) * _PREFIXES[match[2] or ""], match[2] is not None
    except ValueError:
        raise ValueError(wanted) from None


def cutoff(text: str) -> dict[str, float]:
    """The field of `Settings` that the text stands for."""
    value, in_hz = _frequency(text, "cycles per sample, such as 0.01, or a frequency, such as 3Hz or 1.5kHz")
    return {"fc_hz" if in_hz else "fc": value}


def rate(text: str) -> float:
    wanted = "a frequency above 0, such as 250 or 44.1kHz"
    value, _ = _frequency(text, wanted)
    if not 0 < value < math.inf:
        raise ValueError(wanted)
    return value


def names(text: str) -> tuple[str, ...]:
    """A list with commas between its items, which may be in double quotes."""
    import csv

    try:
        items = tuple(item.strip() for item in next(csv.reader([text], skipinitialspace=True)))
    except csv.Error:
        items = ()
    if not items or not all(items):
        raise ValueError("a list with commas between its items and none of them empty")
    return items


def repairs(text: str) -> tuple[str, ...]:
    """Checked as it is parsed, or an input that was taken for the list would only be reported missing."""
    return Settings(repair=names(text)).repair


def decibels(text: str) -> float:
    try:
        return float(text.lower().removesuffix("db"))
    except ValueError:
        raise ValueError("a number of decibels, such as 12") from None


def separator(text: str) -> str:
    if text.lower() in _BLANKS:
        return "whitespace"
    character = _SEPARATORS.get(text.lower(), text)
    if len(character) != 1 or character.isalnum() or character in '\r\n".+-':
        raise ValueError("comma, semicolon, tab, whitespace or one character that is no part of a number")
    return character


def decimal(text: str) -> str:
    if text.lower() not in _DECIMALS:
        raise ValueError("point or comma")
    return _DECIMALS[text.lower()]


def encoding(text: str) -> str:
    try:
        io.TextIOWrapper(io.BytesIO(), text)  # unlike codecs.lookup, this refuses base64 and its kind
    except (LookupError, ValueError):
        raise ValueError("a text encoding, such as utf-8, utf-16 or cp1252") from None
    return text


def inputs(ctx: click.Context, parameter: click.Parameter, given: tuple[str, ...]) -> tuple[str, ...]:
    """Windows leaves globs to the program. click would expand them all, and so make inputs of --exclude's."""
    if not EXPANDS_GLOBS:
        return given
    from glob import glob

    return tuple(path for text in given for path in (not os.path.lexists(text) and sorted(glob(text))) or [text])


def filled(text: str) -> str:
    """An unset shell variable must not come to mean the current folder."""
    if not text:
        raise ValueError("given a value")
    return text
