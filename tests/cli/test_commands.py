"""The denoising commands and inspect, on one file."""

import csv
import os
from pathlib import Path

import click
import numpy as np
import pytest
import soundfile
from cli_files import QUICK, STEP, files, noisy_step, read_table, records, write_table, write_tone
from dense import rms

from gmc_cli.cli import options

FIELDS = {"version", "input", "output", "status", "error", "warnings", "seconds", "channels"}
CHANNEL_FIELDS = {"name", "model", "settings", "lam", "lam_relative", "gamma", "refit", "noise_sigma", "iterations"}
CHANNEL_FIELDS |= {"converged", "nonzeros", "residual_rms", "rmse_estimate", "rmse_before", "rmse_after"}


def test_the_report_and_residual_agree_with_the_files(gmc):
    write_table("y.csv")
    np.save("clean.npy", STEP)
    done = gmc("denoise", "y.csv", "--reference", "clean.npy", "--residual", "r.csv", "--report", "-")
    (record,) = records(done.stdout)
    (channel,) = record["channels"]
    y, x = read_table("y.csv"), read_table("y.denoised.csv")
    assert record.keys() >= FIELDS and channel.keys() >= CHANNEL_FIELDS and "jumps" not in channel
    assert (record["input"], record["output"], record["status"]) == ("y.csv", "y.denoised.csv", "ok")
    assert channel["rmse_before"] == pytest.approx(rms(y - STEP))
    assert channel["rmse_after"] == pytest.approx(rms(x - STEP), rel=0.01)
    assert channel["rmse_after"] < 0.4
    assert channel["residual_rms"] == pytest.approx(rms(y - x), rel=0.01)
    assert x + read_table("r.csv") == pytest.approx(y, abs=0.01)
    for words in (
        "y.csv",
        "λ 0.5 relative to the noise",
        "dB against the reference",
        "removed",
        "RMSE",
        "before",
        "after",
    ):
        assert words.encode() in done.stderr


def test_lam_is_in_the_signals_units_only_in_a_model_command(gmc):
    np.save("y.npy", 1000 * noisy_step())

    def channel(*args):
        return records(gmc(*args, "y.npy", "--report", "-").stdout)[0]["channels"][0]

    exact, relative = channel("stft-denoise", "--lam", 700), channel("denoise", "--model", "stft", "--lam", 0.5)
    assert (exact["lam"], exact["gamma"], exact["exact"], exact["refit"]) == (700, 0.7, True, False)
    assert (relative["lam_relative"], relative["exact"]) == (0.5, False)
    assert channel("stft-denoise") == relative


def test_jumps_are_listed_with_their_times_and_a_cutoff_may_be_in_hertz(gmc):
    write_table("y.csv", STEP + 0.2 * (noisy_step() - STEP))
    done = gmc("sass", "y.csv", "--fc", "0.1Hz", "--order", 2, "--lam", 2, "--jumps", "j.csv", "--report", "-")
    assert records(done.stdout)[0]["channels"][0]["settings"] == {
        "fc": pytest.approx(0.01),
        "order": 2,
        "diff_order": 1,
    }
    (jump,) = csv.DictReader(Path("j.csv").read_text().splitlines())
    assert (jump["channel"], jump["index"], jump["time"]) == ("v", "300", "30")
    assert float(jump["height"]) == pytest.approx(5, rel=0.1)


def test_missing_samples_stay_missing_in_the_residual_and_out_of_the_rmse(gmc):
    y = noisy_step()
    y[[0, 77]] = np.nan, np.inf
    np.save("y.npy", y)
    np.save("clean.npy", STEP)
    done = gmc(*QUICK, "y.npy", "--residual", "r.npy", "--reference", "clean.npy", "--report", "-")
    assert np.flatnonzero(~np.isfinite(np.load("r.npy"))).tolist() == [0, 77]
    assert records(done.stdout)[0]["channels"][0]["rmse_before"] == pytest.approx(rms((y - STEP)[np.isfinite(y)]))


@pytest.mark.parametrize(("name", "output"), [("take", "take.denoised"), ("take.flac", "take.denoised.flac")])
def test_an_input_keeps_its_format_whatever_it_is_called(gmc, name, output):
    write_tone("y.wav")
    os.rename("y.wav", name)
    gmc(*QUICK, name)
    assert Path(output).read_bytes().startswith(b"RIFF")


def test_the_noise_is_learnt_from_a_span_or_a_file(gmc):
    noise = 0.03 * np.random.default_rng(1).standard_normal(16000)
    soundfile.write("y.wav", noise + 0.3 * np.sin(np.arange(16000.0)) * (np.arange(16000) >= 8000), 8000, "FLOAT")
    soundfile.write("loud.wav", 3 * noise, 8000, "FLOAT")
    for sample, sigma in ("0:1", 0.03), ("loud.wav", 0.09):
        (record,) = records(gmc("denoise", "y.wav", "--noise", sample, "--report", "-").stdout)
        assert record["channels"][0]["noise_sigma"] == pytest.approx(sigma, rel=0.15)


