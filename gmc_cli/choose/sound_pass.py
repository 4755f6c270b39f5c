"""Sound in one pass, for --fast and --live: a firm threshold and the refit, on the same frames."""

from dataclasses import dataclass, replace

import numpy as np

from gmc_cli.choose import for_sound
from gmc_cli.choose.brief import Brief, Draft, Limits
from gmc_cli.choose.recipe import Solved
from gmc_cli.choose.sound_recipe import AudibleRefit, SoundRecipe, thinned, wiener_gain
from gmc_cli.core.solver import Solution
from gmc_cli.dsp import repeats
from gmc_cli.dsp.bands import band_means, band_widths, box_mean, ramp
from gmc_cli.models.lapped import Lapped
from gmc_cli.noise.sound_stretch import analysis_frame
from gmc_cli.series import Array

METHOD = "firm"  # reported in the place of a solver
NEIGHBOURS = 0.2  # the weight of the frame before, and of the one after
# Where a few bands of this many bins hold no more than the noise, what passes the threshold would be heard as specks.
BAND, EMPTY, STERNER = 16, (2.0, 1.3), 0.5
GLIMPSES, GLIMPSE = 4, 1 << 15  # to choose the frame on: how many, of how many samples
SHORTEST_FRAME = 0.005  # seconds


def shrunk(power: Array, threshold: float, gamma: float) -> Array:
    """The signal's power, from that of signal and noise; both are by frame and bin, and over the noise's.

    In a basis, GMC is the firm threshold. Iterating would tie a coefficient to its neighbours, and so does a mean.
    """
    size = _with_neighbours(_with_neighbours(power, 1 / 3, -1), NEIGHBOURS, -2)
    edges = np.linspace(0, size.shape[-1], max(size.shape[-1] // BAND, 1) + 1).astype(int)
    empty = ramp(box_mean(band_means(size, edges), 3, -1), EMPTY)
    np.sqrt(size, out=size)
    power = np.repeat(threshold * (1 + STERNER * empty), band_widths(edges), axis=-1)
    np.subtract(size, power, out=power)
    power *= 1 / (1 - gamma)
    np.maximum(np.minimum(power, size, out=power), 0, out=power)
    return np.square(power, out=power)


def _with_neighbours(values: Array, weight: float, axis: int) -> Array:
    """A mean in which both neighbours have that weight. At an end, a value stands in for the missing one."""
    values = values.swapaxes(0, axis)
    total = values * (1 / weight - 2)
    total[1:] += values[:-1]
    total[:-1] += values[1:]
    total[0] += values[0]
    total[-1] += values[-1]
    total *= weight
    return total.swapaxes(0, axis)


@dataclass(frozen=True)
class OnePass(SoundRecipe):
    @property
    def method(self) -> str:
        return METHOD

    def apply(self, y: Array, checked: bool = False, inner: bool = False) -> tuple[Array, list[Solved]]:
        model = self.lead
        assert isinstance(model, Lapped)
        problem = model.quick_problem(thinned(y, self.noise), self.noise)
        coefficients = problem.operator.adjoint(problem.data)
        power = np.abs(coefficients)
        power *= power
        power /= model.noise_power(problem, self.assumed)
        kept = shrunk(power, model.threshold(self.gamma), self.gamma)
        support = kept > 0
        coefficients *= wiener_gain(kept)
        estimate = problem.estimate(coefficients)
        return estimate, [Solved(problem, Solution(support, support, 1, True, 0.0), estimate)]


def draft(brief: Brief) -> Draft:
    """Options that ask for the solver, or for its estimate as it is, get that."""
    settings, rate = brief.settings, brief.audio_rate
    if settings.exact or settings.resolved_tol or settings.solver != "auto" or not settings.wants_refit:
        return for_sound.draft(brief)
    assert rate
    rows = brief.bridged().astype(np.float32)
    frame = settings.frame or _sparsest(brief, rows, rate)
    thinning = analysis_frame(rate, brief.survey.longest) if settings.thins and brief.local else 0
    base = replace(brief.base(), models={Lapped(frame): 1.0}, refits={AudibleRefit(frame): 1.0})
    recipe = OnePass(**vars(replace(base, strength=settings.strength)), thinning=thinning)
    return Draft(recipe, rows[0, :GLIMPSE], Limits(least_held=repeats.SILENCE, bounds=brief.survey.bounds))


def _sparsest(brief: Brief, rows: Array, rate: float) -> int:
    """As `for_sound` chooses, but on a few glimpses and against the mean noise."""
    size = min(GLIMPSE, rows.shape[-1])
    pieces = rows[:, : rows.shape[-1] // size * size].reshape(-1, size)
    pieces = pieces[np.unique(np.linspace(0, len(pieces) - 1, GLIMPSES).astype(int))]
    longest = min(for_sound.LONGEST_AUDIO_FRAME, max(2048, 0.37 * rate), max(16, size // 2))
    frames = [
        frame for frame in (16 << k for k in range(11)) if min(SHORTEST_FRAME * rate, longest / 2) <= frame <= longest
    ]

    def spread(frame: int) -> float:
        problem = (model := Lapped(frame)).problem(pieces)
        power = model.noise_power(problem, brief.noise)
        return float(np.sum(np.sqrt(power) * np.log1p(np.abs(problem.operator.adjoint(pieces)) ** 2 / (2 * power))))

    return min(frames, key=spread)
