"""Fits hum to the heights of its harmonics: z[t, k] ≈ shape[k] · level[t] · exp(2πi·k·phase[t]).

One phase and one level serve all the harmonics, so that those in the clear carry the ones that a voice covers.
Each cell counts by the inverse of the power of whatever else is in it. Time is in frames, about 25 to the second.
"""

from dataclasses import dataclass

import numpy as np

from gmc_cli.dsp.tracking import best_path, smooth
from gmc_cli.repair.hum_comb import NEAR, evened, evidence, floored, folded, local_mean, power, search, turn
from gmc_cli.series import Array

LEAST_FRAMES = 8
GUIDES = 24  # the harmonics that are searched for the pitch
WINDOW = 64  # frames over which the pitch is first taken as constant
SWITCH = 12.0  # the evidence, in nats, that it takes to say that the hum started or stopped
ROUNDS = 6
SHIFTS, POOL = 96, 4  # phases that are tried, for so many frames at a time


@dataclass(frozen=True)
class Fit:
    heights: Array  # (frame, harmonic); 0 where there is no hum
    on: Array  # by frame
    phase: Array  # of the fundamental, in cycles
    level: Array
    clarity: Array  # each harmonic's power over the variance of its estimate

    @property
    def offset(self) -> float:
        """The pitch less that of the comb, in cycles per frame."""
        return float(np.median(np.gradient(self.phase)[self.on]))


def fit(z: Array, cover: Array, orders: Array, periods: float) -> Fit | None:
    """None if no hum fits. A frame has `periods` of the comb's pitch."""
    even = evened(z, cover)
    phase, on = _first_guess((z * even)[:, :GUIDES], orders[:GUIDES], periods)
    level, jumps, weights = np.ones(len(z), np.float32), np.zeros(len(z)), even[:, :GUIDES]
    for step in range(ROUNDS):
        used = slice(GUIDES if step < ROUNDS - 2 else None)
        carriers = turn(np.outer(phase + jumps, orders[used]))
        still = z[:, used] * carriers.conj()
        if np.count_nonzero(on * cover) < LEAST_FRAMES:
            return None
        shape, clarity, weights = _settled(still, weights if weights.shape == still.shape else even, level, cover, on)
        if clarity.max() < 6:
            return None
        if step < 2:
            jumps, phase = _locked(weights * still * shape.conj(), orders[used], phase, jumps)
            still = z[:, used] * turn(-np.outer(phase + jumps, orders[used]))
        if step < ROUNDS - 1:
            # Against a level that has faded to nothing, a stop would not show.
            on = _gate(still, np.outer(np.maximum(level, 0.7 * np.quantile(level[on], 0.9)), shape), cover)
        if 0 < step < ROUNDS - 1:
            phase, level = _refined(still, weights * on[:, None], shape, orders[used], phase, level)
    model = np.outer(level, shape)
    model += _wander(still - model, weights * on[:, None], shape)
    return Fit(model * carriers * on[:, None], on, phase + jumps, level, clarity)


