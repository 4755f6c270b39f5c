"""`gmc compare`, from its files to its table, JSON and plot."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np

from gmc_cli import models
from gmc_cli.batch import companions, figures
from gmc_cli.batch.job import Job
from gmc_cli.core.solver import Stop
from gmc_cli.engine import stages
from gmc_cli.errors import GmcError, SettingError, explain
from gmc_cli.files import guard, paths
from gmc_cli.files.atomic import atomic_output
from gmc_cli.files.search import Search
from gmc_cli.files.source import open_recording
from gmc_cli.formats.recording import Channel, ReadOptions, Recording
from gmc_cli.outcome import Choice
from gmc_cli.processes import heap, stopping
from gmc_cli.processes.pool import Pool, cores
from gmc_cli.report import comparison, plot, plot_sweep, wording
from gmc_cli.report.comparison import Comparison
from gmc_cli.report.display import Display
from gmc_cli.series import Array, Signal
from gmc_cli.settings import Settings, require
from gmc_cli.study import sweep
from gmc_cli.study.own_matrix import blaming
from gmc_cli.study.sweep import Sweep, Trial

# Signals are held in memory, and each is solved whole, dozens of times.
MAX_LENGTH, MAX_TOTAL = 1 << 20, 1 << 25


@dataclass(frozen=True)
class Study:
    inputs: Sequence[str]
    reference: str
    settings: Settings
    reading: ReadOptions
    lams: tuple[float, ...] | None
    json: bool
    plot: str | None
    exclude: Sequence[str]
    jobs: int | None
    quiet: bool


def run(request: Study) -> None:
    """A mean over some of the inputs would mislead, so one bad file fails the whole run."""
    require(request.jobs is None or request.jobs >= 1, "--jobs", request.jobs, "1 or more")
    heap.retain()
    files = _files(request)
    with ExitStack() as stack:
        if request.plot:
            plot.check(paths.suffix(request.plot))
            guard.refuse_overwriting("--plot", request.plot, [*files, request.reference])
            guarded = guard.Territory(request.inputs).holds(request.plot)
            if guarded and (refusal := guard.unproven(request.plot, None)):
                raise GmcError(refusal)
            picture = stack.enter_context(atomic_output(request.plot, guarded))
        trials, choice, unit = _load(files, request)
        result = _compare(trials, choice, request)
        if request.plot:
            plot_sweep.draw(picture, paths.suffix(request.plot), result, unit)
    print(comparison.as_json(result) if request.json else comparison.table(result), flush=True)
    if not (request.json or request.quiet):
        wording.write(f"for GMC's best: {result.command}")
    for warning in result.warnings:
        wording.say("warning", warning)


def _files(request: Study) -> list[str]:
    search, reference = Search(request.exclude), paths.identity(request.reference, paths.STDIN)
    found = dict.fromkeys(each.path for each in search.run(request.inputs))
    for error in search.errors:
        raise GmcError(f"{error.filename}: {explain(error)}")
    files = [path for path in found if not reference or paths.identity(path, paths.STDIN) != reference]
    if not files:
        raise GmcError("there is no input to compare, other than --reference itself; name its noisy copies")
    if paths.is_stream(request.reference) and (len(files) > 1 or files == [request.reference]):
        raise SettingError("--reference can be a pipe only for a single input that is not the same pipe")
    return files


def _load(files: Sequence[str], request: Study) -> tuple[list[Trial], Choice, str]:
    """Every channel of every file; the model that suits them; and their unit, if they share one."""
    trials: list[Trial] = []
    choice, chosen_on, units = Choice(), 0, set()
    for path in files:
        with blaming(path), open_recording(path, request.reading) as recording:
            _check_size(recording, sum(len(trial.noisy) for trial in trials))
            for channel, trial in zip(recording.channels, _trials(path, recording, request), strict=True):
                trials.append(trial)
                signal = Signal([trial.noisy], recording.kind == "audio", recording.timing(channel).rate, trial.breaks)
                # On the first of the longest, since a DFT has to hold every signal.
                if trial.longest() > chosen_on and (own := _choose(trial, signal, request.settings)).model:
                    choice, chosen_on = own, trial.longest()
            units |= {channel.unit for channel in recording.channels}
            for warning in recording.warnings:
                wording.say("warning", f"{wording.shown(path, 'standard input')}: {warning}")
    if not choice.model:
        raise GmcError("the inputs are too short, constant or free of noise, so there is nothing to compare")
    return trials, choice, units.pop() if len(units) == 1 else ""


def _check_size(recording: Recording, loaded: int) -> None:
    lengths = [len(channel.samples) for channel in recording.channels]
    if max(lengths) > MAX_LENGTH or loaded + sum(lengths) > MAX_TOTAL:
        raise GmcError(f"compare takes {MAX_LENGTH:,} samples a channel and {MAX_TOTAL:,} in all; give it excerpts")


def _trials(path: str, recording: Recording, request: Study) -> list[Trial]:
    job = Job(path, request.settings, request.reading, reads={"--reference": request.reference})
    with ExitStack() as stack:
        pairs = zip(recording.channels, companions.references(job, recording, stack) or (), strict=True)
        trials = [_trial(recording, channel, clean[:]) for channel, clean in pairs]
    for channel, trial in zip(recording.channels, trials, strict=True):
        if not (np.isfinite(trial.noisy) & np.isfinite(trial.clean)).any():
            raise GmcError(
                f"channel {channel.name} has no sample that --reference has too; leave it out with --columns"
            )
    return trials


def _trial(recording: Recording, channel: Channel, clean: Array) -> Trial:
    noisy = channel.samples[:]
    if channel.period:  # each file's angles are unwrapped on their own
        clean = noisy - figures.shortest(noisy - clean, channel.period)
    return Trial(noisy, clean, recording.timing(channel).breaks)


def _choose(trial: Trial, signal: Signal, settings: Settings) -> Choice:
    """Here the noise level is known, and need not be estimated."""
    return stages.choose([signal], replace(settings, sigma=trial.rmse(trial.noisy) or None, refit=False))[0]


def _compare(trials: Sequence[Trial], choice: Choice, request: Study) -> Comparison:
    assert choice.model
    model = models.build(choice.model, choice.settings)
    lams = request.lams or sweep.lams_for(model, trials)
    settings = replace(request.settings, exact=True, model=choice.model, lam=lams[0])
    assert settings.resolved_tol
    gamma, stop = settings.resolved_gamma, Stop(settings.resolved_tol, settings.resolved_max_iter)
    display = Display({"compare": 1}, request.quiet)

    def tell(done: float) -> None:
        display.advance("compare", f"{len(lams)} values of λ", done)

    with stopping.finally_(display.clear), Pool(cores(request.jobs)) as pool:
        tell(0)
        curves = sweep.run(Sweep(model, lams, gamma, settings.solver, stop), trials, pool.map, tell)
    before = float(np.mean([trial.rmse(trial.noisy) for trial in trials]))
    return Comparison(choice.model, choice.settings, gamma, len(trials), before, lams, curves)
