"""`gmc compare`."""

import math
from typing import Any

import click

from gmc_cli.catalogue import MODELS
from gmc_cli.cli import options, resolve
from gmc_cli.cli.command import Command, Option, Section
from gmc_cli.cli.values import parsed

MAX_LAMS = 1000


def _lams(text: str) -> tuple[float, ...]:
    wanted = f"START:STOP:STEP such as 0.5:3.5:0.25, with 0 < START <= STOP, STEP > 0 and at most {MAX_LAMS} values"
    try:
        start, stop, step = map(float, text.split(":"))
    except ValueError:
        raise ValueError(wanted) from None
    if not (0 < start <= stop < math.inf and 0 < step < math.inf and (stop - start) / step <= MAX_LAMS - 1):
        raise ValueError(wanted)
    # The slack and the rounding keep 0.1:0.3:0.1 from losing its last value to binary fractions.
    return tuple(float(f"{start + count * step:.12g}") for count in range(int((stop - start) / step + 1e-9) + 1))


_OWN = [
    Option(
        "--reference",
        section=Section.COMMON,
        type=options.PATH,
        metavar="PATH",
        required=True,
        help="The clean signal, of which each input is a noisy copy.",
    ),
    Option(
        "--lams",
        section=Section.COMMON,
        metavar="START:STOP:STEP",
        callback=parsed(_lams),
        help="The values of lambda to try, in the signal's units, STOP included. A finer step takes longer. "
        "Default: a range that suits the noise.",
    ),
    Option("--json", section=Section.COMMON, is_flag=True, help="Print every curve as JSON, in place of the table."),
    options.path_option(
        "--plot", section=Section.COMMON, help="Draw RMSE against lambda, as .png, .svg or .pdf. Needs matplotlib."
    ),
    Option(
        "--model",
        section=Section.MODEL,
        type=click.Choice([name for name in MODELS if name != "tv"]),  # the rivals do not converge on a running sum
        metavar="NAME",
        help="dft, stft or sass, with the options below. Default: what suits the first signal.",
    ),
    Option("-q", "--quiet", section=Section.OTHER, is_flag=True, help="Print only the result and warnings."),
]


@click.command(
    cls=Command,
    params=[
        *(options.INPUTS, *_OWN, options.EXACT_GAMMA, options.NFFT, options.FRAME, *options.SASS),
        *(options.EXCLUDE, options.JOBS, *options.READING, *options.EXACT_SOLVER),
    ],
    short_help="Set GMC against L1 and other methods, over a range of lambda.",
    epilog="INPUT is a file, a folder (searched recursively) or - for standard input. Each channel counts as a signal.",
    examples=[
        (
            "Rank the methods on two tones in noise",
            "gmc compare sample_data/tones_noisy.csv --reference sample_data/tones_clean.csv",
        ),
        (
            "Draw the curves for a chirp",
            "gmc compare sample_data/chirp_noisy.npy --reference sample_data/chirp_clean.npy "
            "--model stft --frame 64 --plot rmse.png",
        ),
    ],
)
def compare(**given: Any) -> None:
    """Use this when you have the clean signal, to see what GMC gains and which lambda is best.

    It runs GMC, L1, debiased L1, iterative p-shrinkage (IPS) and multivariate sparse regularization (MUSR) at each
    lambda, with no refit, and prints each method's lowest mean RMSE. --gamma applies to GMC only.
    """
    settings = resolve.settings(given)
    from gmc_cli.study import comparing

    own = {name: given[name] for name in ("inputs", "reference", "lams", "json", "plot", "exclude", "jobs", "quiet")}
    comparing.run(comparing.Study(settings=settings, reading=resolve.read_options(given), **own))
