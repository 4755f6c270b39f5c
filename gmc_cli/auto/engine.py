"""The denoiser as a whole: survey, measure the noise, plan, then solve block by block."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, groupby, pairwise

import numpy as np

from gmc_cli.auto import noise_audio, noise_sample
from gmc_cli.auto.blocks import Piece, cut, denoise_block
from gmc_cli.auto.gaps import bridge
from gmc_cli.auto.outcome import Choice, Jump, Mapper, Outcome, Signal
from gmc_cli.auto.plan import Plan, Task, Units, make_plan, passed_through
from gmc_cli.auto.repeats import in_runs
from gmc_cli.auto.survey import LEAST_SAMPLES, LONG_GAP, Survey, excerpts, survey
from gmc_cli.errors import GmcError
from gmc_cli.models.noise import Noise
from gmc_cli.series import Array
from gmc_cli.settings import Settings

# (samples, count)
SERIES_EXCERPTS = (1 << 13, 4)
AUDIO_EXCERPTS = (1 << 17, 3)
LEAST_AUDIO = 256  # samples; less is too little for a spectrum, and is taken as a series


def choose(signals: Sequence[Signal], settings: Settings, mapper: Mapper = map) -> list[Choice]:
    """What `denoise` would do."""
    return [plan.choice for _, plan in _prepare(signals, settings, mapper)]


def denoise(
    signals: Sequence[Signal], settings: Settings, sinks: Sequence[Callable[[Array], None]], mapper: Mapper = map
) -> list[Outcome]:
    """Each sink is called with consecutive pieces of its channel's estimate."""
    prepared = _prepare(signals, settings, mapper)
    blocks = chain.from_iterable(cut(i, signals[i].samples, *pair) for i, pair in enumerate(prepared))
    return [
        _collect(pieces, sinks[channel], *prepared[channel])
        for channel, pieces in groupby(mapper(denoise_block, blocks), lambda piece: piece.channel)
    ]


def _prepare(signals: Sequence[Signal], settings: Settings, mapper: Mapper) -> list[tuple[Survey, Plan]]:
    if not all(len(signal.samples) for signal in signals):
        raise GmcError("there are no samples")
    surveys = [survey(signal.samples, signal.breaks) for signal in signals]
    reasons = [_reason_to_pass(found) for found in surveys]
    active = [i for i, reason in enumerate(reasons) if reason is None]
    # Before any planning starts, since a mapper serves one call at a time.
    noises = {i: _known_noise(signals[i], surveys[i], settings, mapper) for i in active}
    plans = iter(list(mapper(make_plan, (_task(signals[i], surveys[i], noises[i], settings) for i in active))))
    return [(found, passed_through(why) if why else next(plans)) for found, why in zip(surveys, reasons, strict=True)]


def _reason_to_pass(found: Survey) -> str | None:
    if not found.present:
        return "every sample is missing"
    if not found.segments:
        return f"fewer than {LEAST_SAMPLES} samples in a row"
    return None if found.scale else "constant"


def _is_audio(signal: Signal, found: Survey) -> bool:
    return signal.audio and found.longest >= LEAST_AUDIO and signal.samples.dtype.kind != "c"


def _task(signal: Signal, found: Survey, noise: Noise | None, settings: Settings) -> Task:
    audio = _is_audio(signal, found)
    size, count = AUDIO_EXCERPTS if audio and settings.model in (None, "stft") else SERIES_EXCERPTS
    # An exact solve asks less of its excerpts: any model option left out, and whether to warn of λ.
    rows, starts = excerpts(signal.samples, found, size, 2 if settings.exact and not settings.refit else count)
    return Task(_in_cycles(settings, signal.rate), found, rows, starts, signal.rate if audio else None, noise)


def _in_cycles(settings: Settings, rate: float | None) -> Settings:
    if settings.fc_hz is None:
        return settings
    if rate is None:
        raise GmcError("--fc in Hz needs the sample rate, and none is known; give --rate, or --fc in cycles per sample")
    low, high = settings.least_fc * rate, rate / 2
    if not settings.least_fc <= settings.fc_hz / rate < 0.5:
        wanted = f"at least {low:g}Hz and under {high:g}Hz"
        raise GmcError(f"at a rate of {rate:g} Hz, --fc must be {wanted}, not {settings.fc_hz:g}Hz")
    return replace(settings, fc=settings.fc_hz / rate, fc_hz=None)


def _known_noise(signal: Signal, found: Survey, settings: Settings, mapper: Mapper) -> Noise | None:
    """The noise that the user gave, or that takes a pass over the whole channel. Excerpts do for the rest."""
    if settings.sigma is not None:
        return Noise.white(settings.sigma / found.scale)
    sample = None if signal.noise_sample is None else noise_sample.learn(signal.noise_sample, found.scale)
    if signal.rate is None or not _is_audio(signal, found):
        return sample
    total, units = len(signal.samples), Units(found.mean, found.scale)
    frame = noise_audio.analysis_frame(signal.rate, found.longest)
    edges = np.linspace(0, total, max(1, round(total / (frame * noise_audio.FRAMES_PER_STRETCH))) + 1).astype(int)
    jobs = ((signal.samples[a:b], units, int(a), frame, signal.rate) for a, b in pairwise(edges))
    return noise_audio.combine(list(mapper(_measure_stretch, jobs)), frame, sample)


def _measure_stretch(job: tuple[Array, Units, int, int, float]) -> noise_audio.Stretch:
    samples, units, start, frame, rate = job
    y = units.reduce(samples).astype(np.float32)
    # Frames with a missing sample are not measured, and scattered ones would leave no frame at all.
    if (missing := ~np.isfinite(y)).any():
        y = np.where(missing & in_runs(missing, LONG_GAP), np.nan, bridge(y))
    return noise_audio.measure(y, start, frame, rate)


def _collect(pieces: Iterator[Piece], sink: Callable[[Array], None], found: Survey, plan: Plan) -> Outcome:
    removed, iterations, violation, nonzeros = 0.0, 0, 0.0, 0
    jumps: list[Jump] = []
    for piece in pieces:
        sink(piece.estimate)
        removed += piece.removed
        nonzeros += piece.nonzeros
        iterations, violation = max(iterations, piece.iterations), max(violation, piece.violation)
        jumps.extend(piece.jumps)
    choice = plan.choice
    converged = choice.tol is None or violation <= choice.tol
    if choice.model and choice.tol is None:
        choice = replace(choice, tol=violation)
    if not converged:
        warning = f"not converged after {iterations} iterations (off by {violation:.2g}, --tol {choice.tol:g})"
        choice = replace(choice, warnings=(*choice.warnings, f"{warning}; raise --max-iter or --tol"))
    return Outcome(
        **vars(choice),
        iterations=iterations,
        converged=converged,
        nonzeros=nonzeros,
        residual_rms=float(np.sqrt(removed / max(found.present, 1))) * plan.units.scale,
        jumps=tuple(jumps),
    )
