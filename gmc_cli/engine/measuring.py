"""The stage that finds each channel's noise, from whichever source knows it best."""

from gmc_cli.dsp.spectrum import Noise
from gmc_cli.engine.subject import Subject
from gmc_cli.noise import in_sample, in_series, in_sound
from gmc_cli.series import Means


def measure(subject: Subject, means: Means) -> Noise:
    """In the survey's units."""
    scale, given = subject.survey.scale, subject.noise_sample
    if subject.settings.sigma is not None:
        return Noise.white(subject.settings.sigma / scale)
    sample = None if given is None else in_sample.learn(given, scale)
    if subject.audio_rate:
        return in_sound.measure(subject.samples, subject.survey, subject.audio_rate, sample, means.mapper)
    return sample or in_series.measure(subject.excerpts().packed, subject.settings.exact)
