"""A result as one line of strict JSON."""

import json
import math
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from gmc_cli.report.result import ChannelResult, Result

VERSION = 1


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
