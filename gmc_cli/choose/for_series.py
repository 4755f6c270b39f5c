"""Chooses a series' models and refits, on excerpts, at the λ that the noise calls for."""

from collections.abc import Callable
from dataclasses import astuple, replace
from itertools import groupby

import numpy as np

from gmc_cli.choose import likeness
from gmc_cli.choose.brief import Brief, Draft, Limits
from gmc_cli.choose.recipe import Recipe
from gmc_cli.choose.refit import FourierRefit, PooledRefit, Refit, WaveletRefit
from gmc_cli.choose.risk import Probe
from gmc_cli.dsp import repeats
from gmc_cli.errors import GmcError
from gmc_cli.models import MODELS
from gmc_cli.models.base import Model
from gmc_cli.models.sass import Sass
from gmc_cli.models.stft import Stft
from gmc_cli.models.tv import Tv
from gmc_cli.noise.in_series import Measured
from gmc_cli.series import Array
from gmc_cli.settings import Settings

GLANCE_ITERATIONS = 10
FINALISTS = 4
FAST_ITERATIONS, FAST_FINALISTS = 5, 2
FLAT_CUTOFF = 0.01
MOST_TV = 0.6  # it commits to the place of each jump, and an estimated risk seldom shows what a wrong place costs
SPARSE_COVERAGE = 2 / 3
ROUNDING_ALLOWANCE = 1.5  # rounding errors follow the signal, so they gather in few coefficients


def draft(brief: Brief) -> Draft:
    settings, found, noise, packed = brief.settings, brief.survey, brief.noise, brief.excerpts.packed
    # A column filled in only now and then is a slower series, not one that is mostly missing.
    compact = found.coverage < SPARSE_COVERAGE and not (settings.exact or settings.fc or brief.audio_rate)
    excerpts = packed if compact else brief.bridged()
    longest = excerpts.shape[-1] if brief.whole else found.longest
    follower, rails = (noise.follower, noise.rails) if isinstance(noise, Measured) else (None, ())
    probe = Probe(excerpts, follower.along(excerpts) if follower else noise.steady())
    allowance = ROUNDING_ALLOWANCE if noise.kind == "quantised" else 1
    recipe, estimates = _search(replace(brief.base(), noise=probe.noise, strength=allowance), probe, longest, settings)
    recipe, rmse = replace(recipe, strength=allowance * settings.strength), None
    if _error_is_known(brief, recipe, probe, longest):
        rmse = probe.rmse(recipe.apply(probe.pair)[0] if estimates is None or settings.strength != 1 else estimates)
        if settings.reduction:
            rmse = float(np.sqrt(rmse**2 + max(noise.sigma**2 - rmse**2, 0) * 10 ** (-settings.reduction / 10)))
    recipe = replace(recipe, noise=noise.steady(), follower=follower, rails=rails)
    if brief.audio_rate:
        return Draft(recipe, excerpts[0], Limits(least_held=repeats.SILENCE))
    # Ringing past the readings' own range would make a count negative, or a share over 100%.
    limits = Limits(compact, repeats.least_held(packed), found.bounds if np.isrealobj(packed) else None)
    return Draft(recipe, excerpts[0], limits, rmse)


def _error_is_known(brief: Brief, recipe: Recipe, probe: Probe, longest: int) -> bool:
    noise = brief.noise
    if brief.settings.exact or brief.audio_rate or noise.kind == "quantised":  # rounding follows the signal
        return False
    if isinstance(noise, Measured) and (noise.doubtful or noise.rails):
        return False
    if probe.pair.shape[-1] == longest:
        return True
    # Excerpts do not speak for a model of the whole channel, nor for the mean of a level that changes.
    level = probe.noise.level
    return recipe.margin is not None and (level is None or level.std() < 0.5 * level.mean())


