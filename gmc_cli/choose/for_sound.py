"""Chooses the frames for sound."""

from dataclasses import replace

import numpy as np

from gmc_cli.choose.brief import Brief, Draft, Limits
from gmc_cli.choose.recipe import Recipe
from gmc_cli.choose.refit import FourierRefit
from gmc_cli.dsp import repeats
from gmc_cli.dsp.spectrum import Noise
from gmc_cli.models.base import Model
from gmc_cli.models.stft import Stft
from gmc_cli.series import Array
from gmc_cli.settings import Settings

LONGEST_AUDIO_FRAME = 16384


def draft(brief: Brief) -> Draft:
    assert brief.audio_rate
    excerpts = brief.bridged()
    noises = [brief.noise.during(start, start + excerpts.shape[-1]) for start in brief.excerpts.starts]
    recipe = _search(brief.base(), excerpts.astype(np.float32), noises, brief.audio_rate, brief.settings)
    return Draft(replace(recipe, strength=brief.settings.strength), excerpts[0], Limits(least_held=repeats.SILENCE))


def _search(base: Recipe, excerpts: Array, noises: list[Noise], rate: float, settings: Settings) -> Recipe:
    """By sparsity: an estimated risk is led astray by small errors in a noise spectrum."""
    longest = min(LONGEST_AUDIO_FRAME, max(2048, 0.37 * rate), max(16, excerpts.shape[-1] // 2))
    frames = [frame for frame in (16 << k for k in range(11)) if min(64, longest / 2) <= frame <= longest]
    frame = settings.frame or min(
        frames, key=lambda frame: sum(_spread(Stft(frame), *pair) for pair in zip(excerpts, noises, strict=True))
    )
    if not settings.wants_refit:
        return replace(base, models={Stft(frame): 1.0})
    # Long frames resolve partials and short ones attacks, and their errors partly cancel.
    short = max(16, frame // 64 * 4)
    models: dict[Model, float] = {Stft(frame): 1.0}
    if not settings.frame and not settings.exact and short < frame:
        models = {Stft(frame): 0.55, Stft(short): 0.45}
    refits = sorted({max(4, frame // 16 * 4), frame, 2 * frame})
    return replace(base, models=models, refits={FourierRefit(size, True): 1 / len(refits) for size in refits})


def _spread(model: Stft, y: Array, noise: Noise) -> float:
    """Grows with the number of coefficients above the noise. The weights favour bands where the noise is strong."""
    problem = model.problem(y)
    power = model.noise_power(problem, noise)
    return float(np.sum(np.sqrt(power) * np.log1p(np.abs(problem.operator.adjoint(y)) ** 2 / (2 * power))))
