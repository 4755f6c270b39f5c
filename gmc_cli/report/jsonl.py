"""Results as lines of strict JSON."""

import json
import math
import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from gmc_cli.errors import GmcError
from gmc_cli.files import atomic, paths
from gmc_cli.report.result import ChannelResult, Result

VERSION = 1


class Report(ExitStack):
    """The file that --report names, if any. A line that cannot be written is no reason to stop the work."""

    def __init__(self, path: str | None, complain: Callable[[str], None]) -> None:
        super().__init__()
        self._path, self._complain = path, complain
        self._descriptor = paths.STDOUT if path and paths.is_stdout(path) else None
        self.failed = False
        try:
            self._append(b"")
        except GmcError as error:
            if not atomic.is_full(error.__cause__):  # a mistyped path is best found out at once
                raise

    def add(self, result: Result) -> None:
        try:
            if self._path and result.status != "passed over":
                self._append(b"\n" * _ends_mid_line(self._path) + line(result))
        except GmcError as error:
            if not self.failed:
                self._complain(f"{error}; the work goes on, but the report will lack lines")
            self.failed = True

    def _append(self, data: bytes) -> None:
        """In one write, so that the lines of overlapping runs never mix."""
        if self._path is None or paths.is_null(self._path):
            return
        with atomic.writing(self._path):
            if self._descriptor is None:
                flags = os.O_WRONLY | os.O_APPEND | os.O_CREAT | getattr(os, "O_BINARY", 0)
                self._descriptor = os.open(self._path, flags, 0o666)
                self.callback(os.close, self._descriptor)
            while data:
                data = data[os.write(self._descriptor, data) :]


def _ends_mid_line(path: str) -> bool:
    """As after a full disk. The next line must not be lost with the cut one."""
    if not paths.is_stream(path):
        with suppress(OSError), open(path, "rb") as file:
            file.seek(-1, os.SEEK_END)
            return file.read(1) != b"\n"
    return False


def line(result: Result) -> bytes:
    record = {"version": VERSION} | _fields(result) | {"channels": [_channel(each) for each in result.channels]}
    if result.reading is None:
        del record["reading"]
    # ASCII escapes carry any file name, even one that is not valid text.
    return json.dumps(_strict(record), allow_nan=False).encode() + b"\n"


def _channel(channel: ChannelResult) -> dict[str, Any]:
    record = {"name": channel.name, "unit": channel.unit} | _fields(channel.choice) | _fields(channel)
    return {key: value for key, value in record.items() if key not in ("choice", "jumps", "mends")}


def _fields(instance: Any) -> dict[str, Any]:
    return {field.name: getattr(instance, field.name) for field in fields(instance)}


def _strict(value: Any) -> Any:
    if is_dataclass(value):
        value = _fields(value)
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
