"""The noise of real recordings: changing, tonal, padded and in several channels. And what must not be taken for it."""

import numpy as np
import pytest
from dense import rms
from scipy.signal import stft
from sounds import RATE, T, filtered, hiss, orchestra, voice

from gmc_cli import denoise

VOICE, HISS, PAUSE = voice(), 0.02 * hiss(), slice(RATE // 10, 8 * RATE // 10)


def cleaned(y, **options):
    return denoise(y, audio=True, rate=RATE, **options).signal


def fall(before, after):
    return 20 * np.log10(rms(before) / rms(after))


def kurtosis(samples):
    """2 for an even hiss, and over 8 for what is heard as musical noise."""
    power = np.abs(stft(samples, nperseg=512)[2][20:-5, 2:-2]) ** 2
    return np.mean(power**2) / np.mean(power) ** 2


@pytest.mark.parametrize("levels", [(0.1, 1, 0.3), (1, 0.1, 1), (0.3, 0.3, 2)])
def test_a_level_that_steps_is_followed(levels):
    noise = HISS * np.array(levels)[np.arange(len(T)) * 3 // len(T)]
    assert fall(noise, cleaned(VOICE + noise) - VOICE) > 6


def test_fades_and_dither_do_not_hide_the_noise():
    fade, dither = np.minimum(1, np.minimum(T, T[::-1]) / 1.5), 1e-5 * hiss(RATE, 1)
    found = cleaned(np.r_[dither, (VOICE + HISS) * fade, dither])[RATE:-RATE]
    assert fall(HISS * fade, found - VOICE * fade) > 6


def test_a_fan_behind_a_voice_goes():
    fan = 0.015 * (filtered(hiss(), 2, (90, 110), "band") + filtered(hiss(seed=1), 2, (700, 760), "band")) + HISS / 10
    found = cleaned(VOICE + fan)
    assert fall(fan[PAUSE], found[PAUSE]) > 12
    assert fall(fan, found - VOICE) > 6


def test_the_edge_of_a_band_limit_leaves_no_stripe():
    y = 0.02 * filtered(hiss(), 16, 5000) + VOICE
    edge = slice(153, 167)  # 4.8 to 5.2 kHz
    before, after = (np.abs(stft(each[PAUSE], nperseg=512)[2][edge, 2:-2]) for each in (y, cleaned(y)))
    assert fall(before, after) > 15


def test_a_pause_is_left_even():
    left = cleaned(VOICE + HISS)[PAUSE]
    assert fall(HISS[PAUSE], left) > 18
    assert kurtosis(left) < 3


def test_a_gentle_reduction_is_what_was_asked_for():
    assert fall(HISS[PAUSE], cleaned(VOICE + HISS, reduction=8)[PAUSE]) == pytest.approx(8, abs=1.5)


def test_dense_music_is_not_its_own_noise():
    music = orchestra()
    assert fall(music, cleaned(music) - music) > 35
    assert fall(HISS / 2, cleaned(music + HISS / 2) - music) > 2


def test_a_bass_drum_under_held_notes_is_not_rumble():
    music = orchestra() + 0.3 * filtered(hiss(), 3, (22, 38), "band") * np.exp(-0.7 * (T % 2.5))
    assert fall(music, cleaned(music) - music) > 30


def test_cymbals_and_a_bass_note_under_a_beat_stay():
    drums = 0.2 * hiss() * np.exp(-30 * (T % 0.47)) + 0.02 * filtered(hiss(seed=1), 4, (3000, 6000), "band") * np.exp(
        -6 * (T % 0.235)
    )
    music = drums + 0.1 * np.sin(2 * np.pi * 55 * T)
    assert fall(music, cleaned(music) - music) > 30


def test_a_voice_that_two_channels_share_gains_and_stays_in_place():
    clean = np.outer(VOICE, [1, 0.5])
    y = clean + 0.03 * hiss(clean.shape)
    alone, together = np.column_stack([cleaned(channel) for channel in y.T]), cleaned(y)
    assert fall(alone - clean, together - clean) > 1.5
    left, right = VOICE @ together
    assert left / right == pytest.approx(2, rel=0.02)


def test_nothing_leaks_between_unrelated_channels():
    y = np.column_stack([VOICE, orchestra()]) + 0.01 * hiss((len(T), 2))
    assert np.array_equal(cleaned(y)[:, 1], cleaned(y[:, 1]))


def test_the_output_stays_within_the_input_s_range():
    y = np.clip(8 * (VOICE + HISS), -0.9, 0.9)
    assert np.abs(cleaned(y)).max() <= 0.9


def test_stretches_meet_without_a_step_in_what_is_left():
    left = cleaned(voice(np.arange(30 * RATE) / RATE) * (np.arange(30 * RATE) < 3 * RATE) + 0.02 * hiss(30 * RATE))
    levels = left[4 * RATE :].reshape(-1, RATE // 4).std(axis=1)
    assert levels.max() < 1.3 * levels.min()
