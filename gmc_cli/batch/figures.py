"""Measures what a run did to each channel, for the summary and the report."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gmc_cli.batch.job import Job
from gmc_cli.formats.recording import Recording
from gmc_cli.outcome import Outcome
from gmc_cli.report.result import ChannelResult
from gmc_cli.series import Array, Series, spans

_FRAME_SECONDS, _MOST_FRAMES = 0.05, 200


def of_channels(
    job: Job, recording: Recording, estimates: Sequence[Series], outcomes: Sequence[Outcome], clean: list[Series] | None
) -> list[ChannelResult]:
    audio_rate = recording.rate if recording.kind == "audio" else None
    return [
        ChannelResult(
            channel.name,
            channel.unit,
            replace(outcome, jumps=(), mends=()),
            jump_count=len(outcome.jumps) if "--jumps" in job.writes else None,
            rmse_before=rmse(channel.samples, clean[index], channel.period) if clean else None,
            rmse_after=rmse(estimate, clean[index], channel.period) if clean else None,
            **drops(channel.samples, estimate, audio_rate) if audio_rate and outcome.model else {},
        )
        for index, (channel, estimate, outcome) in enumerate(zip(recording.channels, estimates, outcomes, strict=True))
    ]


def rmse(one: Series, other: Series, period: float | None = None) -> float | None:
    """Over the samples that both have."""
    norm, count = 0.0, 0
    for span in spans(len(one)):
        with np.errstate(invalid="ignore"):
            error = np.abs(shortest(one[span] - other[span], period)).astype(float)
        error = error[np.isfinite(error)]
        if peak := float(error.max(initial=0)):  # scaled, so that squares neither overflow nor vanish
            norm = math.hypot(norm, peak * float(np.linalg.norm(error / peak)))
        count += len(error)
    return norm / math.sqrt(count) if count else None


def shortest(difference: Array, period: float | None) -> Array:
    """Between angles, the short way round."""
    return (difference + period / 2) % period - period / 2 if period else difference


def drops(before: Series, after: Series, rate: float) -> dict[str, Any]:
    """In dB: how far a sound's quietest tenth fell, which is what a listener notices, and how far all of it did."""
    size = max(round(_FRAME_SECONDS * rate), 16)
    starts = np.linspace(0, len(before) - size, min(len(before) // size, _MOST_FRAMES)).astype(int)
    powers: Array = np.array([[np.var(each[at : at + size], dtype=float) for at in starts] for each in (before, after)])
    powers = powers[:, np.isfinite(powers).all(axis=0) & (powers[0] > 0)]  # digital silence is left out
    if not powers.size:
        return {}
    parts = {"floor_drop_db": powers[:, np.argsort(powers[0])[: (powers.shape[1] + 9) // 10]], "level_drop_db": powers}
    return {
        name: 10 * math.log10(was / max(now, 1e-12 * was)) for name, part in parts.items() for was, now in [part.sum(1)]
    }
