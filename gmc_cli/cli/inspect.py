"""`gmc inspect`."""

from typing import Any

import click

from gmc_cli.cli import denoise, options
from gmc_cli.cli.command import Command, Option, Section

_JSON = Option("--json", section=Section.COMMON, is_flag=True, help="Print a line of JSON for each input instead.")


@click.command(
    cls=Command,
    params=[
        *(options.INPUTS, _JSON, options.RELATIVE_LAM, options.MODEL, *options.MODELS_OWN, options.GAMMA),
        *(options.REFIT, options.NOISE, options.SIGMA, options.REDUCTION, options.KEEP_TONES),
        *(options.REPAIR, *options.DAMAGE, options.EXCLUDE, options.JOBS, options.FAST, *options.READING),
    ],
    short_help="Show how a file is read and what denoise would choose.",
    epilog="INPUT is a file, a folder (searched recursively) or - for standard input.",
    examples=[
        ("See which columns are taken as what", "gmc inspect sample_data/biosensor_noisy.csv"),
        ("The same for a script", "gmc inspect sample_data/music_noisy.wav --json"),
    ],
)
def inspect(json: bool, **given: Any) -> None:
    """Use this on a new kind of file: it shows how it is read, its noise and damage, and what denoise would choose.

    It writes no file. If the reading is wrong, correct it with the options below; denoise takes them too.
    """
    denoise.run(given | {"inspect": True, "report": "-" if json else None, "quiet": json})
