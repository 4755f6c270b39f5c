"""How the path given to an option becomes a path for each input."""

import os
import re
from dataclasses import dataclass
from typing import Literal

from gmc_cli.files import paths
from gmc_cli.files.search import Found

_PLACEHOLDER = re.compile(r"\{(dir|name|ext)\}")
# What goes before and after the input's extension in a folder. It is kept so that a.csv and a.wav never share a name.
_AROUND_EXTENSION = {
    "--residual": (".residual", ""),
    "--plot": ("", ".png"),
    "--jumps": ("", ".jumps.csv"),
    "--repair-log": ("", ".repairs.csv"),
}


@dataclass(frozen=True)
class Naming:
    option: str
    text: str
    kind: Literal["file", "folder", "pattern", "beside"]

    @classmethod
    def of(cls, option: str, text: str) -> "Naming":
        if _PLACEHOLDER.search(text):
            return cls(option, text, "pattern")
        folder = text != "-" and (text.endswith(("/", os.sep)) or os.path.isdir(text))
        return cls(option, text, "folder" if folder else "file")

    def path(self, found: Found) -> str:
        if self.kind == "file":
            return self.text
        nameless = paths.is_descriptor(found.path)
        folder, file = ("", "stdin") if nameless else os.path.split(found.path)
        name, extension = paths.split(file)
        if self.kind == "beside":
            return "-" if nameless else os.path.join(folder, f"{name}.denoised{extension}")
        if self.kind == "folder":
            before, after = _AROUND_EXTENSION.get(self.option, ("", ""))
            return os.path.join(self.text, found.place or "", name + before + extension + after)
        return self._filled({"dir": folder or os.curdir, "name": name, "ext": extension[1:]}, found.place)

    def _filled(self, parts: dict[str, str], place: str | None) -> str:
        """Unless the pattern says where the input is, the input's place goes before the part that has its name."""
        if "{dir}" in self.text or not place:
            return _PLACEHOLDER.sub(lambda match: parts[match[1]], self.text)
        head = os.path.dirname(self.text.partition("{name}")[0])
        tail = self.text[len(head) :].lstrip("/" + os.sep)
        head, tail = (_PLACEHOLDER.sub(lambda match: parts[match[1]], text) for text in (head, tail))
        return os.path.join(head, place, tail)
