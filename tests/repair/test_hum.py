from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from gmc_cli import denoise, mend
from gmc_cli.dsp.tracking import best_path
from gmc_cli.errors import GmcError
from gmc_cli.repair.hum import Hum
from gmc_cli.repair.hum_comb import Comb, hop_for

RATE = 4000
T = np.arange(8 * RATE) / RATE
WHITE = np.random.default_rng(0).standard_normal(len(T))
# Syllables, with a pitch that glides across the harmonics of the mains.
PITCH = np.cumsum(130 + 35 * np.sin(2.1 * T)) / RATE
VOICE = 0.1 * np.maximum(np.sin(7 * T), 0) * sum(np.sin(2 * np.pi * k * PITCH) / k for k in range(1, 10)) + 1e-4 * WHITE
SENSOR = np.sin(T * 90) ** 21 + 0.3 * np.sin(T * 11) + 0.01 * WHITE


def tone(hertz, t=T, harmonics=12, drift=0.0):
    cycles = hertz * t + drift * 1.5 * np.sin(t / 1.5)
    return sum(np.cos(2 * np.pi * k * cycles + k * k) / k for k in range(1, harmonics + 1))


def gain(clean, before, after):
    return 10 * np.log10(np.nansum((before - clean) ** 2) / np.nansum((after - clean) ** 2))


def hertz(result):
    return next((each.hz for each in result.channels[0].defects if each.kind == "hum"), None)


def dehum(y, rate=RATE, audio=True, repair="all", **options):
    return mend(y, rate=rate, audio=audio, repair=repair, **options)


@pytest.mark.parametrize("mains", [49.93, 50, 60.06])
def test_hum_is_followed_as_it_drifts_and_swells(mains):
    y = VOICE + 0.02 * tone(mains, drift=0.03) * (1 + 0.1 * np.sin(T))
    result = dehum(y)
    assert hertz(result) == pytest.approx(mains, abs=0.035)
    assert gain(VOICE, y, result.signal) > 30


def test_a_note_on_a_harmonic_is_not_notched():
    note = 0.2 * np.sin(2 * np.pi * 350 * T) * np.sin(np.pi * np.clip(T - 3, 0, 1)) ** 2
    out = dehum(VOICE + note + 0.02 * tone(50)).signal
    assert (out - VOICE) @ note / (note @ note) == pytest.approx(1, abs=0.01)


def test_nothing_is_subtracted_before_the_hum_starts():
    y = VOICE + 0.02 * tone(50) * (T > 2.5)
    out = dehum(y).signal
    assert np.array_equal(out[T < 2.3], y[T < 2.3])
    assert gain(VOICE[T > 2.7], y[T > 2.7], out[T > 2.7]) > 30


def test_hum_goes_on_both_sides_of_a_cut_and_digital_silence_stays():
    kept = np.abs(T - 4) > 0.3
    y = (VOICE + 0.02 * tone(50, T + 0.007 * (T > 4))) * kept
    out = dehum(y, repair="hum").signal
    assert not out[~kept].any()
    assert gain(VOICE * kept, y, out) > 20


