"""Follows one quantity through time, from evidence of uneven worth."""

from functools import lru_cache

import numpy as np

from gmc_cli.series import Array


def best_path(gains: Array, costs: Array) -> Array:
    """Viterbi's: the state at each step that gives the most gains, less the costs of going from one to the next."""
    total, origins = gains[0], []
    for row in gains[1:]:
        reached = total - costs
        origins.append(reached.argmax(axis=1))
        total = reached.max(axis=1) + row
    path = [total.argmax()]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    return np.array(path[::-1])


def smooth(values: Array, sure: Array, order: int) -> Array:
    """The likeliest curve through values of variance 1/`sure`, with the stiffness that makes them likeliest.

    A polynomial of degree below `order` is free. The rest is a sum of cosines whose variances fall with frequency.
    """
    free, waves = _basis(len(values), order)
    root = np.sqrt(sure / sure.max() + 1e-12)[:, None]
    given = np.column_stack([waves, values])
    trend = np.linalg.lstsq(root * free, root * given, rcond=None)[0]
    given = given - free @ trend
    products = (root * given).T @ (root * given) * sure.max()
    gains, axes = np.linalg.eigh(products[:-1, :-1])
    gains, seen = np.maximum(gains, 0), axes.T @ products[:-1, -1]
    variances = np.geomspace(1e-2, 1e12, 43)[:, None] / (gains[-1] + 1e-30)
    likelihoods = (variances * seen**2 / (1 + variances * gains) - np.log1p(variances * gains)).sum(axis=1)
    best = variances[likelihoods.argmax()]
    return free @ trend[:, -1] + given[:, :-1] @ (axes @ (best * seen / (1 + best * gains)))


@lru_cache(4)
def _basis(size: int, order: int) -> tuple[Array, Array]:
    # Half as long again as the frames, so that the curve is free at their ends.
    time, k = (np.arange(size) / size + 0.25) / 1.5, np.arange(1, min(size // 6, 80) + 3)
    return np.vander(time, order), np.cos(np.pi * np.outer(time, k)) / k ** (order + 0.5)
