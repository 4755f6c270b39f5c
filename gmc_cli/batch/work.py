"""One input, from reading to its outputs. The main process, local workers and cluster workers all run this."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import groupby

from gmc_cli.batch import companions, figures
from gmc_cli.batch.delivery import Delivery
from gmc_cli.batch.job import Job
from gmc_cli.engine import stages
from gmc_cli.errors import GmcError, MissingExtra
from gmc_cli.files import atomic, paths, source
from gmc_cli.formats.recording import Recording
from gmc_cli.formats.spool import Spool
from gmc_cli.processes.pool import Pool
from gmc_cli.report.result import ChannelResult, Result
from gmc_cli.report.wording import by_message, counted
from gmc_cli.series import Array, Growing, Means, Signal

Tell = Callable[[str, float], None]  # the stage, and the fraction of it that is done

_CHANGED = "changed while it was being read"
_TELL_EVERY = 0.1  # seconds


def run(job: Job, cores: int = 1, tell: Tell = lambda stage, fraction: None) -> Result:
    """Every failure comes back as a result, but for a closed pipe, which ends the whole run."""
    began, version = time.perf_counter(), source.version(job.input)

    def check_unchanged() -> None:
        if source.version(job.input) != version:
            raise GmcError(_CHANGED)

    try:
        tell("reading", 0.0)
        with source.open_recording(job.input, job.reading) as recording, Pool(cores) as pool, Spool() as spool:
            check_unchanged()
            means = Means(pool.map, spool.series, _sparingly(tell))
            if cores > 1 and job.settings.fast and recording.kind == "audio" and not job.settings.repairs:
                from gmc_cli.processes.threads import in_threads

                means = replace(means, mapper=partial(in_threads, cores))
            result = _denoise(job, recording, means, check_unchanged) if job.writes else _inspect(job, recording, means)
    except BrokenPipeError:
        raise
    except Exception as error:
        # A file that is still being written may well look broken.
        result = _changed(job) if source.version(job.input) != version else _failed(job, error)
    return replace(result, seconds=round(time.perf_counter() - began, 4))


def failure(job: Job, cause: str) -> Result:
    return Result(job.input, job.output, "failed", cause)


def _failed(job: Job, error: Exception) -> Result:
    if job.searched and source.is_unsuited(job.input, error):
        return Result(job.input, None, "passed over", notes=(error.command,) if isinstance(error, MissingExtra) else ())
    return failure(job, atomic.cause(error))


def _changed(job: Job) -> Result:
    """Whoever reads a pipe would take its being empty for the result, and gets no next run."""
    if any(paths.is_stream(path) and not paths.is_null(path) for path in job.writes.values()):
        return failure(
            job, f"{_CHANGED}, so nothing was written; to take it as it stands, pipe it in: gmc ... - < FILE"
        )
    return Result(job.input, job.output, "skipped", warnings=(f"{_CHANGED}, so it is left for the next run",))


def _inspect(job: Job, recording: Recording, means: Means) -> Result:
    signals = _signals(job, recording)
    means.tell("measuring", 0.0)
    choices = stages.choose(signals, job.settings, means)
    channels = [
        ChannelResult(each.name, each.unit, choice) for each, choice in zip(recording.channels, choices, strict=True)
    ]
    return replace(_success(job, recording, channels, []), reading=recording.describe())


def _denoise(job: Job, recording: Recording, means: Means, check_unchanged: Callable[[], None]) -> Result:
    delivery = Delivery(job, recording)
    with ExitStack() as stack:
        clean = companions.references(job, recording, stack)
        signals = _signals(job, recording)
        delivery.prepare()
        estimates = [means.store(channel.samples.dtype) for channel in recording.channels]
        means.tell("measuring", 0.0)
        tell = partial(means.tell, "copying" if job.settings.mend_only else "denoising")
        outcomes = stages.denoise(signals, job.settings, _sinks(recording, estimates, tell), means)
        means.tell("writing", 1.0)
        channels = figures.of_channels(job, recording, estimates, outcomes, clean)
        outputs = stack.enter_context(atomic.Outputs(job.input, [job.writes[option] for option in job.guarded]))
        gain_db = delivery.gain_db(estimates, outcomes)
        warnings = delivery.write(outputs, estimates, outcomes, gain_db)
        check_unchanged()
        outputs.publish()
    return replace(_success(job, recording, channels, warnings), gain_db=gain_db)


def _signals(job: Job, recording: Recording) -> list[Signal]:
    """In the order of the channels."""
    signals = []
    pairs = zip(recording.channels, companions.noise_samples(job, recording), strict=True)
    for _, group in groupby(pairs, lambda pair: (pair[0].timing, len(pair[0].samples))):
        channels, noises = zip(*group, strict=True)
        timing, samples = recording.timing(channels[0]), [channel.samples for channel in channels]
        given = [noise for noise in noises if noise is not None]
        exact, reasons = [each.exact for each in channels], [each.reason_to_pass for each in channels]
        signals.append(Signal(samples, recording.kind == "audio", timing.rate, timing.breaks, given, exact, reasons))
    return signals


def _sparingly(tell: Tell) -> Tell:
    """News of the same stage is passed on only now and then."""
    last, told = "", 0.0

    def sparing(stage: str, fraction: float) -> None:
        nonlocal last, told
        if stage == "repairing" and fraction >= 1:  # what follows a repair may not report its progress
            stage, fraction = "measuring", 0.0
        if stage != last or time.monotonic() - told >= _TELL_EVERY:
            last, told = stage, time.monotonic()
            tell(stage, fraction)

    return sparing


def _sinks(
    recording: Recording, estimates: Sequence[Growing], tell: Callable[[float], None]
) -> list[Callable[[Array], None]]:
    total, done = sum(len(channel.samples) for channel in recording.channels), 0

    def append(track: Growing, piece: Array) -> None:
        nonlocal done
        track.append(piece)
        done += len(piece)
        tell(done / total)

    return [partial(append, track) for track in estimates]


def _gap_notes(recording: Recording) -> list[str]:
    clocks = {channel.timing: recording.timing(channel) for channel in recording.channels}
    count = sum(len(timing.breaks) for timing in clocks.values())
    return [f"split at {counted(count, 'gap')}, across which nothing is smoothed"] if count else []


def _success(job: Job, recording: Recording, channels: Sequence[ChannelResult], warnings: list[str]) -> Result:
    of_channels = by_message([(channel.name, channel.choice.warnings) for channel in channels])
    longest = max(recording.channels, key=lambda channel: len(channel.samples))
    return Result(
        job.input,
        job.output,
        "ok",
        warnings=(*recording.warnings, *of_channels, *warnings),
        notes=(*recording.notes, *_gap_notes(recording)),
        kind=recording.kind,
        format=recording.format,
        rate=recording.timing(longest).rate,
        samples=len(longest.samples),
        columns=() if recording.kind == "audio" else tuple(recording.describe().get("columns", ())),
        channels=tuple(
            replace(result, rate=recording.timing(channel).rate, samples=len(channel.samples))
            for result, channel in zip(channels, recording.channels, strict=True)
        ),
    )
