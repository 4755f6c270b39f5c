"""The noise in a stream of sound, from its past alone.

Every few seconds the latest stretch is read as a file's would be. In between, that reading is only ever turned down.
"""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import reduce

import numpy as np

from gmc_cli.dsp.bands import band_means, band_widths, lowest
from gmc_cli.dsp.spectrum import Noise
from gmc_cli.models.lapped import sine_window
from gmc_cli.noise import in_sample
from gmc_cli.noise.in_sound import REACH, Track
from gmc_cli.noise.sound_floor import LONGEST_SOUND
from gmc_cli.noise.sound_stretch import Reading, analysis_frame, read_samples
from gmc_cli.series import Array, Held
from gmc_cli.settings import Settings

# In frames of the reading, which are about an eighth of a second:
FIRST_READ, READ_EVERY, SOONEST, STRETCH = 3, 56, 6, 56
READ_TAKES = 4  # allowed for reading a whole stretch
LATEST = 4  # the noise in these is taken to go on
ENDLESS = 1 << 30  # samples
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
        return self._spectrum * np.repeat(scales, band_widths(self._edges))


@dataclass(frozen=True)
class Finding:
    spectrum: Array  # in the coefficients of a frame
    kind: str
    offset: float

    @classmethod
    def of(cls, noise: Noise, frame: int, offset: float, scale: float = 1.0, length: int = 0) -> "Finding":
        """The mean over the noise's first `length` samples."""
        power = noise.through(sine_window(frame), frame, True, np.linspace(0, length, 5)).mean(axis=0, dtype=float)
        return cls(np.broadcast_to(power, frame // 2 + 1) * scale**2 + 1e-300, noise.kind, offset)


class Reader:
    """Reads a stream's latest stretch in the light of the ones before."""

    def __init__(self, settings: Settings, rate: float, frame: int) -> None:
        self._settings, self._rate, self._frame, self._scale = settings, rate, frame, 0.0
        self._earlier: deque[tuple[tuple[int, int], Reading]] = deque(maxlen=REACH)

    def read(self, samples: Array, stop: int) -> Finding | None:
        size, offset = len(samples), float(samples.mean())
        y, frame = samples - offset, analysis_frame(self._rate, size)
        if not self._scale / RESCALE < (peak := float(np.abs(y).max())) < self._scale * RESCALE:
            self._scale = peak
            self._earlier.clear()
        reading = read_samples((y / self._scale).astype(np.float32), frame, self._rate) if peak else None
        if reading is None:
            return None
        latest = (stop - size, stop), reading
        track = Track(frame, Held(np.dtype(np.float32)), self._settings.keep_tones, thin=False)
        for each in *(each for each in self._earlier if each[0][1] < stop - size // 4), latest:
            track.add(*each)
        track.close()
        apart = not self._earlier or self._earlier[-1][0][1] <= stop - size * 2 // 3
        if apart and frame == analysis_frame(self._rate, ENDLESS):
            self._earlier.append(latest)
        return Finding.of(track.during(stop - LATEST * frame, stop), self._frame, offset, self._scale, LATEST * frame)


class LiveNoise:
    """One channel's, in the coefficients of frames of `frame` samples that overlap by half."""

    def __init__(self, settings: Settings, rate: float, frame: int, sample: Array | None, turn: float) -> None:
        """Channels that have different turns, from 0 to 1, are read at different times, to spread the work."""
        self._sigma, self._pace, self._reader = settings.sigma, 2 * rate / frame, Reader(settings, rate, frame)
        self._long = analysis_frame(rate, ENDLESS)
        self._history, self._heard = np.zeros(STRETCH * self._long), 0  # a ring
        self._next, self._shift = FIRST_READ * self._long, int(turn * READ_EVERY * self._long)
        self._soonest, self._patience = 0, SOONEST
        self._pending: Future[Finding | None] | None = None
        self._due = 0
        self._past: deque[Array] = deque(maxlen=round(LONGEST_SOUND * self._pace) + 1)
        self.offset, self.kind = 0.0, "white" if settings.sigma else "none"
        self._ceilings: dict[str, Ceiling] = {}
        if sample is not None:
            noise = in_sample.learn(in_sample.checked(sample, 1.0))
            self._adopt("given", Finding.of(noise, frame, float(np.mean(sample[np.isfinite(sample)]))))

    def hear(self, samples: Array, power: Array | None) -> Array | float:
        """Takes the latest samples, and the power of the frame that they end unless it has silence or a gap."""
        if self._sigma:
            return self._sigma**2 / 2
        # Silence is left out, so that what was learnt before a muted hour still holds after it.
        if power is not None:
            self._past.append(power)
            for ceiling in self._ceilings.values():
                ceiling.add(power)
            np.put(self._history, np.arange(len(samples)) + self._heard % len(self._history), samples, "wrap")
            self._heard += len(samples)
        stale = "found" in self._ceilings and self._ceilings["found"].is_stale
        if not self._pending and self._heard >= (min(self._next, self._soonest) if stale else self._next):
            self._start_reading(stale)
        if self._pending and self._heard >= self._due:
            found, self._pending = self._pending.result(), None
            if found:
                self._adopt("found", found)
        noises = [ceiling.noise() for ceiling in self._ceilings.values()]
        return reduce(np.maximum, noises) if noises else 0.0

    def _start_reading(self, stale: bool) -> None:
        """In a thread, as it would hold up the sound. It counts from a fixed sample on, so timing changes nothing."""
        size, every = min(self._heard, len(self._history)), READ_EVERY * self._long
        # Sound that keeps calling for early readings gets them ever more seldom, which bounds the work.
        self._patience = min(2 * self._patience, READ_EVERY) if stale else SOONEST
        self._soonest = self._heard + self._patience * self._long
        wait = self._heard // 2 if self._heard < every else every - (self._heard + self._shift) % every
        self._next = self._heard + max(wait, self._long)
        self._due = self._heard + READ_TAKES * size // STRETCH * bool(self._ceilings)
        worker = ThreadPoolExecutor(1)
        self._pending = worker.submit(self._reader.read, np.roll(self._history, -self._heard)[-size:], self._heard)
        worker.shutdown(wait=False)

    def _adopt(self, source: str, found: Finding) -> None:
        self._ceilings[source] = Ceiling(found.spectrum, self._past, self._pace)
        self.kind, self.offset = found.kind, found.offset
