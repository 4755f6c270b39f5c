"""`gmc denoise`, `gmc repair`, and the three commands that each use one model."""

from dataclasses import fields
from typing import Any, NoReturn

import click

from gmc_cli.cli import options, resolve
from gmc_cli.cli.command import Command

_EPILOG = """
INPUT is a file, a folder (searched recursively) or - for standard input. An input is never overwritten.

With many inputs, give an option that names a file, such as --plot, a folder (plots/) or a pattern
('plots/{name}.svg'), in which {name}, {ext} and {dir} stand for the parts of each input's path.
"""
_SHARED = [
    *(*options.DAMAGE, options.REPAIR_LOG, *options.RESULTS, options.VERBOSE),
    *(options.UPDATE, options.EXCLUDE, options.JOBS, options.SCHEDULER, *options.READING),
]


def _parameters(lam: click.Option, *own: click.Option) -> list[click.Parameter]:
    return [
        *(options.INPUTS, options.OUTPUT, options.OUT_DIR, options.REPAIR, lam, options.REDUCTION, options.QUIET),
        *(*own, options.GAMMA, options.REFIT, options.NOISE, options.SIGMA, options.KEEP_TONES),
        *(*_SHARED, options.FAST, *options.LIVE, *options.SOLVER),
    ]


@click.command(
    cls=Command,
    params=[*_parameters(options.RELATIVE_LAM, options.MODEL, *options.MODELS_OWN), options.JUMPS],
    short_help="Clean anything, choosing the settings itself. Start here.",
    epilog=_EPILOG,
    examples=[
        ("Clean a recording; this writes music_noisy.denoised.wav", "gmc denoise sample_data/music_noisy.wav"),
        (
            "Mend clicks and other damage too, and keep what was removed",
            "gmc denoise sample_data/music_damaged.wav --repair all --residual removed.wav",
        ),
        (
            "A folder, from cron: new and changed files only, no news unless it is bad",
            "gmc denoise sample_data --out-dir clean --update --quiet",
        ),
        (
            "Write while reading, as behind arecord or tail -f",
            "gmc denoise sample_data/biosensor_noisy.csv --live -o -",
        ),
    ],
)
def denoise(**given: Any) -> None:
    """Use this for any audio file or sensor dump: it measures the noise and chooses the model and its settings.

    Here --lam is relative to the noise. For the paper's lambda, in the signal's own units, use dft-denoise,
    stft-denoise or sass.
    """
    run(given)


@click.command(
    cls=Command,
    params=[
        *(options.INPUTS, options.OUTPUT, options.OUT_DIR, options.REPAIR_ALONE, options.QUIET),
        *_SHARED,
    ],
    short_help="Mend clicks, spikes, hum, clipping and gaps, and remove no noise.",
    epilog=_EPILOG,
    examples=[
        ("Mend whatever is found", "gmc repair sample_data/music_damaged.wav -o mended.wav"),
        ("Take out the spikes, and nothing else", "gmc repair sample_data/biosensor_noisy.csv --repair spikes"),
    ],
)
def repair(**given: Any) -> None:
    """Use this for damage alone: each repair finds its own, and does nothing where there is none.

    To take the noise out as well, use 'gmc denoise --repair all'.
    """
    run(given | {"mend_only": True, "repair": given["repair"] or ("all",)})


@click.command(
    "dft-denoise",
    cls=Command,
    params=_parameters(options.EXACT_LAM, options.NFFT),
    short_help="Steady tones and vibration.",
    epilog=_EPILOG,
    examples=[
        ("Let the noise set lambda", "gmc dft-denoise sample_data/tones_noisy.csv"),
        ("The paper's first example", "gmc dft-denoise sample_data/tones_noisy.csv --nfft 256 --lam 2 --gamma 0.8"),
    ],
)
def dft_denoise(**given: Any) -> None:
    """Use this for a few steady tones, such as a machine's vibration: signals that are sparse in one long DFT.

    With --lam, in the signal's own units, the output minimises the paper's cost, to within --tol. Without it, this
    is 'gmc denoise --model dft'.
    """
    _run_model(given, "dft")


@click.command(
    "stft-denoise",
    cls=Command,
    params=_parameters(options.EXACT_LAM, options.FRAME),
    short_help="Speech, music and chirps.",
    epilog=_EPILOG,
    examples=[
        ("Let the noise set lambda", "gmc stft-denoise sample_data/music_noisy.wav --frame 2048"),
        (
            "The paper's settings for a bat's chirp",
            "gmc stft-denoise sample_data/chirp_noisy.npy --frame 64 --lam 0.051",
        ),
    ],
)
def stft_denoise(**given: Any) -> None:
    """Use this for speech, music and chirps: signals whose spectrum is sparse and changes with time.

    With --lam, in the signal's own units, the output minimises the paper's cost, to within --tol. Without it, this
    is 'gmc denoise --model stft'.
    """
    _run_model(given, "stft")


@click.command(
    cls=Command,
    params=[*_parameters(options.EXACT_LAM, *options.SASS), options.JUMPS],
    short_help="Smooth signals with jumps or corners.",
    epilog=_EPILOG,
    examples=[
        ("Smooth a trace, and list its jumps", "gmc sass sample_data/biosensor_noisy.csv --jumps jumps.csv"),
        ("Choose the cut-off yourself", "gmc sass sample_data/biosensor_noisy.csv --fc 0.1Hz --order 2"),
    ],
)
def sass(**given: Any) -> None:
    """Use this for slow signals with jumps or corners, which a low-pass filter would blur.

    This is sparsity-assisted signal smoothing. With --lam, in the signal's own units, the output minimises
    the paper's cost, to within --tol. Without it, this is 'gmc denoise --model sass'.
    """
    _run_model(given, "sass")


def _run_model(given: dict[str, Any], model: str) -> NoReturn:
    run(given | {"model": model, "exact": given["lam"] is not None})


def run(given: dict[str, Any]) -> NoReturn:
    given = resolve.with_model(given)
    settings, reading = resolve.settings(given), resolve.read_options(given)

    from gmc_cli.batch.request import Request

    asked = {field.name: given[field.name] for field in fields(Request) if field.name in given}
    request = Request(settings=settings, reading=reading, **asked)
    if request.live:
        from gmc_cli.batch import live

        raise click.exceptions.Exit(live.run(request))

    from gmc_cli.batch import runner

    raise click.exceptions.Exit(runner.run(request))
