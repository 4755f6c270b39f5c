"""A result as people read it: first what was found and done, then the figures."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rich.text import Text

from gmc_cli.outcome import Outcome, Part
from gmc_cli.report import findings
from gmc_cli.report.result import ChannelResult, Result, Showing
from gmc_cli.report.typesetting import INDENT, Row, in_order, one_line, paragraph, table, wrapped
from gmc_cli.report.wording import by_message, counted, ends, options_of, printable, rounded, shown, some, strength

_MOST_BLENDS = 3
_MOST_ROWS = 24
_RATE_UNITS = [(1e9, "GHz"), (1e6, "MHz"), (1, "Hz")]
_STEP_UNITS = [(3600, "h"), (60, "min"), (1, "s")]


def lines(result: Result, width: int, view: Showing) -> Iterator[Text]:
    yield _title(result)
    for sentence in findings.sentences(result, view.settings):
        yield from paragraph(sentence, width, "yellow" if sentence.startswith("found") else "")
    yield from wrapped(_facts(result), width, "dim")
    if result.reading is not None:
        yield from _reading(result.reading, width)
    for note in result.notes:
        yield from paragraph(note, width, "dim")
    yield from _channels(result.channels, width, view)
    notes = by_message([(channel.name, channel.choice.notes) for channel in result.channels])
    for note in (*_blends(result.channels if view.verbose else ()), *notes):
        yield from paragraph(note, width, "dim")


def _title(result: Result) -> Text:
    title = Text.assemble((shown(result.input, "standard input"), "bold"))
    if result.output is not None:
        title.append(" → ").append(shown(result.output, "standard output"), "green")
    return title


def _facts(result: Result) -> list[str]:
    lengths = [each.samples or result.samples or 0 for each in result.channels]
    size = f"{ends(lengths, ',')} sample{'s' * (max(lengths) != 1)}"
    if rates := [rate for each in result.channels if (rate := each.rate or result.rate)]:
        size += " " + _pace(rates)
    return [result.format or "", counted(len(result.channels), "channel"), size, f"took {result.seconds:.2f} s"]


def _pace(rates: Sequence[float]) -> str:
    if max(rates) >= 1:
        size, unit = next((size, unit) for size, unit in _RATE_UNITS if size <= max(min(rates) * 1.000001, 1))
        return f"at {ends([rate / size for rate in rates], '.7g')} {unit}"
    size, unit = next((size, unit) for size, unit in _STEP_UNITS if size * max(rates) <= 1.000001)
    return f"{ends([1 / rate / size for rate in rates], '.5g')} {unit} apart"


def _reading(reading: Mapping[str, Any], width: int) -> Iterator[Text]:
    """The plain facts that have not been given yet, then a table for each list of objects. Notes follow it."""
    facts = {key.replace("_", " "): value for key, value in reading.items() if value}
    tables = {key: rows for key, rows in facts.items() if isinstance(rows, list) and isinstance(rows[0], dict)}
    for key, value in facts.items():
        if key not in (*tables, "format", "rate", "channels", "samples"):
            words = repr(value) if value in (".", ",", ";", "|") else _value(value)
            yield from paragraph(f"{key}: {words}", width)
    for key, rows in tables.items():
        yield Text(f"{INDENT}{printable(key)}:")
        cells = [
            {name.replace("_", " "): _value(value) for name, value in row.items() if name != "note"} for row in rows
        ]
        yield from table(cells, width, 2 * INDENT)


def _value(value: Any) -> str:
    if isinstance(value, list | tuple):
        return some([_value(each) for each in value])
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


def _channels(channels: Sequence[ChannelResult], width: int, view: Showing) -> Iterator[Text]:
    """A setting on which the channels agree is said once; the rest makes a table."""
    solved = any(channel.choice.model for channel in channels)
    rows = [_settings(channel, view.verbose) if solved else {} for channel in channels]
    seen = {key: {row[key] for row in rows if key in row} for key in in_order(rows)}
    common = {key: min(texts) for key, texts in seen.items() if len(texts) == 1}
    common.setdefault("unit", "")  # a column for it would push the figures into a second table
    for phrases in _shared(common, channels, view.verbose):
        yield from wrapped(phrases, width, "cyan")
    cells = []
    for channel, row in zip(channels, rows, strict=True):
        own = {key: text for key, text in row.items() if key not in common}
        # The models' settings differ in name, so they share the model's column.
        model = [f"{key} {own.pop(key)}" for key in map(_as_option, channel.choice.settings) if key in own]
        own["model"] = ", ".join([row["model"], *model]).replace("diff-order", "K") if model or "model" in own else ""
        cells.append({"channel": channel.name, "model": ""} | own | _figures(channel, view.verbose, len(channels) > 1))
    most = len(cells) if view.verbose else _MOST_ROWS
    yield from table(cells[:most], width, INDENT)
    if cells[most:]:
        yield Text(f"{INDENT}and {len(cells) - most:,} more, which --verbose shows", "dim")


def _shared(common: Row, channels: Sequence[ChannelResult], verbose: bool) -> Iterator[list[str]]:
    """A list of phrases for each line. Where the models differ, each has a line for its own settings."""
    mixed = () if "model" in common else channels
    owners = {_as_option(key): each.choice.model for each in mixed for key in each.choice.settings}
    by_model: dict[str | None, list[str]] = {None: []}
    for key in filter(common.get, common):
        by_model.setdefault(owners.get(key), []).append(f"{one_line(key)} {common[key]}")
    yield [*by_model.pop(None), *_effort(channels if verbose else ())]
    for model, (first, *rest) in by_model.items():
        yield [f"{model}: {first}", *rest]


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


def _settings(channel: ChannelResult, verbose: bool) -> dict[str, str]:
    """A line break in a key is where its heading breaks in a table."""
    choice = channel.choice
    if choice.model is None:
        return {"model": "none"}
    return {
        "model": choice.model,
        **{key: _short(value) for key, value in options_of(choice, verbose).items()},
        "λ": strength(choice),
        "γ": _short(choice.gamma),
        **({"refit": _value(choice.refit), "solver": choice.solver or ""} if verbose else {}),
        "unit": "" if f"({channel.unit})" in channel.name else channel.unit,
    }


def _figures(channel: ChannelResult, verbose: bool, among_others: bool) -> dict[str, str]:
    choice, gain = channel.choice, findings.gain_db(channel)
    true = {"RMSE\nbefore": _short(channel.rmse_before), "RMSE\nafter": _short(channel.rmse_after)}
    if choice.model is None:
        return true
    other = {"λ relative\nto noise": choice.lam_relative} if choice.exact else {"λ in\nunits": choice.lam}
    return {
        **{title: _short(lam) for title, lam in other.items() if verbose},
        "noise\nRMS": _short(choice.noise_sigma),
        "RMS\nremoved": _short(choice.residual_rms) if isinstance(choice, Outcome) else "",
        "est.\nRMSE": _short(choice.rmse_estimate),
        **true,
        "gain\nin dB": f"{gain:.1f}" if among_others and gain is not None else "",
        "jumps": _value(channel.jump_count),
    }


def _short(value: Any) -> str:
    if isinstance(value, float):
        return rounded(value)
    return _value(value)
