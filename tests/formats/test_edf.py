"""EDF and BDF, with edfio as the independent writer and reader."""

import io

import edfio
import numpy as np
import pytest
from binary_files import halve, load, names_of, opened, readings, rewrite, written

from gmc_cli.errors import Damaged, GmcError, Unsuited

Y = readings()
STATUS = np.repeat([0, 0, 5, 0], 100)


def made(bdf=False, span=(-100, 100)):
    signal, file = (edfio.BdfSignal, edfio.Bdf) if bdf else (edfio.EdfSignal, edfio.Edf)
    signals = [
        signal(Y, 100, label="EEG Cz", physical_dimension="uV", physical_range=span),
        signal(Y[::4], 25, label="Resp", physical_range=(-20, 60)),
        signal(STATUS, 100, label="Status"),
    ]
    out = io.BytesIO()
    file(signals, annotations=[edfio.EdfAnnotation(2, None, "eyes closed")]).write(out)
    return out.getvalue()


@pytest.mark.parametrize("bdf", [False, True])
def test_only_the_signals_samples_change(bdf):
    source, read = made(bdf), edfio.read_bdf if bdf else edfio.read_edf
    with opened(source) as recording:
        found = [(one.name, one.unit, recording.timing(one).rate) for one in recording.channels]
        assert found == [("EEG Cz", "uV", 100), ("Resp", "", 25)]
        assert recording.channels[1].samples[:] == pytest.approx(read(source).signals[1].data, abs=1e-9)
        assert written(recording) == (source, [])
        result, warnings = written(recording, halve)
    before, after = read(source), read(result)
    assert (result[:1280], len(result), after.annotations, warnings) == (
        source[:1280],
        len(source),
        before.annotations,
        [],
    )
    for old, new, step in zip(before.signals, after.signals, (200, 80), strict=False):
        assert new.data == pytest.approx(old.data / 2, abs=0.5001 * step / (2 ** (24 if bdf else 16) - 1))
    assert np.array_equal(after.signals[2].digital, before.signals[2].digital)


def test_a_pause_between_records_splits_every_signal():
    source = made().replace(b"EDF+C", b"EDF+D").replace(b"+3\x14\x14", b"+9\x14\x14")
    with opened(source) as recording:
        assert [list(recording.timing(one).breaks) for one in recording.channels] == [[300], [75]]


def test_values_past_the_headers_range_are_clipped_and_counted():
    result, (warning,) = rewrite(made(), lambda samples: 3 * samples)
    assert edfio.read_edf(result).signals[1].data.min() == pytest.approx(-20)
    assert warning.startswith(f"{np.sum(3 * Y[::4] < -20)} values of Resp")


def test_coarse_steps_get_a_note():
    for span, noted in ((-100, 100), False), ((-30000, 30000), True):
        with opened(made(span=span)) as recording:
            written(recording, halve, noise=1.0)
            assert any("rounding" in note and "EEG Cz" in note for note in recording.notes) == noted


def test_signals_of_different_rates_convert_to_an_archive_or_one_rate_at_a_time():
    result, (warning,) = rewrite(made(), to=".npz")
    assert (load(result)["fs"], load(result)["Resp_fs"], "annotations" in warning) == (100, 25, True)
    with pytest.raises(GmcError, match="--columns"):
        rewrite(made(), to=".csv")
    table = np.loadtxt(io.BytesIO(rewrite(made(), to=".csv", columns=("Resp",))[0]), delimiter=",", skiprows=1)
    assert table == pytest.approx(np.c_[np.arange(100) / 25, Y[::4]], abs=1e-3)


def test_a_cut_file_is_refused_unless_it_counts_no_records():
    source = made()
    for size in 300, 1279, len(source) - 1:
        with pytest.raises(Damaged, match="cut short"):
            rewrite(source[:size], suffix=".edf")
    with opened(source[:236] + b"-1      " + source[244:-1]) as recording:
        assert (names_of(recording), len(recording.channels[0].samples)) == (["EEG Cz", "Resp"], 300)


def test_a_file_of_annotations_can_be_passed_over():
    out = io.BytesIO()
    edfio.Edf([], annotations=[edfio.EdfAnnotation(0, 30, "Sleep stage W")]).write(out)
    with pytest.raises(Unsuited, match="only annotations"):
        rewrite(out.getvalue(), suffix=".edf")
