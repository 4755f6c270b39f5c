"""The denoiser as a whole."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

from gmc_cli.choose.brief import Brief
from gmc_cli.choose.plan import Plan, make_plan, passed_through
from gmc_cli.engine.blocks import cut
from gmc_cli.engine.measuring import measure
from gmc_cli.engine.repairing import repaired
from gmc_cli.engine.solving import denoise_block
from gmc_cli.engine.subject import Subject, surveyed
from gmc_cli.engine.tally import Tally
from gmc_cli.outcome import Choice, Outcome
from gmc_cli.series import Array, Means, Signal
from gmc_cli.settings import Settings


def denoise(
    signals: Sequence[Signal], settings: Settings, sinks: Sequence[Callable[[Array], None]], means: Means = Means()
) -> list[Outcome]:
    """Sinks and outcomes are by channel, through all the signals. A sink gets its estimate piece by piece."""
    subjects = [repaired(subject, means) for subject in surveyed(signals, settings)]
    plans = _planned(subjects, means)
    tallies = [Tally(subject, plan) for subject, plan in zip(subjects, plans, strict=True)]
    blocks = chain.from_iterable(cut((number,), subjects, plans) for number in range(len(subjects)))
    for piece in chain.from_iterable(means.mapper(denoise_block, blocks)):
        sinks[piece.channel](tallies[piece.channel].add(piece))
    return [tally.outcome() for tally in tallies]


def choose(signals: Sequence[Signal], settings: Settings, means: Means = Means()) -> list[Choice]:
    """What `denoise` would do."""
    subjects = [repaired(subject, means) for subject in surveyed(signals, settings)]
    plans = _planned(subjects, means)
    return [replace(plan.choice, defects=subject.defects) for subject, plan in zip(subjects, plans, strict=True)]


def _planned(subjects: Sequence[Subject], means: Means) -> list[Plan]:
    if all(subject.settings.mend_only for subject in subjects):
        return [Plan(Choice()) for _ in subjects]
    active = [subject for subject in subjects if not subject.reason_to_pass]
    noises = [measure(subject, means) for subject in active]  # all first, since a mapper serves one call at a time
    briefs = (
        Brief(each.settings, each.survey, each.excerpts(), each.audio_rate, noise)
        for each, noise in zip(active, noises, strict=True)
    )
    plans: Iterator[Plan] = iter(list(means.mapper(make_plan, briefs)))
    return [passed_through(each.reason_to_pass) if each.reason_to_pass else next(plans) for each in subjects]
