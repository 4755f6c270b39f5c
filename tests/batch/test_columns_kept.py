"""Through the whole command, no column comes out worse than it went in."""

import json

import numpy as np

ROWS = np.arange(600)
WAVE = np.sin(ROWS / 30)
NOISE, OTHER = np.random.default_rng(0).standard_normal((2, len(ROWS)))


def denoised(gmc, **columns):
    table = np.column_stack([60 * ROWS, *columns.values()])
    np.savetxt("in.csv", table, "%.6g", ",", header=",".join(["time", *columns]), comments="")
    report = json.loads(gmc("denoise", "in.csv", "-o", "out.csv", "--report", "-", "-j", "1").stdout)
    return np.loadtxt("out.csv", delimiter=",", skiprows=1)[:, 1:].T, report


def rms(values):
    return np.sqrt(np.mean(values**2))


def test_a_weather_station(gmc):
    lost, clean_wind = OTHER > 1, np.maximum(1.5 + 2 * WAVE, 0)
    temp = np.where(lost, -9999, 20 + WAVE + 0.3 * NOISE).round(2)
    wind = np.maximum(1.5 + 2 * WAVE + 0.6 * NOISE, 0).round(1)
    vane, rain = ((15 * WAVE + 8 * NOISE) % 360).round(1), np.where(OTHER > 1.2, 0.2 + 0.4 * (NOISE > 0), 0).round(1)
    (a, b, c, d), report = denoised(gmc, a=temp, b=wind, c=vane, d=rain)
    assert np.all(a[lost] == -9999)
    assert rms((a - 20 - WAVE)[~lost]) < 0.15
    assert np.all(b[wind == 0] == 0)
    assert b.min() == 0
    assert rms(b - clean_wind) < 0.7 * rms(wind - clean_wind)
    assert rms((c - 15 * WAVE + 180) % 360 - 180) < 4
    np.testing.assert_array_equal(d, rain)
    assert [column["role"] for column in report["columns"]] == ["time", "signal", "signal", "signal", "amounts"]
    assert all(column["note"] for column in report["columns"][1:])


def test_a_gauge_alone_is_copied(gmc):
    rain = np.where(OTHER > 1, NOISE**2, 0).round(1)
    np.testing.assert_array_equal(denoised(gmc, v=rain)[0][0], rain)
