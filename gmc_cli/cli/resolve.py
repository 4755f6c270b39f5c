"""Turns a command's parameters into the frozen objects that the work is done with."""

import re
from collections.abc import Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from gmc_cli.errors import SettingError
from gmc_cli.settings import OWNERS, Settings, require

if TYPE_CHECKING:
    from gmc_cli.formats.recording import ReadOptions


def settings(given: Mapping[str, Any], **fixed: Any) -> Settings:
    """The settings among a command's parameters, with the `fixed` ones in place of the user's."""
    chosen = {field.name: given[field.name] for field in fields(Settings) if given.get(field.name) is not None}
    cutoff = chosen.pop("fc", None) or {}
    return Settings(**chosen | cutoff | fixed)


def with_model(given: dict[str, Any]) -> dict[str, Any]:
    """An option that only one model has is as good as naming that model."""
    implied = [owner for name, owner in OWNERS.items() if given.get(name) is not None]
    model = given.get("model") or next(iter(implied), "sass" if given.get("jumps") else None)
    if not given.get("jumps") or model == "tv":
        return given | {"model": model}
    require(model == "sass", "with --jumps, --model", model, "sass or tv")
    if given["diff_order"] not in (None, 1):
        raise SettingError(f"--jumps needs --diff-order 1, not {given['diff_order']}")
    return given | {"model": model, "diff_order": 1}


def read_options(given: Mapping[str, Any]) -> "ReadOptions":
    """The `READING` options among a command's parameters."""
    from gmc_cli.formats.recording import ReadOptions

    chosen = {field.name: given[field.name] for field in fields(ReadOptions) if given.get(field.name) is not None}
    require(chosen.get("skip_lines", 0) >= 0, "--skip-lines", chosen.get("skip_lines"), "0 or more")
    chosen["missing"] = tuple(marker for text in chosen.get("missing", ()) for marker in _markers(text))
    reading = ReadOptions(**chosen)
    if reading.raw is not None or reading.channels is not None:
        from gmc_cli.formats.audio import raw

        raw.check(reading)
    return reading


def _markers(text: str) -> list[str]:
    """People write lists such as -9999,-999; but -999,9 is one number with a decimal comma."""
    return [text] if re.fullmatch(r"[-+]?\d+,\d+", text) else [marker.strip() for marker in text.split(",")]
