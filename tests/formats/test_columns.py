"""What a column is taken for, from its values alone, in text and in arrays."""

import io

import numpy as np
import pytest
from binary_files import opened, written
from hypothesis import given
from hypothesis import strategies as st
from tables import load

from gmc_cli.errors import GmcError
from gmc_cli.formats.columns import Column, interpret
from gmc_cli.formats.recording import ReadOptions
from gmc_cli.formats.spool import Spool

N = 1200
ROWS = np.arange(N)
WAVE = np.sin(ROWS / 40) + 0.4 * np.sin(ROWS / 110)
NOISE = np.random.default_rng(0).standard_normal(N)
CHANCE = np.random.default_rng(1).random(N)
WARM = (20 + WAVE + 0.3 * NOISE).round(2)


def judged(values, name="v", **options):
    """The column's role, its channel if it has one, and the notes."""
    columns = [Column("time", "time", ROWS / 2), Column("a", "a", NOISE), Column(name, name, values.astype(float))]
    with Spool() as spool:
        found = interpret(columns, ReadOptions(**options), spool)
        own = [channel for channel in found.channels if channel.name == name]
        assert len(found.channels) == 1 + len(own)
        return found.roles[columns[2]], own and (own[0], own[0].samples[:]), " ".join(found.notes)


def picks(levels, size=N):
    return np.random.default_rng(2).choice(levels, size)


def held(levels, rows):
    return np.repeat(picks(levels), np.random.default_rng(3).integers(rows // 2, 2 * rows, N))[:N]


def pulses(codes, width, rest=0):
    return np.where(60 - width > ROWS % 60, rest, np.repeat(picks(codes), 60)[:N])


def csv(**columns):
    return (
        ",".join(columns)
        + "\n"
        + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns.values(), strict=True))
    )


READINGS = {
    "a converter's last bit": (0.45 * NOISE).round() * 0.08,
    "two levels of a converter": (held([120, 126], 300) + 0.5 * NOISE).round(),
    "low counts": np.random.default_rng(4).poisson(2 + WAVE),
    "a square wave that spans 360": (held([15, 345], 60) + 4 * NOISE).round(1),
    "a quick sine that spans 2π": (2.8 * np.sin(1.3 * ROWS) + 0.1 * NOISE).round(3),
    "spikes": (WARM + (CHANCE < 0.1) * picks(np.arange(30, 90, 0.1))).round(1),
    "near 99": (98 + WAVE + 0.6 * NOISE).round(),
    "logged faster than it updates": np.repeat(np.cumsum(NOISE**3), 5)[:N].round(3),
    "a noisy ramp": (0.5 * ROWS + 0.1 * NOISE).round(2) + 40 * np.sin(ROWS / 400),
    "a tone that wanders": np.sin(np.pi / 4 * ROWS + 0.02 * np.cumsum(NOISE)).round(4),
}


@pytest.mark.parametrize("name", READINGS)
def test_plain_readings_are_taken_as_they_are(name):
    role, (channel, samples), _ = judged(READINGS[name])
    assert (role, channel.exact, channel.period) == ("signal", (), None)
    np.testing.assert_array_equal(samples, READINGS[name])


@pytest.mark.parametrize("share", [0.005, 0.15, 0.4])
@pytest.mark.parametrize("code", [-9999, -127, 85, -1, 1234.5, 9.96921e36])
def test_a_code_is_missing(code, share):
    _, (_, samples), notes = judged(np.where(share > CHANCE, code, WARM))
    np.testing.assert_array_equal(samples, np.where(share > CHANCE, np.nan, WARM))
    assert f"{code:g} taken as missing" in notes


def test_several_codes_and_the_option_that_denies_them():
    values = np.select([CHANCE < 0.05, CHANCE < 0.1, CHANCE < 0.13], [-9999, -8888.8, 500], WARM)
    np.testing.assert_array_equal(np.isnan(judged(values)[1][1]), CHANCE < 0.13)
    np.testing.assert_array_equal(judged(values, missing=("none",))[1][1], values)


