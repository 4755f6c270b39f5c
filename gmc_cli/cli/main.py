"""The `gmc` command: sets the process up, and turns every way of ending into an exit status."""

import gc
import os
import sys
import warnings
from typing import NoReturn

import click

from gmc_cli import __version__
from gmc_cli.cli import compare, completion, denoise, inspect, solve
from gmc_cli.cli.command import Commands
from gmc_cli.errors import SettingError, explain
from gmc_cli.processes import stopping
from gmc_cli.report import wording

_THREAD_COUNTS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_LOADING_THRESHOLD = 100_000  # imports leave little garbage to look for; `heap.retain` ends this when the work begins


@click.group(
    cls=Commands,
    invoke_without_command=True,
    subcommand_metavar="COMMAND [ARGS]...",
    context_settings={"help_option_names": ["-h", "--help"]},
    examples=[
        ("Clean a recording; this writes music_noisy.denoised.wav", "gmc denoise sample_data/music_noisy.wav"),
        ("See a command's options", "gmc denoise --help"),
    ],
)
@click.version_option(__version__, "-V", "--version", message="gmc %(version)s")
@click.pass_context
def gmc(ctx: click.Context) -> None:
    """Take noise out of audio files and sensor dumps.

    Start with 'gmc denoise', which measures the noise and chooses everything itself. The method is sparse
    regularization with Selesnick's generalized minimax-concave (GMC) penalty.
    """
    if ctx.invoked_subcommand is None:
        click.echo(ctx.get_help(), err=True)
        ctx.exit(2)


gmc.add_command(denoise.denoise)
gmc.add_command(denoise.repair)
gmc.add_command(denoise.dft_denoise)
gmc.add_command(denoise.stft_denoise)
gmc.add_command(denoise.sass)
gmc.add_command(inspect.inspect)
gmc.add_command(compare.compare)
gmc.add_command(solve.solve)
gmc.add_command(completion.completion)


def main() -> NoReturn:
    # The cores go to processes, which BLAS threads would only fight. This has to come before numpy loads.
    for name in _THREAD_COUNTS:
        os.environ.setdefault(name, "1")
    if not sys.warnoptions:
        warnings.simplefilter("ignore")
    gc.set_threshold(_LOADING_THRESHOLD)
    wording.prepare_streams()
    stopping.install()
    try:
        status = _run()
    except BrokenPipeError:
        os._exit(141)  # without the flush at exit, which would complain of the same pipe
    gc.freeze()  # spares the interpreter a last search through every module
    sys.exit(status)


def _misplaced(error: click.UsageError) -> str | None:
    """For an option that only other commands have."""
    if not isinstance(error, click.NoSuchOption):
        return None
    commands = gmc.commands.items()
    owners = [f"'gmc {name}'" for name, each in commands if any(error.option_name in p.opts for p in each.params)]
    return f"{error.option_name} is an option of {' and '.join(owners)} only" if 0 < len(owners) <= 2 else None


def _run() -> int:
    try:
        status = gmc.main(prog_name="gmc", standalone_mode=False, windows_expand_args=False)
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except click.UsageError as error:
        wording.say("error", _misplaced(error) or error.format_message())
        wording.write(f"Try '{error.ctx.command_path if error.ctx else 'gmc'} --help'.")
        return 2
    except SettingError as error:
        wording.say("error", str(error))
        return 2
    except Exception as error:
        wording.say("error", explain(error))
        os._exit(1)  # what standard output refused is still in its buffer
    return status or 0
