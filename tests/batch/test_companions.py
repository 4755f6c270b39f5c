"""--reference and --noise are matched to the input, or named as not matching."""

from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from cli_files import STEP, noisy_step, write_table, write_tone

from gmc_cli.batch import companions, figures, work
from gmc_cli.batch.job import Job
from gmc_cli.errors import GmcError
from gmc_cli.files.source import open_recording
from gmc_cli.formats.recording import Channel, ReadOptions, Timing
from gmc_cli.settings import Settings

pytestmark = pytest.mark.usefixtures("gmc")


@pytest.mark.parametrize(
    ("option", "other", "words"),
    [
        ("--reference", {"seconds": 2}, "length is 16000 samples and the input's is 8000"),
        ("--reference", {"seconds": 0.5, "rate": 16000}, "sample rate is 16000 Hz"),
        ("--reference", {"channels": 2}, "channel count is 2"),
        ("--reference", None, "no such file"),
        ("--noise", {"seconds": 0.001}, "length is 8"),
        ("--noise", {"rate": 8001}, "sample rate is 8001 Hz"),
        ("--noise", {"channels": 2}, "channel count is 2"),
    ],
)
def test_a_file_that_does_not_match_is_named(option, other, words):
    write_tone("y.wav")
    if other:
        write_tone("other.wav", **other)
    job = Job("y.wav", Settings(), ReadOptions(), writes={"--output": "out/x.wav"}, reads={option: "other.wav"})
    error = work.run(job).error
    assert error.startswith(f"{option} other.wav: ") and words in error
    assert not Path("out").exists()


def test_a_references_columns_are_found_by_name_even_if_constant():
    write_table("y.csv", np.c_[noisy_step(), noisy_step(1)], "t,a,b")
    write_table("clean.csv", np.c_[0 * STEP, noisy_step(2), STEP], "t,b,other,a")
    job = Job("y.csv", Settings(), ReadOptions(), reads={"--reference": "clean.csv"})
    with open_recording("y.csv", job.reading) as recording, ExitStack() as stack:
        a, b = companions.references(job, recording, stack)
        assert np.array_equal(a[:], STEP) and not b[:].any()


def noise_in(path, span, **reading):
    job = Job(path, Settings(), ReadOptions(**reading), noise_span=span)
    with open_recording(path, job.reading) as recording:
        return companions.noise_samples(job, recording)[0]


def test_a_span_is_in_seconds_from_the_start_across_gaps():
    y, times = noisy_step().round(3), 500 + np.r_[0:300, 1000:1300] / 10
    np.savetxt("y.csv", np.c_[times, y], "%.3f", ",", header="time,v", comments="")
    assert noise_in("y.csv", (1, 6)) == pytest.approx(y[10:60])
    assert noise_in("y.csv", (20, 50)) == pytest.approx(y[200:300])
    assert noise_in("y.csv", (110, None)) == pytest.approx(y[400:])


def test_a_span_needs_a_rate_and_must_lie_in_the_file():
    np.save("y.npy", noisy_step())
    with pytest.raises(GmcError, match="--rate"):
        noise_in("y.npy", (0, 1))
    with pytest.raises(GmcError, match="length is 6 s"):
        noise_in("y.npy", (5, 1e300), rate=100)


def test_a_long_noise_sample_is_capped(monkeypatch):
    monkeypatch.setattr(companions, "MOST_NOISE_SAMPLES", 100)
    np.save("y.npy", noisy_step())
    assert np.array_equal(noise_in("y.npy", (1, None), rate=100), noisy_step()[100:200])


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_rmse_at_any_scale(scale):
    assert figures.rmse(scale * np.array([3, 4j, np.nan]), np.zeros(3)) / scale == pytest.approx(12.5**0.5)


def test_each_sensor_has_its_own_samples_in_a_span():
    early, late = Timing(10, 100 + np.arange(600) / 10), Timing(20, 105 + np.arange(900) / 20)
    channels = [Channel("a", np.arange(600.0), timing=early), Channel("b", np.arange(900.0), timing=late)]
    recording = SimpleNamespace(channels=channels, timing=lambda channel: channel.timing)
    a, b = companions.noise_samples(Job("y", Settings(), ReadOptions(), noise_span=(4, 10)), recording)
    assert (a[[0, -1]].tolist(), b[[0, -1]].tolist()) == ([40, 99], [0, 99])


def test_the_error_of_an_angle_is_taken_the_short_way_round():
    assert figures.rmse(np.array([359.0, 721.0]), np.array([1.0, -1.0]), 360) == pytest.approx(2)
