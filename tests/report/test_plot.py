"""The pictures. SVG keeps its text as text, so the tests read the labels there."""

import io
import os
import re
import subprocess
import sys
import tracemalloc
from datetime import datetime, timezone
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gmc_cli.errors import SettingError
from gmc_cli.formats.recording import Channel, Recording, Timing
from gmc_cli.outcome import Defect, Jump, Mend, Outcome
from gmc_cli.report import plot, plot_data

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

N = np.arange(4000)
CLEAN = np.sin(0.2 * np.pi * N)
NOISY = CLEAN + 0.3 * np.random.default_rng(0).normal(size=len(N))
DFT, STFT = Outcome("dft", {"nfft": 8192}, lam=1.5, gamma=0.7), Outcome("stft", {"frame": 64}, lam=0.2, gamma=0.0)
SASS = Outcome("sass", {"fc": 0.01, "diff_order": 1}, jumps=(Jump(700, 6.04), Jump(3990, -8.0)))


class Plain(Recording):
    describe = write = None


class Tone:
    """A long series that takes no memory."""

    dtype = np.dtype(np.float32)

    def __init__(self, length):
        self.length = length

    def __len__(self):
        return self.length

    def __getitem__(self, span):
        return np.resize(CLEAN.astype(self.dtype), len(range(self.length)[span]))


def picture(outcomes, noisy=NOISY, clean=CLEAN, suffix=".svg", title="a.csv", name="volts", kind="table", **more):
    channels = [Channel(f"{name}{number}", noisy, "mV") for number in range(len(outcomes))]
    out = io.BytesIO()
    recording = Plain(kind=kind, format="", suffixes=(), channels=channels, **more)
    plot.draw(out, suffix, title, recording, [clean] * len(outcomes), outcomes)
    return out.getvalue()


