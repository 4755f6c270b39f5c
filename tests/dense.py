"""The three operators as matrices, written from their definitions, and the optimality conditions on them."""

from math import comb

import numpy as np


def rms(values):
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))


def dft(size, nfft):
    return np.exp(2j * np.pi * np.outer(np.arange(size), np.arange(nfft)) / nfft) / np.sqrt(nfft)


def stft(size, frame):
    window = np.sin(np.pi * (np.arange(frame) + 0.5) / frame) ** 2 / np.sqrt(1.5)
    atoms = window[:, None] * dft(frame, frame)
    return np.hstack([np.eye(size, frame, -start) @ atoms for start in range(-3 * frame // 4, size, frame // 4)])


def sass(size, fc, order, diff_order):
    """H and G."""
    P, P1 = np.diff(np.eye(size), order, axis=0), np.diff(np.eye(size - diff_order), order - diff_order, axis=0)
    Q = np.tan(np.pi * fc) ** order * sum(comb(order, k) * np.eye(size - order, size, k) for k in range(order + 1))
    T = P.T @ P + Q.T @ Q
    return np.linalg.solve(T, P.T @ P), np.linalg.solve(T, P.T @ P1)


def two_sided(x, size):
    """A real signal's full spectrum from its non-negative frequencies."""
    return np.concatenate([x, x[..., (size - 1) // 2 : 0 : -1].conj()], axis=-1)


def miss(A, y, x, v, lam, gamma):
    """The largest breach of the two optimality conditions, as a share of λ."""
    gap = gamma * A @ (x - v)
    worst = 0.0
    for z, pull in (x, A.conj().T @ (y - A @ x + gap) / lam), (v, A.conj().T @ gap / lam):
        breach = np.where(z != 0, np.abs(pull - np.sign(z)), np.abs(pull) - 1)
        worst = max(worst, breach.max())
    return worst
