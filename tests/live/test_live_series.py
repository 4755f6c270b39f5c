import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from streams import gain, in_pieces, streamed, wave

from gmc_cli import LiveDenoiser

NOISE = np.random.default_rng(3).standard_normal(3000)


@settings(max_examples=10)
@given(st.integers(0, 300), st.lists(st.integers(1, 150), min_size=1, max_size=4), st.sampled_from([9, 64, 1000]))
def test_the_pieces_change_nothing_and_the_delay_holds(length, sizes, delay):
    noisy, live, output, fed = wave(length)[1], LiveDenoiser(delay=delay), [], 0
    for piece in in_pieces(noisy, sizes):
        output.append(live.feed(piece))
        fed += len(piece)
        assert fed - sum(map(len, output)) <= live.delay <= delay
    output = np.concatenate([*output, live.finish()])
    assert output.shape == noisy.shape
    assert np.allclose(output, streamed(noisy, delay=delay), atol=1e-6)


@pytest.mark.parametrize(("delay", "least"), [(0, 3), (128, 11)])
def test_it_gains_more_with_more_delay(delay, least):
    clean, noisy = wave(700)
    assert gain(clean, noisy, streamed(noisy, delay=delay), slice(200, None)) > least


def test_detail_is_kept_from_the_moment_that_the_noise_stops():
    clean = wave(3000)[0] + 0.1 * np.sin(np.arange(3000) / 2.5)
    noisy = clean + np.where(np.arange(3000) < 1300, 1, 0.01) * NOISE
    output = streamed(noisy)
    assert gain(clean, noisy, output, slice(1310, 1500)) > -0.5
    assert gain(clean, noisy, output, slice(2400, None)) > 3


def test_a_signal_unlike_any_before_is_not_smoothed_away():
    clean = np.where(np.arange(2000) < 1300, 0, 2 * np.sin(np.arange(2000) / 3))
    noisy = clean + NOISE[:2000]
    assert gain(clean, noisy, streamed(noisy), slice(1300, None)) > 1


def test_codes_that_begin_late_stay_and_spoil_nothing():
    clean, noisy = wave(3000)
    lost = (NOISE > 1) & (np.arange(3000) > 700)
    output = streamed(np.where(lost, -9999, noisy))
    assert np.all(output[lost] == -9999)
    assert gain(clean[~lost], noisy[~lost], output[~lost], slice(700, None)) > 9


def test_missing_samples_stay_and_complex_ones_are_denoised():
    clean = np.exp(0.2j * np.arange(800))
    noisy = clean + 0.2 * (NOISE[:800] + 1j * NOISE[800:1600])
    noisy[10] = np.nan
    output = streamed(noisy)
    assert np.flatnonzero(np.isnan(output)).tolist() == [10]
    assert gain(clean, noisy, output, slice(200, None)) > 6
