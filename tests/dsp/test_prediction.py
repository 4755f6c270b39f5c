import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, signal

from gmc_cli.dsp import prediction

RESONANCE = np.array([1, -1.6, 0.9])


def ringing(size, seed=0):
    return signal.lfilter([1], RESONANCE, np.random.default_rng(seed).standard_normal(size))


def test_a_known_process_is_recovered():
    models, variances = prediction.fit(ringing(50_000)[None], 2, 0)
    assert models[0] == pytest.approx(RESONANCE, abs=0.01)
    assert variances[0] == pytest.approx(1, rel=0.03)


@given(st.integers(1, 20), st.integers(0, 99))
def test_levinson_solves_the_normal_equations(order, seed):
    y = ringing(200, seed)
    lags = np.correlate(y, y, "full")[199 : 200 + order]
    assert prediction.autocorrelation(y, order) == pytest.approx(lags, abs=1e-8)
    models, left = prediction.levinson(lags[None])
    assert linalg.toeplitz(lags) @ models[0] == pytest.approx(np.r_[left, np.zeros(order)], abs=1e-7)


@given(st.sets(st.integers(2, 297), min_size=1, max_size=60))
def test_the_fill_is_that_of_dense_least_squares(holes):
    y, unknown = ringing(300), np.isin(np.arange(300), list(holes))
    errors = linalg.convolution_matrix(RESONANCE, 300, "valid")
    best = np.linalg.lstsq(errors[:, unknown], -errors[:, ~unknown] @ y[~unknown])[0]
    assert prediction.fill(np.where(unknown, 0, y), unknown, RESONANCE)[unknown] == pytest.approx(best, abs=1e-8)