def test_inspect_writes_nothing_and_foretells_the_choice(gmc):
    write_table("y.csv", header="time,volts")
    shown = gmc("inspect", "y.csv").stdout
    (foretold,) = records(gmc("inspect", "y.csv", "--json").stdout)
    assert files() == ["y.csv"]
    assert b"volts" in shown and b"noise RMS" in shown
    assert foretold["reading"] and foretold["rate"] == pytest.approx(10)
    (made,) = records(gmc("denoise", "y.csv", "--report", "-").stdout)
    for key in "name", "model", "settings", "lam", "noise_sigma":
        assert foretold["channels"][0][key] == made["channels"][0][key]


def test_reading_options_reach_the_reader(gmc):
    rows = [f"{a:.3f}|{b:.3f}".replace(".", ",") for a, b in zip(noisy_step(), noisy_step(1), strict=True)]
    rows[5] = "1,0|-9999"
    Path("y.txt").write_text("\n".join(["1|2", "a|µ", *rows, ""]), encoding="cp1252")
    reading = [
        "--separator",
        "|",
        "--decimal",
        "comma",
        "--encoding",
        "cp1252",
        "--skip-lines",
        1,
        "--missing",
        "-9999",
    ]
    done = gmc(*QUICK, "y.txt", *reading, "--columns", 2, "--rate", "2kHz", "--time-column", "none", "--report", "-")
    (record,) = records(done.stdout)
    assert ([channel["name"] for channel in record["channels"]], record["rate"]) == (["µ"], 2000)
    assert Path("y.denoised.txt").read_text("cp1252").splitlines()[7] == "1,0|-9999"


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("denoise y.wav --gamma 1", "--gamma"),
        ("denoise y.wav --lam nan", "--lam"),
        ("denoise y.wav --jobs 0", "--jobs"),
        ("denoise y.wav --rate inf", "--rate"),
        ("denoise y.wav --encoding base64", "--encoding"),
        ("denoise y.wav --skip-lines -1", "--skip-lines"),
        ("denoise y.wav --out-dir=", "--out-dir"),
        ("denoise y.wav --noise 2:1", "--noise"),
        ("denoise y.wav --sigma 1 --noise 0:1", "--sigma"),
        ("denoise y.wav -o x.wav --out-dir out", "--out-dir"),
        ("denoise y.wav -o /dev/stdout --report -", "standard output"),
        ("denoise - --residual -", "standard output"),
        ("denoise . -o x.wav", "--out-dir"),
        ("denoise y.wav z.wav --residual r.wav", "{name}"),
        ("denoise y.wav --plot x.doc", "--plot"),
        ("denoise y.wav --raw s16le", "--rate"),
        ("denoise y.wav --raw s17le --rate 8000", "s16le"),
        ("denoise y.wav --channels 2", "--raw"),
        ("denoise y.wav --max-gap 5", "--repair gaps"),
        ("denoise --repair y.wav", "spikes or all, not y.wav"),
        ("denoise y.wav --reduction 0dB", "above 0"),
        ("stft-denoise y.wav --live --lam 0.1", "--live"),
        ("sass y.wav --fc 3rpm", "--fc"),
        ("sass y.wav --jumps j.csv --diff-order 2", "--jumps"),
        ("stft-denoise y.wav --frame 30", "--frame"),
        ("denoize y.wav", "did you mean 'denoise'"),
        ("y.wav", "gmc denoise y.wav"),
    ],
)
def test_a_wrong_command_line_is_named_and_nothing_is_done(gmc, line, named):
    write_tone("y.wav")
    done = gmc(*line.split(), status=2)
    assert named.encode() in done.stderr
    assert len(done.stderr.splitlines()) <= 2
    assert (done.stdout, os.listdir()) == (b"", ["y.wav"])


def test_denoise_takes_a_models_options_and_lists_jumps(gmc):
    write_table("y.csv")
    (channel,) = records(gmc("denoise", "y.csv", "--fc", 0.01, "--jumps", "j.csv", "--report", "-").stdout)[0][
        "channels"
    ]
    assert (channel["model"], channel["settings"]["fc"], channel["exact"]) == ("sass", 0.01, False)
    assert Path("j.csv").read_text().splitlines()[1].startswith("v,300,30,")
    assert records(gmc("inspect", "y.csv", "--frame", 32, "--json").stdout)[0]["channels"][0]["settings"]["frame"] == 32


def test_a_plain_run_says_what_to_try_next_and_repairs_add_up(gmc):
    values = noisy_step()
    values[100], values[200] = 80, np.nan
    write_table("y.csv", values)
    said = " ".join(gmc("denoise", "y.csv", "--fast").stderr.decode().split())
    assert "found, not mended: 1 gap and 1 spike; add --repair gaps,spikes" in said and "next: --lam" in said
    assert b"mended: 1 gap and 1 spike" in gmc("repair", "y.csv", "--repair", "gaps", "--repair", "spikes").stderr


def test_on_windows_globs_are_expanded_for_inputs_alone(gmc, monkeypatch):
    for name in "a.csv", "b.csv", "[a].csv":
        Path(name).touch()
    monkeypatch.setattr("gmc_cli.cli.values.EXPANDS_GLOBS", True)
    given = (
        click.Command("", params=[options.INPUTS, options.EXCLUDE])
        .make_context("", ["?.csv", "[a].csv", "*.wav", "--exclude", "*.csv"])
        .params
    )
    assert (given["inputs"], given["exclude"]) == (("a.csv", "b.csv", "[a].csv", "*.wav"), ("*.csv",))
