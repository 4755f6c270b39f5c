"""A result as people read it. Users' text only ever goes into `Text`, so that it is never taken for markup."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rich.cells import cell_len
from rich.text import Text

from gmc_cli.outcome import Outcome, Part
from gmc_cli.report.result import ChannelResult, Result
from gmc_cli.report.text import by_message, printable, rounded, shown

_INDENT = "  "
_LONGEST_NAME = 24
_LONGEST_LIST = 12
_MOST_BLENDS = 3

Row = Mapping[str, str]


def lines(result: Result, width: int) -> Iterator[Text]:
    yield _title(result)
    yield from _wrapped(_facts(result), width, "dim")
    if result.reading is not None:
        yield from _reading(result.reading, width)
    for note in result.notes:
        yield from _wrapped(note.split(" "), width, "dim", " ")
    yield from _channels(result.channels, width)
    notes = by_message([(channel.name, channel.choice.notes) for channel in result.channels])
    for note in (*_blends(result.channels), *notes):
        yield from _wrapped(note.split(" "), width, "dim", " ")


def _title(result: Result) -> Text:
    title = Text.assemble((shown(result.input, "standard input"), "bold"))
    if result.output is not None:
        title.append(" → ").append(shown(result.output, "standard output"), "green")
    return title


def _facts(result: Result) -> list[str]:
    count = len(result.channels)
    size = f"{result.samples:,} samples"
    if result.rate:
        size += f" at {result.rate:.7g} Hz" if result.rate >= 1 else f" {1 / result.rate:.7g} s apart"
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
    """A setting on which the channels agree is said once; the rest makes a table."""
    rows = [_settings(channel) for channel in channels]
    seen = {key: {row[key] for row in rows if key in row} for key in _in_order(rows)}
    common = {key: min(texts) for key, texts in seen.items() if len(texts) == 1}
    # Columns for these two would push the figures into a second table.
    common |= {"noise": " or ".join(sorted(seen["noise"]))} if "noise" in seen else {}
    common.setdefault("unit", "")
    yield from _wrapped([*_phrases(common, channels), *_effort(channels)], width, "cyan")
    table = []
    for channel, row in zip(channels, rows, strict=True):
        own = {key: text for key, text in row.items() if key not in common}
        # The models' settings differ in name, so they share the model's column.
        model = [f"{key} {own.pop(key)}" for key in map(_as_option, channel.choice.settings) if key in own]
        own["model"] = ", ".join([row["model"], *model]).replace("diff-order", "K") if model or "model" in own else ""
        table.append({"channel": channel.name, "model": ""} | own | _figures(channel))
    yield from _table(table, width, _INDENT)


def _phrases(common: Row, channels: Sequence[ChannelResult]) -> list[str]:
    """Where the models differ, a model's own settings come last, each after its name."""
    mixed = () if "model" in common else channels
    owners = {_as_option(key): f"{each.choice.model} " for each in mixed for key in each.choice.settings}
    keys = sorted(common, key=lambda key: owners.get(key, ""))
    return [f"{owners.get(key, '')}{_one_line(key)} {common[key]}" for key in keys if common[key]]


def _effort(channels: Sequence[ChannelResult]) -> Iterator[str]:
    """Of little interest channel by channel, so only the largest is shown."""
    choices = [channel.choice for channel in channels if channel.choice.model]
    solved = [choice for choice in choices if isinstance(choice, Outcome)]
    tolerances = {choice.tol for choice in choices if choice.tol is not None}
    for name, values in ("tol", tolerances), ("iterations", {choice.iterations for choice in solved}):
        if values:
            yield f"{name} {'up to ' * (len(values) > 1)}{_short(max(values))}"
    if not all(choice.converged for choice in solved):
        yield "cut off"


def _blends(channels: Sequence[ChannelResult]) -> list[str]:
    def words(part: Part) -> str:
        settings = ", ".join(f"{_as_option(key)} {_short(value)}" for key, value in part.settings.items())
        return f"{part.weight:.0%} {part.model} ({settings})"

    blended = [(each.name, " and ".join(map(words, each.choice.blend))) for each in channels]
    found = by_message([(name, [f"blended with {text}"] if text else []) for name, text in blended])
    count = sum(bool(text) for _, text in blended)
    return found if len(found) <= _MOST_BLENDS else [f"{count} channels are blended with other models; see --report"]


def _as_option(key: str) -> str:
    return key.replace("_", "-")


def _settings(channel: ChannelResult) -> dict[str, str]:
    """A line break in a key is where its heading breaks in a table."""
    choice = channel.choice
    if choice.model is None:
        return {"model": "none"}
    return {
        "model": choice.model,
        **{_as_option(key): _short(value) for key, value in choice.settings.items()},
        "λ relative\nto noise": _short(choice.lam_relative),
        "γ": _short(choice.gamma),
        "refit": _value(choice.refit),
        "noise": choice.noise_kind,
        "solver": choice.solver or "",
        "unit": "" if f"({channel.unit})" in channel.name else channel.unit,
    }


def _figures(channel: ChannelResult) -> dict[str, str]:
    choice = channel.choice
    true = {"RMSE\nbefore": _short(channel.rmse_before), "RMSE\nafter": _short(channel.rmse_after)}
    if choice.model is None:
        return true
    solved = choice if isinstance(choice, Outcome) else None
    return {
        "λ in\nunits": _short(choice.lam),
        "noise\nRMS": _short(choice.noise_sigma),
        "RMS\nremoved": _short(solved.residual_rms) if solved else "",
        "est.\nRMSE": _short(choice.rmse_estimate),
        **true,
        "jumps": _value(channel.jump_count),
    }


def _short(value: Any) -> str:
    if isinstance(value, float):
        return rounded(value)
    return _value(value)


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
    if len(titles) < 2:
        return
    columns = [[printable(row.get(title, "")) for row in rows] for title in titles]
    columns[0] = [_shortened(text) for text in columns[0]]
    for stacked in False, True:
        headings = [title.rpartition("\n")[::2] if stacked else (_one_line(title),) for title in titles]
        parts = _parts([_padded([*a, *b]) for a, b in zip(headings, columns, strict=True)], width - len(indent))
        if len(parts) == 1:
            break
    for part in parts:
        for number, cells in enumerate(zip(*part, strict=True)):
            if line := "  ".join(cells).rstrip():
                yield Text(indent + line, "bold" if number < len(headings[0]) else "")


def _parts(columns: Sequence[list[str]], width: int) -> list[list[list[str]]]:
    parts = [[columns[0]]]
    for column in columns[1:]:
        if len(parts[-1]) > 1 and sum(cell_len(each[0]) + 2 for each in parts[-1]) + cell_len(column[0]) > width:
            parts.append([columns[0]])
        parts[-1].append(column)
    return parts


def _one_line(title: str) -> str:
    return title.replace("\n", " ")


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
