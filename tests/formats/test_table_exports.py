"""Columns and lines of real kinds of export that are easily taken for something else."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from tables import A, B, N, comma, lines, load

JITTER = np.random.default_rng(3).integers(0, 3, N)
BARE = lines(lambda i, a, b: f"{a},{b}")


def moment(seconds, spelling="%H:%M:%S.%f"):
    return f"{datetime(2024, 3, 9, 22) + timedelta(seconds=seconds):{spelling}}"


def headed(header, first):
    return header + lines(lambda i, a, b: f"{first(i)},{a},{b}")


# The text, and its rate.
EXPORTS = {
    "unit below a bracketed name": (headed("X(CH1),a,b\nSecond,Volt,Volt\n", lambda i: i / 100), 100),
    "unit after 'in'": (headed("in ms,a in V,b in V\n", lambda i: i / 2), 2000),
    "increment beside the names": ("a,b,t0 = -0.005s, tInc = 1e-06\n" + BARE, 1e6),
    "time interval": ("Time interval :,2.000uS\n" + BARE, 5e5),
    "rate in JSON": ('# {"sampling rate": 1000, "bits": 10}\n' + BARE, 1000),
    "labelled line of names": (headed("ChannelTitle=,a,b\n", lambda i: i / 100), 100),
    "compound name of a time": (headed("reltime,a,b\n", lambda i: i / 100), 100),
    "time named in another script": (headed("Час,a,b\n", lambda i: i / 100), 100),
    "times repeated": (lines(lambda i, a, b: f"{i / 0.7 - 40:.3e},{a},{i / 0.7 - 40:.3e},{b}"), 0.7),
    "seconds and nanoseconds": (headed("sec,nanosec,a,b\n", lambda i: f"{5 + i // 8},{i % 8 * 125_000_000 + 7}"), 8),
    "date with its hour": (headed("", lambda i: moment(3600 * i, "%Y%m%d%H")), 1 / 3600),
    "time without colons": (headed("utc,a,b\n", lambda i: moment(5 * i, "%H%M%S.00")), 0.2),
    "time with dots": (headed("", lambda i: moment(10 * i, "%d.%m.%Y,%H.%M.%S")), 0.1),
    "one-digit hour and a dot": (headed("", lambda i: moment(600 * i, "%d.%m.%Y %H.%M").replace(" 0", " ")), 1 / 600),
    "time with an h": (headed("", lambda i: moment(600 * i, "%d/%m/%Y,%Hh%M")), 1 / 600),
    "time as a formula": (headed("", lambda i: moment(i, '="%H:%M:%S"')), 1),
    "MATLAB days": (headed("time,a,b\n", lambda i: 739000 + i / 24), 1 / 3600),
    "bursts": (headed("% Sample Rate = 100 Hz\n", lambda i: moment(i // 20 / 5 + i % 20 * 1e-5)), 100),
    "terminal's arrow": (lines(lambda i, a, b: f"{moment(i / 10)} -> {a},{b}"), 10),
    "terminal's brackets": (lines(lambda i, a, b: f"[{moment(i, '%Y-%m-%d %H:%M:%S')}] {a};{b}"), 1),
    "stamped names": (f"{moment(0)} -> a,b\n" + lines(lambda i, a, b: f"{moment(i)} -> {a},{b}"), 1),
    "tuples": (lines(lambda i, a, b: f"({i / 10}, {a}, {b})"), 10),
    "JSON lines": (lines(lambda i, a, b: f'{{"t": {i / 10}, "a": {a}, "b": {b}}}'), 10),
    "semicolon at the end": (lines(lambda i, a, b: f"{a},{b};"), None),
    "labels with units": (lines(lambda i, a, b: f"Temp (C): {a}, Hum (%): {b}"), None),
    "degrees in ASCII": (lines(lambda i, a, b: f"In: {a} *C\tOut: {b}'C"), None),
    "units with powers": (lines(lambda i, a, b: f"{a} m3/h,{b} m/s^2"), None),
    "calibrated axis": (headed("", lambda i: f"{340 + 0.38 * i - 2e-4 * i * i:.3f}"), None),
    "logarithmic axis": (headed("f,a,b\n", lambda i: f"{10 ** (1 + i / 30):.6g}"), None),
    "axis after a counter": (headed("Pixel,nm,a,b\n", lambda i: f"{i},{340 + i - i * i / 900:.1f}"), None),
    "ticks": (headed("ticks,a,b\n", lambda i: 320 * i + JITTER[i]), None),
    "ticks beside stamps": (headed("", lambda i: f"{moment(i)},{1000 * i + JITTER[i]}"), 1),
    "held states": (headed("activity,a,b\n", lambda i: [4, 2, 5, 3][i // 30]), None),
    "digital bus": (headed("D0-D7,a,b\n", lambda i: 4 + 60 * JITTER[i]), None),
    "status word": (headed("StatusWord,a,b\n", lambda i: 64 * JITTER[i]), None),
    "weekdays": (headed("", lambda i: moment(86400 * i, "%Y-%m-%d,%a")), 1 / 86400),
    "summary at the side": ("a,b,,Mean\n" + lines(lambda i, a, b: f"{a},{b},," + (f"{a}" if i < 2 else "")), None),
    "start and rate above": ("1710021600.00,1710021600.00\n32.00,32.00\n" + BARE, None),
    "wider table above": ("peak,at,area\n" + lines(lambda i, a, b: f"{i},{b},{a}", 30) + "\na,b\n" + BARE, None),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_only_the_two_signals_are_read_and_written(name):
    content, rate = EXPORTS[name]
    same = load(content)
    np.testing.assert_array_equal(same.values, [A, B])
    assert same.recording.rate == (rate and pytest.approx(rate, rel=1e-3))
    assert (list(same.recording.breaks), same.recording.warnings) == ([], [])
    changed = load(content, lambda values: values - 20.0123, noise=0.01).output
    np.testing.assert_allclose(load(changed).values, [A - 20.0123, B - 20.0123], atol=1e-4)


def test_digits_in_labels_and_units_are_kept():
    result = load(lines(lambda i, a, b: f"T1={a},Q2={b} m3/h"), np.ones_like)
    assert (result.names, result.recording.channels[1].unit) == (["T1", "Q2"], "m3/h")
    assert result.output.startswith(b"T1=1.000,Q2=1.000 m3/h\n")


@pytest.mark.parametrize("header", ["", "int samples[] = {\n"])
def test_a_comma_that_ends_each_line_is_no_decimal_mark(header):
    result = load(header + lines(lambda i, a, b: f"{a:.0f},"), lambda values: values * 0 + 0.25)
    assert result.output.endswith(b"\n0.25,\n")


def test_three_decimals_after_a_comma_are_no_thousands_beside_a_time_with_a_point():
    np.testing.assert_array_equal(load(lines(lambda i, a, b: f"{i / 100:.2f};" + comma(f"{a:.3f}"))).values, [A])


def test_a_rare_negative_in_brackets_is_negative():
    result = load(lines(lambda i, a, b: f"{i}," + (f"({a})" if i == 50 else f"{a}")))
    assert result.values[0][50] == -A[50]


def test_a_column_that_is_mostly_missing_is_still_a_signal():
    result = load(lines(lambda i, a, b: f"{a} {'MM' if i % 3 else b}"))
    np.testing.assert_array_equal(result.values, [A, np.where(np.arange(N) % 3, np.nan, B)])


@pytest.mark.parametrize("marker", ["99.0", "-999.25"])
def test_a_repeated_code_is_missing(marker):
    result = load(lines(lambda i, a, b: f"{a},{b if i % 9 else marker}"))
    np.testing.assert_array_equal(result.values, [A, np.where(np.arange(N) % 9, B, np.nan)])


def test_readings_amid_text_are_pointed_out():
    assert "numbers amid text" in load(lines(lambda i, a, b: f"Accel {a},{b}")).recording.warnings[0]


def test_a_slow_reading_in_whole_numbers_is_no_flag():
    assert load(headed("humidity,a,b\n", lambda i: [40, 41, 42, 41][i // 30])).roles == ["signal"] * 3


@pytest.mark.parametrize(
    "row",
    [
        lambda i, a, b: f"X: {a + 100}\nY: {b}",
        lambda i, a, b: comma(f"{20 * i};ACC;{a + 100}\n{20 * i + 3};GYR;{b}"),
        lambda i, a, b: f"{i / 2},17,{a + 100}\n{i / 2},42,{b}",
    ],
    ids=["labels", "times of their own", "numbered sensors"],
)
def test_sensors_that_take_turns_are_parted(row):
    np.testing.assert_allclose(load(lines(row)).values, [A + 100, B])


def test_named_sensors_that_take_turns_unevenly_are_parted():
    rows = lines(lambda i, a, b: f"{i},temp,{a + 100}" + f"\n{i}.5,hum,{b}" * bool(JITTER[i]))
    result = load("time,sensor,value\n" + rows)
    assert result.names == ["value [temp]", "value [hum]"]
    np.testing.assert_array_equal(result.values[1], B[JITTER > 0])
