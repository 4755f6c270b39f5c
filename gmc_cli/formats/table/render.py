"""Spells new values the way the old ones were spelled."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gmc_cli.formats.table.cells import SHAPE, WHITESPACE, Dialect, by_shape
from gmc_cli.formats.table.numbers import Negative, Notation, affix, negative_form, spelling
from gmc_cli.series import Array

Mantissa = Literal["scientific", "engineering", "fraction"]

_NEGATIVES = {
    "brackets": (re.compile(rb"""(?<![eEdD])(\$|\xe2\x82\xac|\xc2\xa3|)-(.*?)(?=[ \t\0"';\x1a]*$)"""), rb"(\1\2)"),
    "trailing": (re.compile(rb"(?<![eEdD])-(.*\d)"), rb"\1-"),
}


@dataclass(frozen=True)
class Style:
    """The habits of a column that a single cell does not show."""

    notation: Notation
    mantissa: Mantissa = "scientific"
    plus: bool = False
    exponent_plus: bool = True
    zero_filled: int = 0  # the number of digits before the mark
    group: bytes = b""
    aligned: bool = False  # cells end in the same place, so padding gives way to longer numbers
    quote: bool = False  # a comma in the number would part the cell
    gap: Literal["", "always", "unless negative"] = ""  # whether a space must come before the number
    negative: Negative = ""
    example: bytes = b"0"  # a cell, which a missing one follows when it is filled


def find_style(cells: Sequence[bytes], notation: Notation, dialect: Dialect, first: bool, lined_up: bool) -> Style:
    spelled = [(cell, parts) for cell in cells if (parts := spelling(cell.translate(SHAPE), notation.mark))]
    shapes = list({parts.string: parts for _, parts in spelled}.values())
    wholes = [cell[slice(*parts.span("whole"))] for cell, parts in spelled]
    scaled = [(whole, cell, parts) for whole, (cell, parts) in zip(wholes, spelled, strict=True) if parts["letter"]]
    mantissa: Mantissa = "scientific"
    if scaled and all(whole in (b"", b"0") for whole, _, _ in scaled):
        mantissa = "fraction" if any(re.search(rb"[.,][1-9]", cell) for _, cell, _ in scaled) else mantissa
    elif any(len(whole) > 1 for whole, _, _ in scaled):
        mantissa = "engineering"
    group = next((parts["group"] for parts in shapes if parts["group"]), b"")
    spaced = not first and (dialect.separator == WHITESPACE or {cell[:1] for cell in cells} == {b" "})
    return Style(
        notation,
        mantissa,
        plus=any(parts["sign"] == b"+" for parts in shapes),
        exponent_plus=not any(parts["exponent_sign"] == b"" for parts in shapes),
        zero_filled=max((len(w) for w in wholes if len(w) > 1 and w.isdigit() and w.startswith(b"0")), default=0),
        group=group,
        aligned=lined_up and len({len(parts.string) for parts in shapes}) == 1,
        quote=dialect.separator == b"," and b"," in notation.mark + group,
        gap="" if not spaced else "unless negative" if dialect.glued else "always",
        negative=next(filter(None, map(negative_form, shapes)), ""),
        example=next((_plain_digits(cell, parts) for cell, parts in spelled if affix(parts) == notation.affix), b"0"),
    )


def _plain_digits(cell: bytes, parts: re.Match[bytes]) -> bytes:
    """With zeros for its value, so that columns of one form have equal styles."""
    start, end = parts.end("before"), parts.start("after")
    return cell[:start] + parts.string[start:end] + cell[end:]


def is_padded(cells: Sequence[bytes]) -> bool:
    """Whether spaces bring cells of different lengths to one width."""
    return len(set(map(len, cells))) == 1 and len({len(cell.lstrip(b" ")) for cell in cells}) > 1


def decimals_for(noise: Array, values: Array) -> Array:
    """For rows × columns, the places that keep rounding under 1% of its noise, or all that a float holds."""
    peak = np.abs(np.where(np.isfinite(values), values, 0)).max(axis=0, initial=0).astype(float)
    finest = 14 - np.floor(np.log10(np.where(peak, peak, 1e14)))
    known = (noise > 0) & (noise < np.inf)
    needed = np.ceil(2 - np.log10(np.where(known, noise, 1)))
    return np.where(known, np.minimum(needed, finest + 2), finest).astype(np.intp)


def render(data: bytes, starts: Array, ends: Array, values: Array, decimals: Array, style: Style) -> Array:
    """The new texts of these cells, with at least these decimal places. A missing one is spelled as its column is."""
    result, mark = np.empty(len(starts), object), style.notation.mark
    groups = [(spelling(shape, mark), members, texts) for shape, members, texts in by_shape(data, starts, ends)]
    # Negative numbers may be too rare to have shown their form at the start of the file.
    forms = (negative_form(parts) for parts, _, _ in groups if parts)
    style = replace(style, negative=next(filter(None, forms), style.negative))
    for parts, members, texts in groups:
        if not parts or style.notation.power(parts) is None:
            parts = spelling(style.example.translate(SHAPE), mark)
            texts = np.tile(np.frombuffer(style.example, np.uint8), (len(members), 1))
        assert parts
        power, width = style.notation.power(parts) or 0, len(parts.string)
        parts, texts = _unsigned(parts, texts, mark)
        result[members] = _cells(parts, texts, values[members] / 10.0**power, decimals[members] + power, style, width)
    return result


