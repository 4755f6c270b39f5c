"""Writes the man pages from the commands' definitions: python -m gmc_cli.cli.manual man"""

import inspect
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import click

from gmc_cli import __version__
from gmc_cli.cli.command import Command
from gmc_cli.cli.main import gmc

_STATUSES = [
    ("0", "Every input was done or skipped."),
    ("1", "At least one input failed; the others were still done."),
    ("2", "The command line is wrong; nothing was done."),
    ("128 + n", "Ended by signal n; 141 for a closed pipe."),
]
_ENVIRONMENT = [
    ("NO_COLOR", "If set, nothing is printed in colour."),
    ("TMPDIR", "Where long recordings, and what comes through pipes, are held while they are worked on."),
]


def pages() -> dict[str, str]:
    """By file name."""
    root = click.Context(gmc, info_name="gmc", **gmc.context_settings)
    contexts = [root, *(click.Context(command, root, name) for name, command in gmc.commands.items())]
    names = ["gmc", *(f"gmc-{name}" for name in gmc.commands)]
    return {f"{name}.1": "\n".join(_page(name, ctx, names)) + "\n" for name, ctx in zip(names, contexts, strict=True)}


def _page(name: str, ctx: click.Context, names: list[str]) -> Iterator[str]:
    command = ctx.command
    assert isinstance(command, Command)
    yield f'.TH {_escaped(name.upper())} 1 "" "gmc {__version__}" "User Commands"'
    yield from (".nh", ".ad l", ".SH NAME", f"{_escaped(name)} \\- {_escaped(_purpose(command))}")
    yield from (".SH SYNOPSIS", f".B {_escaped(' '.join(name.split('-', 1)))}")
    yield _escaped(" ".join(command.collect_usage_pieces(ctx)))
    yield ".SH DESCRIPTION"
    yield from _paragraphs(command.help, command.epilog)
    if isinstance(command, click.Group):
        yield ".SH COMMANDS"
        yield from _terms((word, _purpose(each)) for word, each in command.commands.items())
    yield ".SH OPTIONS"
    for title, records in command.sections(ctx).items():
        yield f".SS {title}"
        yield from _terms(records)
    yield ".SH EXAMPLES"
    for purpose, line in command.examples:
        yield from (".PP", _escaped(f"{purpose}:"), ".IP", ".EX", _escaped(line), ".EE")
    for title, terms in ("EXIT STATUS", _STATUSES), ("ENVIRONMENT", _ENVIRONMENT):
        yield f".SH {title}"
        yield from _terms(terms)
    yield ".SH SEE ALSO"
    yield ",\n".join(f".BR {_escaped(other)} (1)" for other in names if other != name)


def _purpose(command: click.Command) -> str:
    return command.get_short_help_str(limit=200)


def _paragraphs(*texts: str | None) -> Iterator[str]:
    paragraphs = [part for text in texts if text for part in inspect.cleandoc(text).split("\n\n")]
    yield "\n.PP\n".join(_escaped(" ".join(paragraph.replace("\b", "").split())) for paragraph in paragraphs)


def _terms(terms: Iterable[tuple[str, str]]) -> Iterator[str]:
    for term, meaning in terms:
        yield from (".TP", f"\\fB{_escaped(term)}\\fR", _escaped(meaning))


def _escaped(text: str) -> str:
    """So that what is copied from the page works in a shell."""
    for character, escape in (
        ("\\", "\\e"),
        ("-", "\\-"),
        ("'", "\\(aq"),
        ("~", "\\(ti"),
        ("^", "\\(ha"),
        ("`", "\\(ga"),
    ):
        text = text.replace(character, escape)
    text = "".join(each if each.isascii() else f"\\[u{ord(each):04X}]" for each in text)
    return "\\&" + text if text.startswith(".") else text


if __name__ == "__main__":
    for file, page in pages().items():
        Path(sys.argv[1], file).write_text(page)
