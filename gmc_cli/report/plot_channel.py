"""What the panels of one channel have in common: its reduced data, and its words."""

from dataclasses import dataclass
from functools import cached_property

from gmc_cli.formats.recording import Channel, Recording
from gmc_cli.models import MODELS
from gmc_cli.outcome import Defect, Outcome
from gmc_cli.report import findings, plot_data
from gmc_cli.report.plot_canvas import label
from gmc_cli.report.plot_data import Envelope, TimeAxis
from gmc_cli.report.wording import listed, options_of, rounded, strength
from gmc_cli.series import Array, Series

# The lowest sample rate that each unit is used for, and its size in Hz.
_FREQUENCY_UNITS = [
    (4e6, 1e6, "MHz"),
    (4e3, 1e3, "kHz"),
    (0.1, 1, "Hz"),
    (0.002, 1 / 3600, "per hour"),
    (0, 1 / 86400, "per day"),
]


@dataclass(frozen=True)
class Portrait:
    recording: Recording
    channel: Channel
    estimate: Series
    outcome: Outcome

    @cached_property
    def time(self) -> TimeAxis:
        return plot_data.time_axis(len(self.channel.samples), self.recording.timing(self.channel))

    @cached_property
    def envelopes(self) -> list[list[Envelope]]:
        return plot_data.envelopes(self.channel.samples, self.estimate, self.time.starts)

    @property
    def picture(self) -> str | None:
        if self.outcome.model:
            return MODELS[self.outcome.model].picture
        if self.recording.kind == "audio" and self.mended:
            return "spectrogram"
        return "spectrum" if any(defect.hz for defect in self.mended) else None

    @property
    def mended(self) -> list[Defect]:
        return [defect for defect in self.outcome.defects if defect.repaired]

    @property
    def name(self) -> str:
        name = label(self.channel.name, 36)
        return f"{'column' if self.recording.kind == 'table' else 'channel'} {name}" if name.isdigit() else name

    @property
    def unit(self) -> str:
        return label(self.channel.unit, 16) or ("full scale" if self.recording.kind == "audio" else "")

    @property
    def quantity(self) -> str:
        name = "Amplitude" if self.recording.kind == "audio" else "Unwrapped angle" if self.channel.period else "Value"
        return f"{name} ({self.unit})" if self.unit else name

    @property
    def level(self) -> str:
        return "dBFS" if self.recording.kind == "audio" else f"dB re 1 {self.unit}" if self.unit else "dB"

    @property
    def caption(self) -> str:
        outcome, phrases = self.outcome, [findings.phrase([defect]) for defect in self.mended]
        mended = [f"mended {listed(phrases)}"] if phrases else []
        if outcome.model is None:
            return mended[0] if mended else "passed through unchanged"
        words = [f"{name} {rounded(value)}" for name, value in options_of(outcome).items()]
        words += [f"λ {strength(outcome)}", f"γ {outcome.gamma or 0:g}"]
        words += ["refit"] * outcome.refit + ["imaginary part paler"] * (self.channel.samples.dtype.kind == "c")
        return "  ·  ".join([outcome.model.upper(), *words, f"RMS removed {rounded(outcome.residual_rms)}", *mended])

    def frequency_axis(self, cycles: Array) -> tuple[Array, str]:
        rate = self.recording.timing(self.channel).rate
        if not rate:
            return cycles, "Cycles per sample"
        size, unit = next((size, unit) for least, size, unit in _FREQUENCY_UNITS if rate >= least)
        return cycles * rate / size, f"Frequency ({unit})"
