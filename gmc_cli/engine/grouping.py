"""The stage that decides which channels are denoised together: those of a sound that share a source."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from gmc_cli.choose.plan import Plan
from gmc_cli.dsp.axes import shared_axes
from gmc_cli.dsp.bands import split_frames
from gmc_cli.dsp.spectrum import Noise
from gmc_cli.dsp.survey import survey
from gmc_cli.engine.subject import Subject
from gmc_cli.noise.in_sound import Track
from gmc_cli.noise.sound_stretch import analysis_frame
from gmc_cli.outcome import Choice
from gmc_cli.series import Array, Series

EXCERPTS = 24, 16  # how many, of how many frames


@dataclass(frozen=True)
class Group:
    numbers: tuple[int, ...]  # of its channels
    channels: tuple[Subject, ...]
    axes: tuple[Subject, ...]  # what is denoised: the channels themselves, or as many mixes of them
    mixing: Array | None = None  # from channels to axes
    noises: tuple[Noise | Track | None, ...] = ()  # by axis, once measured
    plans: tuple[Plan, ...] = ()  # by axis, once chosen

    def members(self) -> Iterator[tuple[int, Subject, Choice]]:
        for row, (number, subject) in enumerate(zip(self.numbers, self.channels, strict=True)):
            choice = self._choice(row)
            warnings = (*choice.warnings, *subject.warnings)
            yield number, subject, replace(choice, defects=subject.defects, warnings=warnings)

    def _choice(self, row: int) -> Choice:
        """A channel that is mixed has the main axis's settings, in its own units."""
        choices = [plan.choice for plan in self.plans]
        if self.mixing is None or not choices[0].model:
            return choices[row]
        shares = np.linalg.inv(self.mixing)[row]
        return replace(
            choices[0],
            lam=float(np.linalg.norm(shares * [choice.lam or 0 for choice in choices])),
            noise_sigma=float(np.linalg.norm(shares * [choice.noise_sigma for choice in choices])),
            notes=(*choices[0].notes, "denoised together, as they share a sound"),
        )


@dataclass(frozen=True)
class Mix:
    """A `Series` that is a weighted sum of others."""

    parts: Sequence[Series]
    weights: Array

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.parts[0].dtype

    def __len__(self) -> int:
        return len(self.parts[0])

    def __getitem__(self, span: slice, /) -> Array:
        return mixed(self.weights, np.stack([part[span] for part in self.parts]))


def mixed(weights: Array, rows: Array) -> Array:
    return np.tensordot(weights.astype(rows.dtype), rows, 1)


def grouped(subjects: Sequence[Subject]) -> list[Group]:
    groups = {number: Group((number,), (each,), (each,)) for number, each in enumerate(subjects)}
    joinable = [number for number, each in enumerate(subjects) if _can_join(each)]
    for _, together in groupby(joinable, lambda number: id(subjects[number].signal)):
        if len(numbers := list(together)) > 1:
            for members, mixing in shared_axes(np.stack([_frames(subjects[number]) for number in numbers])):
                own = tuple(numbers[member] for member in members)
                channels = tuple(groups.pop(number).channels[0] for number in own)
                groups[own[0]] = Group(own, channels, tuple(_axis(channels, row) for row in mixing), mixing)
    return [groups[number] for number in sorted(groups)]


def _can_join(subject: Subject) -> bool:
    settings, found = subject.settings, subject.survey
    if settings.exact or settings.mend_only or settings.model not in (None, "stft") or subject.reason_to_pass:
        return False
    whole = found.present == found.longest == len(subject.samples)
    # A mix of channels in different units of noise would no longer have the given --sigma.
    return whole and subject.audio_rate is not None and settings.sigma is None


def _frames(subject: Subject) -> Array:
    """From the same places in every channel, and without its offset."""
    length = len(subject.samples)
    frame = analysis_frame(subject.audio_rate or 0, length) // 2
    size = min(length, EXCERPTS[1] * frame // 2)
    starts = np.linspace(
        0, length - size, min(max(EXCERPTS[0] * 2 // len(subject.signal.channels), 4), length // size)
    ).astype(int)
    rows = np.stack([subject.samples[start : start + size] for start in starts]) - subject.survey.mean.real
    return split_frames(rows, frame)


def _axis(channels: Sequence[Subject], weights: Array) -> Subject:
    samples, given = Mix([each.samples for each in channels], weights), [each.noise_sample for each in channels]
    noise_sample = None if given[0] is None else mixed(weights, np.array(given))
    return replace(channels[0], samples=samples, survey=survey(samples, ()), noise_sample=noise_sample)
