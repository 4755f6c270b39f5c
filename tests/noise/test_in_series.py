"""The noise that real series have, and the signals that look like it."""

import numpy as np
import pytest
from dense import rms
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import butter, lfilter

from gmc_cli import denoise
from gmc_cli.engine import blocks, stages
from gmc_cli.noise.in_series import measure
from gmc_cli.noise.series_floor import white_power
from gmc_cli.series import Signal
from gmc_cli.settings import Settings

N = np.arange(4000)
NOISE, OTHER = np.random.default_rng(1).standard_normal((2, len(N)))
SLOW = 3 * np.sin(N / 80) + 5.0 * (N > 1500)


def gain(clean, y, **options):
    return 20 * np.log10(rms(y - clean) / rms(denoise(y, **options).signal - clean))


def heartbeat(size, period, seed):
    """P, Q, R, S and T waves at an uneven pace, with a height of about 1."""
    rng, n = np.random.default_rng(seed), np.arange(size)[:, None]
    beats = np.cumsum(period * rng.uniform(0.8, 1.2, 2 * size // period))
    waves = (-0.2, 0.03, 0.12), (-0.03, 0.01, -0.15), (0, 0.012, 1), (0.035, 0.012, -0.3), (0.3, 0.07, 0.25)
    heights = rng.uniform(0.8, 1.2, len(beats))
    return sum(
        np.exp(-np.minimum((((n - beats) / period - at) / width) ** 2, 99) / 2) @ (height * heights)
        for at, width, height in waves
    )


@pytest.mark.parametrize("period", [70, 130, 250])
def test_every_stretch_of_a_heartbeat_shows_the_same_faint_noise(period):
    y = heartbeat(12_000, period, period) + 0.005 * np.random.default_rng(0).standard_normal(12_000)
    for size in 1000, 4000:
        assert all(0.003 < measure(row[None]).sigma < 0.012 for row in y.reshape(-1, size))


def test_heartbeats_help_each_other_and_keep_their_height():
    clean = heartbeat(4000, 130, 0)
    found, peaks = denoise(clean + 0.06 * NOISE).signal, clean > 0.8
    assert rms(found - clean) < 0.025
    assert found[peaks].mean() == pytest.approx(clean[peaks].mean(), rel=0.05)


@pytest.mark.parametrize(("size", "least"), [(400, 6), (4000, 12)])
def test_a_level_that_changes_is_followed(size, least):
    level = np.repeat([0.2, 2, 0.5, 1], size // 4)
    assert gain(SLOW[:size], SLOW[:size] + level * NOISE[:size]) > least


def test_the_quiet_part_keeps_detail_that_the_loud_part_would_hide():
    clean, quiet = SLOW + 0.4 * np.sin(0.3 * N + 2e-4 * N**2) * (N % 200 < 60), N < 2000
    assert rms((denoise(clean + np.where(quiet, 0.1, 1.5) * NOISE).signal - clean)[:1800]) < 0.08


def test_blocks_follow_the_level_as_the_whole_signal_does(monkeypatch):
    n = np.arange(100_000)
    level = 1 + 0.8 * np.sin(n / 3000)
    y = 4 * np.sin(0.3 * n + 1e-6 * n**2) + level * np.random.default_rng(0).standard_normal(len(n))
    in_blocks = denoise(y, model="stft").signal
    monkeypatch.setattr(blocks, "LEAST_BLOCK", 1 << 30)
    assert np.abs((in_blocks - denoise(y, model="stft").signal) / level).max() < 0.1


def test_correlated_noise_is_read_at_its_full_strength():
    noise = lfilter([0.8], [1, -0.6], NOISE)
    result = denoise(SLOW + noise)
    assert result.channels[0].noise_sigma == pytest.approx(1, rel=0.12)
    assert rms(result.signal - SLOW) < 0.4


def test_counts_have_the_noise_of_their_own_value():
    mean = 4 + 400 * np.exp(-(((N % 500 - 250) / 40) ** 2))
    counts = np.random.default_rng(0).poisson(mean).astype(float)
    misses = (denoise(counts).signal - mean) / np.sqrt(mean)
    assert rms(misses[mean < 5]) < 0.3 and rms(misses[mean > 200]) < 0.35


@pytest.mark.parametrize(("background", "height"), [(0.01, 30), (0.2, 2000)])
def test_rare_peaks_of_counts_on_a_dark_background(background, height):
    mean = background + height / (1 + ((N % 1300 - 600) / 15) ** 2)
    assert gain(mean, np.random.default_rng(0).poisson(mean).astype(float)) > 5


@pytest.mark.parametrize(("period", "size"), [(7, 60), (12, 120), (24, 240)])
def test_a_short_series_keeps_its_seasonal_pattern(period, size):
    clean = np.resize(OTHER[:period], size)
    result = denoise(clean + 0.05 * NOISE[:size])
    assert 0.025 < result.channels[0].noise_sigma < 0.065  # so few samples give only a rough figure
    assert rms(result.signal - clean) < 0.05


def test_jumps_in_every_frame_do_not_hide_the_floor():
    y = 30 * np.repeat(OTHER[:10], 10) + NOISE[:100]
    assert np.sqrt(white_power(y[None])) == pytest.approx(1, rel=0.35)


def test_a_random_walk_is_not_its_own_noise():
    walk = np.cumsum(OTHER)
    assert rms(denoise(walk).signal - walk) < 0.05
    assert gain(walk, walk + 2 * NOISE) > 5


def test_a_crowd_of_pulses_is_not_a_rise_in_noise():
    clean = lfilter([1], [1, -0.5], (OTHER > 1.4) * np.exp(np.roll(NOISE, 99)))
    assert gain(clean, clean + 0.02 * NOISE) > 0


def test_bursts_of_a_muscle_stay():
    clean = lfilter(*butter(2, [0.05, 0.6], "band"), OTHER) * (np.sin(N / 270) > 0.3)
    assert gain(clean, clean + 0.03 * NOISE) > 1.5


def test_brief_departures_from_a_rail_stay_while_long_ones_are_denoised():
    clean = np.where(N % 1000 < 500, 9.0, 2 + np.sin(N / 50))
    brief = (N % 1000 < 480) & (N % 1000 > 20) & (OTHER > 1)
    y = np.where(brief, 8.5 - np.abs(NOISE), clean + 0.5 * NOISE * (clean < 9))
    found, on_rail = denoise(y).signal, clean == 9
    assert np.array_equal(found[on_rail], y[on_rail])
    assert rms((found - clean)[~on_rail]) < 0.25


@pytest.mark.parametrize("height", [15, 30])
def test_spikes_stay_and_cost_the_good_samples_little(height):
    spikes = height * np.sign(NOISE[::-1]) * (OTHER > 2.3)
    plain, spiked = (denoise(SLOW + NOISE + each).signal - SLOW for each in (0, spikes))
    assert rms(spiked[spikes == 0]) < 1.12 * rms(plain[spikes == 0])
    assert spiked[spikes != 0] == pytest.approx(spikes[spikes != 0], abs=4)


def test_the_estimated_error_holds_when_the_level_changes():
    result = denoise(SLOW + np.where(N < 2000, 0.5, 2) * NOISE)
    assert result.channels[0].rmse_estimate == pytest.approx(rms(result.signal - SLOW), rel=0.4)


def test_no_error_is_estimated_where_the_signal_hides_the_noise():
    clean = lfilter(*butter(4, 0.1), 20 * OTHER)
    assert denoise(clean + lfilter(*butter(4, 0.4), NOISE)).channels[0].rmse_estimate is None


def test_reduction_lowers_the_noise_by_that_much():
    result = denoise(SLOW + NOISE, reduction=6)
    assert rms(result.signal - SLOW) == pytest.approx(0.5, rel=0.08)
    assert result.channels[0].rmse_estimate == pytest.approx(0.5, rel=0.08)


def test_fast_is_nearly_as_good():
    clean, pieces = SLOW + 2 * np.sin(0.3 * N + 1e-4 * N**2), []
    stages.denoise([Signal([clean + NOISE])], Settings(fast=True), [pieces.append])
    assert rms(np.concatenate(pieces) - clean) < 1.2 * rms(denoise(clean + NOISE).signal - clean)


@settings(max_examples=30)
@given(
    st.integers(0, 2**32 - 1),
    st.sampled_from([16, 17, 40, 63, 64, 255, 256, 300, 390, 700]),
    st.lists(st.sampled_from(["walk", "held", "rounded", "clipped", "swelling", "tone"]), max_size=3),
)
def test_any_series_gives_a_finite_result_within_its_range(seed, size, traits):
    y, n = np.random.default_rng(seed).standard_normal(size), np.arange(size)
    for trait in traits:
        y = {
            "walk": np.cumsum(y),
            "held": np.where(n < size * 0.6, y[0], y),
            "rounded": y.round(),
            "clipped": np.maximum(y, 0),
            "swelling": y * 1e-9 ** (n / size),
            "tone": np.sin(n) + 1e-12 * y,
        }[trait]
    result = denoise(y)
    assert y.min() <= result.signal.min() and result.signal.max() <= y.max()
    assert np.isfinite([result.channels[0].noise_sigma, result.channels[0].rmse_estimate or 0]).all()
