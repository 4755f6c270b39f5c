"""Finds the hum in a stretch of samples, and tells it from notes, voices and machines."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gmc_cli.repair.base import marks, runs
from gmc_cli.repair.hum_comb import Comb, evened, evidence, folded, hop_for, search
from gmc_cli.repair.hum_fit import GUIDES, LEAST_FRAMES, Fit, fit, follow
from gmc_cli.series import Array

HARMONICS = 128
FOLDED_HARMONICS = 15  # a sensor with no filter before its converter folds these down
HELD = 60  # frames, about 2.4 s; a steady tone that is over sooner may be a note
TOLERANCE = 0.0065  # of the pitch: mains and clock together. The nearest notes are 2% from 50 and 60 Hz
CLEAR = 25.0  # a harmonic's power over the variance of its estimate; noise and music reach about 18


@dataclass(frozen=True)
class Trace:
    """The hum in a stretch. Frequencies are in cycles per sample."""

    hum: Array
    on: Array  # by sample
    pitch: float
    powers: Array  # of each harmonic, from the first
    steady: bool  # in level, unlike a note that is struck or swells


def suspect(y: Array, nominal: float) -> float | None:
    """The pitch near `nominal` at which there may be hum. It takes a tenth of the time of `trace`."""
    comb = _comb(nominal, GUIDES)
    z, cover = comb.analyse(_prepared(y, comb)[0])
    if np.count_nonzero(cover) < LEAST_FRAMES or not z.any():
        return None
    offsets, prominences = search(z * evened(z, cover), comb.orders, nominal * comb.hop)
    likely = _like_mains(prominences, CLEAR / 2)
    return nominal + offsets[np.argmax(evidence(prominences) * likely)] / comb.hop if likely.any() else None


def trace(y: Array, pitch: float, audio: bool, harmonics: int = HARMONICS) -> Trace | None:
    """None if there is no hum near `pitch`."""
    comb = _comb(pitch, harmonics)
    y, scale = _prepared(y, comb)
    present = np.isfinite(y)
    z, cover = comb.analyse(y)
    held = min(HELD, 0.8 * np.count_nonzero(cover))
    if not (found := list(_stretches(z, cover, comb, 0, held))):
        return None
    heights, on = np.zeros_like(z), np.zeros(len(z), bool)
    for span, each in found:
        heights[span] += each.heights
        on[span] |= each.on
    hum = comb.synthesise(heights, len(y)) * present
    for order in () if audio else range(len(comb.orders) + 1, FOLDED_HARMONICS + 1):
        hum += _folded_harmonic(y - hum, replace(comb, orders=np.array([order])), found) * present
    longest = max((each for _, each in found), key=lambda each: np.count_nonzero(each.on))
    weak, strong = np.quantile(longest.level[longest.on], [0.1, 0.9])
    powers = np.mean(np.abs(heights[on]) ** 2, axis=0, dtype=float) / 2
    on = np.repeat(on, comb.hop)[comb.hop // 2 :][: len(y)] & present
    return Trace(hum.astype(float) * scale, on, pitch + longest.offset / comb.hop, powers * scale**2, weak > strong / 2)


def _comb(pitch: float, most: int) -> Comb:
    """With the harmonics that are well clear of their images about half the rate."""
    hop = hop_for(pitch)
    return Comb(pitch, np.arange(1, np.clip(int((0.5 - 0.5 / hop) / pitch), 1, most) + 1), hop)


def _prepared(y: Array, comb: Comb) -> tuple[Array, float]:
    """Centred and scaled. Digital silence and held values have no hum on them, and count as missing."""
    flat = runs(y[1:] == y[:-1]) + np.array([0, 1])
    flat = flat[flat[:, 1] - flat[:, 0] >= max(comb.hop // 2, 8)]
    present = np.isfinite(y) & ~marks(flat, len(y)) if len(flat) else np.isfinite(y)
    seen = y if present.all() else y[present]
    if not len(seen) or not (scale := float(np.ptp(seen))):
        return np.full(len(y), np.nan, np.float32), 1.0
    y = ((y - seen.mean()) / scale).astype(np.float32)
    y[~present] = np.nan
    return y, scale


def _stretches(z: Array, cover: Array, comb: Comb, start: int, held: float) -> Iterator[tuple[slice, Fit]]:
    """Where one fit stops, as at a cut in the recording, another may take over."""
    if np.count_nonzero(cover) < max(held, LEAST_FRAMES):
        return
    periods = comb.pitch * comb.hop
    found = fit(z, cover, comb.orders, periods)
    if found is None:
        return
    if _is_hum(found, periods, held):
        yield slice(start, start + len(z)), found
    for low, high in runs(~found.on):
        yield from _stretches(z[low:high], cover[low:high], comb, start + low, held)


def _is_hum(found: Fit, periods: float, held: float) -> bool:
    return bool(
        np.diff(runs(found.on)).max() >= held
        and abs(found.offset) <= TOLERANCE * periods
        and _like_mains(found.clarity, CLEAR)
    )


def _like_mains(clarity: Array, clear: float) -> Array:
    """Along the last axis. Higher harmonics count only in numbers: the note F lies on the 7th of 50 Hz."""
    lines = clarity > clear
    low = (clarity[..., :2] > 1.5 * clear).any(axis=-1)
    return low | (lines[..., :8].sum(axis=-1) >= 3) | (lines[..., :GUIDES].sum(axis=-1) >= 8)


def _folded_harmonic(rest: Array, comb: Comb, found: list[tuple[slice, Fit]]) -> Array:
    """One at a time, from what the others left, since they may fall on each other or on their own images."""
    if folded(comb.pitch * comb.orders[0]) * comb.hop < 0.2:  # among the slow changes, which are signal
        return np.zeros_like(rest)
    z, cover = comb.analyse(rest)
    heights = np.zeros_like(z)
    for span, each in found:
        heights[span] += follow(z[span], cover[span], comb.orders, each)
    wave = comb.synthesise(heights, len(rest)) * np.isfinite(rest)
    # At half the rate a harmonic is seen twice over.
    return wave * (0.5 if np.nan_to_num(rest) @ wave < 0.75 * (wave @ wave) else 1.0)
