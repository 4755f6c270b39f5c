"""Finds the files that the inputs on a command line stand for."""

import os
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatch

from gmc_cli.files import paths
from gmc_cli.formats import registry

# The last word of the names that outputs get by default, as in take.denoised.wav.
_OUTPUT_WORDS = (".denoised", ".residual", ".jumps", ".repairs")
OWN, EXCLUDED, NO_SIGNAL = "as outputs or references", "by --exclude", "with no signal"


@dataclass(frozen=True)
class Found:
    path: str
    place: str | None = None  # its folder, relative to the one that was searched; None if it was named


@dataclass
class Search:
    excluded: Sequence[str] = ()  # globs
    avoided: Collection[str] = ()  # the real paths of folders that are not entered, unless they are themselves inputs
    suffixes: Collection[str] = ()  # the types to take, if not all that can be recognised
    errors: list[OSError] = field(default_factory=list)
    passed_over: Counter[str] = field(default_factory=Counter)  # by type or by reason; hidden files do not count

    def run(self, inputs: Sequence[str]) -> Iterator[Found]:
        for path in inputs:
            if path != "-" and os.path.isdir(path):
                yield from self._walk(path)
            elif paths.is_descriptor(path) or not self._excludes(path, path):
                yield Found(path)

    def _walk(self, root: str) -> Iterator[Found]:
        for folder, folders, names in os.walk(root, onerror=self.errors.append):
            real, place = os.path.realpath(folder), os.path.relpath(folder, root)
            folders[:] = [
                name
                for name in sorted(folders)
                if name[0] != "." and os.path.join(real, name) not in self.avoided
                if not self._excludes(os.path.join(folder, name), os.path.join(place, name), folder=True)
            ]
            for name in sorted(name for name in names if name[0] != "."):
                file = name if folder == os.curdir else os.path.join(folder, name)
                if self._excludes(file, os.path.join(place, name)):
                    continue
                wanted = paths.suffix(name) in self.suffixes if self.suffixes else registry.is_wanted(name)
                if not wanted or paths.is_stream(file):
                    self.passed_over[file_type(name)] += 1
                elif paths.split(name)[0].endswith(_OUTPUT_WORDS):
                    self.passed_over[OWN] += 1
                else:
                    yield Found(file, "" if place == os.curdir else place)

    def _excludes(self, path: str, relative: str, folder: bool = False) -> bool:
        """A glob with a slash is held against the path, and one that ends in a slash fits only folders."""
        for glob in self.excluded:
            pattern = os.path.normpath(glob)
            texts = map(os.path.normpath, (path, relative)) if os.sep in pattern else [os.path.basename(path)]
            if (folder or not glob.endswith(("/", os.sep))) and any(fnmatch(text, pattern) for text in texts):
                self.passed_over[EXCLUDED] += 1
                return True
        return False


def file_type(path: str) -> str:
    return paths.suffix(path) or "with no extension"
