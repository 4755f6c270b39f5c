"""Signals for the tests of --live and --fast, and ways to feed them."""

from itertools import cycle

import numpy as np

from gmc_cli import LiveDenoiser
from gmc_cli.formats.recording import ReadOptions
from gmc_cli.live.opening import AnyRelay
from gmc_cli.live.relay import Order
from gmc_cli.settings import Settings

RATE = 8000


def notes(seconds):
    """Two a second, with a rest after each."""
    time = np.arange(round(seconds * RATE)) / RATE
    hertz = 220 * 2 ** (time // 0.5 * 5 % 17 / 12)
    swell = np.maximum(np.sin(2 * np.pi * (time % 0.5) / 0.6), 0) ** 2
    return 0.2 * swell * sum(np.sin(2 * np.pi * k * hertz * time) / k for k in (1, 2, 3))


def hiss(seconds):
    return 0.02 * np.random.default_rng(1).standard_normal(round(seconds * RATE))


def wave(rows, sigma=0.3):
    clean = 20 + 3 * np.sin(np.arange(rows) / 40)
    return clean, clean + sigma * np.random.default_rng(2).standard_normal(rows)


def gain(clean, before, after, span=slice(None)):
    return 10 * np.log10(
        np.sum(np.abs(before - clean)[span] ** 2) / (np.sum(np.abs(after - clean)[span] ** 2) + 1e-300)
    )


def in_pieces(data, sizes):
    at = 0
    for size in cycle(sizes):
        if at >= len(data):
            return
        yield data[at : (at := at + size)]


def streamed(samples, **arguments):
    live = LiveDenoiser(**arguments)
    return np.concatenate([live.feed(samples), live.finish()])


def relayed(data, sizes=(1 << 20,), **options):
    """The output, and the relay's account of it."""
    relay = AnyRelay(Order(Settings(), ReadOptions(**options)))
    return b"".join([*map(relay.feed, in_pieces(data, sizes)), relay.finish()]), relay.account()