def labels(svg):
    return [element.text for element in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


@pytest.mark.parametrize(("suffix", "start"), [(".png", b"\x89PNG"), (".PDF", b"%PDF"), (".svg", b"<?xml")])
def test_formats(suffix, start):
    plot.check(suffix)
    assert picture([STFT], suffix=suffix, title="温度 \udcff", kind="audio", rate=8000).startswith(start)


def test_what_cannot_be_drawn_is_refused(monkeypatch):
    with pytest.raises(SettingError, match=r"\.png, \.svg or \.pdf, not \.gif"):
        plot.check(".gif")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(SettingError, match="pip install matplotlib"):
        plot.check(".png")


@pytest.mark.parametrize(
    ("outcome", "wanted", "images"),
    [
        (DFT, {"Frequency (Hz)", "Level (dB re 1 mV)"}, False),
        (STFT, {"Frequency (Hz)", "dB re 1 mV"}, True),
        (SASS, {"+6.04", "−8"}, False),
        (Outcome(), {"volts0  ·  passed through unchanged"}, False),
    ],
)
def test_each_model_has_its_panels(outcome, wanted, images):
    svg = picture([outcome], rate=10)
    assert wanted | {"Input", "Output", "Residual", "Time (s)", "Value (mV)"} <= set(labels(svg))
    assert (b"<image" in svg) == images


def test_names_stay_text():
    found = labels(picture([SASS], title="$\\frac{$ <b>\x1b", name="$a_b$\uffff"))
    assert "$\\frac{$ <b>\\x1b" in found
    assert any(text.startswith("$a_b$\\uffff0") for text in found)


def test_of_many_channels_the_denoised_ones_are_shown(monkeypatch):
    monkeypatch.setattr("gmc_cli.report.plot_page.MAX_SHOWN", 3)
    found = labels(picture([Outcome()] * 20 + [DFT, STFT, SASS]))
    assert {"3 of 23 channels are shown", "volts20", "volts21", "volts22"} <= set(found)


@pytest.mark.parametrize(
    "values",
    [
        np.ones(1),
        np.zeros(50),
        np.full(50, np.nan),
        np.where(N % 900 < 300, np.inf, 1e200 * NOISY),
        np.where(N % 7 == 0, np.nan, 1e-12 * np.exp(1j * N)).astype(np.complex64),
    ],
    ids=["one sample", "silent", "all missing", "huge with holes", "tiny and complex"],
)
def test_awkward_values(values):
    estimate = np.where(np.isfinite(values), 0, values)
    svg = picture([DFT, STFT, Outcome()], values, estimate, rate=1)
    paths = [each.get("d", "") for each in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}path")]
    assert paths and not re.search(r"\b(nan|inf)\b", " ".join(labels(svg) + paths))
    starts = plot_data.time_axis(len(values), Timing(1)).starts
    drawn = plot_data.envelopes(values, estimate, starts)[0][0]
    runs = [run[np.isfinite(run)].real for run in np.split(values, starts[1:])]
    assert np.array_equal(drawn.low, [min(run, default=np.nan) for run in runs], equal_nan=True)
    assert np.array_equal(drawn.high, [max(run, default=np.nan) for run in runs], equal_nan=True)


def test_the_caption_has_the_lambda_that_the_same_command_takes():
    def caption(**how):
        return next(
            text for text in labels(picture([Outcome("sass", lam=41.9, lam_relative=0.5, **how)])) if "λ" in text
        )

    assert "λ 0.5 relative to the noise" in caption() and "41.9" not in caption()
    assert "λ 41.9 in the signal's units" in caption(exact=True)


def test_mends_are_marked_where_they_are():
    mends = [Mend("clicks", 0, 1), Mend("gaps", 19, 2), Mend("clicks", 30, 10)]
    marks = plot_data.mended_runs(mends, np.arange(0, 60, 10))
    assert {kind: np.flatnonzero(runs).tolist() for kind, runs in marks.items()} == {"clicks": [0, 3], "gaps": [1, 2]}
    found = labels(picture([Outcome(defects=(Defect("clicks", True, 2),), mends=mends)]))
    assert {"volts0  ·  mended 2 clicks", "mended clicks", "mended gaps"} <= set(found)


def test_many_channels_share_one_legend_of_mends():
    found = labels(picture([Outcome(mends=[Mend(kind, 5, 1)]) for kind in ("gaps", "spikes", "gaps")]))
    assert (found.count("mended gaps"), found.count("mended spikes")) == (1, 1)


def test_a_slow_logger_has_its_frequencies_per_hour():
    assert {"Frequency (per hour)", "30"} <= set(labels(picture([DFT], rate=1 / 60)))


def test_a_filled_gap_shows_in_the_output_alone():
    sides = plot_data.envelopes(np.array([1, np.nan, 3]), np.array([1.0, 2, 3]), np.arange(3))
    assert np.array_equal([side.low[1] for (side,) in sides], [np.nan, 2, np.nan], equal_nan=True)


def test_each_channel_is_drawn_on_its_own_clock():
    dated = Timing(1 / 600, 600.0 * N, (), datetime(2024, 2, 20, tzinfo=timezone.utc))
    channels = [Channel("slow", NOISY, timing=dated), Channel("fast", NOISY[:999], timing=Timing(1e4))]
    out, recording = io.BytesIO(), Plain(kind="table", format="", suffixes=(), channels=channels)
    plot.draw(out, ".svg", "", recording, [CLEAN, CLEAN[:999]], [SASS, DFT])
    assert {"Time, from 2024-02-20 00:00:00 UTC", "Mar", "Time (ms)", "Frequency (kHz)"} <= set(labels(out.getvalue()))


def test_it_is_silent_and_tidy_without_a_home(tmp_path):
    code = (
        "import io, os\n"
        "from gmc_cli.report.plot_canvas import canvas\n"
        "with canvas(out := io.BytesIO(), '.png') as figure: figure.text(0, 0, '\\u6e29')\n"
        "os._exit(out.getvalue()[1:4] != b'PNG')"
    )
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\nnonsense: 1\n")
    env = {"PATH": os.defpath, "HOME": os.devnull, "TMPDIR": str(tmp_path), "MPLBACKEND": "absent", "LANG": "C"}
    done = subprocess.run([sys.executable, "-c", code], env=env, cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert os.listdir(tmp_path) == ["matplotlibrc"]


def test_memory_does_not_grow_with_length():
    def peak(length):
        tracemalloc.start()
        time = plot_data.time_axis(length, Timing(44100))
        plot_data.envelopes(Tone(length), Tone(length), time.starts)
        plot_data.spectra(Tone(length), Tone(length))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(5_000_000) < 1.3 * peak(500_000)


@given(st.integers(1, 200_000), st.integers(0, 100))
def test_envelopes_hold_each_runs_extremes(length, seed):
    noisy, estimate = np.random.default_rng(seed).normal(size=(2, length))
    starts = plot_data.time_axis(length, Timing(breaks=[length // 3])).starts
    (residual,) = plot_data.envelopes(noisy, estimate, starts)[2]
    assert np.array_equal(residual.low, np.minimum.reduceat(noisy - estimate, starts))
    assert np.array_equal(residual.high, np.maximum.reduceat(noisy - estimate, starts))


def test_a_tone_reads_its_own_frequency_and_amplitude():
    frequencies, amplitudes = plot_data.spectra(NOISY + 1e6, 3 * CLEAN)
    assert frequencies[amplitudes[:2].argmax(axis=1)] == pytest.approx([0.1, 0.1], abs=1e-3)
    assert amplitudes[:2].max(axis=1) == pytest.approx([1, 3], rel=0.03)


def test_a_spectrogram_follows_time_and_leaves_gaps_blank():
    signal = np.exp(2j * np.pi * np.where(N < 2000, -0.25, 0.125) * N)
    time = plot_data.time_axis(len(N), Timing(1, N + 2000.0 * (N >= 2000), [2000]))
    frequencies, (image, _, _) = plot_data.spectrograms(signal, signal, 64, time)
    assert frequencies[image[:, [100, 500]].argmax(axis=0)].tolist() == [-0.25, 0.125]
    assert np.isnan(image[0]).tolist() == [200 <= column < 400 for column in range(600)]


@pytest.mark.parametrize(
    ("rate", "times", "label", "ends"),
    [
        (None, None, "Sample", [0, 3999]),
        (1e5, None, "Time (ms)", [0, 39.99]),
        (10, N / 10 - 5, "Time (s)", [-5, 394.9]),
        (1, 1.7e9 + N, "Time (s) from 1700000000 s", [0, 3999]),
        (1, np.where(N == 0, np.nan, N // 100 * 86400), "Time (days)", [0, 39]),
        (1, N % 2000, "Sample", [0, 3999]),
    ],
)
def test_the_time_axis(rate, times, label, ends):
    time = plot_data.time_axis(len(N), Timing(rate, times))
    assert (time.label, time.places[[0, -1]].tolist()) == (label, pytest.approx(ends))
