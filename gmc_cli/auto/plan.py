"""Turns a channel's excerpts and the user's settings into a recipe, and says what was chosen."""

from dataclasses import dataclass, replace

import numpy as np

from gmc_cli.auto import noise_series, repeats, search
from gmc_cli.auto.gaps import bridge
from gmc_cli.auto.outcome import Choice, Part
from gmc_cli.auto.recipe import Recipe
from gmc_cli.auto.risk import Probe
from gmc_cli.auto.survey import LEAST_SAMPLES, Survey
from gmc_cli.models.noise import Noise
from gmc_cli.series import Array
from gmc_cli.settings import (
    AUTOMATIC_GAMMA,
    DEFAULT_GAMMA,
    DEFAULT_MAX_ITER,
    DEFAULT_RELATIVE_LAM,
    DEFAULT_TOL,
    Settings,
)

NEGLIGIBLE = 1e-11  # noise this far under the signal is the rounding of floating point
SPARSE_COVERAGE = 2 / 3
UNREFITTED_ITERATIONS = 6  # at least; a refit would make up for a rougher estimate
ROUNDING_ALLOWANCE = 1.5  # rounding errors follow the signal, so they gather in few coefficients
FAR = 4  # an exact λ this many times too large or too small gets a warning


@dataclass(frozen=True)
class Units:
    """Every estimate is made on (y − offset)/scale, so that none depends on the signal's units."""

    offset: complex
    scale: float

    def reduce(self, y: Array) -> Array:
        return (y.astype(np.result_type(y, float)) - self.offset) / self.scale


@dataclass(frozen=True)
class Task:
    settings: Settings
    survey: Survey
    excerpts: Array
    starts: list[int]
    audio_rate: float | None
    noise: Noise | None  # in units of the survey's scale; None if it is still to be measured

    @property
    def audible(self) -> bool:
        """Whether the rules for sound apply."""
        return self.audio_rate is not None and self.settings.model in (None, "stft")

    @property
    def relative_lam(self) -> float:
        return DEFAULT_RELATIVE_LAM if self.settings.exact else self.settings.lam or DEFAULT_RELATIVE_LAM


@dataclass(frozen=True)
class Plan:
    choice: Choice
    recipe: Recipe | None = None  # None passes the channel through
    units: Units = Units(0, 1)
    single: bool = False  # single precision is enough
    compact: bool = False  # the samples present count as consecutive
    least_held: int | None = None  # this many equal samples in a row are left as they are
    bounds: tuple[float, float] | None = None  # of the output


def passed_through(reason: str) -> Plan:
    return Plan(Choice(notes=(f"passed through: {reason}",)))


def make_plan(task: Task) -> Plan:
    settings, found = task.settings, task.survey
    units = Units(found.mean, found.scale)
    raw = units.reduce(task.excerpts)
    packed, whole = _packed(raw), raw.shape[-1] == found.longest
    if packed.shape[-1] < LEAST_SAMPLES:
        return passed_through("too few samples between the missing ones")
    if task.noise is None and not settings.exact and whole and repeats.are_codes(packed):
        return passed_through("it takes only a few exact values")
    noise = task.noise or noise_series.measure(packed)
    if noise.sigma < NEGLIGIBLE:
        if not settings.exact:
            return passed_through(f"no noise found, down to {NEGLIGIBLE:g} of its range")
        noise = Noise.white(1e-3, "none")  # an option that was left out still has to be chosen

    # A column filled in only now and then is a slower series, not one that is mostly missing.
    compact = found.coverage < SPARSE_COVERAGE and not (settings.exact or settings.fc or task.audio_rate)
    excerpts = packed if compact else np.array([bridge(row) for row in raw])
    recipe, rmse = _search(task, excerpts, noise, excerpts.shape[-1] if whole else found.longest)
    tol = settings.tol or _default_tol(settings)
    recipe = replace(recipe, solver=settings.solver, tol=tol, max_iter=settings.max_iter or DEFAULT_MAX_ITER)
    lam = _lam_for_noise(recipe, excerpts[0], found.longest, settings.exact) * units.scale
    plan = Plan(_choice(task, recipe, noise, lam, rmse), recipe, units, compact=compact)

    if settings.exact and settings.lam:
        lam, units = settings.lam, replace(units, offset=0)
        plan = replace(plan, recipe=replace(recipe, lam=lam / units.scale), units=units)
    elif task.audio_rate:
        plan = replace(plan, least_held=repeats.SILENCE)
    else:
        # Ringing past the readings' own range would make a count negative, or a share over 100%.
        plan = replace(plan, least_held=repeats.least_held(packed), bounds=found.bounds if np.isrealobj(raw) else None)
    # Rounding must stay well under the miss that the tolerance allows.
    precise = (tol or 1) * lam > 1e-6 * (units.scale + abs(found.mean - units.offset))
    return replace(plan, single=task.audible and precise)


