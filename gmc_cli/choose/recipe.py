"""How a channel is denoised, once everything is chosen: a weighted mean of GMC estimates, then of their refits."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import lcm

import numpy as np

from gmc_cli.choose.likeness import LikenessRefit
from gmc_cli.choose.refit import Refit
from gmc_cli.core.solver import Solution, Stop, solve
from gmc_cli.dsp.spectrum import Noise
from gmc_cli.models.base import Model, Problem
from gmc_cli.noise.series_level import HOP, Follower
from gmc_cli.noise.series_rails import pinned
from gmc_cli.series import Array
from gmc_cli.settings import AUTOMATIC_GAMMA, DEFAULT_MAX_ITER, SolverName


@dataclass(frozen=True)
class Solved:
    problem: Problem
    solution: Solution
    estimate: Array


@dataclass(frozen=True)
class Recipe:
    noise: Noise
    models: dict[Model, float] = field(default_factory=dict)  # the first has the most weight, and is reported
    refits: dict[Refit, float] = field(default_factory=dict)  # the GMC estimate keeps the weight that these leave
    last_refits: dict[LikenessRefit, float] = field(default_factory=dict)  # each works on the result so far
    strength: float = 1.0  # the noise is treated as this many times as strong
    gamma: float = AUTOMATIC_GAMMA
    lam: float | None = None  # the paper's λ, for an exact solve
    solver: SolverName = "auto"
    # None gives each model its own count of iterations. A fixed count keeps neighbouring blocks alike.
    tol: float | None = None
    max_iter: int = DEFAULT_MAX_ITER
    min_iter: int = 1
    follower: Follower | None = None  # finds the noise afresh in each block; `noise` is then its mean
    rails: tuple[float, ...] = ()  # values at which the samples stay as they are, as do brief departures

    @cached_property
    def assumed(self) -> Noise:
        return self.noise.scaled(self.strength)

    @property
    def lead(self) -> Model:
        return next(iter(self.models))

    @property
    def method(self) -> str:
        """The solver that runs."""
        return "fb" if self.solver == "fb" or self.lead.direct else "dr"

    @property
    def margin(self) -> int | None:
        margins = [model.margin(self.tol is not None) for model in self.models]
        if None in margins:
            return None
        solving = max(filter(None, margins)) + max((refit.margin // 2 for refit in self.refits), default=0)
        return max(solving, self.follower.margin if self.follower else 0, *(each.margin for each in self.last_refits))

    @property
    def stride(self) -> int:
        parts: list[Model | Refit | LikenessRefit] = [*self.models, *self.refits, *self.last_refits]
        return lcm(HOP if self.follower else 1, *(part.stride for part in parts))

    @property
    def has_costly_ends(self) -> bool:
        return self.lam is not None and self.lead.costly_ends

    def iterations(self, model: Model) -> int:
        return min(max(model.iterations, self.min_iter), self.max_iter)

    def fit(self, model: Model, y: Array, checked: bool = False, inner: bool = False) -> Solved:
        """`inner` says that both ends of `y` are margins, which will be thrown away."""
        quick = self.lam is None or (inner and model.costly_ends)
        problem = model.quick_problem(y, self.assumed) if quick else model.problem(y)
        lam = self.lam or model.threshold(self.gamma) * model.noise_rms(problem, self.assumed)
        start = None if problem.guess is None else Solution(problem.guess, problem.guess, 0, False, np.inf)
        if self.tol is None:
            stop = Stop(max_iter=self.iterations(model), fixed=True, checked=checked)
        else:
            stop = Stop(self.tol, self.max_iter)
        solution = solve(problem.operator, problem.data, lam, self.gamma, self.solver, stop, start)
        return Solved(problem, solution, problem.estimate(solution.x))

    def apply(self, y: Array, checked: bool = False, inner: bool = False) -> tuple[Array, list[Solved]]:
        if self.follower:
            return replace(self, noise=self.follower.along(y), follower=None).apply(y, checked, inner)
        fits = [self.fit(model, y, checked, inner) for model in self.models]
        pilot = fits[0].estimate * self.models[self.lead]
        for fit, weight in zip(fits[1:], list(self.models.values())[1:], strict=True):
            pilot += weight * fit.estimate
        estimate = pilot * (1 - sum(self.refits.values()))
        for refit, weight in self.refits.items():
            estimate += weight * refit.apply(y, pilot, self.assumed)
        for last, weight in self.last_refits.items():
            estimate += weight * (last.apply(y, estimate, self.assumed) - estimate)
        return np.where(pinned(y, self.rails), y, estimate) if self.rails else estimate, fits
