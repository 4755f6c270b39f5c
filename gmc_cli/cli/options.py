"""The one definition of each option."""

from typing import get_args

import click

from gmc_cli.catalogue import MODELS, REPAIRS
from gmc_cli.cli import values
from gmc_cli.cli.command import Option, Section
from gmc_cli.cli.values import parsed
from gmc_cli.settings import (
    AUTOMATIC_GAMMA,
    DEFAULT_GAMMA,
    DEFAULT_MAX_ITER,
    DEFAULT_RELATIVE_LAM,
    DEFAULT_TOL,
    SolverName,
)

# Checks nothing, so that a bad path fails its own file and not the whole run; it makes the shell complete paths.
PATH = click.Path(readable=False, allow_dash=True)


def path_option(*names: str, section: Section, help: str, metavar: str = "PATH") -> Option:
    return Option(*names, section=section, help=help, metavar=metavar, type=PATH, callback=parsed(values.filled))


INPUTS = click.Argument(["inputs"], nargs=-1, required=True, type=PATH, metavar="INPUT...", callback=values.inputs)

OUTPUT = path_option(
    "-o",
    "--output",
    section=Section.COMMON,
    help="Where one input's result goes. The extension picks the format; - is standard output. "
    "Default: take.wav gives take.denoised.wav beside it.",
)
OUT_DIR = path_option(
    "--out-dir",
    section=Section.COMMON,
    metavar="DIR",
    help="Put the results here, under their own names and in their places below a folder given as input.",
)
RELATIVE_LAM = Option(
    "--lam",
    section=Section.COMMON,
    type=float,
    metavar="L",
    help="Strength, relative to the noise, so one value suits any level and units. Less keeps more detail; "
    f"more removes more noise, and weak detail with it. Default: {DEFAULT_RELATIVE_LAM}.",
)
EXACT_LAM = Option(
    "--lam",
    section=Section.COMMON,
    type=float,
    metavar="L",
    help="The paper's lambda, in the signal's own units (audio runs from -1 to 1), not relative to the noise as in "
    "'gmc denoise'. More removes more. Default: it follows the noise.",
)
GAMMA, EXACT_GAMMA = (
    Option(
        "--gamma",
        section=Section.MODEL,
        type=float,
        metavar="G",
        default=value,
        help="Non-convexity, from 0 (the L1 norm) to under 1. More keeps peaks and jumps at their full height, "
        f"and takes longer. Default: {default}.",
    )
    for value, default in (
        (None, f"{AUTOMATIC_GAMMA}, or {DEFAULT_GAMMA} with a --lam in the signal's units"),
        (DEFAULT_GAMMA, DEFAULT_GAMMA),
    )
)
QUIET = Option("-q", "--quiet", section=Section.COMMON, is_flag=True, help="Print only warnings and errors.")
VERBOSE = Option(
    "-v",
    "--verbose",
    section=Section.RESULTS,
    is_flag=True,
    help="Add the details to the summary: lambda's other scale, refit, blends, solver and iterations.",
)

MODEL = Option(
    "--model",
    section=Section.MODEL,
    type=click.Choice(list(MODELS)),
    metavar="NAME",
    help=", ".join(f"{name} for {purpose}" for name, purpose in MODELS.items()) + ". "
    "A model's own option implies it. Default: stft for audio, otherwise chosen for each column.",
)
NFFT = Option(
    "--nfft",
    section=Section.MODEL,
    type=int,
    metavar="N",
    help="For dft: its size, at least the signal's length. More places tones more finely, and takes longer. "
    "Default: chosen from the signal.",
)
FRAME = Option(
    "--frame",
    section=Section.MODEL,
    type=int,
    metavar="R",
    help="For stft: samples in a frame, a multiple of 4. Longer suits held notes, shorter attacks and fast chirps. "
    "Default: chosen from the signal.",
)
SASS = [
    Option(
        "--fc",
        section=Section.MODEL,
        metavar="F",
        callback=parsed(values.cutoff),
        help="For sass: cut-off of the smooth part, in cycles per sample (0.01) or as a frequency (3Hz, 1.5kHz). "
        "Lower is smoother. Default: chosen from the signal.",
    ),
    Option(
        "--order",
        section=Section.MODEL,
        type=int,
        metavar="D",
        help="For sass: the filter's order. Higher is sharper and rings more. Default: chosen from the signal.",
    ),
    Option(
        "--diff-order",
        section=Section.MODEL,
        type=int,
        metavar="K",
        help="For sass: 1 keeps jumps, 2 keeps corners; at most the --order. Default: chosen from the signal.",
    ),
]
MODELS_OWN = [NFFT, FRAME, *SASS]
REFIT = Option(
    "--refit/--no-refit",
    section=Section.MODEL,
    default=None,
    help="Force the refit, a second pass that gives back weak detail, on or off. Default: on for sound, on for a "
    "series where an estimate of the error favours it, and off with a --lam in the signal's units.",
)

