"""Automatic mode on sound."""

import re

import numpy as np
import pytest
from dense import rms
from scipy.signal import butter, sosfilt
from sounds import RATE, T, hiss

from gmc_cli import denoise


def notes(seconds, rate=RATE):
    t = np.arange(int(seconds * rate)) / rate
    pitch, age = 220 * 2 ** (np.floor(2 * t) * 7 % 12 / 12), t % 0.5
    return 0.2 * np.exp(-8 * age) * sum(np.sin(2 * np.pi * k * pitch * age) / k for k in range(1, 6))


def cleaned(y, rate=RATE, **options):
    return denoise(y, audio=True, rate=rate, **options).signal


def gain_db(clean, added, **options):
    return 20 * np.log10(rms(added) / rms(cleaned(clean + added, **options) - clean))


NOTES = notes(5)
HISS = 0.02 * hiss()


@pytest.mark.parametrize("rate", [400, 16000, 500_000])
def test_white_noise_is_measured_and_removed_at_any_rate(rate):
    result = denoise(NOTES + HISS, audio=True, rate=rate)
    assert result.channels[0].noise_sigma == pytest.approx(0.02, rel=0.12)
    assert rms(result.signal - NOTES) < 0.3 * 0.02


def test_the_kind_of_noise_is_named():
    kinds = [denoise(NOTES + n, audio=True, rate=RATE).channels[0].noise_kind for n in (HISS, HISS + np.roll(HISS, 1))]
    assert kinds == ["white", "coloured"]


@pytest.mark.parametrize("cutoff", [40, 1000])
def test_rumble_and_coloured_noise_go(cutoff):
    noise = sosfilt(butter(2, cutoff, fs=RATE, output="sos"), HISS)
    assert gain_db(NOTES, 0.03 * noise / noise.std()) > 6


@pytest.mark.parametrize("hertz", [20, 50, 997])
def test_a_steady_tone_on_an_offset_is_not_noise(hertz):
    assert gain_db(0.2 + 0.3 * np.sin(2 * np.pi * hertz * T), HISS) > 10


def test_an_offset_that_steps_at_a_splice_is_not_rumble():
    assert gain_db(NOTES + 0.3 * (T > 1), HISS) > 8


def test_digital_silence_stays_and_does_not_hide_the_noise():
    found = cleaned(np.pad(NOTES + HISS, (6 * RATE, 0)))
    assert not found[: 6 * RATE].any()
    assert rms(found[6 * RATE :] - NOTES) < 0.3 * 0.02


def test_scattered_missing_samples_do_not_hide_the_noise():
    missing = hiss(len(T), 3) > 2
    assert rms((cleaned(np.where(missing, np.nan, NOTES + HISS)) - NOTES)[~missing]) < 0.35 * 0.02


def test_the_lam_that_a_warning_names_removes_coloured_noise():
    noise = 3 * sosfilt(butter(8, 1000, fs=RATE, output="sos"), HISS)
    exact = {"model": "stft", "frame": 1024, "exact": True, "tol": 0.03}
    with pytest.warns(UserWarning, match="erases") as caught:
        cleaned(NOTES + noise, lam=10, **exact)
    advised = float(re.search(r"about lam.(\S+)\. ", str(caught[0].message))[1])
    assert gain_db(NOTES, noise, lam=advised, **exact) > 3


def test_a_clean_recording_comes_out_clean():
    assert rms(cleaned(NOTES) - NOTES) < 0.03 * rms(NOTES)


def test_the_estimate_follows_a_slow_change_in_the_noise():
    clean = notes(60)
    noise = np.geomspace(0.003, 0.06, len(clean)) * hiss(len(clean))
    error = cleaned(clean + noise) - clean
    for part in np.split(np.arange(len(clean)), 6):
        assert rms(error[part]) < 0.5 * rms(noise[part])


def test_steady_tones_behind_a_sound_go_unless_they_are_to_stay():
    hum = 0.03 * np.sin(2 * np.pi * 50 * T) + 0.015 * np.sin(2 * np.pi * 150 * T)
    whine = 0.02 * np.sin(2 * np.pi * 2917 * T)
    sample = (hum + whine + 0.02 * hiss(len(T), 1))[:RATE]

    def left(**options):
        error = cleaned(NOTES + hum + whine + HISS, **options) - NOTES
        return np.array([np.dot(error, tone) / np.dot(tone, tone) for tone in (hum, whine)])

    assert max(left()) < 0.15
    assert max(left(noise=sample)) < 0.15
    assert min(left(keep_tones=True)) > 0.8


def test_low_sound_that_a_noise_sample_lacks_is_kept():
    thunder = sosfilt(butter(2, 40, fs=RATE, output="sos"), hiss(len(T), 2))
    assert gain_db(0.1 * thunder / thunder.std(), HISS, noise=0.02 * hiss(RATE, 1)) > 0


def test_the_refit_lowers_the_error():
    phase = 2 * np.pi * np.cumsum(150 + 50 * np.sin(5 * T)) / RATE
    voice = 0.2 * np.maximum(np.sin(17 * T), 0) * sum(np.sin(k * phase) / k for k in range(1, 30))
    assert gain_db(voice, HISS) > gain_db(voice, HISS, refit=False) + 0.2 > 4


def test_level_and_offset_do_not_matter():
    assert rms((cleaned(1e-4 * (NOTES + HISS) + 0.5) - 0.5) / 1e-4 - cleaned(NOTES + HISS)) < 1e-5


def test_a_sound_that_starts_in_mid_note_keeps_its_ends():
    tone = np.round(90 * np.sin(2 * np.pi * np.arange(800) / 8) + 0.5 * hiss(800)) / 128
    assert np.abs(cleaned(tone, 8000) - tone).max() < 0.05


@pytest.mark.parametrize("option, words", [({"lam": 0.004}, "next to nothing"), ({"lam": 50}, "erases signal")])
def test_a_relative_lam_far_from_the_default_is_warned_of(option, words):
    with pytest.warns(UserWarning, match=words) as caught:
        cleaned((NOTES + HISS)[:RATE], **option)
    assert "sigma" not in str(caught[0].message)
