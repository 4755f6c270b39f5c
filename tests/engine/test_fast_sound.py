import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, sosfilt, stft
from streams import RATE, gain, hiss, notes, streamed

from gmc_cli import firm
from gmc_cli.choose.sound_pass import shrunk
from gmc_cli.dsp.survey import Units
from gmc_cli.engine import stages
from gmc_cli.models.lapped import InverseLapped
from gmc_cli.noise.sound_changes import alike
from gmc_cli.series import Signal
from gmc_cli.settings import Settings


def denoised(samples, **settings):
    pieces = []
    (outcome,) = stages.denoise([Signal([samples], True, RATE)], Settings(**settings), [pieces.append])
    return np.concatenate(pieces), outcome


@given(st.integers(1, 200), st.sampled_from([4, 16, 48]))
def test_half_overlapping_frames_are_tight(size, frame):
    y, operator = np.random.default_rng(0).standard_normal(size), InverseLapped(size, frame)
    assert np.allclose(operator.forward(operator.adjoint(y)), y, atol=1e-6)


@given(st.floats(1.5, 10), st.floats(0.05, 0.95))
def test_among_equals_it_is_the_firm_threshold(size, gamma):
    assert np.allclose(shrunk(np.full((3, 5), size**2), 1.2, gamma), firm(size, 1.2, 1.2 / gamma) ** 2)


def test_stretches_that_are_not_read_cost_nothing_where_the_noise_changes():
    clean, change = notes(70), 42 * RATE
    noisy = clean + hiss(70) * np.where(np.arange(len(clean)) < change, 1, 0.05)
    whole, outcome = denoised(noisy, fast=True, model="stft", frame=512)
    assert outcome.iterations == 1
    for start in change - 9 * RATE, change + RATE:
        span = slice(start, start + 8 * RATE)
        alone = gain(clean[span], noisy[span], denoised(noisy[span], fast=True, model="stft", frame=512)[0])
        assert gain(clean, noisy, whole, span) > max(alone - 0.5, 6)


@pytest.mark.parametrize("live", [False, True])
def test_a_pause_is_left_even(live):
    noise = hiss(8)
    output = streamed(noise, audio=True, rate=RATE) if live else denoised(noise, fast=True)[0]
    power = np.abs(stft(output[4 * RATE :], nperseg=256)[2][10:-3, 3:-3]) ** 2
    assert gain(0, noise, output, slice(4 * RATE, None)) > 21
    assert np.mean(power**2) / np.mean(power) ** 2 < 4  # 2 for even hiss


def test_a_voice_that_comes_later_is_not_thinned_out_with_the_rumble():
    time = np.arange(40 * RATE) / RATE
    uneven = time + 0.3 * np.sin(1.7 * time) + 0.2 * np.sin(time**1.2)  # a beat would be music
    words = np.sin(2 * np.pi * 700 * uneven) + (time > 15) * np.sin(2 * np.pi * 90 * time)
    clean = 0.3 * words * np.maximum(np.sin(9 * uneven), 0) ** 2
    noisy = clean + 0.1 * hiss(40) + 8 * sosfilt(butter(4, (70, 110), "band", fs=RATE, output="sos"), hiss(40))
    assert gain(clean, noisy, denoised(noisy, fast=True)[0], slice(16 * RATE, None)) > 0.5


def test_clean_sound_is_left_alone():
    assert gain(notes(5), 0, denoised(notes(5), fast=True)[0]) > 35


@pytest.mark.parametrize("asked", [{"tol": 0.1}, {"refit": False}, {"model": "stft", "lam": 0.02, "exact": True}])
def test_options_for_the_solver_still_get_it(asked):
    noisy = notes(1) + hiss(1)
    assert np.array_equal(denoised(noisy, fast=True, **asked)[0], denoised(noisy, **asked)[0])


@pytest.mark.parametrize("change", [0.5, 2, 0, np.nan])
def test_a_stretch_is_read_when_its_noise_differs(change):
    samples, size = notes(40) + hiss(40), 8 * RATE
    samples[3 * size :] *= change
    spans = [(at, at + size) for at in range(0, len(samples), size)]
    found = list(alike(samples, Units(0, 1), spans, 1024))
    assert found[0] == (spans[0], (0, 3 * size))
    assert found[1][0] == spans[3]


def test_the_cores_change_nothing(gmc):
    soundfile.write("in.wav", notes(20) + hiss(20), RATE, "FLOAT")
    for cores in 1, 3:
        gmc("denoise", "in.wav", "--fast", "-j", cores, "-o", f"{cores}.wav")
    assert np.array_equal(soundfile.read("1.wav")[0], soundfile.read("3.wav")[0])
