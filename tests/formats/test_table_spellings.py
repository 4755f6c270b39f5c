"""Numbers, times and headers in the forms that are easily misread."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from tables import A, B, N, lines, load

WIDE = str.maketrans("0123456789.-", "".join(chr(ord(char) + 0xFEE0) for char in "0123456789.-"))
STEPS = 10 + np.random.default_rng(3).integers(-1, 2, N)
BARE = lines(lambda i, a, b: f"{a:.3f} {b:.3f}")


def timed(time, header="t,a,b\n"):
    return header + lines(lambda i, a, b: f"{time(i)},{a},{b}")


def eastern(form, am, pm):
    def spelled(i):
        t = datetime(2024, 2, 28, 11) + timedelta(minutes=i)
        return form.format(t=t, hour=(t.hour - 1) % 12 + 1, half=pm if t.hour >= 12 else am)

    return timed(spelled)


# The text, and its rate.
FORMS = {
    "brackets": (lines(lambda i, a, b: f"{a};" + (f"({-b})" if b < 0 else f"{b}")), None),
    "trailing minus": (lines(lambda i, a, b: f"{a:8.3f}{abs(b):8.3f}" + "-" * bool(b < 0)), None),
    "full width": (lines(lambda i, a, b: f"{a},{b}".translate(WIDE)), None),
    "full width in Shift JIS": (lines(lambda i, a, b: f"{a},{b}".translate(WIDE)).encode("cp932"), None),
    "full-width commas": (lines(lambda i, a, b: f"{a}\uff0c{b}"), None),
    "nested JSON": (lines(lambda i, a, b: json.dumps({"m": {"t": i / 10, "id": "x"}, "d": {"v": [a, b]}})), 10),
    "JSON keys in any order": (
        lines(lambda i, a, b: json.dumps({"b": b, "a": a} if i % 2 else {"a": a, "b": b})),
        None,
    ),
    "steps": (timed(STEPS.__getitem__, "dt (ms),a,b\n"), 100),
    "steps beside times": (timed(lambda i: f"{STEPS[: i + 1].sum() / 1000},{STEPS[i]}", "time,q,a,b\n"), 100),
    "milliseconds that start again": (timed(lambda i: i * 20 % 1000, "ms,a,b\n"), 50),
    "durations": (timed(lambda i: f"{i // 60}m" * (i > 59) + f"{i % 60}s"), 1),
    "ISO durations": (timed(lambda i: f"PT{i // 60}M{i % 60}S"), 1),
    "days and hours": (timed(lambda i: f"{i // 24} days {i % 24:02}:00:00"), 1 / 3600),
    "Chinese": (eastern("{t:%Y/%m/%d} {half}{hour}:{t:%M:%S}", "上午", "下午").encode("gbk"), 1 / 60),
    "Japanese": (eastern("{t.year}年{t.month}月{t.day}日 {half}{hour}時{t:%M}分", "午前", "午後"), 1 / 60),
    "Korean": (eastern("{t:%Y-%m-%d} {half} {hour}:{t:%M:%S}", "오전", "오후"), 1 / 60),
    "day of year, month and day": (lines(lambda i, a, b: f"2020 36 2 5 {i // 60} {i % 60} {a} {b}"), 1 / 60),
    "other rates": ("# baud rate = 9600\n# serial.rate: 300\n# rate = 115200\n# Heart  rate: 60\n" + BARE, None),
    "the rate after another": ("# baud rate = 9600, sample rate = 50\n" + BARE, 50),
    "short settings": ("scan\n1.5406 A 1.2.24\n10.0 0.02 70.0\n120\n" + BARE, None),
    "settings as wide as the data": ("1.540598 1.544426\n40.00000 30.00000\n3\n" + BARE, None),
}


@pytest.mark.parametrize("name", FORMS)
def test_the_two_signals_are_read_and_written(name):
    content, rate = FORMS[name]
    same = load(content)
    np.testing.assert_allclose(same.values, [A, B])
    assert same.recording.rate == (rate and pytest.approx(rate, rel=0.02))
    assert (list(same.recording.breaks), same.recording.warnings) == ([], [])
    np.testing.assert_allclose(load(load(content, np.negative).output).values, [-A, -B])


@pytest.mark.parametrize(
    ("name", "cell"),
    [("brackets", ";(1.500)"), ("trailing minus", " 1.500-"), ("full width", "-1.500".translate(WIDE))],
)
def test_a_number_that_turns_negative_takes_its_columns_style(name, cell):
    last = load(FORMS[name][0], lambda values: 0 * values - 1.5).output.decode().splitlines()[-1]
    assert last.endswith(cell)


def test_numbers_that_step_back_are_a_clock_wherever_they_stand():
    times = 5000 + np.arange(600) / 256 + np.repeat(np.random.default_rng(0).normal(0, 0.02, 50), 12)
    result = load("a,b,q\n" + lines(lambda i, a, b: f"{a},{b},{times[i]:.3f}", 600))
    assert (result.roles, result.recording.rate) == (["signal", "signal", "time"], pytest.approx(256, rel=0.03))


@pytest.mark.parametrize("form", ["{} {}", "{},{}", "{1},{0}", "{},DC,{}"])
def test_a_unit_that_switches_is_read_as_one_and_written_back(form):
    volts = (2 - 1.5 * np.sin(np.arange(N) / 20) + B / 100).round(3)
    cells = [(f"{v * 1000:.0f}", "mV") if v < 1 else (f"{v:.3f}", "V") for v in volts]
    content = lines(lambda i, a, b: f"{a}," + form.format(*cells[i]))

    np.testing.assert_allclose(load(content).values, [A, volts])
    doubled = load(content, lambda values: 2 * values, noise=0.1).output
    assert doubled.count(b"mV") == np.sum(volts < 1)
    np.testing.assert_allclose(load(doubled).values, [2 * A, 2 * volts])
