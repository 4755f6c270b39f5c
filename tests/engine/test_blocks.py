"""Long signals: blocks against one solve of the whole."""

import numpy as np
import pytest
from dense import rms

from gmc_cli import GmcError, denoise
from gmc_cli.core.solver import Stop, solve
from gmc_cli.engine import blocks, stages
from gmc_cli.models import build
from gmc_cli.series import Signal
from gmc_cli.settings import MAX_NFFT, Settings

N = np.arange(80_000)
NOISE = np.random.default_rng(0).standard_normal(len(N))
TRACE = 3 * np.sin(N / 400) + 6.0 * (N // 1024 % 3) + 0.01 * N + NOISE
BURSTS = TRACE + 2 * np.cos(0.7 * N) * (N % 3000 < 1500)
SOUND = 4 * np.sin(0.3 * N + 1e-6 * N**2) * (N % 9000 < 6000) + NOISE


def worst_stretch(difference):
    """The largest RMS over 500 samples, so that a fault at a block's edge is not averaged away."""
    return np.sqrt(np.convolve(difference**2, np.ones(500) / 500)).max()


@pytest.mark.parametrize(
    ("name", "settings", "y", "lam"),
    [
        ("stft", {"frame": 256}, SOUND, 1.3),
        ("sass", {"fc": 0.03, "order": 2, "diff_order": 1}, TRACE, 4.0),
        ("sass", {"fc": 0.06, "order": 3, "diff_order": 2}, TRACE, 6.0),
    ],
    ids=["stft", "jumps", "corners"],
)
def test_an_exact_result_is_that_of_the_whole_signal(name, settings, y, lam):
    problem = build(name, settings).problem(y)
    whole = solve(problem.operator, problem.data, lam, 0.7, stop=Stop(3e-4))
    result = denoise(y, model=name, exact=True, lam=lam, **settings)
    assert worst_stretch(result.signal - problem.estimate(whole.x)) < 0.02
    assert result.channels[0].nonzeros == pytest.approx(np.count_nonzero(whole.x), rel=0.05)


@pytest.mark.parametrize(
    ("y", "options"),
    [
        (np.tile(SOUND, 4), {"audio": True, "rate": 16000}),
        (SOUND, {}),
        (TRACE, {}),
        (BURSTS, {"model": "sass", "exact": True, "lam": 4, "fc": 0.03, "diff_order": 1, "refit": True}),
    ],
    ids=["audio", "chirp", "jumps", "exact jumps, refitted"],
)
def test_a_refitted_or_automatic_result_is_that_of_the_whole_signal(y, options, monkeypatch):
    in_blocks = denoise(y, **options).signal
    monkeypatch.setattr(blocks, "LEAST_BLOCK", 1 << 30)
    difference = in_blocks - denoise(y, **options).signal
    # SASS joins a block's two ends, so the signal's own ends depend a little on where their block stops.
    assert 0 < worst_stretch(difference[500:-500]) < 0.02 and worst_stretch(difference) < 0.05


def test_each_jump_is_listed_once():
    jumps = denoise(TRACE, model="sass", fc=0.02, diff_order=1, exact=True, lam=5).channels[0].jumps
    assert [jump.index for jump in jumps if abs(jump.height) > 3.5] == pytest.approx(N[1024::1024], abs=1)


def test_nothing_is_smoothed_across_a_break():
    pieces = []
    stages.denoise([Signal([NOISE[:2000] + 1.5 * (N[:2000] >= 1000)], breaks=[1000])], Settings(), [pieces.append])
    first, second = pieces
    assert (len(first), len(second)) == (1000, 1000)
    assert np.mean(second[:5]) - np.mean(first[-5:]) == pytest.approx(1.5, abs=0.5)


def test_a_long_dft_gains_from_the_whole_length():
    clean = np.cos(0.63 * N)
    result = denoise(clean + NOISE, model="dft")
    assert rms(result.signal - clean) < 0.04
    assert result.channels[0].rmse_estimate is None


def test_past_its_limit_the_dft_is_refused_and_never_chosen():
    y = np.cos(0.63 * np.arange(MAX_NFFT + 1)) + np.resize(NOISE, MAX_NFFT + 1)
    with pytest.raises(GmcError, match="at most 2,097,152 samples"):
        denoise(y, model="dft")
    assert stages.choose([Signal([y])], Settings())[0].model == "stft"