SIGMA = Option(
    "--sigma",
    section=Section.NOISE,
    type=float,
    metavar="S",
    help="The noise is white with this standard deviation, in the signal's units. More removes more. "
    "Default: the noise is measured.",
)
NOISE = path_option(
    "--noise",
    section=Section.NOISE,
    metavar="SAMPLE",
    help="Learn the noise, hum included, from a noise-only file, or from START:END, "
    "in seconds from the start of the input.",
)
REDUCTION = Option(
    "--reduction",
    section=Section.COMMON,
    metavar="DB",
    callback=parsed(values.decibels),
    help="Lower the noise by at most this many decibels, and leave the rest sounding as it did. "
    "12 is gentle. Default: no limit.",
)
KEEP_TONES = Option(
    "--keep-tones",
    section=Section.NOISE,
    is_flag=True,
    help="Steady tones in sound are signal. Otherwise hum, fans and whine behind other sound are removed.",
)

REPAIR, REPAIR_ALONE = (
    Option(
        "--repair",
        section=Section.COMMON,
        metavar="LIST",
        multiple=True,
        callback=parsed(values.repairs),
        help="The damage to mend, with commas between: "
        + "".join(f"{name} ({damage}), " for name, damage in REPAIRS.items())
        + f"or all. Default: {default}.",
    )
    for default in ("none", "all")
)
DAMAGE = [
    Option(
        "--mains",
        section=Section.DAMAGE,
        metavar="HZ",
        callback=parsed(values.rate),
        help="The hum's nominal frequency, where it is not 50 or 60. Implies --repair hum.",
    ),
    Option(
        "--max-gap",
        section=Section.DAMAGE,
        type=int,
        metavar="N",
        help="With --repair gaps: the longest to fill, in samples. Default: 50 ms of sound, or 20 rows.",
    ),
]
REPAIR_LOG = path_option(
    "--repair-log",
    section=Section.DAMAGE,
    help="List what was mended as CSV: channel, kind, index, length and time. Hum is everywhere, and is not listed.",
)

RESULTS = [
    path_option(
        "--residual",
        section=Section.RESULTS,
        help="Also write what was removed, to check that no signal went with it.",
    ),
    path_option(
        "--plot",
        section=Section.RESULTS,
        help="Draw input, output and residual, as .png, .svg or .pdf. Needs matplotlib.",
    ),
    path_option(
        "--reference",
        section=Section.RESULTS,
        help="The clean signal, to report the true RMSE before and after.",
    ),
    path_option(
        "--report",
        section=Section.RESULTS,
        help="Append a line of JSON for each input to this file; - is standard output.",
    ),
]
JUMPS = path_option(
    "--jumps",
    section=Section.RESULTS,
    help="List the jumps as CSV: channel, index, time, height and any date. Implies sass with --diff-order 1, "
    "unless the model is tv.",
)

UPDATE = Option(
    "--update",
    section=Section.BATCH,
    is_flag=True,
    help="Skip an input that has not changed since its output was made.",
)
EXCLUDE = Option(
    "--exclude",
    section=Section.BATCH,
    metavar="GLOB",
    multiple=True,
    help="Pass over files and folders of this name, as in '*_old.csv'. May be repeated.",
)
JOBS = Option(
    "-j",
    "--jobs",
    section=Section.BATCH,
    type=int,
    metavar="N",
    help="Cores to use. Fewer take less memory; the result is the same. Default: all that are available.",
)
SCHEDULER = Option(
    "--scheduler",
    section=Section.BATCH,
    metavar="ADDRESS",
    callback=parsed(values.filled),
    help="Send the files to this Dask cluster, which must share the file system.",
)

