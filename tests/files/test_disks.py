"""Full disks, owners, and what Windows and macOS do differently, as far as that can be acted out here."""

import errno
import os
import shutil
import signal
import sys
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest
from cli_files import QUICK, files, write_table

from gmc_cli.batch import work
from gmc_cli.batch.job import Job
from gmc_cli.errors import GmcError
from gmc_cli.files import atomic, draft, paths, receipts
from gmc_cli.formats.recording import ReadOptions
from gmc_cli.processes import stopping
from gmc_cli.settings import Settings

pytestmark = pytest.mark.usefixtures("gmc")


def fail(number):
    def failing(*_):
        raise OSError(number, os.strerror(number))

    return failing


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_report_is_said_once_and_stops_nothing(gmc):
    for name in "abc":
        write_table(f"in/{name}.csv")
    done = gmc(*QUICK, "in", "--out-dir", "out", "-qj1", "--report", "/dev/full", status=1)
    assert files("out") == ["a.csv", "b.csv", "c.csv"]
    assert done.stderr.count(b"\n") == 1 and b"no space" in done.stderr


@pytest.mark.parametrize(
    ("output", "free", "blamed"), [("x.csv", 0, "x.csv"), ("x.csv", 1 << 30, "TMPDIR"), ("-", 0, "TMPDIR")]
)
def test_the_disk_that_is_full_gets_the_blame(output, free, blamed, monkeypatch):
    write_table("y.csv")
    monkeypatch.setattr("gmc_cli.formats.registry.writer", lambda *_: fail(errno.ENOSPC))
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free))
    error = work.run(Job("y.csv", Settings(mend_only=True), ReadOptions(), writes={"--output": output})).error
    assert [word for word in ("x.csv", "TMPDIR") if word in error] == [blamed]


@pytest.mark.skipif(sys.platform == "win32" or os.geteuid(), reason="needs root")
@pytest.mark.parametrize("linkable", [True, False])
def test_a_replaced_output_keeps_its_owner_and_group(linkable, monkeypatch):
    if not linkable:
        monkeypatch.setattr(os, "link", lambda *_, **__: fail(errno.EPERM)())
    Path("x").touch(0o640)
    os.chown("x", 1234, 5678)
    with atomic.atomic_output("x") as out:
        out.write(b"new")
    status = os.stat("x")
    assert (status.st_uid, status.st_gid, status.st_mode & 0o777, Path("x").read_bytes()) == (1234, 5678, 0o640, b"new")
    assert files() == ["x"] and receipts.may_replace("x", None, thorough=True)


def test_a_draft_is_closed_before_it_is_removed(monkeypatch):
    monkeypatch.setattr(draft, "_open_nameless", lambda _: None)
    with ExitStack() as stack:
        made, unlink = draft.DraftFile("x", stack), os.unlink
        monkeypatch.setattr(os, "unlink", lambda path: unlink(path) if made.file.closed else fail(errno.EACCES)())
        assert len(files()) == 1
        stopping.clean_up()
        assert not files()


@pytest.mark.parametrize("refusals", [1, 2])
def test_an_output_that_is_open_elsewhere_is_waited_for_and_then_named(refusals, monkeypatch):
    Path("x").write_text("earlier")
    answers = [os.replace, *[fail(errno.EACCES)] * refusals]
    monkeypatch.setattr(draft, "_PAUSES", (0,))
    monkeypatch.setattr(os, "replace", lambda *names: answers.pop()(*names))
    with ExitStack() as stack:
        if refusals > 1:
            stack.enter_context(pytest.raises(GmcError, match=r"cannot write x: .*close the program"))
        stack.enter_context(atomic.atomic_output("x")).write(b"new")
    assert (files(), Path("x").read_text()) == (["x"], "earlier" if refusals > 1 else "new")


def test_without_signal_masks_a_signal_still_waits_for_the_step_to_end(monkeypatch):
    events = []
    monkeypatch.setattr(stopping, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(stopping, "_SIGNALS", [])
    monkeypatch.setattr(stopping, "os", SimpleNamespace(name="nt", _exit=events.append))
    with stopping.postponed():
        stopping._stop(signal.SIGINT)
        events.append("done")
    assert events == ["done", 130]


def test_both_names_of_the_null_device_go_to_this_systems_own(monkeypatch):
    monkeypatch.setattr(os, "devnull", "nul")
    for name in "/dev/null", "nul":
        with atomic.atomic_output(name) as out:
            out.write(b"x")
    assert Path("nul").read_bytes() == b"xx"


def test_macos_takes_case_and_accents_for_one_name(monkeypatch):
    monkeypatch.setattr(paths, "sys", SimpleNamespace(platform="darwin"))
    assert paths.folded("Caf\u00e9.csv") == paths.folded("cafe\u0301.CSV")
