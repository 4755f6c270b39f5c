"""What the front end does with a repair's results. The engine is replaced by one that restores a known signal."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

from gmc_cli.batch import figures, work
from gmc_cli.batch.job import Job
from gmc_cli.formats.recording import ReadOptions
from gmc_cli.outcome import Defect, Mend, Outcome
from gmc_cli.settings import Settings

pytestmark = pytest.mark.usefixtures("gmc")

WAVE = np.sin(np.arange(8000) / 9)
CLEAN = np.c_[1.5 * WAVE, 0.5 * WAVE]


def declipped(output, monkeypatch, subtype="PCM_16", clean=CLEAN, kind="clipping"):
    def denoise(signals, settings, sinks, means):
        for sink, values in zip(sinks, clean.T, strict=True):
            sink(values)
        return [Outcome(defects=(Defect(kind, True, 1),), mends=[Mend("clipping", 8, 14)]), Outcome()]

    monkeypatch.setattr(work.stages, "denoise", denoise)
    soundfile.write("y.wav", np.clip(clean, -1, 1), 8000, subtype)
    soundfile.write("clean.wav", clean, 8000, "DOUBLE")
    writes = {"--output": output, "--residual": "r.wav", "--repair-log": "log.csv"}
    return work.run(
        Job("y.wav", Settings(repair=("all",)), ReadOptions(), writes=writes, reads={"--reference": "clean.wav"})
    )


@pytest.mark.parametrize(("output", "close"), [("x.wav", 1e-4), ("x.flac", 1e-4), ("x.ogg", 0.2)])
def test_the_whole_file_is_turned_down_to_fit_and_the_figures_are_not(output, close, monkeypatch):
    result = declipped(output, monkeypatch)
    written = soundfile.read(output)[0]
    assert (result.warnings, result.gain_db) == ((), pytest.approx(-3.53, abs=1.2 if close > 0.1 else 0.02))
    assert abs(written).max() < 0.9999
    assert written / 10 ** (result.gain_db / 20) == pytest.approx(CLEAN, abs=close)
    assert soundfile.read("r.wav")[0] == pytest.approx(np.clip(CLEAN, -1, 1) - CLEAN, abs=1e-4)
    assert result.channels[0].rmse_after < 1e-6
    assert Path("log.csv").read_text().splitlines()[1:] == ["1,clipping,8,14,0.001"]


@pytest.mark.parametrize(("subtype", "clean"), [("FLOAT", CLEAN), ("PCM_16", CLEAN / 2)])
def test_what_fits_keeps_its_level(subtype, clean, monkeypatch):
    assert declipped("x.wav", monkeypatch, subtype, clean).gain_db == 0
    assert soundfile.read("x.wav")[0] == pytest.approx(clean, abs=1e-4)


@pytest.mark.parametrize(("peak", "turned_down"), [(0.99, False), (1.1, True)])
def test_other_repairs_turn_a_file_down_only_if_they_pass_full_scale(peak, turned_down, monkeypatch):
    assert (declipped("x.ogg", monkeypatch, clean=CLEAN * peak / 1.5, kind="gaps").gain_db < 0) == turned_down


def test_the_floor_is_measured_in_the_pauses_and_not_in_digital_silence():
    n = np.arange(80_000)
    voice, noise = np.sin(n) * (n % 16000 < 8000), 0.01 * np.random.default_rng(0).normal(size=len(n))
    before, after = ((voice + share * noise) * (n > 20_000) for share in (1, 0.1))
    assert figures.drops(before, after, 8000) == pytest.approx({"floor_drop_db": 20, "level_drop_db": 0}, abs=0.01)
    assert figures.drops(0 * before, after, 8000) == figures.drops(before[:9], after[:9], 8000) == {}
