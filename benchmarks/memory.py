"""Peak memory of the largest process, at full length and at a tenth of it. Exits 1 if a bar is missed.

Needs gmc on PATH, Linux, and 4 GB of temporary space.
"""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import workloads

MOST_MB, MOST_GROWTH = 400, 1.3
JOBS = [
    ("44.1 kHz stereo", "seconds", "long.wav", partial(workloads.write_music, channels=2), 3600),
    ("table", "rows", "long.csv", workloads.write_table, 10_000_000),
]


def measure(path):
    """Megabytes and seconds. The kernel's figure covers the workers too."""
    began = time.perf_counter()
    process = subprocess.Popen(["gmc", "denoise", path, "--quiet"])
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("gmc failed")
    return usage.ru_maxrss * 1024 / 1e6, time.perf_counter() - began


def main():
    missed = False
    for name, unit, file, write, length in JOBS:
        peaks = []
        for size in length // 10, length:
            with tempfile.TemporaryDirectory() as scratch:
                write(Path(scratch, file), size)
                peak, seconds = measure(Path(scratch, file))
            peaks.append(peak)
            print(f"{name}, {size:,} {unit}: {peak:.0f} MB, {seconds:.0f} s", flush=True)
        print(f"{name}: grows {peaks[1] / peaks[0] - 1:.0%} at ten times the length")
        missed |= max(peaks) > MOST_MB or peaks[1] > MOST_GROWTH * peaks[0]
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
