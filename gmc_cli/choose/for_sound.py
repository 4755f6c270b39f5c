"""Chooses the frames for sound."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from gmc_cli.choose.brief import Brief, Draft, Limits
from gmc_cli.choose.refit import Refit
from gmc_cli.choose.sound_recipe import BAND_SHARE, AudibleRefit, SoundRecipe, thinned
from gmc_cli.dsp import repeats
from gmc_cli.dsp.spectrum import Noise
from gmc_cli.models.base import Model
from gmc_cli.models.lapped import Lapped
from gmc_cli.models.stft import Stft
from gmc_cli.noise.sound_stretch import analysis_frame
from gmc_cli.series import Array

LONGEST_AUDIO_FRAME = 16384
USUAL_FRAME = 0.07  # seconds
# Speech takes short frames, and held notes long ones. Each pair has a value for the one and for the other.
FRAME_SECONDS = (0.07, 0.18)
SHORT_WEIGHTS = (0.49, 0.25)
BAND_SHARES = (BAND_SHARE, 0.04)  # between partials, shared power would only let noise through


def draft(brief: Brief) -> Draft:
    assert brief.audio_rate
    settings, rows = brief.settings, brief.bridged().astype(np.float32)
    noises = brief.local or (brief.noise,) * len(rows)
    frame = settings.frame or _sparsest(
        [thinned(*pair) for pair in zip(rows, noises, strict=True)], noises, brief.audio_rate
    )
    models: dict[Model, float] = {Stft(frame): 1.0}
    refits: dict[Refit, float] = {}
    if settings.wants_refit:
        seconds = frame / brief.audio_rate
        # Long frames resolve partials, and short ones the attacks that make speech intelligible.
        if not settings.frame and not settings.exact and (short := max(16, frame // 128 * 4)) < frame:
            weight = float(np.interp(seconds, FRAME_SECONDS, SHORT_WEIGHTS))
            models = {Stft(frame): 1 - weight, Lapped(short): weight}
        refits = {AudibleRefit(frame, float(np.interp(seconds, FRAME_SECONDS, BAND_SHARES))): 1.0}
    thinning = analysis_frame(brief.audio_rate, brief.survey.longest) if settings.thins and brief.local else 0
    base = replace(brief.base(), models=models, refits=refits, strength=settings.strength)
    # Ringing must not carry a loud recording past full scale.
    limits = Limits(least_held=repeats.SILENCE, bounds=brief.survey.bounds)
    return Draft(SoundRecipe(**vars(base), thinning=thinning), rows[0], limits)


def _sparsest(excerpts: Sequence[Array], noises: Sequence[Noise], rate: float) -> int:
    """An estimated risk would be led astray by small errors in the noise's spectrum."""
    longest = min(LONGEST_AUDIO_FRAME, max(2048, 0.37 * rate), max(16, len(excerpts[0]) // 2))
    frames = [frame for frame in (16 << k for k in range(11)) if min(64, longest / 2) <= frame <= longest]

    @cache
    def spread(at: int) -> float:
        return sum(_spread(Stft(frames[at]), *pair) for pair in zip(excerpts, noises, strict=True))

    # Downhill from a length that suits speech, which spares half the transforms.
    at = int(np.argmin(np.abs(np.log(np.array(frames) / (USUAL_FRAME * rate)))))
    while (best := min(range(max(at - 1, 0), min(at + 2, len(frames))), key=spread)) != at:
        at = best
    return frames[at]


def _spread(model: Stft, y: Array, noise: Noise) -> float:
    """Grows with the number of coefficients above the noise. The weights favour bands where the noise is strong."""
    problem = model.problem(y)
    power = model.noise_power(problem, noise)
    return float(np.sum(np.sqrt(power) * np.log1p(np.abs(problem.operator.adjoint(y)) ** 2 / (2 * power))))
