"""Which columns are times, and the rate and gaps that they give."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from tables import A, N, lines, load

# Ten minutes apart, across midnight at the end of a leap February.
MOMENTS = [datetime(2024, 2, 29, 15, 0) + timedelta(minutes=10 * i) for i in range(N)]
RANDOM = np.random.default_rng(2).random(3000)


def timed(times, header="time,v\n", **options):
    return load(header + lines(lambda i, a, b: f"{times[i]},{a}", len(times)), **options)


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("", "%Y-%m-%d %H:%M:%S,"),
        ("", "%Y-%m-%dT%H:%M:%S.%fZ,"),
        ("", "%Y-%m-%dT%H:%M:%S+05:30,"),
        ("", "%Y-%m-%d %H:%M:%S UTC,"),
        ("", "%Y%m%dT%H%M%S,"),
        ("", "%Y%m%d%H%M%S,"),
        ("", "%Y%m%d%H%M,"),
        ("", "%Y-%m-%d_%H-%M-%S,"),
        ("", "%d.%m.%Y %H:%M;"),
        ("", "%d/%m/%y %H:%M,"),
        ("", "%m/%d/%Y %I:%M:%S %p,"),
        ("", "%m/%d/%Y %I:%M:%S %p "),
        ("", "%y.%m.%d %H:%M:%S,250;"),
        ("", "%d-%b-%Y %H:%M:%S\t"),
        ("", '"%B %d, %Y %I:%M %p",'),
        ("", "%a %b %d %H:%M:%S %Y,"),
        ("", "%a %b %d %H:%M:%S %Y "),
        ("", "%d %b %Y %H:%M "),
        ("", "%Y年%m月%d日 %H:%M,"),
        ("", "[%Y-%m-%d %H:%M:%S] "),
        ("", "%H:%M:%S.000 -> "),
        ("", "%H:%M,"),
        ("", "%I:%M:%S,"),
        ("", "%Y-%m-%d,%H:%M:%S,"),
        ("", "%H:%M:%S,%d/%m/%Y,"),
        ("", "%Y-%m-%d %H:%M:%S "),
        ("", "%Y-%m-%d,%H,%M,"),
        ("", "%Y %m %d %H %M "),
        ("", "%d,%m,%Y,%H,%M,%S,"),
        ("", "%Y,%j,%H%M,"),
        ("", "101,%Y,%j,%H%M,"),
        ("", "%Y%m%d,%H%M%S,"),
        ("", "%H,%M,%S,"),
        ("#YY MM DD hh mm WSPD\n#yr mo dy hr mn m/s\n", "%y %m %d %H %M "),
        ("Day,Month,Year,Hour,Minute,v\n", "%d,%m,%Y,%H,%M,"),
        ("Year,DOY,Hour,Min,v\n", "%Y,%j,%H,%M,"),
        ("Year,Month,Day,Time,v\n", "%Y,%m,%d,%H:%M,"),
        ("Date,Time,v\n", "%Y%m%d,%H:%M,"),
        ("Date,Time,v\n", "%Y%m%d,%H%M,"),
        ("Date,Time,v\n", "%Y%m%d,%H%M%S,"),
    ],
)
def test_every_spelling_of_a_date_gives_the_same_times(header, spelling):
    result = load(header + lines(lambda i, a, b: f"{MOMENTS[i]:{spelling}}{a}"))
    np.testing.assert_array_equal(result.values, [A])
    np.testing.assert_allclose(result.times, 600 * np.arange(N))
    assert result.recording.rate == pytest.approx(1 / 600)
    assert (result.recording.breaks, result.recording.warnings) == ([], [])


@pytest.mark.parametrize(
    ("name", "times", "rate"),
    [
        ("Time (ms)", np.arange(N) * 4, 250),
        ("t [µs]", np.arange(N) * 4, 250e3),
        ("time_min", np.arange(N) / 2, 1 / 30),
        ("t", np.arange(N), 1),
        ("stamp", 1_700_000_000 + np.arange(N), 1),
        ("when", 1_700_000_000_000 + 20 * np.arange(N), 50),
        ("timestamp", 1_700_000_000_000_000_000 + 20_000_000 * np.arange(N), 50),
        ("year", np.round(1990 + np.arange(N) / 12, 3), 12 / 365.25 / 86400),
        ("", np.round(1990 + np.arange(N) / 12, 3), 12 / 365.25 / 86400),
        ("decimal date", np.round(1990 + np.arange(N) / 12, 3), 12 / 365.25 / 86400),
        ("Date", np.round(45000 + np.arange(N) / 24, 5), 1 / 3600),
        ("timestamp", np.round(45000 + np.arange(N) / 48, 6), 1 / 1800),
        ("time", 45000 + np.arange(N) / 100, 100),
        ("DOY", 100 + np.arange(N) / 4, 4 / 86400),
        ("millis", (65000 + 10 * np.arange(N)) % 65536, 100),
        ("time", 100 - np.arange(N) / 2, 2),
        ("time", [f"{(3590 + i / 2) // 60 % 60:02.0f}:{(3590 + i / 2) % 60:04.1f}" for i in range(N)], 2),
        ("date", [f"01/{i % 12 + 1:02}/{2000 + i // 12}" for i in range(N)], 12 / 365.25 / 86400),
    ],
)
def test_the_rate_is_in_hertz(name, times, rate):
    result = timed(times, f"{name},v\n")
    assert (result.roles, result.recording.breaks, result.recording.warnings) == (["time", "signal"], [], [])
    assert result.recording.rate == pytest.approx(rate, rel=1e-3)


def test_a_change_of_time_zone_is_no_gap():
    times = [f"2024-03-31T{i // 60 + (i >= 60):02}:{i % 60:02}:00+0{1 + (i >= 60)}:00" for i in range(N)]
    assert timed(times).recording.breaks == []


def test_gaps_and_steps_back_split_the_series():
    times = np.concatenate([np.arange(40), np.arange(41, 80), np.arange(500, 540), np.arange(40)]) / 10
    for header in "time,v\n", "":
        recording = timed(times, header).recording
        assert (recording.breaks, recording.rate, recording.warnings) == ([40, 79, 119], 10, [])


def test_a_gap_in_a_counter_splits_the_series_but_its_restart_does_not():
    result = timed(np.delete(np.arange(400) % 64, [100, 101]), "")
    assert (result.roles, result.recording.breaks, result.recording.rate) == (["counter", "signal"], [100], None)


@pytest.mark.parametrize("header", ["time,v\n", ""])
@pytest.mark.parametrize(
    "times",
    [np.round((np.arange(3000) + 0.5 * RANDOM) / 25, 4), 1_700_000_000 + (7 + np.arange(3000)) // 25],
    ids=["jitter", "coarse"],
)
def test_imperfect_clocks_are_accepted(times, header):
    recording = timed(times, header).recording
    assert (recording.breaks, recording.warnings) == ([], [])
    assert recording.rate == pytest.approx(25, rel=1e-3)


@pytest.mark.parametrize(
    "steps",
    [
        -np.log(RANDOM),
        1.0 + (RANDOM < 0.08),
        np.where(np.arange(3000) % 8, 0.01, 1),
        np.where(np.arange(3000) > 2750, 9, 1),
    ],
    ids=["random", "dropped rows", "buffered", "slower at the end"],
)
def test_uneven_sampling_warns_and_does_not_shatter(steps):
    recording = timed(np.cumsum(steps).round(4)).recording
    assert len(recording.breaks) <= 3
    assert "uneven" in recording.warnings[0]


def test_bursts_are_split():
    assert timed(np.arange(3000) + np.arange(3000) // 50 * 1000).recording.breaks == list(range(50, 3000, 50))


@pytest.mark.parametrize("header", ["", "level,v\n", "T,v\n", "x,v\n"])
def test_a_smooth_monotonic_measurement_is_a_signal(header):
    curve = np.round(80 - 60 * np.exp(-np.arange(N) / 80) + 0.01 * RANDOM[:N], 4)
    assert timed(curve, header).roles == ["signal", "signal"]


@pytest.mark.parametrize("name", ["position (mm)", "Temperature", "T (°C)"])
def test_a_named_noisy_ramp_is_a_signal(name):
    assert timed(np.round(np.arange(N) + 0.05 * RANDOM[:N], 4), f"{name},v\n").roles == ["signal", "signal"]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("response time (ms)", np.round(200 + 50 * RANDOM[:N])),
        ("adc", 511 + (RANDOM[:N] > 0.5)),
        ("adc", np.round(2 * RANDOM[:N]) - 1),
        ("Min", np.round(30 * RANDOM[:N])),
        ("steady state voltage", np.round(500 + 30 * RANDOM[:N])),
    ],
)
def test_measurements_that_resemble_other_things(name, values):
    assert timed(values, f"{name},v\n").roles == ["signal", "signal"]


@pytest.mark.parametrize("values", [np.arange(N) / 10, np.arange(N), np.full(N, 7.25), np.arange(N) % 2, [1.5]])
def test_a_lone_column_is_a_signal(values):
    np.testing.assert_array_equal(load("".join(f"{value}\n" for value in values)).values, [values])
    np.testing.assert_array_equal(load("t,v\n" + "".join(f"{i},{v}\n" for i, v in enumerate(values))).values, [values])


def test_the_time_column_can_be_named_or_denied():
    content = "v,ticks\n" + lines(lambda i, a, b: f"{a},{i / 2}")
    assert load(content).recording.rate is None
    assert load(content, time_column="ticks").recording.rate == 2
    denied = timed(np.arange(N) + 100 * (np.arange(N) > 50), time_column="none", rate=5).recording
    assert (denied.rate, denied.breaks, len(denied.channels)) == (5, [], 1)


def test_a_given_rate_yields_to_times_of_known_unit_only():
    assert timed(np.arange(N), rate=50).recording.rate == 50
    recording = timed(np.arange(N), "time (s),v\n", rate=50).recording
    assert recording.rate == 1
    assert "--rate" in recording.warnings[0]


def test_milliseconds_in_their_own_column():
    result = load("Time,ms,v\n" + lines(lambda i, a, b: f"2024-01-01 10:00:{i // 4:02},{i % 4 * 250},{a}"))
    assert result.roles == ["time", "time", "signal"]
    np.testing.assert_allclose(result.times, np.arange(N) / 4)


def test_rows_without_a_time_are_still_samples():
    result = timed([f"10:00:{i // 4:02}" if i % 4 == 0 else "" for i in range(N)])
    np.testing.assert_array_equal(result.values, [A])
    np.testing.assert_allclose(result.times[:-4], np.arange(N - 4) / 4)
    assert result.recording.rate == 4
