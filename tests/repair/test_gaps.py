import numpy as np
import pytest

from gmc_cli import mend

RATE = 16000
T = np.arange(5 * RATE) / RATE
WHITE = np.random.default_rng(0).standard_normal(len(T))
CHORD = sum(0.2 * np.sin(2 * np.pi * hz * T) for hz in (220, 277, 831)) + 1e-4 * WHITE


def places(result):
    return [(each.index, each.length) for each in result.channels[0].mends]


def pointed_out(y, **options):
    return {defect.kind: defect.count for defect in mend(y, repair=[], **options).channels[0].defects}.get("gaps", 0)


@pytest.mark.parametrize("lost", [0, np.nan])
def test_dropouts_are_filled_with_the_sound(lost):
    y, holes = CHORD.copy(), [(9000, 16), (30_000, 400), (65_500, 790)]
    for index, length in holes:
        y[index : index + length] = lost
    result = mend(y, audio=True, rate=RATE, repair="gaps")
    assert places(result) == holes
    assert np.abs(result.signal - CHORD).max() < 0.01
    assert pointed_out(y, audio=True, rate=RATE) == 3


def test_a_dropout_across_two_blocks_is_filled_whole():
    clean = np.tile(CHORD, 2)
    y = np.where(np.abs(np.arange(len(clean)) - 6 * RATE) < 50, 0, clean)
    result = mend(y, audio=True, rate=RATE, repair="gaps")
    assert places(result) == [(6 * RATE - 49, 99)]
    assert np.abs(result.signal - clean).max() < 0.01


def test_a_gliding_tone_gets_frames_that_are_short_enough():
    clean = np.sin(2 * np.pi * 2000 * T + 60 * np.sin(2 * np.pi * 3 * T))
    y = np.where(np.arange(len(T)) % 7001 > 6952, np.nan, clean)
    assert np.std((mend(y, audio=True, rate=RATE, repair="gaps").signal - clean)[np.isnan(y)]) < 0.05


SWELL = np.sin(2 * np.pi * T) ** 2
SILENCES = {
    "pauses": CHORD * (T % 0.5 < 0.4),
    "a gate": CHORD * SWELL * (SWELL > 0.01),
    "eight bits": np.round(20 * CHORD * SWELL) / 128,
    "pulses": 1.0 * (T * 100 % 1 < 0.9),
    "half a wave": np.maximum(CHORD, 0),
}


@pytest.mark.parametrize("name", SILENCES)
def test_silence_is_no_dropout(name):
    assert not pointed_out(SILENCES[name], audio=True, rate=RATE)


def test_short_gaps_in_a_series_are_filled_but_not_long_ones_or_the_ends():
    clean = 100 + np.sin(np.arange(1000) / 3)
    y = clean + 0.01 * WHITE[:1000]
    y[:3] = y[200:220] = y[400] = y[600:621] = y[-2:] = np.nan
    result = mend(y, repair="gaps")
    assert places(result) == [(200, 20), (400, 1)]
    assert np.isnan(result.signal).sum() == 26
    assert np.nanmax(np.abs(result.signal - clean)) < 0.1
    assert len(places(mend(y, repair="gaps", max_gap=21))) == 3


@pytest.mark.parametrize("clean", [np.repeat([2.0, 5, 3], 50), np.full(150, 7.0)])
def test_held_values_are_held_on(clean):
    y = clean.copy()
    y[20:25] = y[70] = np.nan
    assert np.array_equal(mend(y).signal, clean)


def test_a_slower_column_has_no_gaps_unless_they_are_named():
    y = np.where(np.arange(1001) % 5, np.nan, WHITE[:1001])
    assert not pointed_out(y)
    assert not places(mend(y))
    assert np.isfinite(mend(y, repair="gaps").signal).all()
