"""The mains and its harmonics, followed as they drift and subtracted, so that nothing else is notched."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gmc_cli.dsp.bridging import interpolate
from gmc_cli.dsp.fourier import window
from gmc_cli.dsp.survey import length
from gmc_cli.errors import GmcError
from gmc_cli.outcome import Defect
from gmc_cli.repair.base import Patient, Repair, Unasked
from gmc_cli.repair.hum_comb import folded, hop_for, power
from gmc_cli.repair.hum_fit import GUIDES
from gmc_cli.repair.hum_trace import TOLERANCE, Trace, suspect, trace
from gmc_cli.series import Array, Means

MAINS = (50.0, 60.0)
# In frames of two periods.
LOOK, BLOCK, MARGIN = 160, 512, 64
LEAST_SOUND = 36  # in less, hum cannot be told from a note
GRID_TOLERANCE = 0.003  # a pitch that is further out takes a wrong clock, which is wrong all the time
FAINT = 10 ** (-48 / 10)  # the harmonics as the ear weighs them, against the whole sound
FAINT_ALONE = 0.02  # the fundamental, which is hardly heard
FAINT_IN_SERIES = 1e-4
COMPANY = 0.005  # the least power of everything else, against the hum's, for the hum not to be the signal


@dataclass(frozen=True)
class Hum(Repair):
    pitch: float  # in cycles per sample
    rate: float
    audio: bool

    everywhere = True

    @classmethod
    def examine(cls, patient: Patient, means: Means) -> "Hum | None":
        rate, mains = patient.rate, patient.settings.mains
        named = bool(mains) or "hum" in patient.settings.repair
        if not rate:
            if named:
                raise GmcError("hum cannot be found without the sample rate; give --rate")
            return None
        nominals = [hertz / rate for hertz in ((mains,) if mains else MAINS) if _can_be_seen(hertz / rate, named)]
        # They share every fifth or sixth harmonic, so both may be seen.
        seen = [found for nominal in nominals if (found := _sighting(patient, nominal, rate, named))]
        return cls(max(seen)[1], rate, patient.audio) if seen else None

    @classmethod
    def unasked(cls, patient: Patient) -> Unasked:
        """In sound it is noise, unless the user has said what the noise is or how much of it is to go."""
        settings = patient.settings
        told = settings.keep_tones or settings.sigma or settings.reduction
        return "mend" if patient.audio and not told else "report"

    @property
    def margin(self) -> int:
        return MARGIN * hop_for(self.pitch)

    @property
    def block(self) -> int:
        return BLOCK * hop_for(self.pitch)

    @property
    def fade(self) -> int:
        return self.margin // 4

    def find(self, y: Array, start: int) -> Array:
        return np.isfinite(y)

    def mend(self, y: Array, damaged: Array, start: int) -> Array:
        found = trace(y, self.pitch, self.audio)
        return y - found.hum if found else y.copy()

    def defect(self, count: int, repaired: bool) -> Defect:
        return Defect("hum", repaired, hz=round(self.pitch * self.rate, 3))


def _can_be_seen(pitch: float, named: bool) -> bool:
    """A slow rate may fold the mains down among the signal's own drift, or onto its own image."""
    hop = hop_for(pitch)
    return pitch < (4 if named else 1) and 0.75 / hop < float(folded(pitch)) < 0.5 - 0.25 / hop


