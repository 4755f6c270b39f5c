"""Small inputs for the tests of the command, and ways to watch it run."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import soundfile

from gmc_cli.batch import work
from gmc_cli.batch.agenda import plan
from gmc_cli.batch.request import Request
from gmc_cli.formats.recording import ReadOptions
from gmc_cli.settings import Settings

COMMAND = [sys.executable, "-m", "gmc_cli"]
STEP = 5.0 * (np.arange(600) >= 300)
# Every setting is given, which saves the search for them.
QUICK = ["stft-denoise", "--frame", "64", "--lam", "0.5", "--tol", "0.05"]
# A tolerance that is never met, so that a test can act in mid-run without racing it.
ENDLESS = [
    "stft-denoise",
    "--frame",
    "256",
    "--lam",
    "0.02",
    "--solver",
    "fb",
    "--tol",
    "1e-30",
    "--max-iter",
    "99999999",
]


def noisy_step(seed=0):
    return STEP + np.random.default_rng(seed).standard_normal(len(STEP))


def write_table(path, values=None, header="t,v"):
    values = noisy_step() if values is None else values
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    rows = (",".join([f"{i / 10:.1f}", *(f"{v:.4f}" for v in np.atleast_1d(row))]) for i, row in enumerate(values))
    Path(path).write_text("\n".join([header, *rows, ""]), encoding="utf-8")
    return Path(path).read_bytes()


def read_table(source):
    return np.loadtxt(source, delimiter=",", skiprows=1)[:, 1]


def write_tone(path, seconds=1, rate=8000, channels=1):
    clean = 0.3 * np.sin(2 * np.pi * 997 * np.arange(int(seconds * rate)) / rate)
    noise = 0.03 * np.random.default_rng(0).standard_normal((len(clean), channels))
    soundfile.write(path, clean[:, None] + noise, rate, "PCM_16")
    return clean


def records(data):
    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    return [json.loads(line, parse_constant=refuse) for line in data.splitlines()]


def statuses(data):
    return {record["input"]: record["status"] for record in records(data)}


def in_process(*inputs, **asked):
    """Each input's status, without the cost of starting the command."""
    agenda = plan(Request(inputs=inputs, settings=Settings(), reading=ReadOptions(), **asked))
    return {result.input: result.status for result in [*agenda.settled, *map(work.run, agenda.jobs)]}


def files(folder="."):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if not path.is_dir())


def until(condition):
    """The first true value of `condition`. The deadline only keeps a broken build from hanging."""
    deadline = time.monotonic() + 90
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value


@contextmanager
def started(*args, command=COMMAND, **how):
    how = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | how
    with subprocess.Popen([*command, *map(str, args)], **how) as process:
        try:
            yield process
        finally:
            process.kill()


def workers(process, count):
    def found():
        assert process.poll() is None, process.stderr.read()
        children = psutil.Process(process.pid).children(recursive=True)
        return len(children) >= count and children

    return until(found)


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True
