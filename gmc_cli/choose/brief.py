"""What a recipe is chosen from, and what the rules for sound and for series hand back."""

from dataclasses import dataclass

import numpy as np

from gmc_cli.choose.recipe import Recipe
from gmc_cli.dsp.bridging import bridge
from gmc_cli.dsp.spectrum import Noise
from gmc_cli.dsp.survey import Excerpts, Survey
from gmc_cli.series import Array
from gmc_cli.settings import Settings

UNREFITTED_ITERATIONS = 6  # at least; a refit would make up for a rougher estimate


@dataclass(frozen=True)
class Brief:
    settings: Settings
    survey: Survey
    excerpts: Excerpts
    audio_rate: float | None
    noise: Noise  # in the survey's units; the mean, where it is followed
    local: tuple[Noise, ...] = ()  # the noise in each excerpt, where it is followed

    @property
    def audible(self) -> bool:
        """Whether the rules for sound apply."""
        return self.audio_rate is not None and self.settings.model in (None, "stft")

    @property
    def whole(self) -> bool:
        return self.excerpts.rows.shape[-1] == self.survey.longest

    def bridged(self) -> Array:
        return np.array([bridge(row) for row in self.excerpts.rows])

    def base(self) -> Recipe:
        """What a search starts from: no model yet, and the strength that the noise calls for."""
        least = UNREFITTED_ITERATIONS if self.settings.refit is False else 1
        return Recipe(self.noise, gamma=self.settings.resolved_gamma, min_iter=least)


@dataclass(frozen=True)
class Limits:
    """Which samples a recipe sees, and what it may make of them."""

    compact: bool = False  # the samples present count as consecutive
    least_held: int | None = None  # this many equal samples in a row are left as they are
    bounds: tuple[float, float] | None = None  # of the output
    share: float = 1.0  # of what the recipe takes for noise, to remove


@dataclass(frozen=True)
class Draft:
    recipe: Recipe
    excerpt: Array  # one that it was chosen on
    limits: Limits
    rmse: float | None = None  # estimated, where that can be trusted
