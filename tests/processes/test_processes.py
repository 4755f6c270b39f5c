"""Signals, and workers that die."""

import os
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from cli_files import ENDLESS, files, is_gone, records, started, statuses, until, workers, write_table, write_tone

pytestmark = [
    pytest.mark.usefixtures("gmc"),
    pytest.mark.skipif(sys.platform != "linux", reason="counts forked workers"),
]

# A system without nameless files, stopped while it writes.
MID_WRITE = """
import os, time
from gmc_cli.files import atomic
from gmc_cli.processes import pool
from gmc_cli.processes import stopping
del os.O_TMPFILE
def write(name):
    with atomic.atomic_output(name):
        time.sleep(600)
stopping.install()
with pool.Pool(2) as workers:
    workers.submit(write, "a")
    write("b")
"""
# A spawned worker imports this file too, so that its own workers are spawned as well.
SPAWNING = """
import multiprocessing
from gmc_cli.cli.main import main
from gmc_cli.processes import pool
pool._CONTEXT = multiprocessing.get_context("spawn")
if __name__ == "__main__":
    main()
"""


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_a_signal_ends_every_process_and_leaves_the_earlier_output(how):
    write_tone("big.wav", 60, channels=2)
    write_tone("small.wav")
    Path("big.denoised.wav").write_text("earlier")
    before = files()

    def as_from_a_terminal():
        signal.signal(signal.SIGHUP, signal.SIG_DFL)

    with started(*ENDLESS, ".", "-j", 2, start_new_session=True, preexec_fn=as_from_a_terminal) as process:
        family = workers(process, 3)  # the big file's worker, and the two that it starts for its blocks
        (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
        assert process.communicate(timeout=60) == (b"", b"")
    until(lambda: all(map(is_gone, family)))
    assert (process.returncode, files(), Path("big.denoised.wav").read_text()) == (-how, before, "earlier")


@pytest.mark.parametrize(("how", "left"), [(signal.SIGTERM, 0), (signal.SIGKILL, 1)])
def test_hidden_drafts_are_removed_by_every_process_that_gets_the_chance(how, left):
    with started("-c", MID_WRITE, command=[sys.executable]) as process:
        until(lambda: len(files()) == 2)
        process.send_signal(how)
        process.communicate(timeout=60)
    assert len(files()) == left


def test_a_dying_worker_fails_its_file_alone():
    write_tone("a.wav")
    np.save("b.npy", np.ones(3))
    with started(*ENDLESS, "a.wav", "b.npy", "-j", 1, "--report", "-") as process:
        workers(process, 1)[0].kill()
        stdout, stderr = process.communicate(timeout=60)
    assert (process.returncode, statuses(stdout)) == (1, {"a.wav": "failed", "b.npy": "ok"})
    assert b"a.wav: its worker process died" in stderr


def test_a_dying_block_worker_fails_the_file():
    write_tone("a.wav", 60, channels=2)
    with started(*ENDLESS, "a.wav", "-j", 2) as process:
        workers(process, 2)[1].kill()
        _, stderr = process.communicate(timeout=60)
    assert (process.returncode, files()) == (1, ["a.wav"])
    assert b"a.wav: its worker process died" in stderr


def test_a_report_line_is_there_as_soon_as_its_file_is_done():
    write_tone("a.wav")
    Path("b.npy").write_bytes(bytes(100_000))  # larger, so it goes first
    with started(*ENDLESS, "a.wav", "b.npy", "-j", 1, "--report", "-", "-q") as process:
        assert records(process.stdout.readline())[0]["input"] == "b.npy"
        assert process.poll() is None


def test_spawned_workers_give_the_same_files_as_forked_ones(gmc):
    """Windows and macOS spawn: all that a job or a block holds has to survive pickling."""
    os.mkdir("in")
    write_tone("in/big.wav", 20, channels=2)
    write_table("in/small.csv")
    Path("spawning.py").write_text(SPAWNING)
    run = ["denoise", "in", "--repair", "all", "--quiet", "-j2", "--out-dir"]
    gmc(*run, "forked")
    with started(*run, "spawned", command=[sys.executable, "spawning.py"]) as process:
        assert (process.communicate(timeout=120), process.returncode) == ((b"", b""), 0)
    assert files("spawned") == ["big.wav", "small.csv"]
    assert all(Path("spawned", name).read_bytes() == Path("forked", name).read_bytes() for name in files("spawned"))


def test_the_result_does_not_depend_on_the_number_of_cores(gmc):
    write_tone("y.wav", 20, channels=2)
    for jobs in 1, 2:
        gmc("denoise", "y.wav", "-o", f"{jobs}.wav", "--jobs", jobs)
    assert Path("1.wav").read_bytes() == Path("2.wav").read_bytes()
