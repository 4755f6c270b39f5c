"""The summary, the JSON line and the list of jumps, from made-up results."""

import csv
import io
import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from cli_files import records
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from gmc_cli.formats.recording import Channel, Timing
from gmc_cli.outcome import Defect, Jump, Mend, Outcome
from gmc_cli.report import events, findings, jsonl, summary
from gmc_cli.report.result import ChannelResult, Result, Showing
from gmc_cli.report.wording import by_message
from gmc_cli.settings import Settings

ANY_TEXT = st.text(st.characters(exclude_categories=()), max_size=30)


def result(names, notes=()):
    models = [("sass", {"fc": 0.00123, "order": 2, "diff_order": 1}), ("stft", {"frame": 256}), (None, {})]
    shared = {
        "lam_relative": 0.5,
        "gamma": 0.7,
        "noise_sigma": 1.2e-12,
        "residual_rms": 1.1e-12,
        "rmse_estimate": 3e-13,
    }
    channels = [
        ChannelResult(name, "mV", Outcome(*models[n % 3], lam=100.0 + n, refit=n % 2 == 0, **shared), 3, 1e-12, 2e-13)
        for n, name in enumerate(names)
    ]
    return Result("a.csv", "b.csv", "ok", notes=notes, format="CSV", rate=10.0, samples=6000, channels=tuple(channels))


def shown(made, **view):
    return [line.plain for line in summary.lines(made, 80, Showing(**view))]


def test_twenty_channels_fit_eighty_columns_with_nothing_cut():
    lines = shown(
        result([f"accelerometer on the north bearing, number {n}" for n in range(20)], ("a long note " * 20,)),
        verbose=True,
    )
    assert max(map(cell_len, lines)) <= 80
    text = "\n".join(lines)
    assert text.count("λ 0.5 relative to the noise") == 1
    assert (text.count("sass: fc 0.00123"), text.count("2e-13")) == (1, 20)
    assert "number 19" in text and " 119 " in text


@given(st.lists(ANY_TEXT, min_size=1, max_size=3), ANY_TEXT)
def test_no_name_can_control_the_terminal_or_break_the_json(names, note):
    made = result(names, (note,))
    assert not any(byte < 32 or byte == 127 for line in shown(made) for byte in line.encode())
    assert len(records(jsonl.line(made))[0]["channels"]) == len(names)


def test_what_is_not_finite_is_null_and_numpy_numbers_are_numbers():
    outcome = Outcome("dft", {"nfft": np.int64(8)}, lam=np.float32(2), rmse_estimate=np.nan, converged=np.False_)
    line = jsonl.line(Result("a", "b", "ok", channels=(ChannelResult("v", "", outcome, rmse_after=np.inf),)))
    (channel,) = records(line)[0]["channels"]
    values = [channel[key] for key in ("settings", "lam", "rmse_estimate", "rmse_after", "converged")]
    assert values == [{"nfft": 8}, 2, None, None, False]


def test_a_message_is_said_once():
    assert by_message([("a", ["all", "some"]), ("b", ["all"]), ("c", ["some", "all"])]) == ["all", "a, c: some"]


def told(*choices, kind="table", settings=None, gain_db=0.0, rate=500.0, **figures):
    channels = tuple(ChannelResult(f"c{n}", "mV", choice, **figures) for n, choice in enumerate(choices))
    made = Result("a", "b", "ok", kind=kind, rate=rate, channels=channels, gain_db=gain_db)
    return list(findings.sentences(made, settings or Settings()))


def test_it_leads_with_the_noise_and_the_gain():
    solved = Outcome("sass", noise_sigma=0.1, noise_kind="white", rmse_estimate=0.01)
    assert told(solved) == ["noise: white, RMS 0.1 mV", "gained: about 20 dB, by estimate"]
    assert told(solved, rmse_before=1.0, rmse_after=2.0)[1] == "gained: -6.0 dB against the reference"
    assert told(solved, replace(solved, rmse_estimate=0.05), Outcome()) == [
        "noise: white, in 2 of 3 channels",
        "gained: about 6 to 20 dB, by estimate",
    ]
    assert told(replace(solved, residual_rms=0.09, rmse_estimate=None), kind="audio", floor_drop_db=17.2) == [
        "noise: white, at -20 dBFS",
        "removed: -21 dBFS, which makes the quietest passages 17 dB quieter",
    ]
    for drop, said in (3, False), (20, True):
        assert (
            "nearly all" in " ".join(told(replace(solved, residual_rms=0.1), kind="audio", level_drop_db=drop))
        ) == said


