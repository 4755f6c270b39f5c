"""What goes with an input: its clean reference, and a sample of its noise."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace

import numpy as np

from gmc_cli.batch.job import Job
from gmc_cli.errors import GmcError, explain
from gmc_cli.files import paths
from gmc_cli.files.source import open_source
from gmc_cli.formats import registry
from gmc_cli.formats.recording import ReadOptions, Recording
from gmc_cli.formats.spool import Spool
from gmc_cli.noise.in_sample import LEAST_SAMPLES
from gmc_cli.series import Array, Series, spans

MOST_NOISE_SAMPLES = 1 << 21  # over all channels, though each may have a sixteenth of it


def references(job: Job, recording: Recording, stack: ExitStack) -> list[Series] | None:
    """Each channel's clean signal, open until `stack` closes."""
    if "--reference" not in job.reads:
        return None
    with _blaming("--reference", job):
        clean = _read_like(recording, job.reads["--reference"], job.reading, stack)
        for channel, samples in zip(recording.channels, clean, strict=True):
            if len(samples) != len(channel.samples):
                raise GmcError(f"its length is {len(samples)} samples and the input's is {len(channel.samples)}")
    return clean


def noise_samples(job: Job, recording: Recording) -> list[Array | None]:
    if job.noise_span:
        span = _samples_between(recording, *job.noise_span)
        return [_noise(channel.samples, span, recording) for channel in recording.channels]
    if "--noise" not in job.reads:
        return [None] * len(recording.channels)
    with _blaming("--noise", job), ExitStack() as stack:
        noises = _read_like(recording, job.reads["--noise"], job.reading, stack)
        return [_noise(noise, slice(0, len(noise)), recording) for noise in noises]


def rmse(one: Series, other: Series) -> float | None:
    """Over the samples that both have."""
    norm, count = 0.0, 0
    for span in spans(len(one)):
        with np.errstate(invalid="ignore"):
            error = np.abs(one[span] - other[span]).astype(float)
        error = error[np.isfinite(error)]
        if peak := float(error.max(initial=0)):  # scaled, so that squares neither overflow nor vanish
            norm = math.hypot(norm, peak * float(np.linalg.norm(error / peak)))
        count += len(error)
    return norm / math.sqrt(count) if count else None


@contextmanager
def _blaming(option: str, job: Job) -> Iterator[None]:
    try:
        yield
    except (GmcError, OSError) as error:
        span = option == "--noise" and isinstance(error, FileNotFoundError)
        hint = "; for a part of the input, give seconds as START:END, such as 0:1.5" if span else ""
        raise GmcError(f"{option} {job.reads[option]}: {explain(error)}{hint}") from error


def _read_like(recording: Recording, path: str, options: ReadOptions, stack: ExitStack) -> list[Series]:
    """Another file's channels, in the order of the recording's."""
    other = _read(recording, path, options, stack)
    # A table's rate is measured from its times, and so is never exact.
    tolerance = 0.0 if recording.kind == other.kind == "audio" else 0.01
    if recording.rate and other.rate and not math.isclose(recording.rate, other.rate, rel_tol=tolerance):
        raise GmcError(f"its sample rate is {other.rate:g} Hz and the input's is {recording.rate:g} Hz; resample it")
    names = [channel.name for channel in recording.channels]
    by_name = {channel.name: channel.samples for channel in other.channels}
    if len(set(names)) == len(names) and by_name.keys() >= set(names) and recording.kind == other.kind != "audio":
        return [by_name[name] for name in names]
    if len(other.channels) != len(names):
        raise GmcError(f"its channel count is {len(other.channels)} and the input's is {len(names)}")
    return [channel.samples for channel in other.channels]


def _read(recording: Recording, path: str, options: ReadOptions, stack: ExitStack) -> Recording:
    """The reading options describe the input, and may not fit this file; nor need a clean column look like a signal."""
    source, spool = stack.enter_context(open_source(path)), stack.enter_context(Spool())
    attempts = [options]
    if recording.kind == "table":
        attempts.insert(0, replace(options, columns=tuple(channel.name for channel in recording.channels)))
    for attempt in attempts:
        with suppress(GmcError):
            return registry.read(source, paths.suffix(path), attempt, spool)
        source.seek(0)
    return registry.read(source, paths.suffix(path), ReadOptions(missing=options.missing), spool)


def _samples_between(recording: Recording, start: float, end: float | None) -> slice:
    if not recording.rate:
        raise GmcError("--noise START:END is in seconds, but the file gives no sample rate; add --rate")
    length = max(len(channel.samples) for channel in recording.channels)
    first, last = (_sample_at(recording, recording.rate, seconds) for seconds in (start, end or 0))
    if first >= length or last > length + 1:
        raise GmcError(f"--noise reaches past the end of the file, whose length is {length / recording.rate:g} s")
    return slice(first, length if end is None else last)


def _sample_at(recording: Recording, rate: float, seconds: float) -> int:
    """Counted at the sample rate, from the start of the last unbroken stretch that begins by then."""
    index, offset = 0, 0.0
    if recording.times is not None:
        origin = recording.times[:1][0]
        for start in recording.breaks:
            elapsed = float(recording.times[start : start + 1][0] - origin)
            if elapsed > seconds:
                return min(index + round((seconds - offset) * rate), start)
            if elapsed > offset:
                index, offset = start, elapsed
    return index + round(min((seconds - offset) * rate, 1e18))


def _noise(series: Series, span: slice, recording: Recording) -> Array:
    most = MOST_NOISE_SAMPLES // min(len(recording.channels), 16)
    samples = series[span.start : min(span.stop, span.start + most)]
    samples = samples[np.isfinite(samples)]
    if len(samples) < LEAST_SAMPLES:
        raise GmcError(f"the --noise sample's length is {len(samples)}, and {LEAST_SAMPLES} samples are needed")
    return samples
