"""The first stage: a look at every channel, and whether there is anything in it to denoise."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from gmc_cli.dsp import repeats
from gmc_cli.dsp.survey import LEAST_SAMPLES, Excerpts, Survey, excerpts, survey
from gmc_cli.errors import GmcError
from gmc_cli.outcome import Defect, Mends
from gmc_cli.series import Array, Series, Signal
from gmc_cli.settings import Settings

# (samples, count)
SERIES_EXCERPTS = (1 << 13, 4)
AUDIO_EXCERPTS = (1 << 17, 3)
LEAST_AUDIO = 256  # samples; less is too little for a spectrum, and is taken as a series


@dataclass(frozen=True)
class Subject:
    """One channel on its way through the stages."""

    signal: Signal
    samples: Series
    noise_sample: Array | None
    settings: Settings
    survey: Survey
    recorded: Series  # `samples` before any repair
    whole: Series | None = None  # `samples` with the damage that is only set aside, where there is some
    defects: tuple[Defect, ...] = ()
    mends: Mends = Mends()  # noqa: RUF009
    warnings: tuple[str, ...] = ()
    number: int = 0  # of the channel in its signal
    bounds: tuple[float, float] | None = None  # which the estimate may not pass

    @property
    def audio_rate(self) -> float | None:
        sound = self.signal.audio and self.survey.longest >= LEAST_AUDIO and self.samples.dtype.kind != "c"
        return self.signal.rate if sound else None

    def excerpts(self) -> Excerpts:
        settings = self.settings
        size, count = AUDIO_EXCERPTS if self.audio_rate and settings.model in (None, "stft") else SERIES_EXCERPTS
        # An exact solve asks less of its excerpts: any model option left out, and whether to warn of λ.
        return excerpts(self.samples, self.survey, size, 2 if settings.exact and not settings.refit else count)

    @cached_property
    def reason_to_pass(self) -> str | None:
        known = self.signal.reasons_to_pass[self.number] if self.signal.reasons_to_pass else ""
        if known and not (self.settings.exact or self.settings.sigma):
            return known
        if not self.survey.present:
            return "every sample is missing"
        if not self.survey.segments:
            return f"fewer than {LEAST_SAMPLES} samples in a row"
        if not self.survey.scale:
            return "constant"
        taken = self.excerpts()
        if (packed := taken.packed).shape[-1] < LEAST_SAMPLES:
            return "too few samples between the missing ones"
        told = self.settings.exact or self.settings.sigma or self.noise_sample is not None or self.audio_rate
        if not told and taken.rows.shape[-1] == self.survey.longest and repeats.are_codes(packed):
            return "it takes only a few exact values"
        return None


def surveyed(signals: Sequence[Signal], settings: Settings) -> list[Subject]:
    subjects = []
    for signal in signals:
        for number, samples in enumerate(signal.channels):
            if not len(samples):
                raise GmcError("there are no samples")
            noise_sample = signal.noise_samples[number] if signal.noise_samples else None
            found = survey(samples, signal.breaks)
            own = settings.at_rate(signal.rate)
            subjects.append(Subject(signal, samples, noise_sample, own, found, samples, number=number))
    return subjects
