"""Seeded stand-ins for real sounds, five seconds long."""

import numpy as np
from scipy.signal import butter, fftconvolve, sosfilt

RATE = 16000
T = np.arange(5 * RATE) / RATE


def hiss(size=T.size, seed=0):
    return np.random.default_rng(seed).standard_normal(size)


def filtered(values, order, hertz, kind="low"):
    result = sosfilt(butter(order, hertz, kind, fs=RATE, output="sos"), values)
    return result / result.std()


def voice(t=T):
    """Gliding syllables, after a pause of a second."""
    syllables = np.maximum(np.sin(17 * t + 2 * np.sin(3.1 * t) + 2 * np.sin(1.3 * t**1.3)), 0) ** 2
    phase = 2 * np.pi * np.cumsum(150 + 50 * np.sin(5 * t)) / RATE
    return 0.2 * (t > 1) * syllables * sum(np.sin(k * phase) / k for k in range(1, 30))


def orchestra():
    """Held chords in a hall, whose reverberation leaves no valley empty."""
    rng, dry = np.random.default_rng(1), np.zeros_like(T)
    for start in np.arange(-1, 5, 0.25):
        hertz, age = 110 * 2 ** (rng.integers(0, 30) / 12), np.maximum(T - start, 0)
        phase = 2 * np.pi * hertz * age + hertz / 700 * np.sin(35 * age)
        dry += (age < 1.5) * sum(np.sin(k * phase) / k**1.5 for k in range(1, 8))
    wet = fftconvolve(dry, hiss(RATE, 2) * np.exp(-5 * T[:RATE]))[: len(T)]
    return 0.1 * wet / wet.std()
