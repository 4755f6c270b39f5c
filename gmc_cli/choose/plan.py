"""Turns a channel's brief into a plan, automatic or exact, and says what was chosen."""

from dataclasses import dataclass, replace

import numpy as np

from gmc_cli.choose import for_series, for_sound, sound_pass
from gmc_cli.choose.brief import Brief, Draft, Limits
from gmc_cli.choose.recipe import Recipe
from gmc_cli.dsp.spectrum import Noise
from gmc_cli.dsp.survey import Units
from gmc_cli.outcome import Choice, Part
from gmc_cli.settings import DEFAULT_RELATIVE_LAM

NEGLIGIBLE = 1e-11  # noise this far under the signal is the rounding of floating point
FAR = 4  # an exact λ this many times too large or too small gets a warning


@dataclass(frozen=True)
class Plan:
    choice: Choice
    recipe: Recipe | None = None  # None passes the channel through
    units: Units = Units(0, 1)  # noqa: RUF009
    limits: Limits = Limits()  # noqa: RUF009
    single: bool = False  # single precision is enough


def passed_through(reason: str) -> Plan:
    return Plan(Choice(notes=(f"passed through: {reason}",)))


def make_plan(brief: Brief) -> Plan:
    settings = brief.settings
    if brief.noise.sigma < NEGLIGIBLE:
        if not settings.exact:
            return passed_through(f"no noise found, down to {NEGLIGIBLE:g} of its range")
        brief = replace(brief, noise=Noise.white(1e-3, "none"))  # an option that was left out still has to be chosen
    draft = (for_series if not brief.audible else sound_pass if settings.fast else for_sound).draft(brief)
    recipe = replace(draft.recipe, solver=settings.solver, tol=settings.resolved_tol)
    draft = replace(draft, recipe=replace(recipe, max_iter=settings.resolved_max_iter))
    plan = _exact(brief, draft, settings.lam) if settings.exact and settings.lam else _automatic(brief, draft)
    if settings.reduction:
        plan = replace(plan, limits=replace(plan.limits, share=1 - 10 ** (-settings.reduction / 20)))
    # Rounding must stay well under the miss that the tolerance allows.
    miss = (settings.resolved_tol or 1) * (plan.choice.lam or 0)
    precise = miss > 1e-6 * (plan.units.scale + abs(brief.survey.mean - plan.units.offset))
    return replace(plan, single=brief.audible and precise)


def _automatic(brief: Brief, draft: Draft) -> Plan:
    choice = replace(
        _choice(brief, draft),
        lam=_lam_for_noise(brief, draft),
        lam_relative=brief.settings.lam or DEFAULT_RELATIVE_LAM,
        warnings=_strength_warnings(brief, draft.recipe),
    )
    return Plan(choice, draft.recipe, brief.survey.units, draft.limits)


def _exact(brief: Brief, draft: Draft, lam: float) -> Plan:
    """The paper's cost, with no offset taken off and no limits on the result."""
    choice, scale = replace(_choice(brief, draft), exact=True, lam=lam), brief.survey.scale
    if brief.noise.kind != "none":
        best = _lam_for_noise(brief, draft)
        choice = replace(choice, lam_relative=DEFAULT_RELATIVE_LAM * lam / best, warnings=_lam_warnings(lam, best))
    return Plan(choice, replace(draft.recipe, lam=lam / scale), Units(0, scale))


def _choice(brief: Brief, draft: Draft) -> Choice:
    recipe, scale = draft.recipe, brief.survey.scale
    return Choice(
        model=recipe.lead.name,
        settings=recipe.lead.settings(),
        blend=tuple(Part(model.name, model.settings(), weight) for model, weight in recipe.models.items())[1:],
        gamma=recipe.gamma,
        refit=bool(recipe.refits),
        solver=recipe.method,
        tol=recipe.tol,
        noise_sigma=0.0 if brief.noise.kind == "none" else brief.noise.sigma * scale,
        noise_kind=brief.noise.kind,
        rmse_estimate=draft.rmse and draft.rmse * scale,
    )


def _lam_for_noise(brief: Brief, draft: Draft) -> float:
    """In the signal's units; the median, where it varies. One λ for all has to suit where most of the noise is."""
    model, noise = draft.recipe.lead, draft.recipe.assumed
    y = np.zeros(brief.survey.longest, draft.excerpt.dtype) if model.margin(False) is None else draft.excerpt
    rms = model.noise_rms(model.quick_problem(y, noise), noise.steady()).astype(float)
    typical = np.sqrt(np.sum(rms**3) / np.sum(rms)) if brief.settings.exact else np.median(rms)
    return model.threshold(draft.recipe.gamma) * float(typical) * brief.survey.scale


def _strength_warnings(brief: Brief, recipe: Recipe) -> tuple[str, ...]:
    settings, rows = brief.settings, brief.excerpts.rows
    whole = float(np.std(rows[np.isfinite(rows)])) or np.inf
    scales = f"is relative to the noise here, where {DEFAULT_RELATIVE_LAM:g} is the default"
    if (times := brief.noise.sigma / whole) > FAR:
        option = "--sigma" if settings.sigma else "the --noise sample"
        units = "; it is in the signal's units" + ", and audio runs from -1 to 1" * bool(brief.audio_rate)
        return (f"{option} is {times:.0f} times as strong as the whole signal, so little is left{units}",)
    if settings.strength > 1 and (recipe.assumed.sigma / whole > FAR or settings.strength > FAR**2):
        return (f"--lam {settings.lam:g} {scales}, and erases signal too; try 1 or less",)
    if settings.strength < 1 / FAR**1.5:
        return (f"--lam {settings.lam:g} {scales}, and removes next to nothing; try 0.3 or more",)
    return ()


def _lam_warnings(lam: float, best: float) -> tuple[str, ...]:
    if 1 / FAR <= lam / best <= FAR:
        return ()
    effect = "erases signal too" if lam > best else "leaves most of the noise"
    return (
        f"--lam {lam:g} is in the signal's own units here, and {effect}; the noise calls for about --lam {best:.2g}. "
        "Leave --lam out to have it chosen",
    )
