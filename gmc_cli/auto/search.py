"""Chooses a channel's models and refits, on excerpts, at the λ that the noise calls for."""

from dataclasses import replace

import numpy as np

from gmc_cli.auto.recipe import Recipe
from gmc_cli.auto.refit import FourierRefit, PooledRefit, Refit, WaveletRefit
from gmc_cli.auto.risk import Probe
from gmc_cli.models import MODELS
from gmc_cli.models.base import Model
from gmc_cli.models.noise import Noise
from gmc_cli.models.stft import Stft
from gmc_cli.series import Array
from gmc_cli.settings import Settings

GLANCE_ITERATIONS = 10
FINALISTS = 4
LONGEST_AUDIO_FRAME = 16384


def for_series(base: Recipe, probe: Probe, longest: int, settings: Settings) -> tuple[Recipe, Array | None]:
    """By estimated risk. Also returns what the recipe makes of the probe, if that was needed."""
    size = probe.pair.shape[-1]
    families = [MODELS[settings.model]] if settings.model else MODELS.values()
    ranked = [model for family in families for model in family.candidates(settings, size, longest)]
    refit = wants_refit(settings)
    if size < longest and ranked[0].margin(False) is None:
        # Excerpts say nothing about a model of the whole channel, so there is no risk to choose a refit by.
        return replace(
            base, models={ranked[0]: 1.0}, refits={FourierRefit(max(4, size // 8 * 4)): 1.0} if settings.refit else {}
        ), None
    if len(ranked) == 1 and not refit:
        return replace(base, models={ranked[0]: 1.0}), None

    glance = replace(base, max_iter=GLANCE_ITERATIONS)
    glances = {model: glance.fit(model, probe.pair).estimate for model in ranked}
    ranked.sort(key=lambda model: probe.risk(glances[model]))
    # Where the count of iterations is small, or only one model is wanted, the glance has said all there is to say.
    estimates = {
        model: glances[model]
        if settings.exact or base.iterations(model) <= GLANCE_ITERATIONS
        else base.fit(model, probe.pair).estimate
        for model in ranked[:FINALISTS]
    }
    if settings.exact or not refit:
        models = {min(estimates, key=lambda model: probe.risk(estimates[model])): 1.0}
    else:
        weighted = zip(estimates, probe.weights(list(estimates.values())).tolist(), strict=True)
        models = {model: weight for model, weight in sorted(weighted, key=lambda pair: -pair[1]) if weight}
    pilot = np.sum([weight * estimates[model] for model, weight in models.items()], axis=0)
    if not refit:
        return replace(base, models=models), pilot

    refits = _series_refits(next((model.frame for model in ranked if isinstance(model, Stft)), 64), size)
    options = [candidate.apply(probe.pair, pilot, base.noise) for candidate in refits]
    options += [] if settings.refit else [pilot]
    weights = probe.weights(options)
    chosen = {candidate: weight for candidate, weight in zip(refits, weights.tolist(), strict=False) if weight}
    return replace(base, models=models, refits=chosen), np.tensordot(weights, options, 1)


def _series_refits(frame: int, size: int) -> list[Refit]:
    levels = min(9, size.bit_length() - 3)
    frames = {max(8, frame // 16 * 4), frame, 4 * frame if 4 * frame <= size else frame}
    return [
        *(WaveletRefit(moments, levels) for moments in (1, 2, 4)),
        *map(FourierRefit, sorted(frames)),
        PooledRefit(),
    ]


def for_audio(base: Recipe, excerpts: Array, noises: list[Noise], rate: float, settings: Settings) -> Recipe:
    """By sparsity: an estimated risk is led astray by small errors in a noise spectrum."""
    longest = min(LONGEST_AUDIO_FRAME, max(2048, 0.37 * rate), max(16, excerpts.shape[-1] // 2))
    frames = [frame for frame in (16 << k for k in range(11)) if min(64, longest / 2) <= frame <= longest]
    frame = settings.frame or min(
        frames, key=lambda frame: sum(_spread(Stft(frame), *pair) for pair in zip(excerpts, noises, strict=True))
    )
    if not wants_refit(settings):
        return replace(base, models={Stft(frame): 1.0})
    # Long frames resolve partials and short ones attacks, and their errors partly cancel.
    short = max(16, frame // 64 * 4)
    models: dict[Model, float] = {Stft(frame): 1.0}
    if not settings.frame and not settings.exact and short < frame:
        models = {Stft(frame): 0.55, Stft(short): 0.45}
    refits = sorted({max(4, frame // 16 * 4), frame, 2 * frame})
    return replace(base, models=models, refits={FourierRefit(size, True): 1 / len(refits) for size in refits})


def _spread(model: Stft, y: Array, noise: Noise) -> float:
    """Grows with the number of coefficients above the noise. The weights favour bands where the noise is strong."""
    problem = model.problem(y)
    power = model.noise_power(problem, noise)
    return float(np.sum(np.sqrt(power) * np.log1p(np.abs(problem.operator.adjoint(y)) ** 2 / (2 * power))))


def wants_refit(settings: Settings) -> bool:
    return not settings.exact if settings.refit is None else settings.refit
