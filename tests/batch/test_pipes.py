"""Standard input and output, pipes, devices and terminals."""

import io
import os
import shlex
import shutil
import stat
import subprocess
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import soundfile
from cli_files import COMMAND, QUICK, files, noisy_step, records, started, write_table, write_tone
from dense import rms

GMC = shlex.join(COMMAND)
FAST = shlex.join(COMMAND + QUICK)


@pytest.fixture
def shell(gmc):
    def run(line):
        done = subprocess.run(["bash", "-o", "pipefail", "-c", line], capture_output=True, timeout=120)
        assert b"Traceback" not in done.stderr and b"Exception" not in done.stderr
        return done

    return run


def on_terminal(*args, env=None):
    """The exit status, and all that was sent to the terminal."""
    ours, theirs = os.openpty()
    environment = {name: value for name, value in os.environ.items() if name != "NO_COLOR"} | {"TERM": "xterm"}
    with started(*args, stdout=theirs, stderr=theirs, env=environment | (env or {})) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            while piece := os.read(ours, 4096):
                shown += piece
        os.close(ours)
        return process.wait(), shown


@pytest.mark.parametrize("name", ["y.csv", "y.npy", "y.flac"])
def test_a_pipe_gives_the_same_bytes_as_a_file(gmc, name):
    write_table("y.csv")
    write_tone("y.flac")
    np.save("y.npy", noisy_step())
    gmc(*QUICK, name, "--out-dir", "out")
    assert gmc(*QUICK, "-", stdin=Path(name).read_bytes()).stdout == Path("out", name).read_bytes()


@pytest.mark.skipif(not (shutil.which("ffmpeg") and shutil.which("sox")), reason="needs ffmpeg and sox")
def test_between_sox_and_ffmpeg(shell):
    clean = write_tone("y.wav", 2)
    done = shell(f"sox y.wav -t wav - | {GMC} denoise - -q | ffmpeg -v error -i - x.wav")
    assert done.returncode == 0
    assert rms(soundfile.read("x.wav")[0] - clean) < 0.015


def test_a_closed_pipe_ends_it_quietly_and_leaves_no_side_output(shell):
    write_tone("y.wav", 20)
    done = shell(f"{GMC} stft-denoise y.wav --lam 0.03 --tol 0.1 -o - --residual r.wav | head -c 10")
    assert (done.returncode, len(done.stdout), done.stderr, files()) == (141, 10, b"", ["y.wav"])


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("ending", ["-o - >/dev/full", "-o /dev/full", "-o /dev/null --report /dev/full"])
def test_a_full_disk_is_an_error(shell, ending):
    write_table("y.csv")
    done = shell(f"{FAST} y.csv {ending}")
    assert (done.returncode, files()) == (1, ["y.csv"])
    assert b"no space" in done.stderr


def test_a_write_that_fails_halfway_leaves_the_earlier_output(shell):
    write_tone("y.wav", 2)
    Path("x.wav").write_text("earlier")
    done = shell(f"ulimit -f 8; {FAST} y.wav -o x.wav")
    assert (done.returncode, Path("x.wav").read_text(), files()) == (1, "earlier", ["x.wav", "y.wav"])
    assert b"x.wav: file too large" in done.stderr


def test_a_fifo_and_a_redirected_stdout_are_written_to_and_not_replaced(shell):
    write_table("y.csv")
    os.mkfifo("fifo")
    Path("log").write_text("earlier\n")
    done = shell(f"cat fifo >got & {FAST} <(cat y.csv) -o fifo --residual /dev/stdout >>log; wait")
    assert stat.S_ISFIFO(os.stat("fifo").st_mode), done.stderr
    assert len(Path("got").read_text().splitlines()) == 601
    assert Path("log").read_text().startswith("earlier\nt,v\n")


@pytest.mark.parametrize("line", ["- -o y.csv <y.csv", "y.csv -o - >>y.csv", "y.csv -o - >&-", "- <&-"])
def test_odd_redirections_fail_and_spare_the_input(shell, line):
    before = write_table("y.csv")
    assert shell(f"{FAST} {line}").returncode == 1
    assert Path("y.csv").read_bytes() == before


def test_a_closed_standard_error_does_not_stop_the_work(shell):
    write_table("y.csv")
    done = shell(f"{FAST} y.csv --report - 2>&-")
    assert (done.returncode, records(done.stdout)[0]["status"]) == (0, "ok")


def test_binary_is_not_poured_onto_a_terminal_but_a_table_is_shown(gmc):
    write_tone("y.wav")
    write_table("y.csv")
    status, shown = on_terminal(*QUICK, "y.wav", "-o", "-")
    assert status == 1 and b"terminal" in shown and b"RIFF" not in shown
    status, shown = on_terminal(*QUICK, "y.csv", "-o", "-")
    assert status == 0 and b"59.9," in shown


def test_a_terminal_gets_progress_and_colour_unless_no_color_is_set(gmc):
    write_table("a.csv")
    write_table("[red]b.csv")
    _, shown = on_terminal(*QUICK, ".")
    assert b"1 of 2 files" in shown and b"\x1b[32m" in shown and b"[red]b.csv" in shown
    assert b"\x1b[32m" not in on_terminal(*QUICK, ".", env={"NO_COLOR": "1"})[1]


def test_the_output_of_a_pipe_can_be_converted(gmc):
    table = write_table("y.csv")
    gmc(*QUICK, "-", "-o", "x.npy", stdin=table)
    as_text = np.loadtxt(io.BytesIO(gmc(*QUICK, "-", stdin=table).stdout), delimiter=",", skiprows=1)
    assert np.load("x.npy").reshape(600, -1)[:, -1] == pytest.approx(as_text[:, 1], abs=0.01)
