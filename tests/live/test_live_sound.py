import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from streams import RATE, gain, hiss, in_pieces, notes, streamed

from gmc_cli import GmcError, LiveDenoiser

SOUND = {"audio": True, "rate": RATE}


def seconds(start, stop=None):
    return slice(int(start * RATE), stop and int(stop * RATE))


@settings(max_examples=15)
@given(st.integers(0, RATE), st.lists(st.integers(1, 3000), min_size=1, max_size=4), st.sampled_from([None, 100, 900]))
def test_the_pieces_change_nothing_and_the_delay_holds(length, sizes, delay):
    noisy = (notes(1) + hiss(1))[:length]
    live, output, fed = LiveDenoiser(**SOUND, delay=delay), [], 0
    for piece in in_pieces(noisy, [*sizes, 500]):
        output.append(live.feed(piece))
        fed += len(piece)
        assert fed - sum(map(len, output)) <= live.delay <= (delay or RATE // 10)
    output = np.concatenate([*output, live.finish()])
    assert len(output) == length
    assert np.array_equal(output, streamed(noisy, **SOUND, delay=delay))


def test_next_to_no_noise_gives_the_input_back_in_step():
    noisy = notes(1) + hiss(1)
    assert np.abs(streamed(noisy, **SOUND, sigma=1e-7) - noisy).max() < 1e-6


def test_it_follows_noise_up_and_down():
    clean, level = notes(18), np.repeat([0.2, 1, 0.03], 6 * RATE)
    noisy = clean + level * hiss(18)
    output = streamed(noisy, **SOUND)
    assert gain(clean, noisy, output, seconds(1, 6)) > 6
    assert gain(clean, noisy, output, seconds(9, 12)) > 7
    assert gain(clean, noisy, output, seconds(12.5, 14)) > 0
    assert gain(clean, noisy, output, seconds(15)) > 4


def test_a_sample_of_the_noise_serves_from_the_first_frame():
    clean, noise = notes(0.3), hiss(1.3)
    noisy = clean + noise[RATE:]
    assert np.array_equal(streamed(noisy, **SOUND), noisy)
    assert gain(clean, noisy, streamed(noisy, **SOUND, noise=noise[:RATE])) > 6


@pytest.mark.parametrize("clean", [notes(6), 0.5 * np.sin(0.3 * np.arange(6 * RATE))], ids=["notes", "tone"])
def test_clean_sound_is_left_alone(clean):
    assert gain(clean, 0, streamed(clean, **SOUND)) > 35


def test_reduction_leaves_a_bed():
    noise = hiss(3)
    assert gain(0, noise, streamed(noise, **SOUND, reduction=6), seconds(1)) == pytest.approx(5.7, abs=0.4)


def test_silence_and_missing_samples_stay_and_the_noise_is_remembered():
    clean = notes(6)
    noisy = clean + hiss(6)
    noisy[seconds(2, 5)], noisy[RATE + 7] = 0, np.nan
    output = streamed(noisy, **SOUND)
    assert not output[seconds(2, 5)].any()
    assert np.flatnonzero(np.isnan(output)).tolist() == [RATE + 7]
    assert gain(clean, noisy, output, seconds(5.05, 5.5)) > 6


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_units_do_not_matter(scale):
    noisy = notes(2) + hiss(2)
    assert np.allclose(streamed(scale * noisy, **SOUND) / scale, streamed(noisy, **SOUND), atol=1e-4)


def test_an_offset_stays():
    clean = notes(3) + 0.4
    noisy = clean + hiss(3)
    assert gain(clean, noisy, streamed(noisy, **SOUND), seconds(1)) > 7


def test_blocks_keep_their_shape_and_precision():
    live = LiveDenoiser(**SOUND)
    noisy = np.c_[notes(2) + hiss(2), np.zeros(2 * RATE)].astype(np.float32)
    output = np.concatenate([live.feed(noisy[:1]), live.feed(noisy[1:]), live.finish()])
    assert (output.shape, output.dtype) == (noisy.shape, np.float32)
    assert [each.model for each in live.channels] == ["stft", None]
    assert live.channels[0].noise_sigma == pytest.approx(hiss(2).std(), rel=0.15)
    assert live.channels[0].residual_rms == pytest.approx(np.std(noisy[:, 0] - output[:, 0]), rel=1e-3)
    with pytest.raises(GmcError, match="like the first"):
        live.feed(np.zeros(5))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"audio": True}, "rate must be"),
        (SOUND | {"delay": 8}, "^delay must be at least 32"),
        (SOUND | {"model": "sass"}, 'model="sass"'),
        ({"delay": -1}, "0 or more"),
        ({"sigma": 1, "noise": [0.0]}, "not both"),
    ],
)
def test_errors_name_the_argument(arguments, message):
    with pytest.raises(GmcError, match=message):
        LiveDenoiser(**arguments)