FAST = Option("--fast", section=Section.STREAMS, is_flag=True, help="One pass: quicker, and a little less clean.")
LIVE = [
    Option(
        "--live",
        section=Section.STREAMS,
        is_flag=True,
        help="Write while reading WAV, AU, --raw samples or a text table, as in "
        "'arecord -f S16_LE -r 48000 | gmc denoise - --live | aplay'. Not with --repair, --plot or others that "
        "need the whole input.",
    ),
    Option(
        "--delay",
        section=Section.STREAMS,
        type=int,
        metavar="N",
        help="With --live: the most samples or rows that the output may lag. More is cleaner. "
        "Default: 0.1 s of sound, or 128 rows. A table's first 128 lines always wait until its layout is found.",
    ),
]

READING = [
    Option(
        "--columns",
        section=Section.READING,
        metavar="LIST",
        callback=parsed(values.names),
        help="The signal columns, by name or else by number from 1, as in volts,3. The others are left as they are.",
    ),
    Option(
        "--group-by",
        section=Section.READING,
        metavar="LIST",
        callback=parsed(values.names),
        help="The columns that say which series a row belongs to, in a table that holds several sensors; or 'none'.",
    ),
    Option(
        "--rate",
        section=Section.READING,
        metavar="HZ",
        callback=parsed(values.rate),
        help="The sample rate, where the file gives none.",
    ),
    Option(
        "--time-column",
        section=Section.READING,
        metavar="COLUMN",
        help="The column of times, by name or number, or 'none'.",
    ),
    Option(
        "--missing",
        section=Section.READING,
        metavar="MARKER",
        multiple=True,
        help="A value that stands for a missing sample, such as -9999. May be repeated. "
        "Such codes are found unaided, unless this is 'none'.",
    ),
    Option(
        "--separator",
        section=Section.READING,
        metavar="SEP",
        callback=parsed(values.separator),
        help="What lies between cells: comma, semicolon, tab, whitespace or one character.",
    ),
    Option(
        "--decimal",
        section=Section.READING,
        metavar="MARK",
        callback=parsed(values.decimal),
        help="The decimal mark: point or comma.",
    ),
    Option(
        "--encoding",
        section=Section.READING,
        metavar="NAME",
        callback=parsed(values.encoding),
        help="The text encoding, such as utf-8, utf-16 or cp1252.",
    ),
    Option(
        "--skip-lines",
        section=Section.READING,
        type=int,
        metavar="N",
        help="Copy the first N lines as they are, and look for the table below them.",
    ),
    Option(
        "--series-in-rows",
        section=Section.READING,
        is_flag=True,
        help="Time runs along each row, not down each column.",
    ),
    Option(
        "--raw",
        section=Section.READING,
        metavar="FORMAT",
        help="The input is audio with no header, in this format of ffmpeg's: s16le, s24le, f32le, u8, mulaw and so on. "
        "Needs --rate.",
    ),
    Option(
        "--channels",
        section=Section.READING,
        type=int,
        metavar="N",
        help="With --raw: how many channels take turns. Default: 1.",
    ),
]


def _solver_options(tol_note: str = "", iteration_note: str = "") -> list[Option]:
    return [
        Option(
            "--solver",
            section=Section.SOLVER,
            type=click.Choice(get_args(SolverName)),
            default="auto",
            metavar="NAME",
            help="fb is the paper's forward-backward iteration, dr is Douglas-Rachford, and auto, the default, "
            "picks by the model. Run to a small --tol, they agree.",
        ),
        Option(
            "--tol",
            section=Section.SOLVER,
            type=float,
            metavar="T",
            help="Stop once the optimality conditions hold this closely, whatever the units. "
            f"Less is more exact and takes longer. Default: {DEFAULT_TOL}{tol_note}.",
        ),
        Option(
            "--max-iter",
            section=Section.SOLVER,
            type=int,
            metavar="N",
            help="Stop with a warning if --tol is not met in this many iterations. "
            f"Default: {DEFAULT_MAX_ITER}{iteration_note}.",
        ),
    ]


EXACT_SOLVER = _solver_options()
SOLVER = _solver_options(
    " with a --lam in the signal's units. Otherwise a set number of iterations is run; but ten times that "
    "tolerance holds with --max-iter, --solver fb or a named sass model",
    ". Giving even that makes automatic mode run until the tolerance is met, which changes the result and can "
    "take many times as long",
)
