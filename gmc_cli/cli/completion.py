"""`gmc completion`."""

import click

from gmc_cli.cli.command import Command


@click.command(
    cls=Command,
    short_help="Print the script that gives a shell tab completion.",
    examples=[
        ("For bash; then add 'source ~/.gmc.bash' to ~/.bashrc", "gmc completion bash > ~/.gmc.bash"),
        ("For zsh; then add 'source ~/.gmc.zsh' to ~/.zshrc, after compinit", "gmc completion zsh > ~/.gmc.zsh"),
        ("For fish", "gmc completion fish > ~/.config/fish/completions/gmc.fish"),
    ],
)
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(ctx: click.Context, shell: str) -> None:
    """Use this once, so that the Tab key completes gmc's commands, options and paths."""
    from click.shell_completion import get_completion_class

    script = get_completion_class(shell)
    assert script
    click.echo(script(ctx.find_root().command, {}, "gmc", "_GMC_COMPLETE").source())
