"""Writes the samples in this folder: python sample_data/make.py [FOLDER]"""

import sys
from pathlib import Path

import numpy as np
import soundfile

MUSIC_RATE = 22050


def tones():
    m = np.arange(100)
    return 2 * np.cos(2 * np.pi * 0.1 * m) + np.sin(2 * np.pi * 0.22 * m)


def chirp():
    """Three falling harmonics that swell in turn, as in a bat's call."""
    t = np.arange(400) / 400
    phase = 2 * np.pi * np.cumsum(0.11 + 0.13 * np.exp(-2.6 * t))
    harmonics = ((1, 0.15, 0.33, 0.17), (2, 0.11, 0.58, 0.15), (3, 0.03, 0.76, 0.08))
    return sum(size * np.exp(-0.5 * ((t - at) / width) ** 2) * np.sin(k * phase) for k, size, at, width in harmonics)


def biosensor():
    """A drifting resonance that steps each time a particle binds."""
    n = np.arange(2000)
    jumps = {260: 22, 610: 31, 880: -14, 1250: 18, 1640: 27}
    return 9 * np.sin(n / 230) + 0.006 * n + sum(height * (n >= at) for at, height in jumps.items())


def music():
    """A plucked arpeggio over a bass line."""
    t = np.arange(4 * MUSIC_RATE) / MUSIC_RATE
    melody = [(0.2 + 0.25 * i, key) for i, key in enumerate([64, 69, 72, 76, 74, 71, 67, 62, 65, 69, 72, 69])]
    sound = np.zeros_like(t)
    for start, key in [*melody, (0.2, 45), (1.2, 43), (2.2, 41)]:
        age = np.maximum(t - start, 0)
        for k in range(1, 9):
            envelope = (1 - np.exp(-age / 0.004)) * np.exp(-age * (2.5 + k)) / k**1.2
            sound += envelope * np.sin(2 * np.pi * k * 440 * 2 ** ((key - 69) / 12) * age)
    return 0.6 * sound / np.abs(sound).max()


def worn(sound):
    """As from an old record through a poor lead: hiss, 60 clicks, hum at 50 Hz, and four dropouts of 5 ms."""
    rng, t = np.random.default_rng(4), np.arange(len(sound)) / MUSIC_RATE
    damaged = sound + 0.004 * rng.standard_normal(len(t))
    damaged += sum(0.02 / k * np.sin(2 * np.pi * 50 * k * t + k) for k in (1, 2, 3, 5))
    ring = np.exp(-np.arange(8) / 2) * np.cos(np.arange(8))
    for start in rng.integers(100, len(t) - 100, 60):
        damaged[start : start + len(ring)] += rng.choice([-1, 1]) * rng.uniform(0.1, 0.4) * ring
    for start in 12_000, 29_000, 46_000, 62_000:
        damaged[start : start + MUSIC_RATE // 200] = 0
    return damaged


def save_waves(path):
    """A cosine and a sine at each of 1 to 24 cycles in 100 samples, as the columns of a Matrix Market array."""
    angles = 2 * np.pi * np.outer(np.arange(1, 25), np.arange(100)) / 100
    columns = np.round(np.stack([np.cos(angles), np.sin(angles)], axis=1), 3) + 0
    np.savetxt(path, columns.ravel(), "%g", header="%%MatrixMarket matrix array real general\n100 48", comments="")


def save_trace(path, values):
    rows = np.column_stack([np.arange(len(values)) / 10, values])
    np.savetxt(path, rows, ["%.1f", "%.2f"], ",", header="time_s,shift_fm", comments="")


def main(folder):
    samples = [
        ("tones", ".csv", tones(), 1.0, lambda path, y: np.savetxt(path, y, "%.5f")),
        ("chirp", ".npy", chirp(), 0.05, np.save),
        ("biosensor", ".csv", biosensor(), 4.0, save_trace),
        ("music", ".wav", music(), 0.04, lambda path, y: soundfile.write(path, y, MUSIC_RATE, "PCM_16")),
    ]
    for seed, (name, suffix, clean, sigma, save) in enumerate(samples):
        save(folder / f"{name}_clean{suffix}", clean)
        save(folder / f"{name}_noisy{suffix}", clean + sigma * np.random.default_rng(seed).standard_normal(len(clean)))
    soundfile.write(folder / "music_damaged.wav", worn(music()), MUSIC_RATE, "PCM_16")
    save_waves(folder / "waves.mtx")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