def test_the_solver_shows_only_when_asked_for():
    outcome = Outcome(
        "stft", {"dwell": 64}, lam=0.002, lam_relative=0.5, gamma=0.5, solver="dr", tol=0.216, iterations=2
    )
    made = replace(result([]), channels=(ChannelResult("v", "", outcome),))
    plain, verbose = (" ".join(" ".join(shown(made, verbose=each)).split()) for each in (False, True))
    assert "model stft, λ 0.5 relative to the noise, γ 0.5" in plain
    for detail in "solver dr", "tol 0.216", "iterations 2", "0.002", "dwell 64":
        assert detail in verbose and detail not in plain


CLICKS, HUM = Defect("clicks", False, 156), Defect("hum", True, hz=50.021)


@pytest.mark.parametrize(
    ("defects", "asked", "wanted"),
    [
        ([[CLICKS], [CLICKS]], (), ["found, not mended: about 312 clicks; add --repair clicks"]),
        (
            [[CLICKS, HUM], [HUM]],
            ("hum",),
            [
                "mended: hum at 50.02 Hz",
                "found, not mended: about 156 clicks in c0; add --repair clicks",
            ],
        ),
        ([[Defect("gaps", False, 1)]], ("all",), ["mended: nothing", "found, not mended: 1 gap"]),
        ([[]], ("all",), ["mended: nothing, as no such damage was found"]),
        ([[]], (), []),
        (
            [[Defect("gaps", False, 2), CLICKS], []],
            (),
            ["found, not mended: 2 gaps and about 156 clicks in c0; add --repair gaps,clicks"],
        ),
    ],
)
def test_damage_is_named_with_the_option_that_mends_it(defects, asked, wanted):
    choices = [Outcome(defects=tuple(own)) for own in defects]
    assert told(*choices, kind="audio", settings=Settings(repair=asked, mend_only=True)) == wanted


def test_hum_is_not_said_to_be_absent_where_it_could_not_be_looked_for():
    assert "give --rate" in told(Outcome(), rate=None, settings=Settings(repair=("all",), mend_only=True))[-1]


def rows(write, outcome, **timing):
    out = io.BytesIO()
    recording = SimpleNamespace(channels=[Channel('=a,"b"', np.zeros(3))], timing=lambda _: Timing(**timing))
    write(out, recording, [outcome])
    return list(csv.reader(out.getvalue().decode().splitlines()))


def test_jumps_have_a_time_and_a_date_where_those_are_known_and_no_formulas():
    def listed(**timing):
        return rows(events.write_jumps, Outcome(jumps=(Jump(2, -1.5),)), **timing)

    assert listed() == [["channel", "index", "time", "height"], ['\'=a,"b"', "2", "", "-1.5"]]
    assert listed(rate=4.0)[1][2] == "0.5"
    assert listed(rate=4.0, times=np.array([0, 1, 1700000000.125]))[1][2] == "1700000000.125"
    dated = listed(times=np.array([0, 60, 90000]), start=datetime(2024, 2, 28, 12))
    assert [row[-1] for row in dated] == ["date", "2024-02-29T13:00:00"]


def test_every_mend_is_logged():
    header, *logged = rows(events.write_mends, Outcome(mends=[Mend("gaps", 5 * n, 2) for n in range(9000)]), rate=10)
    assert header == ["channel", "kind", "index", "length", "time"]
    assert (len(logged), logged[-1][1:]) == (9000, ["gaps", "44995", "2", "4499.5"])


@pytest.mark.parametrize(
    ("rate", "words"),
    [(1e9 - 1e-3, "at 1 GHz"), (44100, "at 44100 Hz"), (1, "at 1 Hz"), (0.4, "2.5 s apart"), (1 / 900, "15 min apart")],
)
def test_the_rate_is_in_the_units_that_people_use(rate, words):
    assert f"samples {words}," in "".join(shown(replace(result(["v"]), rate=rate)))


def test_channels_on_different_clocks_are_given_as_ranges():
    channels = tuple(ChannelResult("v", "", Outcome(), rate=rate, samples=20 * rate) for rate in (100, 25))
    assert "500 to 2,000 samples at 25 to 100 Hz" in "".join(shown(replace(result([]), channels=channels)))


def test_the_docs_explain_every_field_of_the_report():
    (record,) = records(jsonl.line(result(["v"])))
    page = (Path(__file__).parents[2] / "docs/report.md").read_text("utf-8")
    explained = set(re.findall(r"\w+", " ".join(re.findall(r"^\| (`.*?) \|", page, re.M))))
    assert {*record, *record["channels"][0]} - explained == set()
