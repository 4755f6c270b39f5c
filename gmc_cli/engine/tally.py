"""Adds a channel's pieces up to its outcome."""

from dataclasses import dataclass, field, replace
from math import sqrt

from gmc_cli.choose.plan import Plan
from gmc_cli.dsp.survey import Survey
from gmc_cli.engine.solving import Piece
from gmc_cli.outcome import Jump, Outcome


@dataclass
class Tally:
    survey: Survey
    plan: Plan
    removed: float = 0.0
    iterations: int = 0
    violation: float = 0.0
    nonzeros: int = 0
    jumps: list[Jump] = field(default_factory=list)

    def add(self, piece: Piece) -> None:
        self.removed += piece.removed
        self.nonzeros += piece.nonzeros
        self.iterations, self.violation = max(self.iterations, piece.iterations), max(self.violation, piece.violation)
        self.jumps.extend(piece.jumps)

    def outcome(self) -> Outcome:
        choice = self.plan.choice
        converged = choice.tol is None or self.violation <= choice.tol
        if choice.model and choice.tol is None:
            choice = replace(choice, tol=self.violation)
        if not converged:
            miss = f"after {self.iterations} iterations (off by {self.violation:.2g}, --tol {choice.tol:g})"
            choice = replace(choice, warnings=(*choice.warnings, f"not converged {miss}; raise --max-iter or --tol"))
        return Outcome(
            **vars(choice),
            iterations=self.iterations,
            converged=converged,
            nonzeros=self.nonzeros,
            residual_rms=sqrt(self.removed / max(self.survey.present, 1)) * self.plan.units.scale,
            jumps=tuple(self.jumps),
        )
