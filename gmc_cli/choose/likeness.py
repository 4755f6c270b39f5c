"""A refit for signals that repeat themselves, however unevenly: heartbeats, breaths, the strokes of a machine.

Each patch is stacked with the ones most like it near by. What they share then gathers in a few coefficients of the
stack's two-dimensional cosine transform, while the noise stays spread, and a Wiener filter does the rest.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gmc_cli.dsp.spectrum import Noise, smoothed
from gmc_cli.series import Array, spans

STACK = 16  # patches
PATCHES = (64, 128, 256)
REACH = 40  # in patch lengths, to either side
AT_ONCE = 64  # stacks; bounds the memory


@dataclass(frozen=True)
class LikenessRefit:
    patch: int  # samples; even

    @property
    def margin(self) -> int:
        return 2 * (REACH + 2) * self.patch

    @property
    def stride(self) -> int:
        return self.patch

    @property
    def hidden_freedom(self) -> float:
        """Per sample: what the choice of the stacks takes from the noise, and no probe with fixed stacks sees."""
        return 0.15 / self.patch

    def apply(self, y: Array, pilot: Array, noise: Noise, stacks: list[Array] | None = None) -> Array:
        """For real signals. Rows of a stack of them take turns at the `stacks`, where those are given."""
        size = y.shape[-1]
        levels = np.broadcast_to(noise.level_at(np.arange(size), self.patch / 2), y.shape).reshape(-1, size)
        stacks, variances = stacks or self.stacks(pilot), self._variances(noise)
        rows = zip(y.reshape(-1, size), pilot.reshape(-1, size), levels, strict=True)
        filtered = [self._filtered(*row, variances, stacks[i % len(stacks)]) for i, row in enumerate(rows)]
        return np.reshape(filtered, y.shape)

    def stacks(self, pilot: Array) -> list[Array]:
        """For each row: where the patches of each stack start, with the stack's own first."""
        return [self._matches(self._patches(row)) for row in pilot.reshape(-1, pilot.shape[-1])]

    def _patches(self, y: Array) -> Array:
        return sliding_window_view(
            np.pad(y, (self.patch, 2 * self.patch - 1 + -len(y) % self.patch), "reflect"), self.patch
        )

    def _matches(self, patches: Array) -> Array:
        size, found = self.patch, []
        owners, cells = np.arange(0, len(patches), size // 2), len(patches) // size
        for span in spans(len(owners), AT_ONCE):
            own = owners[span]
            first, last = max(own[0] // size - REACH, 0), min(own[-1] // size + REACH + 1, cells)
            near = patches[first * size : last * size]
            shapes = np.subtract(near, near.mean(axis=1, keepdims=True), out=np.empty(near.shape, np.float32))
            at, rows = own - first * size, np.arange(len(own))[:, None]
            distances = (-2 * shapes[at]) @ shapes.T
            distances += np.einsum("ij,ij->i", shapes, shapes)
            # Patches that overlap share their noise, so each cell of one patch length gives only its best.
            distances[rows, np.clip(at[:, None] + np.arange(-size // 2, size // 2), 0, len(near) - 1)] = np.inf
            distances = distances.reshape(len(own), -1, size)
            best = distances.argmin(axis=-1)
            least = np.take_along_axis(distances, best[..., None], -1)[..., 0]
            least[np.abs(np.arange(first, last) - own[:, None] // size) > REACH] = np.inf
            chosen = np.argsort(least, kind="stable")[:, : min(STACK, cells // 2) - 1]
            found.append(np.column_stack([own, (first + chosen) * size + best[rows, chosen]]))
        return np.concatenate(found)

    def _filtered(self, y: Array, pilot: Array, level: Array, variances: Array, stacks: Array) -> Array:
        """Only the difference from the pilot is filtered, so single precision is enough however faint the noise."""
        size, along, across = self.patch, _cosines(self.patch), _cosines(stacks.shape[1])
        misses, guides, levels = (
            self._patches((y - pilot).astype(np.float32)),
            self._patches(pilot.astype(np.float32)),
            self._patches(level),
        )
        total, weight = np.zeros((2, len(misses) + size))
        for span in spans(len(stacks), AT_ONCE):
            starts = stacks[span]
            miss, guide = (
                across @ (each[starts].reshape(-1, size) @ along.T).reshape(*starts.shape, size)
                for each in (misses, guides)
            )
            noise = variances * levels[starts, size // 2].mean(axis=1, dtype=np.float32)[:, None, None]
            lost = noise / (guide * guide + noise)
            change = (across.T @ (miss - lost * (miss + guide))).reshape(-1, size) @ along
            # A stack that keeps few coefficients lets little noise through, and counts for more.
            trust = (
                np.repeat(np.sum((1 - lost) ** 2 * noise, axis=(1, 2)) + noise.mean(axis=(1, 2)), starts.shape[1])
                ** -0.5
            )
            shares = trust[:, None] * np.sin(np.pi * (np.arange(size) + 0.5) / size)
            first = starts.min()
            places = (starts.reshape(-1, 1) - first + np.arange(size)).ravel()
            for sums, values in (total, change * shares), (weight, shares):
                added = np.bincount(places, values.ravel())
                sums[first : first + len(added)] += added
        return pilot + total[size : size + len(y)] / weight[size : size + len(y)]

    def _variances(self, noise: Noise) -> Array:
        """Of the noise in each cosine of a patch."""
        covariances, lags = np.fft.irfft(noise.at(np.fft.rfftfreq(4096))), np.arange(self.patch)
        cosines = _cosines(self.patch)
        variances = np.sum(cosines @ covariances[np.abs(lags - lags[:, None])] * cosines, axis=1)
        return np.maximum(variances, 1e-9 * variances.max()).astype(np.float32)


def suited(estimate: Array) -> LikenessRefit | None:
    """With patches of about half the period of these rows, if they show one. None where it cannot serve."""
    size = estimate.shape[-1]
    patches = [patch for patch in PATCHES if 12 * patch <= size]
    if np.iscomplexobj(estimate) or not patches:
        return None
    # Differences over a few samples leave out drift, and what is left of the noise.
    changes = smoothed(np.diff(estimate), 8)
    echo = np.fft.irfft(np.sum(np.abs(np.fft.rfft(changes, 2 * size)) ** 2, axis=0))[: 8 * patches[-1]]
    later = np.where(np.logical_or.accumulate(echo < 0), echo, 0)
    period = np.argmax(later >= 0.7 * later.max()) if later.max() > 0.15 * echo[0] else 256
    return LikenessRefit(min(patches, key=lambda patch: abs(np.log(1.7 * patch / period))))


@cache
def _cosines(size: int) -> Array:
    rows = np.cos(np.pi * np.outer(np.arange(size), np.arange(size) + 0.5) / size)
    return (rows / np.linalg.norm(rows, axis=1, keepdims=True)).astype(np.float32)
