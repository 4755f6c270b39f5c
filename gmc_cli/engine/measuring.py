"""The stage that finds each channel's noise, from whichever source knows it best."""

from dataclasses import replace

from gmc_cli.dsp.spectrum import Noise
from gmc_cli.engine.grouping import Group
from gmc_cli.engine.subject import Subject
from gmc_cli.noise import in_sample, in_series, in_sound
from gmc_cli.noise.in_sound import Track
from gmc_cli.series import Array, Means


def measured(group: Group, means: Means) -> Group:
    noises = (None if axis.settings.mend_only or axis.reason_to_pass else _noise(axis, means) for axis in group.axes)
    return replace(group, noises=tuple(noises))


def _noise(subject: Subject, means: Means) -> Noise | Track:
    """In the survey's units."""
    scale, given = subject.survey.scale, subject.noise_sample
    if subject.settings.sigma is not None:
        return Noise.white(subject.settings.sigma / scale)
    sample = None if given is None else _without_hum(in_sample.checked(given, scale), subject)
    if subject.audio_rate:
        track = in_sound.measure(subject.samples, subject.survey, subject.audio_rate, sample, subject.settings, means)
        if track.spans:
            return track
    if sample is not None:
        return in_sample.learn(sample)
    if subject.audio_rate:
        return Noise.white(0)
    return in_series.measure(subject.excerpts().packed, subject.settings.exact)


def _without_hum(sample: Array, subject: Subject) -> Array:
    """Hum that has been subtracted must not be notched as well."""
    for defect in subject.defects:
        if defect.repaired and defect.hz and subject.signal.rate:
            from gmc_cli.repair.hum_trace import trace

            if found := trace(sample, defect.hz / subject.signal.rate, subject.audio_rate is not None):
                return sample - found.hum
    return sample
