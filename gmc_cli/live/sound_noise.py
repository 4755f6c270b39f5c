"""The noise in a stream of sound, from its past alone.

Every few seconds the latest stretch is read as a file's would be. In between, that reading is turned up or down.
"""

from collections import deque

import numpy as np

from gmc_cli.dsp.bands import band_means, lowest
from gmc_cli.dsp.spectrum import Noise
from gmc_cli.models.lapped import sine_window
from gmc_cli.noise import in_sample
from gmc_cli.noise.in_sound import REACH, Track
from gmc_cli.noise.sound_floor import LONGEST_SOUND
from gmc_cli.noise.sound_stretch import Reading, analysis_frame, read_samples
from gmc_cli.series import Array, Held
from gmc_cli.settings import Settings

# In frames of the reading, which are about an eighth of a second:
FIRST_READ, READ_EVERY, SOONEST, STRETCH = 3, 40, 6, 56
LATEST = 4  # the noise in these is taken to go on
RESCALE = 1e3  # a stream this much louder or softer than before is a new one, which single precision could not span

BANDS = 24
PATCH_SECONDS, PATCH_CELLS = 0.1, 48  # the least that a band's power is averaged over
# Against the spectrum, the quietest moment of all the bands, and of one. Steady noise gives about 0.8 and 0.7.
RISE, FALL, BAND_FALL = 1.15, 0.45, 0.2


class Ceiling:
    """Holds a spectrum of the noise to the quietest moments of the last second or so."""

    def __init__(self, spectrum: Array, past: deque[Array], pace: float) -> None:
        """`past` has the power of the latest frames, which come at `pace` a second."""
        self._spectrum, self._patch = spectrum, max(3, round(PATCH_SECONDS * pace))
        bins, least = len(spectrum), -(-PATCH_CELLS // self._patch)
        count = int(np.clip(bins // (2 * least), 1, BANDS))
        self._edges = (np.linspace(0, 1, count + 1) ** 2 * (bins - count * least)).round().astype(int)
        self._edges += least * np.arange(count + 1) if bins >= least else 0
        self._edges[-1] = bins
        self._ratios: deque[Array] = deque(maxlen=self._patch)
        self._patches = np.full((max(past.maxlen or 0, 1), count), np.inf)
        self._levels, self._count = np.full(len(self._patches), np.inf), 0
        for power in past:
            self.add(power)

    def add(self, power: Array) -> None:
        self._ratios.append(band_means(power / self._spectrum, self._edges))
        if len(self._ratios) == self._patch:
            patch, at = np.add.reduce(self._ratios) / self._patch, self._count % len(self._levels)
            self._patches[at], self._levels[at] = patch, lowest(patch, 0.3, 0)
            self._count += 1

    @property
    def is_stale(self) -> bool:
        """Whether the level has moved. A rise may be a crescendo, so it is left to a new reading."""
        return self._count >= len(self._levels) and not FALL / 2 < self._levels.min() < RISE

    def noise(self) -> Array:
        scales = np.minimum(min(1, self._levels.min() / FALL), self._patches.min(axis=0) / BAND_FALL)
        return self._spectrum * np.repeat(scales, np.diff(self._edges))


class LiveNoise:
    """One channel's, in the coefficients of frames of `frame` samples that overlap by half."""

    def __init__(self, settings: Settings, rate: float, frame: int, sample: Array | None, turn: float) -> None:
        """Channels that have different turns, from 0 to 1, are read at different times, to spread the work."""
        self._settings, self._rate, self._frame, self._pace = settings, rate, frame, 2 * rate / frame
        self._long = analysis_frame(rate, 1 << 30)
        self._history, self._heard = np.zeros(STRETCH * self._long), 0  # a ring
        self._next, self._shift = FIRST_READ * self._long, int(turn * READ_EVERY * self._long)
        self._soonest, self._patience = 0, SOONEST
        self._past: deque[Array] = deque(maxlen=round(LONGEST_SOUND * self._pace) + 1)
        self._earlier: deque[tuple[tuple[int, int], Reading]] = deque(maxlen=REACH)
        self._scale, self.offset, self.kind = 0.0, 0.0, "none"
        self._ceilings: dict[str, Ceiling] = {}
        if sample is not None:
            self._follow("given", in_sample.learn(in_sample.checked(sample, 1.0)))
            self.offset = float(np.mean(sample[np.isfinite(sample)]))
        self.kind = "white" if settings.sigma else self.kind

    def hear(self, samples: Array, power: Array | None) -> Array | float:
        """Takes the latest samples, and the power of the frame that they end unless it has silence or a gap."""
        if self._settings.sigma:
            return self._settings.sigma**2 / 2
        # Silence is left out, so that what was learnt before a muted hour still holds after it.
        if power is not None:
            self._past.append(power)
            for ceiling in self._ceilings.values():
                ceiling.add(power)
            self._history[np.arange(self._heard, self._heard + len(samples)) % len(self._history)] = samples
            self._heard += len(samples)
        stale = "found" in self._ceilings and self._ceilings["found"].is_stale
        if self._heard >= (min(self._next, self._soonest) if stale else self._next):
            self._read(stale)
        noises = [ceiling.noise() for ceiling in self._ceilings.values()]
        return np.maximum.reduce(noises) if noises else 0.0

    def _read(self, stale: bool) -> None:
        size, every = min(self._heard, len(self._history)), READ_EVERY * self._long
        # Sound that keeps calling for early readings gets them ever more seldom, which bounds the work.
        self._patience = min(2 * self._patience, READ_EVERY) if stale else SOONEST
        self._soonest = self._heard + self._patience * self._long
        wait = self._heard // 2 if self._heard < every else every - (self._heard + self._shift) % every
        self._next = self._heard + max(wait, self._long)
        y = np.roll(self._history, -self._heard)[-size:]
        self.offset = float(y.mean())
        y -= self.offset
        if not self._scale / RESCALE < (peak := float(np.abs(y).max())) < self._scale * RESCALE:
            self._scale = peak
            self._earlier.clear()
        frame = analysis_frame(self._rate, size)
        reading = read_samples((y / self._scale).astype(np.float32), frame, self._rate) if peak else None
        if reading is None:
            return
        latest = (self._heard - size, self._heard), reading
        track = Track(frame, Held(np.dtype(np.float32)), self._settings.keep_tones, thin=False)
        for each in *(each for each in self._earlier if each[0][1] < self._heard - size // 4), latest:
            track.add(*each)
        track.close()
        self._follow("found", track.during(self._heard - LATEST * frame, self._heard), self._scale, LATEST * frame)
        if frame == self._long and (not self._earlier or self._earlier[-1][0][1] <= self._heard - size * 2 // 3):
            self._earlier.append(latest)

    def _follow(self, source: str, noise: Noise, scale: float = 1.0, length: int = 0) -> None:
        power = noise.through(sine_window(self._frame), self._frame, True, np.linspace(0, length, 5))
        spectrum = np.broadcast_to(power.mean(axis=0, dtype=float), self._frame // 2 + 1) * scale**2
        self._ceilings[source], self.kind = Ceiling(spectrum + 1e-300, self._past, self._pace), noise.kind
