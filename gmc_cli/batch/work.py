"""One input, from reading to its outputs. The main process, local workers and cluster workers all run this."""

import errno
import os
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from gmc_cli.batch import companions
from gmc_cli.batch.job import Job
from gmc_cli.engine import stages
from gmc_cli.errors import GmcError, explain
from gmc_cli.files import paths, source
from gmc_cli.files.atomic import Outputs, writing
from gmc_cli.formats import registry
from gmc_cli.formats.recording import Recording
from gmc_cli.formats.registry import Writer
from gmc_cli.formats.spool import Spool, Track
from gmc_cli.outcome import Outcome
from gmc_cli.processes.pool import Pool
from gmc_cli.report import jumps
from gmc_cli.report.result import ChannelResult, Result
from gmc_cli.report.text import by_message
from gmc_cli.series import Array, Mapper, Means, Series, Signal

Tell = Callable[[str, float], None]  # the stage, and the fraction of the samples that are done

_CHANGED = "changed while it was being read, so it is left for the next run"
_TELL_EVERY = 0.1  # seconds


def run(job: Job, cores: int = 1, tell: Tell = lambda stage, fraction: None) -> Result:
    """Every failure comes back as a result, but for a closed pipe, which ends the whole run."""
    began, version = time.perf_counter(), source.version(job.input)

    def check_unchanged() -> None:
        if source.version(job.input) != version:
            raise GmcError(_CHANGED)

    try:
        tell("reading", 0.0)
        with source.open_recording(job.input, job.reading) as recording, Pool(cores) as pool:
            check_unchanged()
            if job.writes:
                result = _denoise(job, recording, pool.map, tell, check_unchanged)
            else:
                result = _inspect(job, recording, pool.map, tell)
    except BrokenPipeError:
        raise
    except Exception as error:
        # A file that is still being written may well look broken.
        if source.version(job.input) != version:
            result = Result(job.input, job.output, "skipped", warnings=(_CHANGED,))
        else:
            result = failure(job, _cause(error))
    return replace(result, seconds=round(time.perf_counter() - began, 4))


def failure(job: Job, cause: str) -> Result:
    return Result(job.input, job.output, "failed", cause)


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"{explain(error)}, in the temporary folder; set TMPDIR to one with more room"
    return explain(error)


def _inspect(job: Job, recording: Recording, mapper: Mapper, tell: Tell) -> Result:
    signals = _signals(job, recording)
    tell("measuring", 0.0)
    with Spool() as spool:
        choices = stages.choose(signals, job.settings, Means(mapper, spool.track, tell))
    channels = [
        ChannelResult(each.name, each.unit, choice) for each, choice in zip(recording.channels, choices, strict=True)
    ]
    return replace(_success(job, recording, channels, []), reading=recording.describe())


def _denoise(job: Job, recording: Recording, mapper: Mapper, tell: Tell, check_unchanged: Callable[[], None]) -> Result:
    writers: dict[str, Writer] = {
        option: _writer(recording, job.input, job.writes[option])
        for option in ("--output", "--residual")
        if option in job.writes
    }
    with ExitStack() as stack:
        clean = companions.references(job, recording, stack)
        signals = _signals(job, recording)
        for path in job.writes.values():
            _prepare_folder(path)
        spool = stack.enter_context(Spool())
        estimates = [spool.track(channel.samples.dtype) for channel in recording.channels]
        tell("measuring", 0.0)
        outcomes = stages.denoise(
            signals, job.settings, _sinks(signals, estimates, tell), Means(mapper, spool.track, tell)
        )
        tell("writing", 1.0)
        channels = _channels(job, recording, estimates, outcomes, clean)
        outputs = stack.enter_context(Outputs())
        warnings = _write(job, recording, estimates, outcomes, writers, outputs)
        check_unchanged()
        outputs.publish()
    return _success(job, recording, channels, warnings)


def _signals(job: Job, recording: Recording) -> list[Signal]:
    """In the order of the channels."""
    signals = []
    pairs = zip(recording.channels, companions.noise_samples(job, recording), strict=True)
    for _, group in groupby(pairs, lambda pair: (pair[0].timing, len(pair[0].samples))):
        channels, noises = zip(*group, strict=True)
        timing, samples = recording.timing(channels[0]), [channel.samples for channel in channels]
        given = [noise for noise in noises if noise is not None]
        signals.append(Signal(samples, recording.kind == "audio", timing.rate, timing.breaks, given))
    return signals


