"""The stage that chooses a recipe for every axis."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from gmc_cli.choose.brief import Brief
from gmc_cli.choose.plan import Plan, make_plan, passed_through
from gmc_cli.dsp.spectrum import Noise
from gmc_cli.engine.grouping import Group
from gmc_cli.engine.subject import Subject
from gmc_cli.noise.in_sound import Track
from gmc_cli.outcome import Choice
from gmc_cli.series import Means


def planned(groups: Sequence[Group], means: Means) -> list[Group]:
    """All in one call of the mapper, so that a wide table's columns share the cores."""
    pairs = (pair for group in groups for pair in zip(group.axes, group.noises, strict=True))
    made = iter(list(means.mapper(make_plan, (_brief(axis, noise) for axis, noise in pairs if noise))))
    return [replace(group, plans=tuple(_plans(group, made))) for group in groups]


def _brief(axis: Subject, noise: Noise | Track) -> Brief:
    taken = axis.excerpts()
    if isinstance(noise, Noise):
        return Brief(axis.settings, axis.survey, taken, axis.audio_rate, noise)
    local = tuple(noise.during(start, start + taken.rows.shape[-1]) for start in taken.starts)
    return Brief(axis.settings, axis.survey, taken, axis.audio_rate, noise.mean, local)


def _plans(group: Group, made: Iterator[Plan]) -> Iterator[Plan]:
    for axis, noise in zip(group.axes, group.noises, strict=True):
        if noise:
            yield next(made)
        else:
            yield Plan(Choice()) if axis.settings.mend_only else passed_through(axis.reason_to_pass or "")
