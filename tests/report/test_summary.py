"""The summary, the JSON line and the list of jumps, from made-up results."""

import csv
import io
from types import SimpleNamespace

import numpy as np
from cli_files import records
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from gmc_cli.formats.recording import Channel
from gmc_cli.outcome import Jump, Outcome
from gmc_cli.report import jsonl, jumps, summary
from gmc_cli.report.result import ChannelResult, Result
from gmc_cli.report.text import by_message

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


def shown(made):
    return [line.plain for line in summary.lines(made, 80)]


def test_twenty_channels_fit_eighty_columns_with_nothing_cut():
    lines = shown(
        result([f"accelerometer on the north bearing, number {n}" for n in range(20)], ("a long note " * 20,))
    )
    assert max(map(cell_len, lines)) <= 80
    text = "\n".join(lines)
    assert text.count("λ relative to noise 0.5") == 1
    assert (text.count("sass fc 0.00123"), text.count("2e-13")) == (1, 20)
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


def test_jumps_have_a_time_where_one_is_known_and_no_formulas():
    def rows(**timing):
        out = io.BytesIO()
        recording = SimpleNamespace(channels=[Channel('=a,"b"', np.zeros(3))], **{"times": None, "rate": None} | timing)
        jumps.write(out, recording, [Outcome(jumps=(Jump(2, -1.5),))])
        return list(csv.reader(out.getvalue().decode().splitlines()))

    assert rows() == [["channel", "index", "time", "height"], ['\'=a,"b"', "2", "", "-1.5"]]
    assert rows(rate=4.0)[1][2] == "0.5"
    assert rows(rate=4.0, times=np.array([0, 1, 1700000000.125]))[1][2] == "1700000000.125"
