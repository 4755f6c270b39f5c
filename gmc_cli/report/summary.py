"""A result as people read it. Users' text only ever goes into `Text`, so that it is never taken for markup."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rich.cells import cell_len
from rich.text import Text

from gmc_cli.auto.outcome import Outcome
from gmc_cli.report.result import ChannelResult, Result
from gmc_cli.report.text import by_message, printable, shown

_INDENT = "  "
_LONGEST_NAME = 24
_LONGEST_LIST = 12

Row = Mapping[str, str]


def lines(result: Result, width: int) -> Iterator[Text]:
    yield _title(result)
    yield from _wrapped(_facts(result), width, "dim")
    if result.reading is not None:
        yield from _reading(result.reading, width)
    for note in result.notes:
        yield from _wrapped(note.split(" "), width, "dim", " ")
    yield from _channels(result.channels, width)
    for note in by_message([(channel.name, channel.choice.notes) for channel in result.channels]):
        yield from _wrapped(note.split(" "), width, "dim", " ")


def _title(result: Result) -> Text:
    title = Text.assemble((shown(result.input, "standard input"), "bold"))
    if result.output is not None:
        title.append(" → ").append(shown(result.output, "standard output"), "green")
    return title


def _facts(result: Result) -> list[str]:
    count = len(result.channels)
    size = f"{result.samples:,} samples" + (f" at {result.rate:.6g} Hz" if result.rate else "")
    return [result.format or "", f"{count} channel{'s' * (count != 1)}", size, f"took {result.seconds:.2f} s"]


def _reading(reading: Mapping[str, Any], width: int) -> Iterator[Text]:
    """A line for each plain fact that has not been given yet, then a table for each list of objects."""
    facts = {key.replace("_", " "): value for key, value in reading.items() if value not in (None, "", [], ())}
    tables = {key: rows for key, rows in facts.items() if isinstance(rows, list) and isinstance(rows[0], dict)}
    for key, value in facts.items():
        if key not in (*tables, "format", "rate", "channels", "samples"):
            words = repr(value) if value in (".", ",", ";", "|") else _value(value)
            yield from _wrapped([f"{key}:", *words.split(" ")], width, between=" ")
    for key, rows in tables.items():
        yield Text(f"{_INDENT}{printable(key)}:")
        cells = [{name.replace("_", " "): _value(value) for name, value in row.items()} for row in rows]
        yield from _table(cells, width, 2 * _INDENT)


def _value(value: Any) -> str:
    if isinstance(value, list | tuple):
        rest = len(value) - _LONGEST_LIST
        return ", ".join(map(_value, value[:_LONGEST_LIST])) + (f" and {rest:,} more" if rest > 0 else "")
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


def _channels(channels: Sequence[ChannelResult], width: int) -> Iterator[Text]:
    """What all the channels have in common is said once; the rest makes a table."""
    rows = [_settings(channel) for channel in channels]
    used = [row for row in rows if row["model"] != "none"] or rows
    common = {key: text for key, text in used[0].items() if all(row.get(key) == text for row in used)}
    yield from _wrapped([f"{key} {text}" for key, text in common.items() if text], width, "cyan")
    own = [{key: text for key, text in row.items() if common.get(key) != text} for row in rows]
    yield from _table(
        [{"channel": each.name} | row | _figures(each) for each, row in zip(channels, own, strict=True)],
        width,
        _INDENT,
    )


def _settings(channel: ChannelResult) -> dict[str, str]:
    choice = channel.choice
    if choice.model is None:
        return {"model": "none"}
    chosen = [f"{key.replace('_', '-')} {_short(value)}" for key, value in choice.settings.items()]
    return {
        "model": f"{choice.model} ({', '.join(chosen)})" if chosen else choice.model,
        "λ relative to noise": _short(choice.lam_relative),
        "γ": _short(choice.gamma),
        "refit": _value(choice.refit),
        "noise": choice.noise_kind,
        "solver": choice.solver or "",
        "tol": _short(choice.tol),
    }


def _figures(channel: ChannelResult) -> dict[str, str]:
    choice = channel.choice
    row = {"unit": channel.unit}
    if choice.model is not None:
        row |= {"λ in units": _short(choice.lam), "noise RMS": _short(choice.noise_sigma)}
        if isinstance(choice, Outcome):
            row["RMS removed"] = _short(choice.residual_rms)
        row["est. RMSE"] = _short(choice.rmse_estimate)
    if channel.rmse_before is not None:
        row["RMSE before → after"] = f"{_short(channel.rmse_before)} → {_short(channel.rmse_after)}"
    if isinstance(choice, Outcome) and choice.model is not None:
        row["iterations"] = f"{choice.iterations}{'' if choice.converged else ' (cut off)'}"
        row["jumps"] = _value(channel.jump_count)
    return row


def _short(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 999 < abs(value) < 1e6 else f"{value:.3g}"
    return "/".join(map(_short, value)) if isinstance(value, list | tuple) else _value(value)


def _wrapped(phrases: Sequence[str], width: int, style: str = "", between: str = ", ") -> Iterator[Text]:
    """Indented lines that break only between phrases."""
    line = ""
    for phrase in map(printable, phrases):
        if line and cell_len(f"{_INDENT}{line}{between}{phrase}") >= width:
            yield Text(f"{_INDENT}{line}{between}".rstrip(), style)
            line = ""
        line += between + phrase if line else phrase
    if line:
        yield Text(_INDENT + line, style)


def _table(rows: Sequence[Row], width: int, indent: str) -> Iterator[Text]:
    """Columns that do not fit go into another table below, which repeats the first. No figure is ever cut."""
    titles = [title for title in _in_order(rows) if any(row.get(title) for row in rows)]
    columns = [[printable(text) for text in (title, *(row.get(title, "") for row in rows))] for title in titles]
    if len(columns) < 2:
        return
    columns[0] = [_shortened(text) for text in columns[0]]
    first, *others = map(_padded, columns)
    parts = [[first]]
    for column in others:
        taken = len(indent) + sum(cell_len(each[0]) + 2 for each in parts[-1])
        if len(parts[-1]) > 1 and taken + cell_len(column[0]) > width:
            parts.append([first])
        parts[-1].append(column)
    for part in parts:
        for number, cells in enumerate(zip(*part, strict=True)):
            yield Text((indent + "  ".join(cells)).rstrip(), "" if number else "bold")


def _in_order(rows: Sequence[Row]) -> list[str]:
    """Every row's keys, in the order of the fullest row."""
    return list(dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row))


def _shortened(name: str) -> str:
    """Long names tend to differ at their ends."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"


def _padded(column: Sequence[str]) -> list[str]:
    size = max(map(cell_len, column))
    return [text + " " * (size - cell_len(text)) for text in column]
