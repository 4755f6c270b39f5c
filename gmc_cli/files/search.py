"""Finds the files that the inputs on a command line stand for."""

import os
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass

from gmc_cli.files import paths
from gmc_cli.formats.registry import SUFFIXES

# The last word of the names that outputs get by default, as in take.denoised.wav.
_OUTPUT_WORDS = (".denoised", ".residual", ".jumps")


@dataclass(frozen=True)
class Found:
    path: str
    place: str | None = None  # its folder, relative to the one that was searched; None if it was named


def search(inputs: Sequence[str], avoided: Collection[str], on_error: Callable[[OSError], None]) -> Iterator[Found]:
    """`avoided` are the real paths of folders that are not entered, unless they are themselves inputs."""
    for path in inputs:
        if path == "-" or not os.path.isdir(path):
            yield Found(path)
            continue
        for folder, folders, names in os.walk(path, onerror=on_error):
            real = os.path.realpath(folder)
            folders[:] = sorted(name for name in folders if name[0] != "." and os.path.join(real, name) not in avoided)
            place = os.path.relpath(folder, path)
            for name in sorted(filter(_is_wanted, names)):
                file = name if folder == os.curdir else os.path.join(folder, name)
                if not paths.is_stream(file):
                    yield Found(file, "" if place == os.curdir else place)


def _is_wanted(name: str) -> bool:
    stem, suffix = os.path.splitext(name)
    return name[0] != "." and suffix.lower() in SUFFIXES and not stem.endswith(_OUTPUT_WORDS)
