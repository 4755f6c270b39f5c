"""Keeps exact values, such as a dark sensor's zeros, out of the noise and out of the solver's reach."""

from dataclasses import dataclass
from typing import Any

import numpy as np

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
