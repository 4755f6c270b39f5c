"""`gmc solve`."""

from typing import Any

import click

from gmc_cli.cli import options, resolve
from gmc_cli.cli.command import Command, Option, Section

_LAM = Option(
    "--lam",
    section=Section.COMMON,
    type=float,
    metavar="L",
    required=True,
    help="The paper's lambda, in the files' own units. More gives fewer non-zeros. "
    "A good start is 3 times the noise's standard deviation times the norm of a column.",
)
_OUTPUT = options.path_option(
    "-o",
    "--output",
    section=Section.COMMON,
    help="Where x goes: .npy, or .csv or .txt with one value a line. Default: that text, on standard output.",
)


@click.command(
    cls=Command,
    params=[
        click.Argument(["matrix"], type=options.PATH),
        click.Argument(["data"], type=options.PATH),
        *(_LAM, options.EXACT_GAMMA, _OUTPUT, options.QUIET, *options.EXACT_SOLVER),
    ],
    short_help="Sparse least squares with your own matrix.",
    epilog="MATRIX and DATA are .npy, CSV, SciPy sparse .npz or Matrix Market files, or - for standard input.",
    examples=[
        (
            "Find the few columns of a matrix that explain the data",
            "gmc solve sample_data/waves.mtx sample_data/tones_noisy.csv --lam 21 -o x.csv",
        )
    ],
)
def solve(matrix: str, data: str, output: str | None, quiet: bool, **given: Any) -> None:
    """Use this for a problem of your own: it finds a sparse x such that MATRIX times x is close to DATA.

    The matrix may be real or complex, and of any shape or rank. DATA has one value for each of its rows.
    """
    settings = resolve.settings(given)
    from gmc_cli.study import own_matrix

    own_matrix.run(matrix, data, output or "-", settings, quiet)
