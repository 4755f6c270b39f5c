"""Chooses a series' models and refits, on excerpts, at the λ that the noise calls for."""

from dataclasses import replace

import numpy as np

from gmc_cli.choose.brief import Brief, Draft, Limits
from gmc_cli.choose.recipe import Recipe
from gmc_cli.choose.refit import FourierRefit, PooledRefit, Refit, WaveletRefit
from gmc_cli.choose.risk import Probe
from gmc_cli.dsp import repeats
from gmc_cli.models import MODELS
from gmc_cli.models.stft import Stft
from gmc_cli.series import Array
from gmc_cli.settings import Settings

GLANCE_ITERATIONS = 10
FINALISTS = 4
SPARSE_COVERAGE = 2 / 3
ROUNDING_ALLOWANCE = 1.5  # rounding errors follow the signal, so they gather in few coefficients


def draft(brief: Brief) -> Draft:
    settings, found, noise, packed = brief.settings, brief.survey, brief.noise, brief.excerpts.packed
    # A column filled in only now and then is a slower series, not one that is mostly missing.
    compact = found.coverage < SPARSE_COVERAGE and not (settings.exact or settings.fc or brief.audio_rate)
    excerpts = packed if compact else brief.bridged()
    longest = excerpts.shape[-1] if brief.whole else found.longest
    probe, allowance = Probe(excerpts, noise), ROUNDING_ALLOWANCE if noise.kind == "quantised" else 1
    recipe, estimates = _search(
        replace(brief.base(), noise=noise.steady(), strength=allowance), probe, longest, settings
    )
    recipe, rmse = replace(recipe, strength=allowance * settings.strength), None
    if not (settings.exact or brief.audio_rate or (recipe.margin is None and excerpts.shape[-1] < longest)):
        rmse = probe.rmse(recipe.apply(probe.pair)[0] if estimates is None or settings.strength != 1 else estimates)
    if brief.audio_rate:
        return Draft(recipe, excerpts[0], Limits(least_held=repeats.SILENCE))
    # Ringing past the readings' own range would make a count negative, or a share over 100%.
    limits = Limits(compact, repeats.least_held(packed), found.bounds if np.isrealobj(packed) else None)
    return Draft(recipe, excerpts[0], limits, rmse)


def _search(base: Recipe, probe: Probe, longest: int, settings: Settings) -> tuple[Recipe, Array | None]:
    """By estimated risk. Also returns what the recipe makes of the probe, if that was needed."""
    size = probe.pair.shape[-1]
    families = [MODELS[settings.model]] if settings.model else MODELS.values()
    ranked = [model for family in families for model in family.candidates(settings, size, longest)]
    refit = settings.wants_refit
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
    options = [candidate.apply(probe.pair, pilot, base.assumed) for candidate in refits]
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
