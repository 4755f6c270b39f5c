"""Nothing that is read is ever written over, and outputs are whole or absent."""

import os
import stat
from pathlib import Path

import pytest
from cli_files import QUICK, files, statuses, write_table

from gmc_cli.batch import work
from gmc_cli.batch.agenda import plan
from gmc_cli.batch.request import Request
from gmc_cli.errors import GmcError, SettingError
from gmc_cli.files import atomic
from gmc_cli.formats.recording import ReadOptions
from gmc_cli.report import events
from gmc_cli.settings import Settings

pytestmark = pytest.mark.usefixtures("gmc")


def planned(*inputs, **asked):
    """The inputs that would be worked on, and those that are refused."""
    made = plan(Request(inputs=inputs, settings=Settings(), reading=ReadOptions(), **asked))
    return [job.input for job in made.jobs], [result.input for result in made.settled if result.status == "failed"]


def spell(name, how):
    os.mkdir("sub")
    os.symlink(".", "here")
    os.symlink(name, "soft.csv")
    os.link(name, "hard.csv")
    return how.format(name=name, cwd=os.getcwd())


@pytest.mark.parametrize("how", ["{name}", "{cwd}/{name}", "sub/../{name}", "here/{name}", "soft.csv", "hard.csv"])
@pytest.mark.parametrize("victim", ["y.csv", "clean.csv", "noise.csv"])
def test_no_option_writes_over_a_file_that_is_read(victim, how):
    for name in "y.csv", "clean.csv", "noise.csv":
        write_table(name)
    path, read = spell(victim, how), {"reference": "clean.csv", "noise": "noise.csv"}
    for option in "output", "residual", "plot", "jumps":
        assert planned("y.csv", **read, **{option: path}) == ([], ["y.csv"])
    with pytest.raises(SettingError, match="--report"):
        planned("y.csv", **read, report=path)


def test_the_command_refuses_and_says_why(gmc):
    before = write_table("y.csv")
    assert b"would replace y.csv" in gmc(*QUICK, "y.csv", "--out-dir", ".", status=1).stderr
    assert (Path("y.csv").read_bytes(), files()) == (before, ["y.csv"])


def test_a_link_in_an_outputs_place_cannot_lead_to_another_input():
    write_table("a.csv")
    write_table("b.csv")
    os.symlink("b.csv", "a.denoised.csv")
    assert planned(".") == planned("a.csv", "a.denoised.csv", "b.csv") == (["b.csv"], ["a.csv"])


def test_real_data_in_an_outputs_place_is_not_taken_for_an_earlier_output():
    for name in "a/y.csv", "b/y.csv", "a/z.csv":
        write_table(name)
    assert planned("a", "b", out_dir="b") == (["a/z.csv"], ["a/y.csv", "b/y.csv"])
    with pytest.raises(SettingError):
        planned("a/y.csv", "a/z.csv", output="a/z.csv")
    with pytest.raises(SettingError, match="--report"):
        planned("a", report="a/z.csv")


def test_a_rerun_with_the_out_dir_among_the_inputs(gmc):
    write_table("a.csv")
    gmc(*QUICK, "a.csv", "--out-dir", "out")
    assert planned("a.csv", "out", out_dir="out") == planned("a.csv", "out/a.csv", out_dir="out") == (["a.csv"], [])
    write_table("out/a.csv")
    assert planned("a.csv", "out", out_dir="out") == ([], ["a.csv", "out/a.csv"])


def test_an_input_counts_once_and_another_inputs_output_not_at_all(gmc):
    write_table("a.csv")
    write_table("a.denoised.csv")
    assert planned("a.denoised.csv") == (["a.denoised.csv"], [])
    assert statuses(gmc(*QUICK, "a.csv", "./a.csv", ".", "a.denoised.csv", "--report", "-").stdout) == {"a.csv": "ok"}


def test_no_two_outputs_share_a_path():
    for name in "a/y.csv", "b/y.csv", "b/z.csv":
        write_table(name)
    assert planned("a", "b", out_dir="out") == (["b/z.csv"], ["a/y.csv", "b/y.csv"])
    assert planned("a/y.csv", output="x.csv", residual="./x.csv") == ([], ["a/y.csv"])
    with pytest.raises(SettingError, match="--report"):
        planned("a/y.csv", report="a/y.denoised.csv")


@pytest.fixture(params=["nameless", "hidden"])
def either_draft(request, monkeypatch):
    if request.param == "hidden":
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)


@pytest.mark.usefixtures("either_draft")
def test_an_output_has_ordinary_permissions_and_keeps_a_link_and_an_earlier_mode():
    Path("plain").touch()
    Path("private").touch(0o600)
    os.symlink("private", "link")
    for name in "new", "link":
        with atomic.atomic_output(name) as out:
            out.write(b"data")
    assert os.stat("new").st_mode == os.stat("plain").st_mode
    assert (stat.S_IMODE(os.stat("private").st_mode), Path("private").read_bytes()) == (0o600, b"data")
    assert os.path.islink("link") and files() == ["link", "new", "plain", "private"]


@pytest.mark.usefixtures("either_draft")
def test_a_fault_in_the_last_output_is_one_line_and_leaves_none_of_them(monkeypatch):
    write_table("y.csv")
    Path("x.csv").write_text("earlier")
    monkeypatch.setattr(events, "write_jumps", lambda *_: 1 / 0)
    settings = Settings("stft", exact=True, lam=0.5, frame=64)
    request = Request(
        inputs=("y.csv",), settings=settings, reading=ReadOptions(), output="x.csv", residual="r.csv", jumps="j.csv"
    )
    result = work.run(*plan(request).jobs)
    assert result.status == "failed" and result.error.startswith("unexpected ZeroDivisionError")
    assert (files(), Path("x.csv").read_text()) == (["x.csv", "y.csv"], "earlier")


def test_a_missing_folder_is_named():
    write_table("y.csv")
    assert planned("y.csv", output="typo/x.csv") == ([], ["y.csv"])
    with pytest.raises(GmcError, match="cannot write typo/x"), atomic.atomic_output("typo/x"):
        pass
