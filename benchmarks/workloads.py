"""Seeded inputs for the speed and memory benchmarks, written in pieces so that any length fits in memory."""

import numpy as np
import soundfile

RATE = 44100
AUDIO_SIGMA, TRACE_SIGMA = 0.03, 1.0


def write_music(path, seconds, channels=1):
    """Four plucked notes a second, each ringing for a second, in white noise."""
    rng, age = np.random.default_rng(0), np.arange(RATE) / RATE
    notes = [
        sum(np.exp(-age * (4 + k)) * np.sin(2 * np.pi * k * hertz * age) / k for k in range(1, 9))
        * (0.15 - 0.15 * np.exp(-age / 0.004))
        for hertz in 110 * 2 ** (np.arange(36) / 12)
    ]
    ringing, beat = np.zeros(RATE), RATE // 4
    with soundfile.SoundFile(path, "w", RATE, channels, "PCM_16") as out:
        for _ in range(4 * seconds):
            ringing += notes[rng.integers(len(notes))]
            out.write(ringing[:beat, None] + AUDIO_SIGMA * rng.standard_normal((beat, channels)))
            ringing = np.pad(ringing[beat:], (0, beat))


def trace(size, seed=0):
    """Pieces of a slow wave with a jump of 3 to 8σ every 1,000 samples or so, in white noise."""
    rng, level = np.random.default_rng(seed), 0.0
    for start in range(0, size, 100_000):
        n = np.arange(start, min(start + 100_000, size))
        jumps = (rng.random(len(n)) < 1e-3) * rng.uniform(3, 8, len(n)) * rng.choice([-1, 1], len(n))
        yield n, level + np.cumsum(jumps) + 3 * np.sin(n / 400) + TRACE_SIGMA * rng.standard_normal(len(n))
        level += jumps.sum()


def write_table(path, rows, seed=0):
    with open(path, "w") as out:
        out.write("time_s,volts\n")
        for n, values in trace(rows, seed):
            out.writelines(
                f"{at / 1000:.3f},{value:.4f}\n" for at, value in zip(n.tolist(), values.tolist(), strict=True)
            )


def write_trace(path, size):
    np.save(path, np.concatenate([values for _, values in trace(size)]))


def write_tones(path, size):
    n = np.arange(size)
    np.save(path, 2 * np.cos(0.63 * n) + np.sin(1.38 * n) + np.random.default_rng(0).standard_normal(size))
