"""Spares --fast the reading of stretches whose noise is that of an earlier one, as far as a glance shows."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from gmc_cli.dsp.bands import band_means, lowest, periodograms
from gmc_cli.dsp.survey import Units
from gmc_cli.noise.sound_stretch import Reading
from gmc_cli.series import Array, Series

Span = tuple[int, int]

PARTS, FRAMES, BANDS = 3, 32, 16  # of a stretch, of a part, of a frame
MOST_ALIKE = 9  # stretches that one reading serves
SHIFT, FALL = 1.0, 5.0  # dB: of the typical band, and of any


def alike(samples: Series, units: Units, spans: Iterable[Span], frame: int) -> Iterator[tuple[Span, Span]]:
    """Each stretch to read, and the samples that its reading serves."""
    run: list[Span] = []
    known = np.empty(0)
    for span in spans:
        floors = _floors(samples, span, units, max(frame // 4, 4))
        if run and (len(run) == MOST_ALIKE or not _same(known, floors)):
            yield run[0], (run[0][0], run[-1][1])
            run = []
        known = known if run else floors
        run.append(span)
    yield run[0], (run[0][0], run[-1][1])


def widened(reading: Reading) -> Reading:
    """For stretches that were not read. Any sound may be in them, so no bin can be thinned out for lack of one."""
    return replace(reading, sound=np.full_like(reading.sound, 1e9))


def _floors(samples: Series, span: Span, units: Units, frame: int) -> Array:
    """In dB, by part and band. Not finite if there is silence or a gap."""
    starts = np.linspace(span[0], span[1] - 2 * frame, PARTS * FRAMES // 2).astype(int).tolist()
    frames = np.stack([samples[start : start + 2 * frame] for start in starts]).reshape(-1, frame)
    with np.errstate(all="ignore"):
        power = periodograms(units.reduce(frames).astype(np.float32))
        edges = np.unique(np.linspace(0, np.sqrt(power.shape[-1]), BANDS + 1) ** 2 // 1).astype(int)
        bands = band_means(power[:, : edges[-1]], edges).reshape(PARTS, FRAMES, -1)
        return 10 * np.log10(lowest(bands, 0.2, 1))


def _same(known: Array, floors: Array) -> bool:
    """A rise in a few bands is taken for sound: if it is noise, some of it stays, which does no harm."""
    if not np.isfinite([known, floors]).all():
        return False
    shifts = lowest(np.abs(np.concatenate([known, floors]) - lowest(known, 0.5, 0)), 0.4, 1)
    return bool(shifts.max() < SHIFT and (known.min(axis=0) - lowest(floors, 0.5, 0)).max() < FALL)