def _writer(recording: Recording, input_path: str, path: str) -> Writer:
    suffix = paths.suffix(path)
    # An input keeps its format whatever it is called, also when its name has no extension.
    if suffix in (paths.suffix(input_path), ".", ".denoised", ".residual"):
        suffix = ""
    writer = registry.writer(recording, suffix)
    terminal = sys.stdout.isatty() if paths.is_stdout(path) else path == "/dev/tty"
    if terminal and not registry.is_text(recording, suffix):
        raise GmcError("its output is binary, and would go to a terminal; redirect it, or name a file with -o")
    return writer


def _prepare_folder(path: str) -> None:
    """Find out before the work, not after it, that there is nowhere to put the result."""
    if not paths.is_stream(path):
        folder = os.path.dirname(os.path.realpath(path))
        with writing(path):
            os.makedirs(folder, exist_ok=True)
        if not os.access(folder, os.W_OK):
            raise GmcError(f"cannot write {path}: its folder is read-only; choose another with -o or --out-dir")


def _sinks(signals: Sequence[Signal], estimates: Sequence[Track], tell: Tell) -> list[Callable[[Array], None]]:
    total, done, told = sum(len(one) for signal in signals for one in signal.channels), 0, time.monotonic()

    def append(track: Track, piece: Array) -> None:
        nonlocal done, told
        track.append(piece)
        done += len(piece)
        if time.monotonic() - told >= _TELL_EVERY:
            told = time.monotonic()
            tell("denoising", done / total)

    return [partial(append, track) for track in estimates]


def _write(
    job: Job,
    recording: Recording,
    estimates: Sequence[Series],
    outcomes: Sequence[Outcome],
    writers: dict[str, Writer],
    outputs: Outputs,
) -> list[str]:
    noise = [outcome.noise_sigma for outcome in outcomes]
    with outputs.open(job.writes["--output"]) as out:
        warnings = writers["--output"](out, estimates, noise)
    if path := job.writes.get("--residual"):
        removed = [
            _Removed(each.samples, estimate) for each, estimate in zip(recording.channels, estimates, strict=True)
        ]
        with outputs.open(path) as out:
            own = [warning for warning in writers["--residual"](out, removed, noise) if warning not in warnings]
        warnings = warnings + [f"in the residual: {warning}" for warning in own]
    if path := job.writes.get("--jumps"):
        with outputs.open(path) as out:
            jumps.write(out, recording, outcomes)
    if path := job.writes.get("--plot"):
        from gmc_cli.report import plot

        title = "standard input" if job.input == "-" else os.path.basename(job.input)
        with outputs.open(path) as out:
            plot.draw(out, paths.suffix(path), title, recording, estimates, outcomes)
    return warnings


@dataclass(frozen=True)
class _Removed:
    """The residual, as a `Series` that is worked out slice by slice."""

    samples: Series
    estimate: Series

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.samples.dtype

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, span: slice, /) -> Array:
        samples = self.samples[span]
        return np.subtract(samples, self.estimate[span], out=samples.copy(), where=np.isfinite(samples))


def _channels(
    job: Job, recording: Recording, estimates: Sequence[Series], outcomes: Sequence[Outcome], clean: list[Series] | None
) -> list[ChannelResult]:
    return [
        ChannelResult(
            channel.name,
            channel.unit,
            replace(outcome, jumps=(), mends=()),
            jump_count=len(outcome.jumps) if "--jumps" in job.writes else None,
            rmse_before=companions.rmse(channel.samples, clean[index]) if clean else None,
            rmse_after=companions.rmse(estimates[index], clean[index]) if clean else None,
        )
        for index, (channel, outcome) in enumerate(zip(recording.channels, outcomes, strict=True))
    ]


def _gap_notes(count: int) -> list[str]:
    return [f"split at {count:,} gap{'s' * (count > 1)}, across which nothing is smoothed"] if count else []


def _success(job: Job, recording: Recording, channels: Sequence[ChannelResult], warnings: list[str]) -> Result:
    of_channels = by_message([(channel.name, channel.choice.warnings) for channel in channels])
    return Result(
        job.input,
        job.output,
        "ok",
        warnings=(*recording.warnings, *of_channels, *warnings),
        notes=(*recording.notes, *_gap_notes(len(recording.breaks))),
        format=recording.format,
        rate=recording.rate,
        samples=max(len(channel.samples) for channel in recording.channels),
        channels=tuple(channels),
    )
