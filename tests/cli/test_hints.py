"""Common slips get a message that says what to do, and harm nothing."""

import pty
import subprocess
from pathlib import Path

import pytest
from cli_files import COMMAND, write_table


@pytest.mark.parametrize(
    ("arguments", "status", "hint"),
    [
        ("denoise a.csv --lams 1:2:1", 2, "--lams is an option of 'gmc compare' only"),
        ("denoise a.csv --model dft --jumps j.csv", 2, "--model must be sass or tv"),
        ("denoise a.csv --frame 64 --fc 0.1", 2, "--fc belongs to --model sass"),
        ("denoise a.csv --noise 0-1", 1, "START:END"),
        ("denoise a.csv out.csv", 1, "put -o before it"),
        ("sass a.csv --fc 3", 2, "such as 3Hz"),
        ("sass a.csv --time-column none --rate 10 --fc 6Hz", 1, "at least 0.002Hz and under 5Hz, not 6Hz"),
    ],
)
def test_a_slip_gets_a_hint(gmc, arguments, status, hint):
    write_table("a.csv")
    assert hint in gmc(*arguments.split(), status=status).stderr.decode()


def test_a_report_is_not_appended_to_data(gmc):
    write_table("a.csv")
    write_table("b.csv")
    assert b"holds other data" in gmc("denoise", "--report", "a.csv", "b.csv", status=2).stderr
    assert Path("a.csv").read_bytes() == Path("b.csv").read_bytes()


def test_a_dash_at_a_terminal_does_not_wait():
    ours, theirs = pty.openpty()
    with open(ours), open(theirs) as terminal:
        done = subprocess.run([*COMMAND, "denoise", "-"], stdin=terminal, capture_output=True, timeout=60)
    assert done.returncode == 1 and b"nothing is piped in" in done.stderr


def test_the_summary_counts_gaps_in_time(gmc):
    Path("a.csv").write_text("time,v\n" + "".join(f"{n + 500 * (n // 100)},{n * n % 17 / 7}\n" for n in range(300)))
    assert b"split at 2 gaps" in gmc("denoise", "a.csv").stderr
