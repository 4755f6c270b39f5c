"""`gmc compare` as a process."""

import json
from pathlib import Path

import numpy as np
import pytest
from cli_files import STEP, noisy_step
from dense import rms

from gmc_cli import models
from gmc_cli.core import rivals
from gmc_cli.core.solver import Stop
from gmc_cli.study import sweep

M = np.arange(100)
TONES = 2 * np.cos(2 * np.pi * 0.1 * M) + np.sin(2 * np.pi * 0.22 * M)
NOISES = np.random.default_rng(0).standard_normal((20, 100))
DFT = ["--reference", "clean.npy", "--model", "dft", "--nfft", 256]


@pytest.fixture(autouse=True)
def files(gmc):
    np.save("clean.npy", TONES)
    np.save("y.npy", TONES + NOISES[0])


def compare(gmc, *arguments):
    return json.loads(gmc("compare", *arguments, "--json").stdout)


def test_the_papers_ranking_from_a_folder_that_holds_the_reference_too(gmc):
    for number, noise in enumerate(NOISES[1:]):
        np.save(f"draw{number}.npy", TONES + noise)
    result = compare(gmc, ".", *DFT, "--gamma", 0.8, "--lams", "0.5:3.5:0.25")
    best = result["best"]
    assert (result["signals"], len(result["lams"]), result["warnings"]) == (20, 13, [])
    assert sorted(best, key=lambda method: best[method]["rmse"]) == ["gmc", "debiased", "musr", "ips", "l1"]
    assert (best["gmc"]["rmse"], best["l1"]["rmse"]) == pytest.approx((0.278, 0.384), abs=0.002)


@pytest.mark.parametrize(
    ("model", "command", "options"),
    [("stft", "stft-denoise", ["--frame", 32]), ("sass", "sass", ["--fc", "2Hz", "--rate", 100, "--diff-order", 1])],
)
def test_a_point_on_the_curve_is_what_the_model_command_gives(gmc, model, command, options):
    n = np.arange(400)
    clean = np.sin(n / 40) + 4.0 * (n > 150)
    np.save("clean.npy", clean)
    np.save("y.npy", clean + 0.3 * NOISES[:4].ravel())
    result = compare(gmc, "y.npy", "--reference", "clean.npy", "--model", model, *options)
    assert result["warnings"] == []
    assert all(best["rmse"] < 0.25 for best in result["best"].values())
    gmc(command, "y.npy", *options, "--lam", result["best"]["gmc"]["lam"], "-o", "x.npy")
    assert np.sqrt(np.mean((np.load("x.npy") - clean) ** 2)) == pytest.approx(result["best"]["gmc"]["rmse"], rel=0.01)


def test_with_no_options_it_prints_a_table_and_draws(gmc):
    done = gmc("compare", "y.npy", "--reference", "clean.npy", "--plot", "rmse.svg")
    rows = done.stdout.decode().splitlines()[3:]
    assert {row[:12].strip() for row in rows} == {"GMC", "L1", "debiased L1", "IPS", "MUSR"}
    assert f"GMC: {next(row for row in rows if row.startswith('GMC')).split()[2]} at" in Path("rmse.svg").read_text()
    gmc(*done.stderr.decode().splitlines()[0].partition(": gmc ")[2].replace("INPUT", "y.npy").split(), "-o", "x.npy")
    best = float(next(row for row in rows if row.startswith("GMC")).split()[2])
    assert np.sqrt(np.mean((np.load("x.npy") - np.load("clean.npy")) ** 2)) == pytest.approx(best, rel=0.01)


def test_units_missing_samples_and_complex_values(gmc):
    clean, noise = np.exp(0.7j * M), 0.5 * (NOISES[0] + 1j * NOISES[1])
    found = []
    for scale in 1, 1e-12:
        np.save("clean.npy", scale * clean)
        np.save("y.npy", np.where(M % 30 == 0, np.nan, scale * (clean + noise)))
        found.append(np.divide(compare(gmc, "y.npy", *DFT)["rmse"]["gmc"], scale))
    assert found[0] == pytest.approx(found[1], rel=1e-3)
    assert found[0].min() < 0.2


def test_nothing_is_solved_across_a_gap_in_time(gmc):
    n = np.arange(200)
    for name, values in ("clean.csv", 50.0 * (n >= 100)), ("y.csv", 50 * (n >= 100) + NOISES[:2].ravel()):
        np.savetxt(name, np.c_[n + 500 * (n >= 100), values], "%.4f", ",", header="time,volts", comments="")
    assert compare(gmc, "y.csv", "--reference", "clean.csv", "--model", "dft")["settings"]["nfft"] < 400
    options = ["--model", "sass", "--fc", 0.02, "--lams", "1e4:1e4:1"]
    assert compare(gmc, "y.csv", "--reference", "clean.csv", *options)["rmse"]["l1"][0] < 0.5


def test_a_poor_range_and_too_few_iterations_are_warned_of(gmc):
    done = gmc("compare", "y.npy", *DFT, "--lams", "0.1:0.3:0.1", "--max-iter", 3, "--json")
    assert json.loads(done.stdout)["lams"] == [0.1, 0.2, 0.3]
    assert b"extend --lams" in done.stderr and b"raise --max-iter" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("y.npy --lams 3:1:1", 2, "--lams must be START:STOP:STEP"),
        ("y.npy --lams 1:2:1e-9", 2, "at most 1000"),
        ("y.npy --plot a.gif", 2, "--plot must end in"),
        ("y.npy --plot link.png", 2, "would write over y.npy"),
        ("y.npy short.npy --plot a.png", 1, "short.npy: --reference clean.npy: its length"),
        ("clean.npy", 1, "no input to compare"),
    ],
)
def test_errors_name_the_cause_and_write_nothing(gmc, arguments, status, message):
    np.save("short.npy", TONES[:50])
    Path("link.png").symlink_to("y.npy")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert message in gmc("compare", *arguments.split(), *DFT, status=status).stderr.decode()
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_sweep_gives_what_each_lambda_gives_alone():
    """Long enough for single precision."""
    clean = np.sin(np.arange(1200) ** 2 / 3000)
    trial, model = sweep.Trial(clean + 0.3 * NOISES[:12].ravel(), clean), models.build("stft", {"frame": 64})
    lams = (0.2, 0.3, 0.4, 0.5)
    together = sweep.run(sweep.Sweep(model, lams, 0.7), [trial])
    alone = sweep.run(sweep.Sweep(model, lams[:1], 0.7, stop=Stop(1e-6, 1500)), [trial])
    for method in "gmc", "l1", "musr":
        assert together[method].rmse[0] == pytest.approx(alone[method].rmse[0], rel=0.005)


def test_ips_settles_on_jumps_in_hundreds_of_steps():
    problem = models.build("sass", {"fc": 0.005, "order": 2, "diff_order": 1}).problem(noisy_step())
    found = rivals.ips(problem.operator, problem.data, 10, Stop(max_iter=700))
    assert found.converged and rms(problem.estimate(found.x) - STEP) < 0.2
