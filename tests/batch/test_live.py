import io
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from cli_files import records, started, until, write_table, write_tone

RAW = ["--raw", "s16le", "--rate", 8000]
SAMPLES = (1000 * np.random.default_rng(0).standard_normal(8000)).astype("<i2").tobytes()


def test_rows_come_out_while_the_pipe_is_open(tmp_path):
    data = write_table(tmp_path / "log.csv")
    with started("denoise", "-", "--live", "--delay", 10, stdin=subprocess.PIPE) as process:
        process.stdin.write(data)
        process.stdin.flush()
        early = [process.stdout.readline() for _ in range(601 - 10)]
        process.stdin.close()
        lines = early + process.stdout.readlines()
        assert process.wait() == 0
    assert [line.split(b",")[0] for line in lines] == [line.split(b",")[0] for line in data.splitlines()]


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_ctrl_c_leaves_a_whole_file_with_all_that_was_read(tmp_path):
    soundfile.write(header := io.BytesIO(), [], 8000, format="WAV")
    path, report = tmp_path / "take.wav", tmp_path / "report"
    with started("denoise", "-", "--live", "-o", path, "--report", report, stdin=subprocess.PIPE) as process:
        process.stdin.write(header.getvalue() + SAMPLES)
        process.stdin.flush()
        until(lambda: path.exists() and path.stat().st_size > len(SAMPLES) - 1600)
        process.send_signal(signal.SIGINT)
        assert process.wait() == -signal.SIGINT
    assert soundfile.info(path).frames == records(report.read_bytes())[0]["samples"] == 8000


def test_a_closed_pipe_ends_it_in_silence():
    with started("denoise", "-", "--live", *RAW, stdin=subprocess.PIPE) as process:
        process.stdout.close()
        process.stdin.write(SAMPLES)
        process.stdin.flush()
        assert (process.wait(), process.stderr.read()) == (141, b"")


def test_no_input_or_backup_is_written_over(gmc):
    write_tone("in.wav")
    before = Path("in.wav").read_bytes()
    os.link("in.wav", "link.wav")
    gmc("denoise", "in.wav", "--live", "-o", "link.wav", status=1)
    gmc("denoise", "-", "--live", *RAW, "-o", "link.wav", stdin=SAMPLES, status=1)
    Path("out.raw").write_bytes(b"earlier")
    os.link("out.raw", "backup.raw")
    gmc("denoise", "-", "--live", *RAW, "-o", "out.raw", stdin=SAMPLES)
    assert (Path("in.wav").read_bytes(), Path("backup.raw").read_bytes()) == (before, b"earlier")
    assert Path("out.raw").stat().st_size == len(SAMPLES)


def test_an_excluded_input_is_passed_over(gmc):
    write_tone("in.wav")
    assert b"passed over" in gmc("denoise", "in.wav", "--live", "--exclude", "*.wav").stderr


def test_a_table_with_no_signal_is_copied_and_fails(gmc):
    data = b"state\n" + b"".join(b"waiting\n" for _ in range(200))
    done = gmc("denoise", "-", "--live", stdin=data, status=1)
    assert done.stdout == data
    assert b"copied as it is" in done.stderr


@pytest.mark.parametrize("option", [["--repair", "all"], ["--noise", "0:1"], ["--plot", "a.png"]])
def test_an_option_that_needs_the_whole_input_is_a_usage_error(gmc, option):
    assert b"needs the whole input" in gmc("denoise", "-", "--live", *option, status=2).stderr