def test_blocks_leave_no_seams(monkeypatch):
    monkeypatch.setattr(Hum, "block", 2 * RATE + 7)
    y = VOICE + 0.02 * tone(50, drift=0.03)
    errors = (dehum(y).signal - VOICE)[RATE:-RATE].reshape(-1, RATE // 10)
    assert errors.std(axis=1).max() < 0.05 * np.std(y - VOICE)


@pytest.mark.parametrize(("keep_tones", "least", "most"), [(False, 20, np.inf), (True, -1, 1)])
def test_in_sound_it_goes_unasked_unless_tones_are_kept(keep_tones, least, most):
    y = VOICE + 0.02 * tone(60)
    result = denoise(y, rate=RATE, audio=True, keep_tones=keep_tones)
    assert [(each.kind, each.repaired) for each in result.channels[0].defects] == [("hum", not keep_tones)]
    assert least < gain(VOICE, y, result.signal) < most


def test_a_faint_fundamental_alone_goes_only_when_named():
    y = VOICE + 0.003 * tone(60, harmonics=1)
    assert hertz(dehum(y)) is None
    assert gain(VOICE, y, dehum(y, repair="hum").signal) > 20


def played(notes, seconds, decay):
    """Semitones from A = 440 Hz, in turn."""
    at = (T // seconds).astype(int) % len(notes)
    return sum(tone(440 * 2 ** (note / 12), T, 5) * (at == i) for i, note in enumerate(notes)) * np.exp(
        -decay * (T % seconds)
    )


NO_HUM = {
    "piano F, on the 7th harmonic of 49.9 Hz": VOICE + 0.1 * played([-4], 4, 0.5),
    "held F": VOICE + 0.1 * played([-4], 8, 0),
    "organ G, at 49 Hz": VOICE + 0.05 * played([-38], 8, 0),
    "organ B, at 61.7 Hz": VOICE + 0.05 * played([-34], 8, 0),
    "organ chord": VOICE + 0.03 * sum(played([note], 8, 0) for note in (-26, -19, -14, -10, -4)),
    "bass line": VOICE + 0.1 * played([-38, -37, -35, -34, -26], 0.7, 1),
    "bass line through 50 Hz": VOICE + 0.1 * played([-37.65, -35.65, -32.65], 1.4, 0),
    "one long note at 50 Hz": VOICE + 0.1 * tone(50) * (np.abs(T - 3) < 1.6),
    "a struck note at 50 Hz": VOICE + 0.1 * tone(50) * np.exp(-0.4 * T),
    "the mains alone": 0.1 * tone(50, drift=0.02) + 1e-4 * WHITE,
    "the mains in hiss": 0.1 * tone(60, drift=0.02) + 0.03 * WHITE,
    "the mains in rumble": 0.1 * tone(50) + signal.lfilter([0.003], [1, -0.95], WHITE),
}


@pytest.mark.parametrize("name", NO_HUM)
def test_notes_and_the_mains_alone_are_no_hum(name):
    assert hertz(dehum(NO_HUM[name], repair=[])) is None


def test_the_sample_music_has_no_hum():
    music, rate = soundfile.read(Path(__file__).parents[2] / "sample_data/music_clean.wav")
    assert hertz(dehum(music, rate, repair=[])) is None


@pytest.mark.parametrize(("rate", "mains"), [(500, 50.02), (360, 59.96), (128, 50.03), (90, 60.02)])
def test_hum_in_a_series_goes_even_where_the_rate_folds_it(rate, mains):
    clean, t = SENSOR[:4000], np.arange(4000) / rate
    y = clean + 0.4 * tone(mains, t, 2, drift=0.01)
    result = dehum(y, rate, audio=False, repair="hum")
    assert hertz(result) == pytest.approx(mains, abs=0.02)
    assert gain(clean, y, result.signal) > 25


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (300, 1e6)])
def test_units_and_missing_readings_do_not_matter(scale, offset):
    y = (SENSOR + 0.4 * tone(50, 8 * T, 3))[:4000]
    y[700:760] = y[2000] = np.nan
    out = (dehum(scale * y + offset, 500, audio=False, repair="hum").signal - offset) / scale
    assert np.array_equal(np.isnan(out), np.isnan(y))
    assert gain(SENSOR[:4000], y, out) > 25


def test_in_a_series_it_is_only_pointed_out_and_a_voltage_is_no_hum():
    hum = tone(50, 8 * T[:4000], 3)
    (defect,) = denoise(SENSOR[:4000] + hum, rate=500).channels[0].defects
    assert (defect.kind, defect.repaired) == ("hum", False)
    assert hertz(dehum(325 * hum + 3 * WHITE[:4000], 500, audio=False)) is None


def test_other_mains_must_be_named():
    y = (SENSOR + 0.4 * tone(16.7, 8 * T, 2))[:4000]
    assert hertz(dehum(y, 500, audio=False)) is None
    assert gain(SENSOR[:4000], y, dehum(y, 500, audio=False, mains=16.7).signal) > 20


def test_named_hum_needs_a_rate():
    assert hertz(mend(SENSOR[:500])) is None
    with pytest.raises(GmcError, match="sample rate"):
        mend(SENSOR[:500], repair="hum")


@settings(max_examples=15)
@given(st.floats(0.002, 0.1), st.integers(0, 99))
def test_the_comb_reads_and_rebuilds_steady_harmonics(pitch, seed):
    heights = np.random.default_rng(seed).normal(size=(3, 2)) @ [1, 1j]
    comb = Comb(pitch, np.arange(1, 4), hop_for(pitch))
    y = (np.exp(2j * np.pi * pitch * np.outer(np.arange(12 * comb.hop), comb.orders)) @ heights).real
    seen, cover = comb.analyse(y)
    assert np.abs(seen[cover > 0] - heights).max() < 0.02 * np.abs(heights).sum()
    assert comb.synthesise(np.tile(heights, (len(seen), 1)), len(y)) == pytest.approx(y, abs=1e-4)


@given(st.integers(0, 999))
def test_the_best_path_is_that_of_a_full_search(seed):
    rng = np.random.default_rng(seed)
    gains, costs = rng.normal(size=(5, 3)), rng.random((3, 3))
    best = max(np.ndindex((3,) * 5), key=lambda path: gains[range(5), path].sum() - costs[path[1:], path[:-1]].sum())
    assert tuple(best_path(gains, costs)) == best
