"""Seeded inputs for the speed and memory benchmarks, written in pieces so that any length fits in memory."""

import numpy as np
import soundfile

RATE, LIVE_RATE = 44100, 48000
AUDIO_SIGMA, TRACE_SIGMA = 0.03, 1.0


def music(seconds, channels=1, rate=RATE):
    """Pieces of a quarter of a second: a plucked note in each, which rings for a second, in white noise."""
    rng, age = np.random.default_rng(0), np.arange(rate) / rate
    notes = [
        sum(np.exp(-age * (4 + k)) * np.sin(2 * np.pi * k * hertz * age) / k for k in range(1, 9))
        * (0.15 - 0.15 * np.exp(-age / 0.004))
        for hertz in 110 * 2 ** (np.arange(36) / 12)
    ]
    ringing, beat = np.zeros(rate), rate // 4
    for _ in range(4 * seconds):
        ringing += notes[rng.integers(len(notes))]
        yield ringing[:beat, None] + AUDIO_SIGMA * rng.standard_normal((beat, channels))
        ringing = np.pad(ringing[beat:], (0, beat))


def write_music(path, seconds, channels=1, rate=RATE):
    with soundfile.SoundFile(path, "w", rate, channels, "PCM_16") as out:
        for piece in music(seconds, channels, rate):
            out.write(piece)


def write_crackle(path, seconds):
    """Music with about 25 clicks a second."""
    rng, samples = np.random.default_rng(1), np.concatenate(list(music(seconds)))[:, 0]
    starts = (rng.random(len(samples)) < 25 / RATE) * rng.uniform(0.3, 0.6, len(samples))
    soundfile.write(path, (samples + np.convolve(starts, [1, -0.7, 0.4, -0.2], "same")).clip(-1, 1), RATE, "PCM_16")


def write_clipped(path, seconds):
    """Music with a tenth of its samples clipped."""
    samples = np.concatenate(list(music(seconds)))
    level = np.quantile(abs(samples), 0.9)
    soundfile.write(path, samples.clip(-level, level), RATE, "PCM_16")


def raw_music(seconds):
    """Pieces of 48 kHz stereo as s16le."""
    return ((piece.clip(-1, 1) * 32767).astype("<i2").tobytes() for piece in music(seconds, 2, LIVE_RATE))


def trace(size, seed=0):
    """Pieces of a slow wave with a jump of 3 to 8σ every 1,000 samples or so, in white noise."""
    rng, level = np.random.default_rng(seed), 0.0
    for start in range(0, size, 100_000):
        n = np.arange(start, min(start + 100_000, size))
        jumps = (rng.random(len(n)) < 1e-3) * rng.uniform(3, 8, len(n)) * rng.choice([-1, 1], len(n))
        yield n, level + np.cumsum(jumps) + 3 * np.sin(n / 400) + TRACE_SIGMA * rng.standard_normal(len(n))
        level += jumps.sum()


def table(rows, seed=0):
    """Pieces of CSV."""
    yield b"time_s,volts\n"
    for n, values in trace(rows, seed):
        pairs = zip(n.tolist(), values.tolist(), strict=True)
        yield "".join(f"{at / 1000:.3f},{value:.4f}\n" for at, value in pairs).encode()


def write_table(path, rows, seed=0):
    with open(path, "wb") as out:
        out.writelines(table(rows, seed))


def write_trace(path, size):
    np.save(path, np.concatenate([values for _, values in trace(size)]))


def write_tones(path, size):
    n = np.arange(size)
    np.save(path, 2 * np.cos(0.63 * n) + np.sin(1.38 * n) + np.random.default_rng(0).standard_normal(size))
