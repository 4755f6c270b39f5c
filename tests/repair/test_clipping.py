import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from gmc_cli import mend
from gmc_cli.repair.clipping import Clipping
from gmc_cli.repair.clipping_fill import restore

RATE = 8000
N = np.arange(2 * RATE)
WHITE = np.random.default_rng(0).standard_normal(len(N))
CHORD = (0.6 + 0.4 * np.sin(N / 700)) * sum(np.sin(0.0647 * k * N + k * k) / k for k in (1, 1.26, 1.5, 2, 3.02)) / 3
SENSOR = (np.sin(N / 40) + 0.5 * np.sin(N / 17) + 0.01 * WHITE)[:3000]


def gain(clean, before, after):
    return 20 * np.log10(np.linalg.norm(before - clean) / np.linalg.norm(after - clean))


def declip(y, audio=True, repair="clipping"):
    return mend(y, audio=audio, rate=RATE if audio else None, repair=repair)


def pointed_out(y, audio=True):
    return {each.kind: each.count for each in declip(y, audio, []).channels[0].defects}.get("clipping", 0)


def in_bits(y, bits):
    return np.rint(y * 2 ** (bits - 1)) / 2 ** (bits - 1)


@pytest.mark.parametrize(("low", "high"), [(-0.6, 0.6), (-0.25, 0.25), (-1, 0.3), (-0.2, 1), (-0.5, 0.3)])
def test_peaks_are_restored_at_any_level_and_nothing_else_changes(low, high):
    y = np.clip(CHORD, low, high)
    result, listed = declip(y), np.zeros(len(y), bool)
    for each in result.channels[0].mends:
        listed[each.index : each.index + each.length] = True
    assert np.array_equal(listed, y != CHORD)
    assert np.array_equal(result.signal[~listed], y[~listed])
    assert gain(CHORD, y, result.signal) > 25
    assert pointed_out(y) == len(result.channels[0].mends)


def test_sound_that_is_driven_nearly_square_is_still_clipped():
    y = np.clip(CHORD, -0.04, 0.04)
    assert np.mean(y != CHORD) > 0.8
    assert gain(CHORD, y, declip(y).signal) > 3


def test_sound_with_an_offset_that_is_mostly_beyond_the_level_is_clipped():
    clean = np.tile(CHORD, 9) * (np.arange(9 * len(N)) < 2 * len(N)) + 0.8
    assert pointed_out(np.minimum(clean, 0.6)) > 100


@pytest.mark.parametrize("noise", [3e-5, 5e-4])
def test_tops_that_were_roughened_afterwards_are_found(noise):
    y = in_bits(np.clip(CHORD, -0.3, 0.3) + noise * WHITE, 16)
    assert gain(CHORD, y, declip(y, repair="all").signal) > 20


def test_clicks_beyond_the_level_do_not_hide_it():
    y = np.clip(CHORD, -0.3, 0.3)
    count = pointed_out(y)
    y[[1000, 9000]] = 0.9, -0.8
    assert pointed_out(y) == pytest.approx(count, abs=2)


def test_one_loud_moment_in_a_long_recording_is_found():
    y = np.tile(0.3 * CHORD + 1e-3 * WHITE, 30)
    y[301_000:301_400] *= 8
    assert pointed_out(np.clip(y, -0.5, 0.5)) == np.count_nonzero(np.diff(np.abs(y) > 0.5)) // 2 > 0


def test_blocks_leave_no_seams(monkeypatch):
    clean = np.tile(CHORD, 2) + 1e-3 * np.r_[WHITE, WHITE[::-1]]
    y = np.clip(clean, -0.3, 0.3)
    monkeypatch.setattr(Clipping, "block", len(y))
    whole = declip(y).signal
    monkeypatch.setattr(Clipping, "block", 5003)
    parts = declip(y).signal
    near = np.abs((np.arange(len(y)) + 200) % 5003) < 400
    assert gain(clean[near], y[near], parts[near]) > gain(clean[near], y[near], whole[near]) - 2