def _unsigned(parts: re.Match[bytes], texts: Array, mark: bytes) -> tuple[re.Match[bytes], Array]:
    """Without the brackets or the trailing minus that make them negative."""
    names = {"": (), "brackets": ("open", "close"), "trailing": ("minus",)}[negative_form(parts)]
    if not names:
        return parts, texts
    places = [parts.start(name) for name in names]
    plain = spelling(np.delete(np.frombuffer(parts.string, np.uint8), places).tobytes(), mark)
    assert plain
    return plain, np.delete(texts, places, axis=1)


def _negated(cells: list[bytes], form: Negative) -> list[bytes]:
    if not form:
        return cells
    pattern, replacement = _NEGATIVES[form]
    return [pattern.sub(replacement, cell, 1) if b"-" in cell else cell for cell in cells]


def _cells(parts: re.Match[bytes], old: Array, values: Array, decimals: Array, style: Style, width: int) -> list[bytes]:
    numbers = _numbers(parts, values, decimals, style)
    before, after = parts["before"], parts["after"]
    if b"0" in before + after or np.any(old == 0):
        # The shape hides the digits of a label or unit, and stray NULs.
        end = parts.start("after")
        pairs = zip(map(bytes, old), numbers.split(b"\n"), strict=True)
        return _negated([cell[: len(before)] + number + cell[end:] for cell, number in pairs], style.negative)
    if style.aligned or (style.gap and not before):
        before = before.lstrip(b" ")
    cells = _negated((before + numbers.replace(b"\n", after + b"\n" + before) + after).split(b"\n"), style.negative)
    if style.quote and b'"' not in before:
        cells = [b'"' + cell + b'"' if b"," in cell else cell for cell in cells]
    if style.gap and not before[:1].isspace():
        touching = b"-" if style.gap == "unless negative" else b" "
        cells = [cell if cell.startswith(touching) else b" " + cell for cell in cells]
    return [cell.rjust(width) for cell in cells] if style.aligned else cells


def _numbers(parts: re.Match[bytes], values: Array, decimals: Array, style: Style) -> bytes:
    """One number a line."""
    places = len(parts["fraction"] or b"")
    sign = b"%+" if style.plus else b"%"
    # Plain notation would take dozens of digits for very small or very large values.
    if parts["letter"] or decimals.max() > max(places, 24) or np.abs(values).max() >= 1e24:
        mantissas, precisions, exponents = _scale(values, decimals, places, len(parts["whole"]), style.mantissa)
        exponent = (b"%+" if style.exponent_plus else b"%") + b".%dd" % len(parts["exponent"] or b"00")
        numbers = _format(sign + b".*f" + (parts["letter"] or b"e") + exponent, precisions, mantissas, exponents)
    else:
        precisions = np.maximum(decimals, max(places, 1))
        # What rounds to zero is written without a minus sign.
        values = np.where(np.abs(values) < 0.5 * 10.0**-precisions, 0.0, values)
        if style.zero_filled:
            widths = (style.plus | (values < 0)) + style.zero_filled + 1 + precisions
            numbers = _format(sign + b"0*.*f", widths, precisions, values)
        elif precisions.min() == precisions.max():
            numbers = _format(sign + b".%df" % precisions[0], values)
        else:
            numbers = _format(sign + b".*f", precisions, values)
    if style.notation.mark == b",":
        numbers = numbers.replace(b".", b",")
    if style.group and not parts["letter"]:
        numbers = re.sub(rb"(?m)^[-+]?\d{4,}", lambda whole: _grouped(whole[0], style.group), numbers)
    return numbers


def _format(template: bytes, *fields: Array) -> bytes:
    """One formatting operation for all the lines is several times faster than one each."""
    arguments: list[float] = [0] * sum(map(len, fields))
    for at, field in enumerate(fields):
        arguments[at :: len(fields)] = field.tolist()
    return (((template + b"\n") * len(fields[0])) % tuple(arguments))[:-1]


def _grouped(whole: bytes, group: bytes) -> bytes:
    return group.join(re.split(rb"(?<=\d)(?=(?:\d{3})+$)", whole))


def _scale(values: Array, decimals: Array, places: int, whole: int, form: Mantissa) -> tuple[Array, Array, Array]:
    """Mantissas, their decimal places and exponents, with no fewer significant digits than before."""
    magnitudes = np.floor(np.log10(np.where(values == 0, 1, np.abs(values)))).astype(np.intp).clip(-300, 300)
    old_digits = places + (0 if form == "fraction" else max(whole, 1))
    digits = np.maximum(np.minimum(magnitudes + 1 + decimals, 17), max(old_digits, 1))
    # 9.9996 may round up to the next power of ten.
    magnitudes += np.abs(values) / 10.0**magnitudes >= 10 - 0.5 * 10.0 ** (1 - digits)
    exponents = {"scientific": magnitudes, "engineering": magnitudes // 3 * 3, "fraction": magnitudes + (values != 0)}
    exponent = exponents[form]
    precisions = np.maximum(digits - 1 - (magnitudes - exponent), places)
    return values / 10.0**exponent, precisions, exponent