def _sighting(patient: Patient, nominal: float, rate: float, named: bool) -> tuple[float, float] | None:
    """The power and pitch of the hum near `nominal`. Where the user named it, it need only be there."""
    if patient.audio and not named and patient.survey.present < LEAST_SOUND * hop_for(nominal):
        return None
    looks = list(_looks(patient, LOOK * hop_for(nominal)))
    pitches, shares, levels, accompanied, strength = [], 0.0, [], named, 0.0
    for span in looks:
        y = patient.samples[span].astype(float)
        if not (rough := suspect(y, nominal)) or not (found := trace(y, rough, patient.audio, GUIDES)):
            continue
        if abs(found.pitch / nominal - 1) > TOLERANCE or not (named or _matters(y, found, rate, patient.audio)):
            continue
        pitches.append(found.pitch)
        shares += found.on.mean()
        rest = (y - found.hum)[found.on]
        levels.append(rest.mean())
        strength = max(strength, found.powers.sum())
        accompanied = accompanied or _company(y, found, patient.audio) > COMPANY * found.powers.sum()
        if not patient.audio:  # it may change too slowly for one look to show it
            accompanied = accompanied or np.var(levels) > COMPANY * strength + 10 * rest.var() / len(rest)
        pitch = float(np.median(pitches))
        # However well it is tuned to the mains, a tone that is over within one look may be a note.
        lasting = min(0.6 * len(looks), 0.9 if abs(pitch / nominal - 1) < GRID_TOLERANCE else 4.8)
        if accompanied and (named or shares > lasting):
            return strength, pitch
    return None


def _looks(patient: Patient, size: int) -> Iterator[slice]:
    """All of a short channel. Of a long one a quarter, or less if it is very long or time is short."""
    places = [
        slice(max(min(at, segment.stop - size), segment.start), min(at + size, segment.stop))
        for segment in patient.survey.segments
        if length(segment) > size // 20
        for at in range(segment.start, max(segment.stop - size // 4, segment.start + 1), size)
    ]
    count = min(len(places), max(len(places) // 10, 2) if patient.settings.fast else max(len(places) // 4, 4), 64)
    return (places[(2 * i + 1) * len(places) // (2 * count)] for i in range(count))


def _matters(y: Array, found: Trace, rate: float, audio: bool) -> bool:
    if not audio:
        return bool(found.powers.sum() > FAINT_IN_SERIES * np.nanvar(y))
    hertz = found.pitch * rate * np.arange(2, len(found.powers) + 1)
    heard = found.powers[1:] @ (1 + (400 / hertz) ** 2) ** -1.5
    return bool(found.steady and max(heard / FAINT, found.powers[0] / FAINT_ALONE) > np.nanvar(y))


def _company(y: Array, found: Trace, audio: bool) -> float:
    """The power of what is neither hum, steady tones nor even noise, while the hum lasts."""
    hop = hop_for(found.pitch)
    rest, taper = interpolate(y - found.hum), window(4 * hop)
    # Away from where the hum starts and stops, which is known only to a frame.
    stopped = np.cumsum(~found.on & np.isfinite(y))
    starts = np.arange(hop, len(y) - 5 * hop, 2 * hop)
    starts = starts[(stopped[starts + 5 * hop] == stopped[starts - hop]) & found.on[starts + 2 * hop]]
    if len(starts) < 2:
        return 0.0
    frames = sliding_window_view(rest - rest[found.on].mean(), len(taper))[starts]
    cells = power(np.fft.rfft(frames * taper)) * 2 / (len(taper) * (taper @ taper))
    bins = np.fft.rfftfreq(len(taper))
    # What the fit leaves of an unsteady hum lies beside its harmonics.
    lines = folded(found.pitch * np.arange(1, len(found.powers) + 1))
    free = np.abs(bins[:, None] - lines).min(axis=1) > 1.5 / len(taper)
    slow = bins < 0.8 * lines[0]
    excess = _coming_and_going(cells[:, free & ~slow])
    if not audio:
        spectrum = cells.mean(axis=0)
        excess += np.maximum(spectrum[slow & free] - 3 * np.median(spectrum[free]), 0).sum()
    return excess if excess > 0.15 * cells[:, free & ~slow].sum(axis=1).mean() else 0.0


def _coming_and_going(cells: Array) -> float:
    """The mean power by which bands pass what steady noise would reach."""
    if cells.shape[1] < 8:
        return 0.0
    bands = np.add.reduceat(cells, np.arange(0, max(cells.shape[1] - 23, 1), 24), axis=1)
    return float(np.maximum(bands - 5 * np.quantile(bands, 0.25, axis=0), 0).sum(axis=1).mean())
