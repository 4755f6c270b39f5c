"""Keeps exact values, such as a dark sensor's zeros, out of the noise and out of the solver's reach."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gmc_cli.dsp.survey import survey
from gmc_cli.engine.subject import Subject
from gmc_cli.series import Array, Series


@dataclass(frozen=True)
class Without:
    """A `Series` in which these values are missing."""

    samples: Series
    values: tuple[float, ...]

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.samples.dtype

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, span: slice, /) -> Array:
        samples = self.samples[span]
        return np.where(np.isin(samples, self.values), np.nan, samples).astype(self.dtype)


def spared(subject: Subject) -> Subject:
    """An exact value beyond all the readings, such as a calm's 0, also bounds their estimates."""
    exact = subject.signal.exact[subject.number] if subject.signal.exact else ()
    if not exact or subject.settings.exact or subject.settings.mend_only:
        return subject
    samples = Without(subject.samples, exact)
    found = survey(samples, subject.signal.breaks)
    floor = max((value for value in exact if value < found.bounds[0]), default=-np.inf)
    ceiling = min((value for value in exact if value > found.bounds[1]), default=np.inf)
    whole = subject.samples if subject.whole is None else subject.whole
    return replace(subject, samples=samples, whole=whole, survey=found, bounds=(floor, ceiling))
