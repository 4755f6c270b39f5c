"""A signal as seen at the multiples of one frequency: a slowly changing complex height for each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gmc_cli.dsp.bridging import interpolate
from gmc_cli.series import Array

LEAST_HOP = 16  # samples; shorter frames would not tell the harmonics of a slow series apart
NEAR = 0.08  # cycles per frame; the noise at a harmonic is measured within this
SEARCH = 0.009  # how far from its nominal value the pitch is sought, as a share of it


def hop_for(pitch: float) -> int:
    """A Hann window of four periods, two hops, has a zero at every other harmonic."""
    return round(2 / pitch * np.ceil(LEAST_HOP * pitch / 2))


@dataclass(frozen=True)
class Comb:
    """Heights are (frame, harmonic), and frame t is centred on sample t·hop. Frequencies are in cycles per sample."""

    pitch: float
    orders: Array
    hop: int

    @cached_property
    def _waves(self) -> Array:
        """Each harmonic under the window, with real and imaginary parts side by side."""
        n = np.arange(-self.hop, self.hop)
        return (turn(-self.pitch * np.outer(n, self.orders)) * self._window[:, None]).view(np.float32)

    @cached_property
    def _window(self) -> Array:
        return (np.sin(np.pi * np.arange(2 * self.hop) / (2 * self.hop)) ** 2).astype(np.float32)

    def _carriers(self, frames: int) -> Array:
        return turn(self.pitch * self.hop * np.outer(np.arange(frames), self.orders))

    def _in_hops(self, y: Array) -> Array:
        rows = np.zeros((-(-len(y) // self.hop) + 2, self.hop), np.float32)
        rows.reshape(-1)[self.hop : self.hop + len(y)] = y
        return rows

    def analyse(self, y: Array) -> tuple[Array, Array]:
        """The heights, and the share of each frame that is not missing."""
        present = np.isfinite(y)
        there = self._in_hops(present)
        cover = (there[:-1] @ self._window[: self.hop] + there[1:] @ self._window[self.hop :]) / self.hop
        if not present.all():  # a hole in a slow wave would be a click
            with np.errstate(invalid="ignore"):
                levels = self._in_hops(np.where(present, y, 0)).sum(axis=1) / there.sum(axis=1)
            slow = np.interp(np.arange(len(y)), (np.arange(len(levels)) - 0.5) * self.hop, interpolate(levels))
            y = np.where(present, y - slow, 0)
        rows = self._in_hops(y)
        sums = (rows[:-1] @ self._waves[: self.hop] + rows[1:] @ self._waves[self.hop :]).view(np.complex64)
        cover[[0, -2, -1]] = 0  # cut short, these let in every other frequency
        return sums * self._carriers(len(sums)).conj() * (2 / self.hop / np.maximum(cover, 0.1))[:, None], cover

    def synthesise(self, heights: Array, size: int) -> Array:
        parts = np.ascontiguousarray(heights * self._carriers(len(heights)), np.complex64).view(np.float32)
        rows = parts[:-1] @ self._waves[self.hop :].T + parts[1:] @ self._waves[: self.hop].T
        return rows.reshape(-1)[:size]


def turn(cycles: Array) -> Array:
    """exp(2πi·cycles), in single precision, where NumPy's sines are many times quicker."""
    angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    out = np.empty(angles.shape, np.complex64)
    out.real, out.imag = np.cos(angles), np.sin(angles)
    return out


def folded(frequencies: Array | float) -> Array:
    """Where sampling puts them."""
    return np.abs(frequencies - np.rint(frequencies))


def power(heights: Array) -> Array:
    return heights.real**2 + heights.imag**2


def local_mean(values: Array, weights: Array, reach: int) -> Array:
    """Over the frames within `reach`, by their weights."""

    def total(rows: Array) -> Array:
        padded = np.zeros((len(rows) + 2 * reach, rows.shape[1]), rows.dtype)
        padded[reach:-reach] = rows
        return sum((padded[i : i + len(rows)] for i in range(1, 2 * reach + 1)), padded[: len(rows)])

    return total(values * weights[:, None]) / np.maximum(total(weights[:, None]), 1e-6)


def prominence(weighted: Array, places: Array) -> Array:
    """The power of each column at some frequencies, over its median near them.

    Frequencies are in cycles per frame, with a column for each harmonic. Noise alone gives about 1.
    """
    size = 4 << (len(weighted) - 1).bit_length()
    spectrum = power(np.fft.fft(weighted, size, axis=0))
    reach = max(NEAR, 10 / len(weighted))  # enough bins for a median
    near = np.abs(np.fft.fftfreq(size))[::2, None] <= reach + np.abs(places).max(axis=0)
    ranked = np.sort(np.where(near, spectrum[::2], np.inf), axis=0)
    columns = np.arange(spectrum.shape[1])
    noise = ranked[near.sum(axis=0) // 2, columns] / np.log(2) + 1e-30
    return spectrum[np.rint(places * size).astype(int) % size, columns] / noise


def floored(powers: Array, cover: Array) -> Array:
    """A few frames may be quiet by chance, but none is much quieter than the background."""
    seen = np.sort(powers[cover > 0], axis=0)
    return powers + seen[len(seen) // 8] + 1e-9 * seen[len(seen) // 2].max() + 1e-14


def evened(z: Array, cover: Array) -> Array:
    """Weights for when nothing is known. The change from frame to frame shows what is not hum."""
    change = power(np.diff(z, axis=0, prepend=z[:1]))
    both = cover * np.roll(cover, 1)
    spread = np.sqrt(local_mean(change, both, 2)) * np.sqrt(local_mean(power(z), cover, 1))
    return cover[:, None] * (spread > 0) / floored(spread, cover)


def search(weighted: Array, orders: Array, periods: float) -> tuple[Array, Array]:
    """Offsets of the pitch, in cycles per frame, and each harmonic's prominence at each. A frame has `periods`."""
    steps = int(np.ceil(SEARCH * periods * 3 * len(weighted) * orders.max()))
    offsets = np.linspace(-1, 1, 2 * steps + 1) * SEARCH * periods
    return offsets, prominence(weighted, np.outer(offsets, orders))


def evidence(prominences: Array) -> Array:
    """Grows slowly with each, so that many harmonics outvote one loud note."""
    return np.log1p((prominences / 4) ** 2).sum(axis=-1)
