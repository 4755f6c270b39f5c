"""An archive's arrays as columns, and the names by which users pick them."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats.arrays.matrix import Matrix
from gmc_cli.formats.columns.column import Column, listed
from gmc_cli.formats.columns.interpretation import SHORTEST_SIGNAL

_RATE_NAME = re.compile(r"(fs|sr|sfreq|srate|fsample|rate|sampl(e|ing)(rate|freq|frequency))(hz)?")


def columns_of(matrix: Matrix, missing: tuple[str, ...], nested: bool) -> list[Column]:
    """A struct beside plain signals most likely holds their settings."""
    markers: list[float] = []
    for marker in missing:
        with suppress(ValueError):  # a word, meant for the tables in the same run
            markers.append(float(marker))
    return [
        Column(
            label,
            _name(label),
            stored,
            missing=(*markers,),
            array=True,
            leads=not at or bool(matrix.fields),
            aside=nested,
        )
        for at, (label, stored) in enumerate(zip(matrix.labels(), matrix.columns, strict=True))
    ]


def _name(label: str) -> str:
    own = label.rpartition(".")[2]
    return "" if re.fullmatch(r"\d+|arr_\d+|.*[]}]", own) else own


def is_rate_name(name: str) -> bool:
    return bool(_RATE_NAME.fullmatch(name.lower().replace("_", "")))


def stated_rate(columns: Sequence[Column]) -> Column | None:
    """A scalar that is named like a sample rate."""
    scalars = (column for column in columns if column.length == 1 and column.kind == "real")
    named = (column for column in scalars if is_rate_name(column.name))
    return next((column for column in named if 0 < column.numbers[:1][0] < np.inf), None)


def find_arrays(name: str, columns: Sequence[Column], option: str) -> list[Column]:
    """A column, a whole variable or a whole struct by name, or else a column by its number."""
    name = name.strip()
    vectors = [column for column in columns if column.length > 1] or columns
    inside = tuple(name + mark for mark in ".{(")
    for matches in (
        [column for column in columns if name in (column.label, column.label.rpartition("[")[0])],
        [column for column in vectors if column.label.startswith(inside) and column.length >= SHORTEST_SIGNAL],
        [column for number, column in enumerate(vectors, 1) if name == str(number)],
        [column for column in columns if name.casefold() in (column.label.casefold(), column.name.casefold())],
    ):
        if name and matches:
            return matches
    raise GmcError(f"there is no column {name!r} for {option}; there are {listed([c.label for c in vectors])}")
