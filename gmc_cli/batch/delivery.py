"""Writes one input's outputs: the result, and whatever else was asked for."""

import math
import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gmc_cli.batch.job import Job
from gmc_cli.errors import GmcError
from gmc_cli.files import paths
from gmc_cli.files.atomic import Outputs, writing
from gmc_cli.formats import frames, registry
from gmc_cli.formats.recording import Recording, Residual
from gmc_cli.outcome import Outcome
from gmc_cli.report import events
from gmc_cli.series import Array, Series


class Delivery:
    """Made before the work, so that what cannot be written is refused at once."""

    def __init__(self, job: Job, recording: Recording) -> None:
        self._job, self._recording = job, recording
        self._writers = {option: self._writer(option) for option in ("--output", "--residual") if option in job.writes}

    def prepare(self) -> None:
        for path in self._job.writes.values():
            if not paths.is_stream(path):
                folder = os.path.dirname(os.path.realpath(path))
                with writing(path):
                    os.makedirs(folder, exist_ok=True)
                if not os.access(folder, os.W_OK):
                    raise GmcError(f"cannot write {path}: its folder is read-only; choose another with -o or --out-dir")

    def gain_db(self, estimates: Sequence[Series], outcomes: Sequence[Outcome]) -> float:
        """Below 0 if the whole file has to be turned down, or the output would clip its restored peaks again."""
        kinds = {each.kind for outcome in outcomes for each in outcome.defects if each.repaired}
        ceiling = registry.ceiling(self._recording, self._suffix("--output"))
        if not (kinds and self._job.settings.repairs and ceiling) or (peak := frames.peak(estimates)) <= ceiling:
            return 0.0
        if "clipping" not in kinds and peak <= max(1, frames.peak([each.samples for each in self._recording.channels])):
            return 0.0  # the recording was that loud already
        # In whole hundredths, so that the figure that is shown undoes it exactly; and clear of full scale.
        return math.floor(2000 * math.log10(ceiling / peak) - 1) / 100

    def write(
        self, outputs: Outputs, estimates: Sequence[Series], outcomes: Sequence[Outcome], gain_db: float
    ) -> list[str]:
        """Returns warnings. Only the result is turned down: the rest stays at the input's level."""
        writes, recording = self._job.writes, self._recording
        noise, gain = [outcome.noise_sigma for outcome in outcomes], 10 ** (gain_db / 20)
        result = [_Scaled(each, gain) for each in estimates] if gain_db else estimates
        with outputs.open(writes["--output"]) as out:
            warnings = self._writers["--output"](out, result, noise)
        if path := writes.get("--residual"):
            pairs = zip(recording.channels, estimates, strict=True)
            removed = [Residual(channel.samples, estimate) for channel, estimate in pairs]
            with outputs.open(path) as out:
                own = [each for each in self._writers["--residual"](out, removed, noise) if each not in warnings]
            warnings = warnings + [f"in the residual: {warning}" for warning in own]
        for option, write in ("--jumps", events.write_jumps), ("--repair-log", events.write_mends):
            if path := writes.get(option):
                with outputs.open(path) as out:
                    write(out, recording, outcomes)
        if path := writes.get("--plot"):
            from gmc_cli.report import plot

            title = "standard input" if self._job.input == "-" else os.path.basename(self._job.input)
            with outputs.open(path) as out:
                plot.draw(out, paths.suffix(path), title, recording, estimates, outcomes)
        return warnings

    def _suffix(self, option: str) -> str:
        """Empty for the input's format, which it keeps whatever it is called, also when its name has no extension."""
        suffix = paths.suffix(self._job.writes[option])
        return "" if suffix in (paths.suffix(self._job.input), ".", ".denoised", ".residual") else suffix

    def _writer(self, option: str) -> registry.Writer:
        path, suffix = self._job.writes[option], self._suffix(option)
        writer = registry.writer(self._recording, suffix)
        terminal = sys.stdout.isatty() if paths.is_stdout(path) else path == "/dev/tty"
        if terminal and not registry.is_text(self._recording, suffix):
            raise GmcError("its output is binary, and would go to a terminal; redirect it, or name a file with -o")
        return writer


@dataclass(frozen=True)
class _Scaled:
    series: Series
    gain: float

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.series.dtype

    def __len__(self) -> int:
        return len(self.series)

    def __getitem__(self, span: slice, /) -> Array:
        return self.gain * self.series[span]
