"""What goes with an input: its clean reference, and a sample of its noise."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import numpy as np

from gmc_cli.batch.job import Job
from gmc_cli.errors import GmcError
from gmc_cli.files import atomic, paths
from gmc_cli.files.source import open_source
from gmc_cli.formats import registry
from gmc_cli.formats.recording import Channel, ReadOptions, Recording, Timing
from gmc_cli.formats.spool import Spool
from gmc_cli.noise.in_sample import LEAST_SAMPLES
from gmc_cli.series import Array, Series

MOST_NOISE_SAMPLES = 1 << 21  # over all channels, though each may have a sixteenth of it


def references(job: Job, recording: Recording, stack: ExitStack) -> list[Series] | None:
    """Each channel's clean signal, open until `stack` closes."""
    if "--reference" not in job.reads:
        return None
    with _blaming("--reference", job):
        clean = _read_like(recording, job.reads["--reference"], job.reading, stack)
        for channel, samples in zip(recording.channels, clean, strict=True):
            if len(samples) != len(channel.samples):
                lengths = f"its length is {len(samples)} samples and the input's is {len(channel.samples)}"
                raise GmcError(f"{lengths}; give one that matches the input sample for sample")
    return clean


def noise_samples(job: Job, recording: Recording) -> list[Array | None]:
    if job.noise_span:
        spans = _noise_spans(recording, *job.noise_span)
        return [_noise(each.samples, span, recording) for each, span in zip(recording.channels, spans, strict=True)]
    if "--noise" not in job.reads:
        return [None] * len(recording.channels)
    with _blaming("--noise", job), ExitStack() as stack:
        noises = _read_like(recording, job.reads["--noise"], job.reading, stack)
        return [_noise(noise, slice(0, len(noise)), recording) for noise in noises]


@contextmanager
def _blaming(option: str, job: Job) -> Iterator[None]:
    try:
        yield
    except (GmcError, OSError) as error:
        span = option == "--noise" and isinstance(error, FileNotFoundError)
        hint = "; for a part of the input, give seconds as START:END, such as 0:1.5" if span else ""
        raise GmcError(f"{option} {job.reads[option]}: {atomic.cause(error)}{hint}") from error


def _read_like(recording: Recording, path: str, options: ReadOptions, stack: ExitStack) -> list[Series]:
    """Another file's channels, in the order of the recording's."""
    other = _read(recording, path, options, stack)
    matched = _matched(recording, other)
    # A table's rate is measured from its times, and so is never exact.
    tolerance = 0.0 if recording.kind == other.kind == "audio" else 0.01
    for ours, theirs in zip(recording.channels, matched, strict=True):
        wanted, rate = recording.timing(ours).rate, other.timing(theirs).rate
        if wanted and rate and not math.isclose(wanted, rate, rel_tol=tolerance):
            raise GmcError(f"its sample rate is {rate:g} Hz and the input's is {wanted:g} Hz; resample it")
    return [channel.samples for channel in matched]


def _matched(recording: Recording, other: Recording) -> list[Channel]:
    names, by_name = [channel.name for channel in recording.channels], {each.name: each for each in other.channels}
    if len(set(names)) == len(names) and by_name.keys() >= set(names) and recording.kind == other.kind != "audio":
        return [by_name[name] for name in names]
    if len(other.channels) != len(names):
        raise GmcError(f"its channel count is {len(other.channels)} and the input's is {len(names)}")
    return other.channels


def _read(recording: Recording, path: str, options: ReadOptions, stack: ExitStack) -> Recording:
    """The reading options describe the input, and may not fit this file; nor need a clean column look like a signal."""
    source, spool = stack.enter_context(open_source(path)), stack.enter_context(Spool())
    for attempt in recording.alike(options), options:
        with suppress(GmcError):
            return registry.read(source, paths.suffix(path), attempt, spool)
        source.seek(0)
    return registry.read(source, paths.suffix(path), ReadOptions(missing=options.missing), spool)


def _noise_spans(recording: Recording, start: float, end: float | None) -> list[slice]:
    """For each channel. The seconds count from the file's first sample, whichever sensor that belongs to."""
    timings = [recording.timing(channel) for channel in recording.channels]
    if not all(timing.rate for timing in timings):
        raise GmcError("--noise START:END is in seconds, but the file gives no sample rate; add --rate")
    delays = _delays(timings)
    lengths = [len(channel.samples) for channel in recording.channels]
    whole = max(delay + n / (each.rate or 1) for each, n, delay in zip(timings, lengths, delays, strict=True))
    spans = [
        slice(_sample_at(timing, start - delay), length if end is None else _sample_at(timing, end - delay))
        for timing, length, delay in zip(timings, lengths, delays, strict=True)
    ]
    if all(span.start >= length or span.stop > length + 1 for span, length in zip(spans, lengths, strict=True)):
        raise GmcError(f"--noise reaches past the end of the file, whose length is {whole:g} s")
    return spans


def _delays(timings: list[Timing]) -> list[float]:
    """How long after the earliest channel each one begins."""
    dates = [timing.start for timing in timings if timing.start]
    firsts = [
        (0.0 if each.times is None else float(each.times[:1][0]))
        + ((each.start - dates[0]).total_seconds() if each.start else 0.0)
        for each in timings
    ]
    return np.nan_to_num(firsts - np.fmin.reduce(firsts)).tolist()


def _sample_at(timing: Timing, seconds: float) -> int:
    """Counted at the sample rate, from the start of the last unbroken stretch that begins by then."""
    index, offset, rate, seconds = 0, 0.0, timing.rate or 0.0, max(seconds, 0.0)
    if timing.times is not None:
        origin = timing.times[:1][0]
        for start in timing.breaks:
            elapsed = float(timing.times[start : start + 1][0] - origin)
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
