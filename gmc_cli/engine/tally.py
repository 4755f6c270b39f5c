"""Adds a channel's pieces up to its outcome."""

from dataclasses import dataclass, field, replace
from math import hypot, sqrt

import numpy as np

from gmc_cli.engine.solving import Piece, distance
from gmc_cli.engine.subject import Subject
from gmc_cli.outcome import Choice, Jump, Outcome
from gmc_cli.series import Array


@dataclass
class Tally:
    subject: Subject
    choice: Choice
    done: int = 0
    removed: float = 0.0  # the root of the sum of squares
    iterations: int = 0
    violation: float = 0.0
    nonzeros: int = 0
    jumps: list[Jump] = field(default_factory=list)

    def add(self, piece: Piece) -> Array:
        """Gives the output: the estimate, with the damage that was only set aside put back."""
        subject, output, removed = self.subject, piece.estimate, piece.removed
        span = slice(self.done, self.done + len(output))
        if subject.bounds:
            output = output.clip(*subject.bounds)
        if subject.whole is not None:
            whole = subject.whole[span]
            output = np.where(whole == subject.samples[span], output, whole)
        if subject.samples is not subject.recorded:
            removed = distance(subject.recorded[span], output)
        self.done, self.removed = span.stop, hypot(self.removed, removed)
        self.nonzeros += piece.nonzeros
        self.iterations, self.violation = max(self.iterations, piece.iterations), max(self.violation, piece.violation)
        self.jumps.extend(piece.jumps)
        return output

    def outcome(self) -> Outcome:
        choice = self.choice
        converged = choice.tol is None or self.violation <= choice.tol
        if choice.solver in ("fb", "dr") and choice.tol is None:
            choice = replace(choice, tol=self.violation)
        if not converged:
            miss = f"after {self.iterations} iterations (off by {self.violation:.2g}, --tol {choice.tol:g})"
            choice = replace(choice, warnings=(*choice.warnings, f"not converged {miss}; raise --max-iter or --tol"))
        return Outcome(
            **vars(choice),
            iterations=self.iterations,
            converged=converged,
            nonzeros=self.nonzeros,
            residual_rms=self.removed / sqrt(max(self.subject.survey.present, 1)),
            jumps=tuple(self.jumps),
            mends=self.subject.mends,
        )