EXACT = {
    "events": ("flag", pulses([1, 2, 3, 4, 5, 6], 1)),
    "long events of many kinds": ("flag", pulses(np.arange(1, 200), 25)),
    "events of either sign": ("flag", pulses([-1, 1], 1)),
    "events from a rest that is a usual code": ("flag", pulses([1, 2, 3], 4, 255)),
    "replies": ("flag", picks([200, 200, 200, 301, 404, 500])),
    "stages": ("flag", held([1, 2, 3, 5], 30)),
    "set-points": ("set-point", held([16, 18.5, 21, 21.5], 40)),
    "tips": ("amounts", np.where(CHANCE < 0.15, picks([0.2, 0.2, 0.4, 1.2]), 0)),
    "tips and codes": ("amounts", np.select([CHANCE < 0.15, CHANCE > 0.95], [picks([0.2, 0.4, 1.2]), -9999], 0)),
    "showers": ("amounts", np.where(WAVE > 0.5, 3 * NOISE**2, 0).round(2)),
    "a sum of tips": ("total", np.cumsum(0.2 * (CHANCE < 0.1)).round(1)),
    "a meter": ("total", (5000 + np.cumsum(0.2 * NOISE**2)).round(2)),
    "a sensor at its limit": ("excursions", np.minimum(11000 + 4000 * NOISE, 7999).round()),
    "scattered directions": ("direction", (360 * CHANCE).round(1)),
}


@pytest.mark.parametrize("name", EXACT)
def test_exact_columns_are_left_alone_until_they_are_named(name):
    wanted, values = EXACT[name]
    role, own, notes = judged(values)
    assert (role, own) == (wanted, [])
    assert "--columns overrides" in notes
    assert judged(values, columns=("a", "v"))[0] == "signal"


@pytest.mark.parametrize(
    ("values", "exact"),
    [
        (np.where(WAVE > 0, 600 * WAVE + 25 * NOISE, 0), 0),
        (np.maximum(2 + 1.5 * WAVE + 0.7 * NOISE, 0), 0),
        (np.minimum(90 + 12 * WAVE + 2 * NOISE, 100), 100),
        (np.where(WAVE > 0.3, 19.5, WARM), 19.5),
        (np.where(ROWS < 300, 0, 20 + 3 * np.sin(ROWS / 40) + 0.3 * NOISE), 0),
    ],
    ids=["night", "calm", "saturation", "hold", "switched on"],
)
def test_exact_values_among_readings(values, exact):
    assert judged(values.round(1))[1][0].exact == (exact,)


@pytest.mark.parametrize(("low", "period"), [(0, 360), (-180, 360), (0, 2 * np.pi), (-np.pi, 2 * np.pi)])
@pytest.mark.parametrize("turns", [0.04 * WAVE + 0.02 * NOISE, 0.07 * ROWS + 0.01 * NOISE], ids=["north", "spin"])
def test_an_angle_is_unwrapped_and_written_in_its_range(turns, low, period):
    values = (turns % 1 * period + low).round(4)
    result = load(csv(time=ROWS, v=values), lambda unwrapped: unwrapped + period / 4, noise=0.01)
    assert np.ptp(result.values[0] - turns * period) < 1e-3
    after = np.loadtxt(io.BytesIO(result.output), delimiter=",", skiprows=1)[:, 1]
    assert low <= after.min() <= after.max() <= low + period
    assert np.abs(np.angle(np.exp(2j * np.pi * ((after - values) / period - 0.25)))).max() < 0.02


SENSORS = np.array([WARM[:400], 900 + 100 * WAVE[:400] + 30 * NOISE[400:800], 5 + 0.01 * NOISE[800:]]).round(3)
ORDERS = {
    "stacked": ROWS,
    "in turns": ROWS.reshape(3, 400).T.ravel(),
    "at random": np.argsort(ROWS % 400 + CHANCE),
}
KEYS = {"words": ["north", "south", "cellar"], "numbers": [17, 42, 108], "addresses": ["77", "3d", "12e4"]}


@pytest.mark.parametrize("keys", KEYS)
@pytest.mark.parametrize("order", ORDERS)
def test_each_sensor_of_a_long_table_is_a_series(order, keys):
    rows = ORDERS[order]
    names = np.repeat(KEYS[keys], 400)[rows]
    result = load(csv(time=60 * (rows % 400), q=names, v=SENSORS.ravel()[rows]), np.negative)
    own = dict(zip(result.names, result.values, strict=True))
    np.testing.assert_array_equal([own[f"v [{key}]"] for key in KEYS[keys]], SENSORS)
    cells = np.loadtxt(io.BytesIO(result.output), str, delimiter=",", skiprows=1)
    assert list(cells[:, 1]) == list(names.astype(str))
    np.testing.assert_array_equal(cells[:, 2].astype(float), -SENSORS.ravel()[rows])


