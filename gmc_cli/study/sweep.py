"""Sweeps λ for GMC and its rivals, on signals whose clean form is known."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise, product
from typing import Any, TypeVar

import numpy as np

from gmc_cli.core import rivals, solver
from gmc_cli.core.rivals import Answer
from gmc_cli.core.solver import Solution, Stop
from gmc_cli.dsp.bridging import bridge
from gmc_cli.dsp.survey import LEAST_SAMPLES
from gmc_cli.errors import GmcError
from gmc_cli.models.base import Model, Problem
from gmc_cli.report.comparison import NAMES, Curve
from gmc_cli.series import Array, Mapper
from gmc_cli.settings import SolverName

Start = TypeVar("Start", Answer, Solution)

# Methods that are swept together: debiasing starts from the L1 solution. The slowest go first.
_GROUPS = [("ips",), ("l1", "debiased"), ("musr",), ("gmc",)]


@dataclass(frozen=True)
class Trial:
    """Missing samples are bridged for solving, and left out of the error."""

    noisy: Array
    clean: Array
    breaks: Sequence[int] = ()

    def spans(self) -> list[slice]:
        """The unbroken stretches that are long enough to solve. The rest is passed through."""
        stretches = (slice(*ends) for ends in pairwise([0, *self.breaks, len(self.noisy)]))
        return [span for span in stretches if np.isfinite(self.noisy[span]).sum() >= LEAST_SAMPLES]

    def longest(self) -> int:
        return max((span.stop - span.start for span in self.spans()), default=0)

    def rmse(self, estimate: Array) -> float:
        known = np.isfinite(self.noisy) & np.isfinite(self.clean)
        return _rms(estimate[known] - self.clean[known])


@dataclass(frozen=True)
class Sweep:
    model: Model
    lams: Sequence[float]  # rising
    gamma: float
    solver: SolverName = "auto"
    stop: Stop = Stop()  # noqa: RUF009


def run(
    sweep: Sweep, trials: Sequence[Trial], mapper: Mapper = map, tell: Callable[[float], None] = lambda done: None
) -> dict[str, Curve]:
    """Each method's curve. `tell` hears what fraction of the work is done."""
    tasks = list(product(trials, _GROUPS))
    found: dict[str, list[Curve]] = {method: [] for method in NAMES}
    for number, curves in enumerate(mapper(partial(_curves, sweep), tasks), 1):
        for method, curve in curves.items():
            found[method].append(curve)
        tell(number / len(tasks))
    return {
        method: Curve(
            np.mean([curve.rmse for curve in curves], axis=0),
            np.mean([curve.nonzeros for curve in curves], axis=0),
            np.all([curve.converged for curve in curves], axis=0),
        )
        for method, curves in found.items()
    }


def lams_for(model: Model, trials: Sequence[Trial]) -> tuple[float, ...]:
    """Round values up to several times the RMS that the noise gives a coefficient; more for jumps, which are rare."""
    levels = []
    for trial in trials:
        known = np.isfinite(trial.noisy) & np.isfinite(trial.clean)
        noise = (trial.noisy[known] - trial.clean[known])[: trial.longest()]
        if len(noise) >= LEAST_SAMPLES:
            problem = model.problem(noise.astype(np.result_type(noise, float)))
            sizes = np.abs(problem.operator.adjoint(problem.data))
            # The RMS, for white noise; coloured noise counts by the frequencies that hold most of it.
            levels.append(_rms(sizes * np.sqrt(sizes / (1.5 * sizes.mean() or 1))))
    if not any(levels):
        raise GmcError("the inputs do not differ from --reference, so there is no noise to choose λ by; give --lams")
    highest = (10 if model.name == "sass" else 6) * float(np.mean(levels))
    decade = 10 ** np.floor(np.log10(highest / 16))
    step = next(decade * round_ for round_ in (1, 1.5, 2, 2.5, 3, 4, 5, 7.5, 10, 15) if decade * round_ >= highest / 16)
    return tuple(float(f"{count * step:.12g}") for count in range(1, round(highest / step) + 1))


def _curves(sweep: Sweep, task: tuple[Trial, tuple[str, ...]]) -> dict[str, Curve]:
    (trial, methods), size = task, len(sweep.lams)
    curves = {method: Curve(np.zeros(size), np.zeros(size), np.ones(size, bool)) for method in methods}
    noisy, spans = trial.noisy.astype(np.result_type(trial.noisy, float)), trial.spans()
    # In units of the peak, so that no square overflows or vanishes.
    peak = float(np.abs(noisy[np.isfinite(noisy)]).max()) or 1.0
    pieces = [bridge(noisy[span] / peak) for span in spans]
    # Single precision is quicker on long signals, where its rounding stays well under the miss that is allowed.
    if sweep.model.name != "sass" and trial.longest() > 1000 and sweep.stop.tol * sweep.lams[0] > 1e-6 * peak:
        pieces = [piece.astype(np.complex64 if piece.dtype.kind == "c" else np.float32) for piece in pieces]
    problems = [sweep.model.problem(piece) for piece in pieces]
    walks = [_walk(sweep, methods[0], *pair, peak) for pair in zip(pieces, problems, strict=True)]
    for at in reversed(range(size)):
        fits = [next(walk) for walk in walks]
        for number, curve in enumerate(curves.values()):
            estimate = noisy.copy()
            for span, problem, fit in zip(spans, problems, (each[number] for each in fits), strict=True):
                estimate[span] = peak * problem.estimate(fit.x)
                curve.nonzeros[at] += np.count_nonzero(fit.x)
                curve.converged[at] &= fit.converged
            curve.rmse[at] = trial.rmse(estimate)
    return curves


def _walk(sweep: Sweep, method: str, values: Array, problem: Problem, peak: float) -> Iterator[list[Answer]]:
    """The fits of a group of methods, from the highest λ down. The convex ones start from their last answers."""
    A, y, stop, lams = problem.operator, problem.data, sweep.stop, [lam / peak for lam in reversed(sweep.lams)]
    if method == "ips":
        yield from ([rivals.ips(A, y, lam, stop)] for lam in lams)
    elif method == "musr":
        two_sided = sweep.model.problem(values.astype(complex))
        b, answers = rivals.musr_scale(two_sided.operator, two_sided.data), deque[Answer](maxlen=2)
        for lam in lams:
            answers.append(rivals.musr(A, y, lam, b, stop, _foreseen(answers, "x")))
            yield [answers[-1]]
    else:
        gamma, solutions = sweep.gamma if method == "gmc" else 0, deque[Solution](maxlen=2)
        for lam in lams:
            solutions.append(solver.solve(A, y, lam, gamma, sweep.solver, stop, _foreseen(solutions, "x", "v")))
            found = Answer(solutions[-1].x, solutions[-1].converged)
            yield [found] if method == "gmc" else [found, rivals.debias(A, y, found.x, stop)]


def _foreseen(last: Sequence[Start], *fields: str) -> Start | None:
    """A start for the next λ. The steps of λ are even, and an answer follows λ in nearly straight lines."""
    if len(last) < 2:
        return last[-1] if last else None
    onward: dict[str, Any] = {name: 2 * getattr(last[-1], name) - getattr(last[-2], name) for name in fields}
    return replace(last[-1], **onward)


def _rms(values: Array) -> float:
    peak = float(np.abs(values).max())
    return peak and peak * float(np.sqrt(np.mean(np.abs(values / peak) ** 2)))