def test_peaks_past_full_scale_turn_the_file_down(gmc):
    soundfile.write("loud.wav", np.clip(2 * CHORD, -1, 1), RATE, "PCM_16")
    gmc("repair", "loud.wav", "-o", "out.wav", "--report", "report.json")
    out, gain_db = soundfile.read("out.wav")[0], json.loads(Path("report.json").read_text())["gain_db"]
    assert gain_db == pytest.approx(-20 * np.log10(2 * np.abs(CHORD).max()), abs=0.1)
    assert out / 10 ** (gain_db / 20) == pytest.approx(2 * CHORD, abs=0.03)


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-9, 0), (40, 1013)])
def test_a_saturated_sensor_in_any_units_and_with_missing_readings(scale, offset):
    y = np.minimum(SENSOR, 0.9)
    y[500:520] = np.nan
    out, there = (declip(scale * y + offset, audio=False).signal - offset) / scale, np.isfinite(y)
    assert np.array_equal(np.isfinite(out), there)
    assert gain(SENSOR[there], y[there], out[there]) > 20


def test_a_converter_is_cut_off_at_zero_too():
    clean = 512 + 500 * SENSOR
    y = np.clip(np.rint(clean), 0, 1023)
    assert gain(clean, y, declip(y, audio=False, repair="all").signal) > 20


SQUARE = signal.square(2 * np.pi * 50 * N / RATE + 0.01)
SHAPES = {
    "chord": CHORD,
    "sine": np.sin(2 * np.pi * 100 * N / RATE),
    "beeps": np.sin(2 * np.pi * 440 * N / RATE) * (N % 4000 < 2000),
    "square": SQUARE,
    "square tune": SQUARE * (N // 3000 % 3 + 1) / 3,
    "square with sloping edges": np.convolve(SQUARE, np.ones(5) / 5, "same"),
    "square with round edges": signal.lfilter([0.3], [1, -0.7], SQUARE),
    "pulses": signal.square(N / 20, 0.2),
    "sawtooth": signal.sawtooth(2 * np.pi * 100 * N / RATE),
    "rectified": np.maximum(np.sin(N / 20), 0),
}


@pytest.mark.parametrize("name", SHAPES)
def test_waves_that_were_made_that_shape_are_not_clipped(name):
    y = 0.8 * SHAPES[name]
    for stored in y, in_bits(y, 8), in_bits(y, 16), in_bits(y + 3e-5 * WHITE, 16), y + 3e-3 * WHITE:
        assert not pointed_out(stored)
        assert not pointed_out(stored[:3000], audio=False)


M = N[:3000]
LIMITS = {
    "night": np.maximum(500 * SENSOR, 0),
    "humidity": np.minimum(85 + 20 * SENSOR, 100),
    "thermostat": np.round(np.minimum(18 + M % 500 / 50, 21) + 0.03 * WHITE[M], 1),
    "valve": np.interp(M, 100 * np.arange(30), [10, 10, 35, 90, 90, 60] * 5),
    "counts": np.random.default_rng(0).poisson(2, len(M)).astype(float),
    "lost readings": np.where(M % 500 < 30, -9999, SENSOR),
}


@pytest.mark.parametrize("name", LIMITS)
def test_where_a_quantity_rests_is_no_saturation(name):
    assert not pointed_out(LIMITS[name], audio=False)


@settings(max_examples=15)
@given(st.integers(16, 400), st.floats(0.1, 0.99), st.sampled_from([16, 64, 256]), st.integers(0, 99))
def test_a_restored_sample_never_lies_inside_the_level(size, share, frame, seed):
    clean = np.cumsum(np.random.default_rng(seed).standard_normal(size))
    y = np.clip(clean, *np.quantile(clean, [(1 - share) / 2, (1 + share) / 2]))
    sides = np.sign(clean - y).astype(int)
    out = restore(y, sides, frame)
    assert np.all(np.isfinite(out) & (sides * (out - y) >= 0))
    assert np.array_equal(out[sides == 0], y[sides == 0])
