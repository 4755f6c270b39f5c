import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gmc_cli import denoise, mend
from gmc_cli.engine import stages
from gmc_cli.series import Signal
from gmc_cli.settings import Settings

WHITE = np.random.default_rng(0).standard_normal(20_000)
SPIKED = 10 * np.sin(np.arange(1000) / 40) + WHITE[:1000] + 100 * np.isin(np.arange(1000), [100, 333, 800])


@given(st.integers(1, 700), st.sampled_from([0, 0.02, 0.5]), st.sampled_from([1e-150, 1, 1e150]), st.booleans())
def test_only_listed_samples_change(size, missing, scale, audio):
    rng = np.random.default_rng(size)
    y = scale * np.where(rng.random(size) < missing, np.nan, rng.standard_t(1.5, size))
    result, listed = mend(y, audio=audio, rate=8000, repair="gaps,clicks"), np.zeros(size, bool)
    for each in result.channels[0].mends:
        listed[each.index : each.index + each.length] = True
    assert np.array_equal(result.signal[~listed], y[~listed], equal_nan=True)
    assert np.isfinite(result.signal[listed]).all()


@pytest.mark.parametrize("repair", [[], "spikes"])
def test_the_residual_is_all_that_was_taken_out(repair):
    result = denoise(SPIKED, repair=repair)
    assert result.channels[0].residual_rms == pytest.approx(np.sqrt(np.mean((SPIKED - result.signal) ** 2)))


def test_an_exact_solve_looks_for_nothing_unasked():
    exact = {"model": "dft", "exact": True, "lam": 2}
    assert denoise(SPIKED, **exact).channels[0].defects == ()
    assert len(denoise(SPIKED, repair="spikes", **exact).channels[0].mends) == 3


def test_inspecting_points_damage_out():
    (defect,) = stages.choose([Signal([SPIKED])], Settings())[0].defects
    assert (defect.kind, defect.count, defect.repaired) == ("spikes", 3, False)


def test_a_place_across_two_blocks_is_listed_once():
    y = WHITE.copy()
    y[8191:8194] = 50
    assert [(each.index, each.length) for each in mend(y, repair="spikes").channels[0].mends] == [(8191, 3)]


def test_nothing_is_filled_across_a_break():
    y, pieces = WHITE[:400].copy(), []
    y[100:103] = y[198:201] = np.nan
    stages.denoise([Signal([y], breaks=[200])], Settings(repair=("gaps",), mend_only=True), [pieces.append])
    assert np.flatnonzero(np.isnan(np.concatenate(pieces))).tolist() == [198, 199, 200]


@pytest.mark.parametrize("known", [{"exact": [(0.0,)]}, {"reasons_to_pass": ["it holds event codes"]}])
def test_what_a_table_knows_to_be_meant_is_mended_only_if_spikes_are_named(known):
    y = np.where(np.isin(np.arange(1000), [100, 333]), 0, 50 + WHITE[:1000])
    for repair, count in ("all", 0), ("spikes", 2):
        (outcome,) = stages.denoise([Signal([y], **known)], Settings(repair=(repair,), mend_only=True), [[].append])
        assert len(outcome.mends) == count


def test_it_is_said_that_complex_values_are_not_repaired():
    with pytest.warns(UserWarning, match="complex values are not repaired"):
        assert np.array_equal(mend(1j * SPIKED).signal, 1j * SPIKED)
