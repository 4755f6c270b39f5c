"""The denoiser as a whole."""

from collections.abc import Callable, Sequence
from itertools import chain

from gmc_cli.engine.blocks import cut
from gmc_cli.engine.grouping import Group, grouped
from gmc_cli.engine.measuring import measured
from gmc_cli.engine.planning import planned
from gmc_cli.engine.repairing import repaired
from gmc_cli.engine.solving import denoise_block
from gmc_cli.engine.subject import surveyed
from gmc_cli.engine.tally import Tally
from gmc_cli.outcome import Choice, Outcome
from gmc_cli.series import Array, Means, Signal
from gmc_cli.settings import Settings


def denoise(
    signals: Sequence[Signal], settings: Settings, sinks: Sequence[Callable[[Array], None]], means: Means = Means()
) -> list[Outcome]:
    """Sinks and outcomes are by channel, through all the signals. A sink gets its estimate piece by piece."""
    groups = _prepared(signals, settings, means)
    tallies = {number: Tally(subject, choice) for group in groups for number, subject, choice in group.members()}
    blocks = chain.from_iterable(map(cut, groups))
    for piece in chain.from_iterable(means.mapper(denoise_block, blocks)):
        sinks[piece.channel](tallies[piece.channel].add(piece))
    return [tallies[number].outcome() for number in sorted(tallies)]


def choose(signals: Sequence[Signal], settings: Settings, means: Means = Means()) -> list[Choice]:
    """What `denoise` would do."""
    choices = {number: choice for group in _prepared(signals, settings, means) for number, _, choice in group.members()}
    return [choices[number] for number in sorted(choices)]


def _prepared(signals: Sequence[Signal], settings: Settings, means: Means) -> list[Group]:
    """The stages, in order, up to the solve."""
    subjects = surveyed(signals, settings)
    subjects = [repaired(subject, means) for subject in subjects]
    groups = grouped(subjects)
    groups = [measured(group, means) for group in groups]
    return planned(groups, means)