@pytest.mark.parametrize("timed", [True, False])
def test_sensors_that_take_turns_with_no_key(timed):
    content = csv(**{"time": ROWS // 3} if timed else {}, v=SENSORS.T.ravel())
    np.testing.assert_array_equal(load(content).values, SENSORS)
    assert load(content, group_by=("none",)).names == ["v"]


@pytest.mark.parametrize(
    "words",
    [held(["OK", "WARN"], 50), picks(["a", "b"]), np.select([NOISE > 0.5, NOISE > -0.5], ["high", "mid"], "low")],
    ids=["a state", "unrelated", "grades"],
)
def test_words_about_one_sensor_part_nothing_unless_asked(words):
    content = csv(time=ROWS, q=words, v=NOISE.round(3))
    assert load(content).names == ["v"]
    assert len(load(content, group_by=("q",)).names) == len(set(words))


def test_a_key_with_too_many_values_is_refused():
    with pytest.raises(GmcError, match="--group-by"):
        load(csv(q=np.arange(5000), v=np.resize(WARM, 5000)), group_by=("q",))


def test_a_record_array_gets_the_same_care():
    rows, lost = ORDERS["in turns"], CHANCE < 0.1
    array = np.zeros(N, [("time", "f8"), ("q", "U6"), ("v", "f4"), ("e", "i2")])
    array["time"], array["q"], array["e"] = rows % 400, np.repeat(KEYS["words"], 400)[rows], pulses([1, 2, 3], 3)
    array["v"] = np.where(lost, -9999, SENSORS.ravel()[rows])
    np.save(source := io.BytesIO(), array)
    with opened(source.getvalue()) as recording:
        assert len(recording.channels) == 3
        after = np.load(io.BytesIO(written(recording, np.negative)[0]))
    array["v"] = np.where(lost, -9999, -array["v"])
    np.testing.assert_array_equal(after, array)


def test_an_archive_may_name_its_sensors_in_an_array_of_text():
    rows, source = ORDERS["at random"], io.BytesIO()
    np.savez(source, who=np.repeat(KEYS["words"], 400)[rows], v=SENSORS.ravel()[rows])
    with opened(source.getvalue()) as recording:
        own = {channel.name: channel.samples[:] for channel in recording.channels}
        after = np.load(io.BytesIO(written(recording, np.negative)[0]))
    np.testing.assert_array_equal([own[f"v [{key}]"] for key in KEYS["words"]], SENSORS)
    np.testing.assert_array_equal(after["v"], -SENSORS.ravel()[rows])


def test_a_series_that_runs_along_the_lines():
    scan = (50 + sum(900 / (1 + ((ROWS - at) / 4) ** 2) for at in range(70, N, 133)) + 5 * NOISE).round(1)
    content = "".join("".join(f"{value:8.1f}" for value in line) + "\n" for line in scan.reshape(-1, 10))
    result = load(content, lambda values: values + ROWS)
    np.testing.assert_array_equal(result.values, [scan])
    np.testing.assert_allclose(np.loadtxt(io.BytesIO(result.output)).ravel(), scan + ROWS)
    assert len(load(content, group_by=("none",)).values) == 10


@given(
    st.lists(st.sampled_from([0, 0, 1, -1, 0.2, 359.9, 180, -9999, 1e300, 5e-324, np.nan]), min_size=1, max_size=12),
    st.integers(1, 40),
    st.floats(0, 1),
)
def test_whatever_is_decided_only_readings_change(levels, rows, share):
    values = np.where(share > CHANCE, np.resize(np.repeat(levels, rows), N), WARM)
    columns = [Column("a", "a", NOISE), Column("v", "v", values)]
    with Spool() as spool:
        found = interpret(columns, ReadOptions(), spool)
        same = found.restore([channel.samples for channel in found.channels])
        assert all(np.isnan(update.values[:]).all() and len(update.values) == N for update in same.values())
        assert sum(len(route.channel.samples) for route in found.routes if route.column is columns[0]) == N


def test_a_long_table_may_open_with_states_that_are_words():
    states = [("door", ["on", "off"] * 20), ("temp", SENSORS[0]), ("power", SENSORS[1])]
    rows = [f"{name},{one},2024-01-01T{i // 60:02}:{i % 60:02}Z" for name, own in states for i, one in enumerate(own)]
    assert load("\n".join(["entity,state,changed", *rows, ""])).names == ["state [temp]", "state [power]"]
