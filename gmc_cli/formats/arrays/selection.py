"""An archive's arrays as columns, and the names by which users pick them."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.formats.arrays.variables import StoredArray
from gmc_cli.formats.columns.column import Column, listed
from gmc_cli.formats.columns.judging import SHORTEST_SIGNAL
from gmc_cli.formats.columns.keys import MOST_GROUPS
from gmc_cli.formats.view import View
from gmc_cli.series import Series, spans

_TEXTS_AT_ONCE = 4096
_RATE_NAME = re.compile(r"(fs|sr|sfreq|srate|fsample|rate|sampl(e|ing)(rate|freq|frequency))(hz)?")


def columns_of(matrix: StoredArray, nested: bool) -> list[Column]:
    """A struct beside plain signals most likely holds their settings."""
    columns = []
    for at, (label, stored) in enumerate(zip(matrix.labels(), matrix.columns, strict=True)):
        column = Column(label, _name(label), stored, array=True, leads=not at or bool(matrix.fields), aside=nested)
        columns.append(_as_text(column, stored) if stored.dtype.kind in "SU" else column)
    return columns


def _as_text(column: Column, stored: Series) -> Column:
    """With its distinct texts numbered, if they are few enough to name sensors."""
    distinct = stored[:0]
    for span in spans(len(stored), _TEXTS_AT_ONCE):
        if len(distinct := np.union1d(distinct, stored[span])) > MOST_GROUPS:
            return column
    texts = [text.decode(errors="replace") if isinstance(text, bytes) else text for text in distinct.tolist()]
    numbers = np.where(np.char.str_len(distinct) > 0, np.arange(len(distinct)), -1)
    ids = View(numbers.dtype, len(stored), lambda span: numbers[np.searchsorted(distinct, stored[span])])
    return replace(column, stored=ids, texts=texts)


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