def _search(base: Recipe, probe: Probe, longest: int, settings: Settings) -> tuple[Recipe, Array | None]:
    """By estimated risk. Also returns what the recipe makes of the probe, if that was needed."""
    size = probe.pair.shape[-1]
    families = [MODELS[settings.model]] if settings.model else [each for each in MODELS.values() if each is not Tv]
    if families == [Tv] and np.iscomplexobj(probe.pair):
        raise GmcError("--model tv takes real values only; leave --model out for a complex signal")
    models = [model for family in families for model in family.candidates(settings, size, longest)]
    if size < longest and models[0].margin(False) is None:
        # Excerpts say nothing about a model of the whole channel, so there is no risk to choose a refit by.
        refits: dict[Refit, float] = {FourierRefit(max(4, size // 8 * 4)): 1.0} if settings.refit else {}
        return replace(base, models={models[0]: 1.0}, refits=refits), None
    if len(models) == 1 and not settings.wants_refit:
        return replace(base, models={models[0]: 1.0}), None

    fast = settings.fast and not settings.exact
    glances = _glances(replace(base, max_iter=FAST_ITERATIONS if fast else GLANCE_ITERATIONS), probe, models, settings)
    if settings.exact or not settings.wants_refit:
        recipe, estimate = _best(base, probe, glances, settings)
    else:
        recipe, estimate = _blended(base, probe, glances, settings)
    if settings.wants_refit:
        frame = next((model.frame for model in glances if isinstance(model, Stft)), 64)
        recipe, estimate = _refitted(recipe, probe, estimate, _refits(frame, size, fast), bool(settings.refit))
        if not (settings.exact or fast):
            recipe, estimate = _likened(recipe, probe, estimate)
    return recipe, estimate


def _finalists(base: Recipe, probe: Probe, glances: dict[Model, Array], settings: Settings) -> dict[Model, Array]:
    """Where the count of iterations is small, or precision is not wanted, the glance has said all there is to say."""
    return {
        model: glances[model]
        if settings.exact or settings.fast or base.iterations(model) <= GLANCE_ITERATIONS
        else base.fit(model, probe.pair).estimate
        for model in list(glances)[: FAST_FINALISTS if settings.fast else FINALISTS]
    }


def _best(base: Recipe, probe: Probe, glances: dict[Model, Array], settings: Settings) -> tuple[Recipe, Array]:
    model, estimate = min(_finalists(base, probe, glances, settings).items(), key=lambda pair: probe.risk(pair[1]))
    return replace(base, models={model: 1.0}), estimate


def _blended(base: Recipe, probe: Probe, glances: dict[Model, Array], settings: Settings) -> tuple[Recipe, Array]:
    estimates, lead, size = _finalists(base, probe, glances, settings), next(iter(glances)), probe.pair.shape[-1]
    jumpy = isinstance(lead, Sass) and lead.diff_order == 1 and lead.fc <= FLAT_CUTOFF and np.isrealobj(probe.pair)
    weights = probe.weights(list(estimates.values()))
    # Total variation is slow, and can win only where jumps lead. It would keep the very steps that a converter made.
    if jumpy and not (settings.model or settings.fast or base.noise.kind == "quantised"):
        model, estimates[model] = next(
            iter(_glances(base, probe, Tv.candidates(settings, size, size), settings).items())
        )
        weights = MOST_TV * probe.weights(list(estimates.values())) + (1 - MOST_TV) * np.append(weights, 0)
    weighted = zip(estimates, weights.tolist(), strict=True)
    models = {model: weight for model, weight in sorted(weighted, key=lambda pair: -pair[1]) if weight}
    return replace(base, models=models), np.sum([weight * estimates[model] for model, weight in models.items()], axis=0)


def _glances(glance: Recipe, probe: Probe, models: list[Model], settings: Settings) -> dict[Model, Array]:
    """Rough estimates by the models worth a look, best first. Those that differ in one setting are a ladder."""
    found: dict[Model, Array] = {}

    def risk(model: Model) -> float:
        if model not in found:
            found[model] = glance.fit(model, probe.pair).estimate
        return probe.risk(found[model])

    ladders = [list(group) for _, group in groupby(models, lambda model: (model.name, astuple(model)[1:]))]
    for ladder in ladders:
        rungs = ladder[len(ladder) > 2 :: 2] if settings.fast else ladder
        if isinstance(ladder[0], Stft) and not settings.exact:
            min(rungs, key=risk)  # cheap; and a pulse train suits both short frames and long, but none between
        else:
            _descend(rungs, risk)
    # A glance does least justice to the slowest models, so a descent may stop short of them.
    lead = min(found, key=risk)
    for ladder in ladders:
        if settings.exact or (lead in ladder and not (settings.fast or lead.direct)):
            min(ladder, key=risk)
    return {model: found[model] for model in sorted(found, key=risk)}


def _descend(ladder: list[Model], risk: Callable[[Model], float]) -> None:
    """From the middle, for as long as the risk falls."""
    best = len(ladder) // 2
    for step in 1, -1:
        while 0 <= best + step < len(ladder) and risk(ladder[best + step]) < risk(ladder[best]):
            best += step
    risk(ladder[best])


def _refits(frame: int, size: int, fast: bool) -> list[Refit]:
    levels = min(9, size.bit_length() - 3)
    frames = {frame} if fast else {max(8, frame // 16 * 4), frame, 4 * frame if 4 * frame <= size else frame}
    wavelets = [WaveletRefit(moments, levels) for moments in ((2,) if fast else (1, 2, 4))]
    return [*wavelets, *map(FourierRefit, sorted(frames)), PooledRefit()]


def _refitted(recipe: Recipe, probe: Probe, pilot: Array, refits: list[Refit], forced: bool) -> tuple[Recipe, Array]:
    options = [refit.apply(probe.pair, pilot, recipe.assumed) for refit in refits] + ([] if forced else [pilot])
    weights = probe.weights(options)
    chosen = {refit: weight for refit, weight in zip(refits, weights.tolist(), strict=False) if weight}
    return replace(recipe, refits=chosen), np.tensordot(weights, options, 1)


def _likened(recipe: Recipe, probe: Probe, estimate: Array) -> tuple[Recipe, Array]:
    if (refit := likeness.suited(estimate[0])) is None:
        return recipe, estimate
    # The twin shares the stacks: matches of its own would make the probe's difference jump.
    stacks = refit.stacks(estimate[0][: probe.excerpts])
    likened = refit.apply(probe.pair, estimate, recipe.assumed, stacks)
    if not (weight := probe.share(estimate, likened, refit.hidden_freedom)):
        return recipe, estimate
    return replace(recipe, last_refits={refit: weight}), estimate + weight * (likened - estimate)
