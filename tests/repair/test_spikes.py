import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from gmc_cli import denoise, mend

N = np.arange(3000)
WHITE = np.random.default_rng(0).standard_normal(len(N))
CLEAN = 20 * np.sin(N / 60) + 30 * (N > 1500)


def despike(y):
    result = mend(y, repair="spikes")
    return result.signal, [(each.index, each.length) for each in result.channels[0].mends]


def rms(values):
    return np.sqrt(np.mean(values**2))


@given(st.integers(10, 1400), st.integers(1, 4), st.sampled_from([-1e30, -30, 15, 1e4]))
def test_a_bad_run_is_found_exactly(index, length, height):
    y = CLEAN + WHITE
    y[index : index + length] += height
    mended, places = despike(y)
    assert places == [(index, length)]
    assert np.abs(mended - CLEAN).max() < 5


def test_a_spike_on_a_fast_tone_is_filled_with_the_tone():
    y = np.sin(0.9 * N) + 0.01 * WHITE
    y[700] += 0.5
    assert despike(y)[0][700] == pytest.approx(np.sin(630), abs=0.03)


def test_heavy_tails_are_trimmed():
    noise = np.random.default_rng(1).standard_t(2.5, len(N))
    assert rms(despike(CLEAN + noise)[0] - CLEAN) < 0.8 * rms(noise)


def test_a_coarse_thermometer_loses_its_bad_readings_and_keeps_its_steps():
    good = np.round(16 * (20 + np.sin(N / 400)) + 0.2 * WHITE) / 16
    y = np.where(N % 500 == 77, 85, good)
    assert despike(y)[1] == [(index, 1) for index in range(77, 3000, 500)]


BEATS = np.isin(N, np.cumsum(40 + np.arange(70) % 5)).astype(float)
EVENTS = np.isin(N, [300, 480, 1111, 1900, 2050, 2700]).astype(float)
NO_SPIKES = {
    "noise": WHITE,
    "steps": 50 * np.cumsum(EVENTS) % 120 + WHITE,
    "narrow peaks": 80 * np.convolve(EVENTS, signal.windows.gaussian(11, 1.2), "same") + WHITE,
    "decays": signal.lfilter([60], [1, -0.7], EVENTS) + WHITE,
    "knocks": signal.lfilter([60], [1, -1, 0.9], EVENTS) + WHITE,
    "a heart sampled slowly": 30 * BEATS + WHITE,
    "a logic signal": np.repeat(WHITE[:750] > 0, 4) + 0.01 * WHITE,
    "sawtooth": N % 37 + 0.01 * WHITE,
    "each reading logged thrice": np.repeat(WHITE[:1000], 3),
    "rain": np.round(np.exp(2 * WHITE[::-1]), 1) * (WHITE > 1.5),
}


@pytest.mark.parametrize("name", NO_SPIKES)
def test_signals_are_no_spikes(name):
    assert despike(NO_SPIKES[name])[1] == []


def test_unasked_they_stay_are_counted_and_cost_the_rest_nothing():
    spiked = np.random.default_rng(2).random(len(N)) < 0.01
    y = CLEAN + WHITE + 200 * spiked
    result = denoise(y)
    (defect,) = result.channels[0].defects
    assert (defect.kind, defect.repaired, defect.count) == ("spikes", False, pytest.approx(spiked.sum(), abs=2))
    assert np.array_equal(result.signal[spiked], y[spiked])
    assert rms((result.signal - CLEAN)[~spiked]) < 1.15 * rms(denoise(CLEAN + WHITE).signal - CLEAN)


def pointed_out(y):
    return [defect.count for defect in mend(y, repair=[]).channels[0].defects]


def test_one_tap_within_the_signals_range_raises_no_alarm_but_one_wild_reading_does():
    y = CLEAN + 0.1 * WHITE
    assert pointed_out(y + 10 * (N == 700)) == []
    assert pointed_out(y + 100 * (N == 700)) == [1]


def test_a_peak_that_the_end_cuts_off_raises_no_alarm():
    assert pointed_out(WHITE + np.interp(N, [2997, 2999], [0, 60])) == []


@pytest.mark.parametrize("index", [0, 2, 2997, 2999])
def test_a_spike_at_an_end_goes_alone(index):
    assert despike(CLEAN + WHITE + 80 * (index == N))[1] == [(index, 1)]
