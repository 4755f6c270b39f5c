"""A long table of 50 sensors beside the same readings in wide form. Exits 1 if a bar is missed.

Arguments, such as --fast, are passed to gmc denoise. Needs gmc on PATH, and Linux.
"""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import workloads

SENSORS, ROWS = 50, 1_000_000
MOST_TIME, MOST_GROWTH = 1.5, 1.3
NAMES = [f"sensor.room_{number}" for number in range(SENSORS)]


def write(path, rows, form):
    traces = [workloads.trace(rows // SENSORS, seed) for seed in range(SENSORS)]
    with open(path, "w") as out:
        out.write(",".join(["time", *NAMES]) + "\n" if form == "wide" else "time,entity_id,state\n")
        for pieces in zip(*traces, strict=True):
            stamps = np.datetime64("2024-01-01T00:00:00") + 60 * pieces[0][0]
            readings = np.column_stack([values for _, values in pieces]) * np.geomspace(0.1, 30, SENSORS)
            for stamp, row in zip(stamps.astype(str), readings, strict=True):
                cells = [f"{value:.3f}" for value in row]
                if form == "wide":
                    out.write(",".join([stamp, *cells]) + "\n")
                else:
                    out.writelines(f"{stamp},{name},{cell}\n" for name, cell in zip(NAMES, cells, strict=True))


def measure(rows, form):
    """Peak megabytes, and seconds of CPU time."""
    with tempfile.TemporaryDirectory() as scratch:
        with ProcessPoolExecutor(1) as pool:  # apart, since a child's peak starts from its parent's
            pool.submit(write, path := Path(scratch, "table.csv"), rows, form).result()
        process = subprocess.Popen(["gmc", "denoise", path, "--quiet", "--jobs", "1", *sys.argv[1:]])
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("gmc failed")
    peak, seconds = usage.ru_maxrss * 1024 / 1e6, usage.ru_utime + usage.ru_stime
    print(f"{form}, {rows:,} readings: {peak:.0f} MB, {seconds:.1f} s", flush=True)
    return peak, seconds


def main():
    wide, long, longer = measure(ROWS, "wide"), measure(ROWS, "long"), measure(4 * ROWS, "long")
    slower, growth = long[1] / wide[1], longer[0] / long[0]
    print(f"long takes {slower:.2f} times as long as wide, and {growth:.2f} times the memory at four times the length")
    return int(slower > MOST_TIME or growth > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