def _search(task: Task, excerpts: Array, noise: Noise, longest: int) -> tuple[Recipe, float | None]:
    """The recipe at the user's strength, and its estimated error where that can be trusted."""
    settings = task.settings
    default_gamma = DEFAULT_GAMMA if settings.exact else AUTOMATIC_GAMMA
    base = Recipe(
        noise,
        gamma=default_gamma if settings.gamma is None else settings.gamma,
        min_iter=UNREFITTED_ITERATIONS if settings.refit is False else 1,
    )
    strength = task.relative_lam / DEFAULT_RELATIVE_LAM
    if task.audio_rate and task.audible:
        noises = [noise.during(start, start + excerpts.shape[-1]) for start in task.starts]
        recipe = search.for_audio(base, excerpts.astype(np.float32), noises, task.audio_rate, settings)
        return replace(recipe, noise=noise.scaled(strength)), None

    probe = Probe(excerpts, noise)
    guarded = noise.steady().scaled(ROUNDING_ALLOWANCE if noise.kind == "quantised" else 1)
    recipe, estimates = search.for_series(replace(base, noise=guarded), probe, longest, settings)
    recipe = replace(recipe, noise=guarded.scaled(strength))
    if settings.exact or task.audio_rate or (recipe.margin is None and excerpts.shape[-1] < longest):
        return recipe, None
    return recipe, probe.rmse(recipe.apply(probe.pair)[0] if estimates is None or strength != 1 else estimates)


def _choice(task: Task, recipe: Recipe, noise: Noise, lam: float, rmse: float | None) -> Choice:
    """`lam` is the one that follows from the recipe's noise, in the signal's units."""
    settings, scale = task.settings, task.survey.scale
    choice = Choice(
        model=recipe.lead.name,
        settings=recipe.lead.settings(),
        blend=tuple(Part(model.name, model.settings(), weight) for model, weight in recipe.models.items())[1:],
        exact=settings.exact,
        lam=settings.lam if settings.exact else lam,
        gamma=recipe.gamma,
        refit=bool(recipe.refits),
        solver="fb" if settings.solver == "fb" else "dr",
        tol=recipe.tol,
        rmse_estimate=rmse and rmse * scale,
    )
    if noise.kind == "none":
        return choice
    choice = replace(choice, noise_sigma=noise.sigma * scale, noise_kind=noise.kind)
    if settings.exact and settings.lam:
        relative = DEFAULT_RELATIVE_LAM * settings.lam / lam
        return replace(choice, lam_relative=relative, warnings=_lam_warnings(settings.lam, lam))
    return replace(choice, lam_relative=task.relative_lam, warnings=_excess(recipe, task.excerpts, scale))


def _packed(excerpts: Array) -> Array:
    """The excerpts without their missing samples, cut to one length."""
    rows = [row[np.isfinite(row)] for row in excerpts]
    size = sorted(map(len, rows))[len(rows) // 2]
    return np.array([row[:size] for row in rows if len(row) >= size])


def _lam_for_noise(recipe: Recipe, excerpt: Array, longest: int, uniform: bool) -> float:
    """The median, where λ varies. A `uniform` λ has to suit the frequencies that hold most of the noise."""
    model = recipe.lead
    y = np.zeros(longest, excerpt.dtype) if model.margin(False) is None else excerpt
    rms = model.noise_rms(model.quick_problem(y, recipe.noise), recipe.noise.steady())
    rms = rms.astype(float)
    return model.threshold(recipe.gamma) * float(np.sqrt(np.sum(rms**3) / np.sum(rms)) if uniform else np.median(rms))


def _default_tol(settings: Settings) -> float | None:
    if settings.exact:
        return DEFAULT_TOL
    # Forward-backward's steps are small, and a list of jumps needs coefficients that have settled.
    # With --max-iter alone, the user wants to hear whether that many were enough.
    return 10 * DEFAULT_TOL if settings.solver == "fb" or settings.model == "sass" or settings.max_iter else None


def _excess(recipe: Recipe, excerpts: Array, scale: float) -> tuple[str, ...]:
    times = recipe.noise.sigma / (float(np.std(Units(0, scale).reduce(excerpts[np.isfinite(excerpts)]))) or np.inf)
    if times <= FAR:
        return ()
    return (
        f"--lam, --sigma or --noise stands for noise {times:.0f} times as strong as the whole signal, so little is "
        "left; --sigma is in the signal's units, and audio runs from -1 to 1",
    )


def _lam_warnings(lam: float, best: float) -> tuple[str, ...]:
    if 1 / FAR <= lam / best <= FAR:
        return ()
    effect = "erases signal too" if lam > best else "leaves most of the noise"
    return (
        f"--lam {lam:g} is in the signal's own units here, and {effect}; the noise calls for about --lam {best:.2g}. "
        "Leave --lam out to have it chosen",
    )
