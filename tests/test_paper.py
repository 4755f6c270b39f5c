"""The script that reruns the paper's experiments."""

import re
import subprocess
import sys
from pathlib import Path


def test_it_draws_every_figure_and_gmc_finds_the_full_height_of_jumps(tmp_path):
    script = Path(__file__).parents[1] / "benchmarks" / "paper.py"
    printed = subprocess.check_output([sys.executable, script, "--draws", "2", "--out-dir", tmp_path], text=True)
    l1, gmc = map(int, re.findall(r"(\d+)%", printed))
    assert l1 < 80 and 90 < gmc < 110
    assert {path.stem for path in tmp_path.glob("*.png")} == {"tones", "tones_rmse", "bat", "biosensor"}
