"""Automatic mode on sensor series."""

import numpy as np
import pytest
from dense import rms
from scipy.signal import butter, freqz, lfilter

from gmc_cli import denoise

N = np.arange(4000)
NOISE, OTHER = np.random.default_rng(1).standard_normal((2, len(N)))
SIGNALS = {
    "jumps": np.sin(N / 300) + 5.0 * (N > 900) - 7.0 * (N > 2100),
    "corners": np.interp(N, [0, 700, 1100, 2300, 2500, 4000], [0, 20, -10, 5, 25, 0]),
    "tones": 2 * np.cos(0.63 * N) + np.sin(1.38 * N),
    "chirp": 3 * np.cos(0.2 * N + 0.0003 * N**2),
}
JUMPS = SIGNALS["jumps"]


@pytest.mark.parametrize(
    ("kind", "model", "error"),
    [("jumps", "sass", 0.12), ("corners", "sass", 0.15), ("tones", "dft", 0.1), ("chirp", "stft", 0.35)],
)
def test_the_model_suits_the_signal_and_the_estimated_error_is_near_the_true_one(kind, model, error):
    result = denoise(SIGNALS[kind] + NOISE)
    (channel,), true = result.channels, rms(result.signal - SIGNALS[kind])
    assert (channel.model, channel.noise_kind) == (model, "white")
    assert channel.noise_sigma == pytest.approx(1, rel=0.06)
    assert true < error
    assert 0.6 < channel.rmse_estimate / true < 1.6
    assert channel.residual_rms == pytest.approx(rms(SIGNALS[kind] + NOISE - result.signal))


@pytest.mark.parametrize(("scale", "offset"), [(1e-150, 0), (1e150, 0), (-1, 1e8)])
def test_units_do_not_matter(scale, offset):
    moved = denoise((JUMPS + NOISE) * scale + offset).signal
    assert rms((moved - offset) / scale - denoise(JUMPS + NOISE).signal) < 0.02


def test_the_result_is_the_same_every_time():
    assert np.array_equal(denoise(JUMPS + NOISE).signal, denoise(JUMPS + NOISE).signal)


@pytest.mark.parametrize(("kind", "error"), [("jumps", 0.12), ("tones", 0.12)])
def test_a_steep_trend_does_little_harm_even_at_the_ends(kind, error):
    clean = SIGNALS[kind] + 0.5 * N
    left = denoise(clean + NOISE).signal - clean
    assert rms(left) < error
    assert rms(left[np.r_[:20, -20:0]]) < 3 * error


@pytest.mark.parametrize("cutoff", [0.15, 0.4])
def test_the_noise_of_a_filtered_amplifier_goes(cutoff):
    noise = lfilter(*butter(2, cutoff), NOISE)
    result = denoise(JUMPS + noise / noise.std())
    assert result.channels[0].noise_kind == "coloured"
    assert result.channels[0].noise_sigma == pytest.approx(1, rel=0.2)
    assert rms(result.signal - JUMPS) < 0.45


@pytest.mark.parametrize("dither", [0, 0.15, 0.4])
def test_the_steps_of_a_converter_go(dither):
    clean = 3 * np.sin(N / 200)
    stepped = np.round(clean + dither * NOISE)
    assert rms(denoise(stepped).signal - clean) < 0.55 * rms(stepped - clean)


