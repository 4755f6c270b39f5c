"""The click classes whose definitions feed help, man pages and completion alike."""

import os
from collections.abc import Sequence
from enum import Enum
from typing import Any

import click


class Section(Enum):
    """The groups of options, in the order shown."""

    COMMON = "Common options"
    NOISE = "Noise"
    DAMAGE = "Damage"
    MODEL = "Model"
    RESULTS = "Checking the result"
    BATCH = "Many files"
    STREAMS = "Speed and live streams"
    READING = "Reading the input"
    SOLVER = "Solver"
    OTHER = "General options"


class Option(click.Option):
    def __init__(self, *names: str, section: Section, help: str, **attributes: Any) -> None:
        super().__init__(names, help=help, **attributes)
        self.section = section


class Command(click.Command):
    """A command with examples, each a (purpose, command line) pair, and with its options in sections."""

    def __init__(self, *args: Any, examples: Sequence[tuple[str, str]], **attributes: Any) -> None:
        super().__init__(*args, **attributes)
        self.examples = examples

    def sections(self, ctx: click.Context) -> dict[str, list[tuple[str, str]]]:
        """Each section's title, and its options as (usage, help) pairs."""
        found: dict[str, list[tuple[str, str]]] = {section.value: [] for section in Section}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                found[getattr(parameter, "section", Section.OTHER).value].append(record)
        return {title: records for title, records in found.items() if records}

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Examples"):
            for purpose, line in self.examples:
                formatter.write(f"  # {purpose}\n  {line}\n")
        for title, records in self.sections(ctx).items():
            with formatter.section(title):
                # Padded to one width, so that the sections line up with each other.
                formatter.write_dl([(usage.ljust(20), text) for usage, text in records], col_max=20)


class Commands(Command, click.Group):
    """Lists its commands in the order they were added, and has a guess at a mistyped one."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        self.format_commands(ctx, formatter)
        super().format_options(ctx, formatter)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            # click would make this status 1, and the flush at exit would complain of the same pipe.
            os._exit(141)

    def _help_on(self, ctx: click.Context, words: list[str]) -> str:
        command = self.commands.get(words[0]) if words else None
        return (click.Context(command, ctx, command.name) if command else ctx).get_help()

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        word = args[0]
        if word in self.commands or ctx.resilient_parsing:
            return super().resolve_command(ctx, args)
        if word == "help":
            click.echo(self._help_on(ctx, args[1:]))
            ctx.exit()
        import difflib

        starting = [name for name in self.commands if name.startswith(word)]
        if guesses := starting or difflib.get_close_matches(word, self.commands):
            ctx.fail(f"there is no command '{word}'; did you mean '{guesses[0]}'?")
        if word == "-" or os.path.exists(word):
            ctx.fail(f"a command comes first, as in: gmc denoise {word}")
        ctx.fail(f"there is no command '{word}'; the commands are {', '.join(self.commands)}")
