from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import signal

from gmc_cli import mend

MUSIC, RATE = soundfile.read(Path(__file__).parents[2] / "sample_data/music_clean.wav")
T = np.arange(len(MUSIC)) / RATE
WHITE = np.random.default_rng(0).standard_normal(len(T))
SOUND = MUSIC + 1e-3 * WHITE


def clicked(places):
    y = SOUND.copy()
    for offset, height in enumerate((0.4, -0.3, 0.15, -0.05)):
        y[np.asarray(places) + offset] += height
    return y


def declick(y):
    return mend(y, audio=True, rate=RATE, repair="clicks")


def pointed_out(y):
    defects = mend(y, audio=True, rate=RATE, repair=[]).channels[0].defects
    return {defect.kind: defect.count for defect in defects}.get("clicks", 0)


def test_clicks_go_and_nothing_else_changes():
    places = range(3000, 80_000, 2711)
    y = clicked(places)
    result, listed = declick(y), np.zeros(len(y), bool)
    for each in result.channels[0].mends:
        listed[each.index : each.index + each.length] = True
    assert listed[places].all() and listed.mean() < 0.01
    assert pointed_out(y) == pytest.approx(len(places), rel=0.2)
    assert np.array_equal(result.signal[~listed], y[~listed])
    assert np.linalg.norm(result.signal - SOUND) < 0.15 * np.linalg.norm(y - SOUND)


def test_a_loud_pop_without_treble_goes():
    clean, pop = signal.resample_poly(SOUND[:40_000], 2, 1), np.gradient(signal.windows.gaussian(31, 3.5))
    y = clean.copy()
    for start in range(5000, 75_000, 7001):
        y[start : start + len(pop)] += 8 * pop
    mended = mend(y, audio=True, rate=2 * RATE, repair="clicks").signal
    assert np.linalg.norm(mended - clean) < 0.2 * np.linalg.norm(y - clean)


def test_a_click_across_two_blocks_goes_whole():
    y = np.tile(SOUND, 2)
    y[6 * RATE - 2 : 6 * RATE + 2] += 0.4
    result = declick(y)
    assert len(result.channels[0].mends) == 1
    assert np.abs(result.signal - np.tile(SOUND, 2)).max() < 0.05


@pytest.mark.parametrize("scale", [1e-9, 32768])
def test_units_do_not_matter(scale):
    y = clicked([5000, 9000])[:20_000]
    assert declick(scale * (y + 1)).signal / scale - 1 == pytest.approx(declick(y).signal, abs=1e-6)


def test_missing_samples_stay_missing_and_make_no_clicks():
    y = clicked([5000])
    y[20_000:20_050] = y[30_000] = np.nan
    result = declick(y)
    assert np.array_equal(np.isnan(result.signal), np.isnan(y))
    assert len(result.channels[0].mends) == 1


BEAT, PHASE = T % 0.25, np.cumsum(110 + 8 * np.sin(9 * T)) / RATE
NO_CLICKS = {
    "plucks": MUSIC,
    "voice": signal.lfilter([1], [1, -1.8, 0.95], np.diff(PHASE // 1, prepend=0) * (BEAT < 0.2)),
    "brass": sum(np.cos(2 * np.pi * k * PHASE) for k in range(1, 60)),
    "square": np.sign(PHASE % 1 - 0.5),
    "snare": WHITE * np.exp(-BEAT / 0.03),
    "hi-hat": np.diff(WHITE, prepend=0) * np.exp(-BEAT / 0.006),
    "kick": np.cos(2 * np.pi * 60 * BEAT) * np.exp(-BEAT / 0.04),
    "beeps": np.sin(2 * np.pi * 997 * T) * (BEAT < 0.1),
}


@pytest.mark.parametrize("name", NO_CLICKS)
def test_sharp_sounds_are_no_clicks(name):
    y = NO_CLICKS[name] / np.abs(NO_CLICKS[name]).max() + 1e-4 * WHITE[::-1]
    assert not declick(y).channels[0].mends
    assert not pointed_out(y)
