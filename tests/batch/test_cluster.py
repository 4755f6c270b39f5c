"""A real Dask scheduler and worker processes, on loopback."""

import json
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest
from cli_files import files, records, started, statuses, until, write_table, write_tone

distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
RUN = ["stft-denoise", "in", "--frame", 256, "--lam", 0.04, "--tol", 0.01, "--quiet"]


@pytest.fixture
def dask(tmp_path_factory):
    """Starts Dask's processes in a folder of their own, so that relative paths would not work."""
    folder = tmp_path_factory.mktemp("dask")
    quiet = {"cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}

    def address():
        with suppress(OSError, ValueError):
            return json.loads((folder / "scheduler.json").read_text())["address"]

    with ExitStack() as stack:

        def start(*args):
            return stack.enter_context(started(*args, *LOOPBACK, command=[sys.executable, "-m", "dask"], **quiet))

        start.scheduler = start("scheduler", "--port", 0, "--scheduler-file", "scheduler.json")
        start.address = until(address)
        yield start


def test_every_file_is_done_with_the_local_result_though_a_worker_is_killed(gmc, dask):
    options = ["--no-nanny", "--nthreads", 1, "--local-directory", "."]
    workers = {name: dask("worker", dask.address, "--name", name, *options) for name in ("one", "two")}
    Path("in").mkdir()
    for number in range(6):
        write_tone(f"in/{number}.wav", 1 + number / 4)
    Path("in/bad.csv").touch()
    local = gmc(*RUN, "--out-dir", "local", "--report", "-", status=1)

    with distributed.Client(dask.address) as client:
        client.wait_for_workers(2, timeout=90)
        (victim,) = (address for address, about in client.scheduler_info()["workers"].items() if about["name"] == "one")
        with started(*RUN, "--out-dir", "out", "--report", "-", "--scheduler", dask.address) as process:
            until(lambda: client.processing()[victim])
            workers["one"].kill()
            stdout, stderr = process.communicate(timeout=120)
    assert (process.returncode, statuses(stdout), stderr) == (1, statuses(local.stdout), local.stderr)
    assert "out/0.wav" in [record["output"] for record in records(stdout)]
    assert files("out") == files("local") and len(files("out")) == 6
    assert all(Path("out", name).read_bytes() == Path("local", name).read_bytes() for name in files("out"))


def test_an_unreachable_scheduler_is_one_clear_line(gmc):
    write_table("in/a.csv")
    write_table("in/b.csv")
    with socket.socket() as closed:  # bound but not listening, so that nobody else can take the port
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        done = gmc(*RUN, "--scheduler", address, status=1)
        assert b"pipe" in gmc("denoise", "-", "--scheduler", address, status=2).stderr
    (line,) = done.stderr.decode().splitlines()
    assert f"cannot reach the scheduler at {address}" in line
    assert files() == ["in/a.csv", "in/b.csv"]