@pytest.mark.parametrize("clean", [*SIGNALS.values(), 5.0 * (N // 100 % 2), N * 0.1, N * 0 + 3.0])
def test_a_series_without_noise_is_left_alone(clean):
    assert rms(denoise(clean).signal - clean) < 0.01


def test_broadband_vibration_comes_close_to_the_wiener_filter():
    band = butter(2, 0.35)
    clean, power = 2.4 * lfilter(*band, OTHER), np.abs(2.4 * freqz(*band)[1]) ** 2
    assert rms(denoise(clean + NOISE).signal - clean) < 1.08 * np.sqrt(np.mean(power / (power + 1)))


def test_the_output_stays_within_the_readings_and_a_dry_spell_stays_dry():
    wet = N % 400 < 250
    rain = wet * np.round(np.abs(3 * np.sin(N / 30) + NOISE), 2)
    result = denoise(rain)
    assert result.signal.min() == 0 and not result.signal[~wet].any()
    assert result.channels[0].residual_rms == pytest.approx(rms(rain - result.signal))
    assert result.channels[0].residual_rms > 0.3


@pytest.mark.parametrize("levels", [[200, 404, 500], [0, 3.3], [1, 2, 5, 10, 50]])
def test_codes_pass_through(levels):
    codes = np.repeat(np.random.default_rng(0).choice(levels, 500), 1 + (len(levels) == 2)).astype(float)
    assert np.array_equal(denoise(codes).signal, codes)


def test_a_sensor_that_is_logged_faster_than_it_updates_is_still_denoised():
    assert rms(denoise(JUMPS + np.repeat(NOISE[:1000], 4)).signal - JUMPS) < 0.5


def test_half_precision_does_not_overflow():
    assert np.isfinite(denoise(np.clip(3e4 * (SIGNALS["tones"] + NOISE), -65504, 65504).astype("f2")).signal).all()


def test_a_sigma_in_the_wrong_units_gets_a_warning():
    with pytest.warns(UserWarning, match="times as strong as the whole signal"):
        denoise(JUMPS + NOISE, sigma=300)


def test_a_complex_series():
    clean = 2 * np.exp(-0.7j * N)
    result = denoise(clean + NOISE + 1j * OTHER)
    assert result.channels[0].noise_sigma == pytest.approx(np.sqrt(2), rel=0.06)
    assert rms(result.signal - clean) < 0.12


@pytest.mark.parametrize("kind", SIGNALS)
def test_missing_samples_stay_missing_and_do_not_spoil_their_neighbours(kind):
    missing = (OTHER > 2) | ((N > 1500) & (N < 1520)) | ((N > 3000) & (N < 3400))
    found = denoise(np.where(missing, np.nan, SIGNALS[kind] + NOISE)).signal
    assert np.array_equal(np.isnan(found), missing)
    assert rms((found - SIGNALS[kind])[~missing]) < 0.4


def test_a_column_that_is_filled_now_and_then_is_a_slower_series():
    sparse = np.where(N % 5, np.nan, JUMPS + NOISE)
    assert denoise(sparse).signal[::5] == pytest.approx(denoise(sparse[::5]).signal)


def test_lam_sigma_and_a_noise_sample_steer_it():
    y = SIGNALS["chirp"] + NOISE
    half, usual, double = (denoise(y, model="stft", lam=lam).channels[0] for lam in (0.25, None, 1))
    assert (2 * half.lam, double.lam / 2) == pytest.approx((usual.lam, usual.lam))
    assert half.residual_rms < usual.residual_rms < double.residual_rms
    assert denoise(y, sigma=0.3).channels[0].noise_sigma == pytest.approx(0.3)
    assert denoise(y, noise=0.3 * OTHER).channels[0].noise_sigma == pytest.approx(0.3, rel=0.05)


def test_gmc_keeps_the_height_of_a_jump_where_l1_shrinks_it():
    y, heights = 6.0 * (N >= 2000) + NOISE, {}
    for gamma in 0, 0.7:
        jumps = denoise(y, model="sass", fc=0.01, diff_order=1, exact=True, lam=7.4, gamma=gamma).channels[0].jumps
        index, heights[gamma] = max(((jump.index, jump.height) for jump in jumps), key=lambda pair: pair[1])
        assert index == 2000
    assert heights[0] < 4.8 and heights[0.7] == pytest.approx(6, abs=0.6)


def test_automatic_mode_lists_the_real_jumps_only():
    jumps = denoise(np.sin(N / 100) + 5.0 * (N >= 900) + NOISE, model="sass", diff_order=1).channels[0].jumps
    assert [(jump.index, round(jump.height)) for jump in jumps] == [(900, 5)]


@pytest.mark.parametrize("size", [1, 15, 16, 17, 33, 100])
@pytest.mark.parametrize("model", [None, "dft", "stft", "sass"])
def test_a_short_series_is_not_made_worse(size, model):
    assert rms(denoise(5 + NOISE[:size], model=model).signal - 5) <= rms(NOISE[:size]) * 1.001