def _first_guess(weighted: Array, orders: Array, periods: float) -> tuple[Array, Array]:
    """The phase, from the best path through the pitches of overlapping windows, and the clearest window's frames."""
    size, frames = min(WINDOW, len(weighted)), np.arange(len(weighted))
    starts = np.linspace(0, len(weighted) - size, -(-2 * (len(weighted) - size) // size) + 1).astype(int)
    found = [search(weighted[at : at + size], orders, periods) for at in starts]
    offsets, seen = found[0][0], np.array([each for _, each in found])
    costs = np.abs(offsets[:, None] - offsets) * 20 * size
    path = best_path(evidence(seen), costs)
    # Once it is known which harmonics are there, the others need no longer blur the pitch.
    along = seen[np.arange(len(path)), path]
    there = np.maximum(np.log1p(along).mean(axis=0) - 1, 0.01) ** 2
    gains = seen / (1 + seen.max(axis=1, keepdims=True) / 100) @ (there / there.max())
    path = best_path(gains, costs)
    best = starts[evidence(along).argmax()]
    return np.cumsum(np.interp(frames, starts + size / 2, offsets[path])), (best <= frames) & (frames < best + size)


def _settled(still: Array, weights: Array, level: Array, cover: Array, on: Array) -> tuple[Array, Array, Array]:
    """The shape, its clarity and the weights, each made to suit the others."""
    rest = still - np.outer(level, _shape(still[on], weights[on], level[on])[0])
    weights = cover[:, None] / floored(local_mean(power(rest), cover, 1), cover * on)
    weights *= _trust(rest[on], weights[on])
    shape, clarity = _shape(still[on], weights[on], level[on])
    return shape * np.maximum(1 - 3 / np.maximum(clarity, 1e-9), 0), clarity, weights


def _locked(match: Array, orders: Array, phase: Array, jumps: Array) -> tuple[Array, Array]:
    """The phase from a search of the whole cycle, which small steps would not find: its jumps, and the rest."""
    shifts = np.arange(SHIFTS) / SHIFTS
    starts = np.arange(0, len(match), POOL)
    gains = 2 * (np.add.reduceat(match, starts) @ turn(-np.outer(orders, shifts))).real
    gains *= np.minimum(1, SWITCH / (np.ptp(gains, axis=1, keepdims=True) + 1e-30))
    costs = np.minimum(0.6 * (folded(shifts[:, None] - shifts) * SHIFTS) ** 2, 20).astype(np.float32)
    path = np.unwrap(shifts[best_path(gains, costs)], period=1)
    steps = np.diff(path, prepend=path[0])
    sudden = np.cumsum(steps * (np.abs(steps) > 5.5 / SHIFTS))
    slow = smooth(phase + np.repeat(path - sudden, POOL)[: len(match)], np.full(len(match), SHIFTS**2.0), 2)
    return jumps + np.repeat(sudden, POOL)[: len(match)], slow


def _refined(
    still: Array, weights: Array, shape: Array, orders: Array, phase: Array, level: Array
) -> tuple[Array, Array]:
    """A Gauss-Newton step in the phase and the level."""
    match, strength = weights * still * shape.conj(), weights * power(shape)
    sure = 2 * (2 * np.pi * level) ** 2 * (strength @ orders**2) + 1e-30
    phase = smooth(phase + 4 * np.pi * level * (match.imag @ orders) / sure, sure, 2)
    sure = strength.sum(axis=1) + 1e-30
    return phase, np.maximum(smooth(match.real.sum(axis=1) / sure, 2 * sure, 1), 0).astype(np.float32)


def follow(z: Array, cover: Array, orders: Array, known: Fit) -> Array:
    """The heights of further harmonics of a hum that is known."""
    carriers, level = turn(np.outer(known.phase, orders)), known.level * known.on
    still = z * carriers.conj()
    shape, clarity, _ = _settled(still, evened(still, cover), level, cover, known.on)
    return np.outer(level, shape * (clarity > 12)) * carriers


def _shape(still: Array, weights: Array, level: Array) -> tuple[Array, Array]:
    sure = level**2 @ weights + 1e-30
    shape = level @ (weights * still) / sure
    return shape, power(shape) * sure


def _trust(rest: Array, weights: Array) -> Array:
    """What makes each column of weights the inverse of the noise close to its harmonic, which is all that counts."""
    spectrum = power(np.fft.fft(weights * rest, 1 << (len(rest) - 1).bit_length(), axis=0))
    near = np.abs(np.fft.fftfreq(len(spectrum))) <= max(NEAR, 6 / len(rest))
    return weights.sum(axis=0) / (spectrum[near].mean(axis=0) + 1e-30)


def _gate(still: Array, model: Array, cover: Array) -> Array:
    """The frames that are quieter without the model than with it, taken in long runs."""
    without, left = (local_mean(power(each), cover, 1) for each in (still, still - model))
    least = np.minimum(without, left)
    floor = floored(least, cover) - least
    gains = cover * np.log((without + floor) / (left + floor)).sum(axis=1)
    # However clear the hum, a moment in which something else cancels it is no stop.
    gains = np.clip(gains, -SWITCH / 2, SWITCH / 2)
    return best_path(np.column_stack([np.zeros_like(gains), gains]), SWITCH * (1 - np.eye(2))) == 1


def _wander(rest: Array, weights: Array, shape: Array) -> Array:
    """What a clear harmonic does on its own, as when a motor's load changes: a Wiener estimate at two speeds."""
    total = np.zeros_like(rest)
    for spacing in 32, 8:
        knots = np.linspace(0, len(rest) - 1, max(2, round(len(rest) / spacing) + 1))
        hats = np.maximum(1 - np.abs(np.arange(len(rest)) - knots[:, None]) / knots[1], 0).astype(np.float32)
        sure = hats @ weights + 1e-30
        means = hats @ (weights * (rest - total)) / sure
        spread = np.clip(np.median(power(means) - 1.0 / sure, axis=0), 0, 0.1 * power(shape))
        total += hats.T @ (means * (spread * sure / (spread * sure + 0.7)))
    return total
