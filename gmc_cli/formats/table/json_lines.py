"""Finds the values in lines that are JSON objects, by their paths.

Lines that differ only in their values share a skeleton, and the standard parser has to read each skeleton only once.
"""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from gmc_cli.series import Array

_STRUCTURE = np.isin(np.arange(256), list(b"{}[],:"))
_LEAST_LINES = 3


def find_paths(data: bytes, line_starts: Array, line_ends: Array) -> tuple[str, ...]:
    """Those of more than a few lines, if most lines are objects."""
    lines = [_paths(skeleton) for skeleton in _values(data, line_starts, line_ends)[0] if skeleton.strip()]
    objects = list(filter(None, lines))
    if len(objects) < max(_LEAST_LINES, len(lines) / 2):
        return ()
    counts = Counter(path for paths in objects for path in paths)
    return tuple(path for path, count in counts.items() if count >= len(objects) / 100)


def locate(data: bytes, line_starts: Array, line_ends: Array, paths: tuple[str, ...]) -> tuple[Array, Array, Array]:
    """The starts and ends of each object's values, in the order of the paths, and how many each line has."""
    skeletons, starts, ends = _values(data, line_starts, line_ends)
    alike = defaultdict(list)
    for line, skeleton in enumerate(skeletons):
        alike[skeleton].append(line)
    columns, used = {path: at for at, path in enumerate(paths)}, np.zeros(len(skeletons), bool)
    places = {skeleton: np.array([columns.get(path, -1) for path in _paths(skeleton)]) for skeleton in alike}
    for skeleton, lines in alike.items():
        used[lines] = np.any(places[skeleton] >= 0)
    grid, rows = np.zeros((2, used.sum(), len(paths)), np.int32), np.cumsum(used) - 1
    for skeleton, lines in alike.items():
        if len(known := np.flatnonzero(places[skeleton] >= 0)):
            values = np.searchsorted(starts, line_starts[lines])[:, None] + known
            grid[:, rows[lines, None], places[skeleton][known]] = starts[values], ends[values]
    return grid[0].ravel(), grid[1].ravel(), used * len(paths)


def _values(data: bytes, line_starts: Array, line_ends: Array) -> tuple[list[bytes], Array, Array]:
    """Each line with 0 for its values, and where these start and end."""
    raw = np.frombuffer(data.replace(b"\\\\", b"__").replace(b'\\"', b"__") + b"\n", np.uint8)
    quotes, marks = np.flatnonzero(raw == ord('"')), np.flatnonzero(_STRUCTURE[raw])
    own_line = line_starts[np.searchsorted(line_starts, marks, "right") - 1]
    marks = marks[(np.searchsorted(quotes, marks) - np.searchsorted(quotes, own_line)) % 2 == 0]
    cuts = np.sort(np.concatenate([marks, line_ends]), kind="stable")
    ink = np.flatnonzero(raw > 32)
    first, last = np.searchsorted(ink, np.append(0, cuts[:-1] + 1)[: len(cuts)]), np.searchsorted(ink, cuts) - 1
    filled = (first <= last) & (raw[cuts] != ord(":"))
    starts, ends = ink[first[filled]], ink[last[filled]] + 1
    edges = np.zeros(len(raw) + 1, np.int8)
    edges[starts + 1] += 1
    edges[ends] -= 1
    kept, blanked = np.cumsum(edges[:-1], dtype=np.int8) == 0, np.frombuffer(data + b"\n", np.uint8).copy()
    blanked[starts] = ord("0")
    text, before = blanked[kept].tobytes(), np.append(0, np.cumsum(kept, dtype=np.int32))
    return (
        [text[a:b] for a, b in zip(before[line_starts].tolist(), before[line_ends].tolist(), strict=True)],
        starts,
        ends,
    )


@lru_cache(1024)
def _paths(skeleton: bytes) -> tuple[str, ...]:
    """Of its values, in order. None for a line that is no whole object."""
    try:
        text = re.sub(r",\s*(?=[]}]|$)", "", skeleton.decode(errors="replace"))
        tree = json.loads(text, object_pairs_hook=tuple, strict=False)
        return tuple(_walk(tree, "")) if isinstance(tree, tuple) else ()
    except (ValueError, RecursionError):
        return ()


def _walk(node: Any, path: str) -> Iterator[str]:
    if isinstance(node, tuple):
        for key, value in node:
            yield from _walk(value, f"{path}.{key}" if path else key)
    elif isinstance(node, list):
        for number, value in enumerate(node, 1):
            yield from _walk(value, f"{path}[{number}]")
    else:
        yield path
