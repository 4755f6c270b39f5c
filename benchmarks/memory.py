"""Peak memory of the largest process, at full length and at a tenth of it. Exits 1 if gmc misses a bar.

Needs gmc, ffmpeg and sox on PATH, noisereduce, Linux, and 4 GB of temporary space.
"""

import argparse
import os
import shlex
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import filters
import workloads

MOST_MB, MOST_GROWTH = 400, 1.3
# A child's peak starts from that of its parent, so the parent is a process that has loaded nothing.
METER = (
    "import os, sys; _, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0); "
    "open('peak', 'w').write(str(usage.ru_maxrss)); sys.exit(bool(status))"
)
SOUND = partial(workloads.write_music, "long.wav", channels=2)
PEERS = filters.on_file("long.wav")
# (name, command, what makes its input: a file, or pieces for standard input, length, unit)
JOBS = [
    ("file: gmc", "gmc denoise long.wav --quiet", SOUND, 3600, "s"),
    ("file: gmc --fast", "gmc denoise long.wav --quiet --fast", SOUND, 3600, "s"),
    *((f"file: {name}", PEERS[name], SOUND, 3600, "s") for name in ("afftdn", "noisered")),
    ("file: noisereduce", PEERS["noisereduce"], SOUND, 600, "s"),  # it holds the whole file
    ("table: gmc", "gmc denoise long.csv --quiet", partial(workloads.write_table, "long.csv"), 10_000_000, "rows"),
    *((f"pipe: {name}", command, workloads.raw_music, 3600, "s") for name, command in filters.IN_PIPES.items()),
    ("pipe: gmc --live, table", filters.LIVE_TABLE, workloads.table, 1_000_000, "rows"),
]


def measure(command, pieces):
    """Megabytes and seconds. The kernel's figure covers the workers too."""
    began, metered = time.perf_counter(), [sys.executable, "-S", "-c", METER, *shlex.split(command)]
    with subprocess.Popen(metered, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as process:
        process.stdin.writelines(pieces or ())
    if process.returncode:
        sys.exit(f"{command} failed")
    return int(Path("peak").read_text()) * 1024 / 1e6, time.perf_counter() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="the first words of the jobs to run: file, table or pipe")
    parser.add_argument("--shorten", type=int, default=1, metavar="N", help="divide every length by N, up to about 6")
    args = parser.parse_args()
    missed, home = False, Path.cwd()
    for name, command, make, length, unit in JOBS:
        if args.only and not name.startswith(tuple(args.only)):
            continue
        peaks, figures = [], []
        for size in length // args.shorten // 10, length // args.shorten:
            with tempfile.TemporaryDirectory() as scratch:
                os.chdir(scratch)
                filters.prepare_pipes()
                peak, seconds = measure(command, make(size))
                os.chdir(home)
            peaks.append(peak)
            figures.append(f"{size:,} {unit}: {peak:.0f} MB in {seconds:.0f} s")
        fails = "gmc" in name and (max(peaks) > MOST_MB or peaks[1] > MOST_GROWTH * peaks[0])
        print(f"{name:26}{'; '.join(figures)}; {peaks[1] / peaks[0] - 1:+.0%}{': MISSED' * fails}", flush=True)
        missed |= fails
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
