"""Times whole processes side by side, and prints each ratio beside its bar. Exits 1 if a bar is missed.

The job `live` feeds each filter in real time, and gives its delay and its share of a core.
Needs gmc, ffmpeg and sox on PATH, noisereduce and psutil.
"""

import argparse
import os
import pstats
import shlex
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import filters
import numpy as np
import psutil
import workloads
from filters import PYTHON

PEERS = filters.on_file("120s.wav")
AFFTDN, NOISERED, NOISEREDUCE = PEERS["afftdn"], PEERS["noisered"], PEERS["noisereduce"]
ADECLICK = "ffmpeg -nostdin -v error -y -i crackle.wav -af adeclick out.wav"
AUDIO, TABLE, FOLDER = "denoise 120s.wav", "denoise million.csv", "denoise dumps --out-dir out"
# Each λ is the one that the noise calls for.
STFT = "stft-denoise 20s.wav --lam 0.038"
SASS = "sass 200k.npy --fc 0.01 --lam 6.3"
FAST = f"{AUDIO} --fast"
LIVE_SECONDS, SETTLING, PIECE = 40, 4, 0.005  # seconds: in all, at the start, and in one write
MOST_DELAY, MOST_CORE = 0.1, 0.1
FLOORS = {"FFTs": "_raw_fft", "banded solves": "_substitute"}


def gmc(arguments):
    return f"gmc {arguments} --quiet"


def prepare():
    for seconds in 12, 20, 120:
        workloads.write_music(f"{seconds}s.wav", seconds)
    workloads.write_crackle("crackle.wav", 120)
    workloads.write_clipped("clipped.wav", 20)
    workloads.write_table("million.csv", 1_000_000)
    for name, size in ("200k", 200_000), ("2M", 2_000_000):
        workloads.write_trace(f"{name}.npy", size)
    for name, size in ("tones50k", 50_000), ("tones500k", 500_000):
        workloads.write_tones(f"{name}.npy", size)
    os.mkdir("dumps")
    for seed in range(200):
        workloads.write_table(f"dumps/{seed}.csv", 5000, seed)


# (name, command, command it is measured against, "most" or "least", bar on the ratio of their times)
JOBS = [
    ("audio / noisereduce", gmc(AUDIO), NOISEREDUCE, "most", 1),
    ("table / noisereduce", gmc(TABLE), NOISEREDUCE, "most", 3),
    ("stft: fb / default", gmc(f"{STFT} --solver fb"), gmc(STFT), "least", 6),
    ("sass: fb / default", gmc(f"{SASS} --solver fb"), gmc(SASS), "least", 10),
    ("help / import numpy", "gmc --help", f'{PYTHON} -c "import numpy"', "most", 1.5),
    ("length: dft ×10 / ×1", gmc("dft-denoise tones500k.npy"), gmc("dft-denoise tones50k.npy"), "most", 12),
    ("length: stft ×10 / ×1", gmc("stft-denoise 120s.wav"), gmc("stft-denoise 12s.wav"), "most", 12),
    ("length: sass ×10 / ×1", gmc("sass 2M.npy"), gmc("sass 200k.npy"), "most", 12),
    ("folder: 1 core / 2", gmc(f"{FOLDER} -j 1"), gmc(f"{FOLDER} -j 2"), "least", 1.7),
    ("peers: audio / afftdn", gmc(AUDIO), AFFTDN, "most", 4),
    ("peers: audio / noisered", gmc(AUDIO), NOISERED, None, None),
    ("fast: audio / afftdn", gmc(FAST), AFFTDN, "most", 1.5),
    ("fast: 1 core / afftdn", gmc(f"{FAST} -j 1"), AFFTDN, None, None),
    ("fast: audio / noisered", gmc(FAST), NOISERED, None, None),
    ("fast: audio / noisereduce", gmc(FAST), NOISEREDUCE, None, None),
    ("fast: folder / default", gmc(f"{FOLDER} --fast"), gmc(FOLDER), None, None),
    ("repair: clicks / adeclick", gmc("repair crackle.wav --repair clicks"), ADECLICK, "most", 1),
    ("repair: clipping / length", gmc("repair clipped.wav --repair clipping -j 1"), "sleep 20", "most", 1),
]


def seconds(command):
    began = time.perf_counter()
    subprocess.run(shlex.split(command), check=True, capture_output=True)
    return time.perf_counter() - began


def best_times(commands, repeats):
    """Taken in turns, so that a busy moment on the machine falls on both."""
    rounds = [[seconds(command) for command in commands] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def print_shares(arguments):
    """On one core, under the profiler, which slows the Python around these calls and so understates them."""
    seconds(f"{PYTHON} -m cProfile -o profile -m gmc_cli {arguments} --quiet -j 1")
    profile = pstats.Stats("profile").get_stats_profile()
    times = {function: entry.cumtime for function, entry in profile.func_profiles.items()}
    shares = (f"{name} {times.get(function, 0) / profile.total_tt:.0%}" for name, function in FLOORS.items())
    print(f"gmc {arguments}: {', '.join(shares)}")


def listen(command):
    """Once the filter has settled: how long each piece took to come out again, and its share of a core."""
    data, per_second = b"".join(workloads.raw_music(LIVE_SECONDS)), 4 * workloads.LIVE_RATE
    size, sent, heard, spent = round(PIECE * per_second), [], [(0, 0.0)], []
    process = subprocess.Popen(shlex.split(command), stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)

    def speak():
        began = time.perf_counter()
        with process.stdin:
            for at in range(0, len(data), size):
                sent.append(began + at / per_second)
                time.sleep(max(sent[-1] - time.perf_counter(), 0))
                process.stdin.write(data[at : at + size])
                if at == SETTLING * per_second:
                    spent.extend(psutil.Process(process.pid).cpu_times()[:2])

    threading.Thread(target=speak).start()
    while piece := process.stdout.read(1 << 16):
        heard.append((heard[-1][0] + len(piece), time.perf_counter()))
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    counts, times = np.transpose(heard)
    pieces = np.arange(round(SETTLING / PIECE), len(sent) - round(1 / PIECE))
    delays = times[np.searchsorted(counts, size * pieces, "right")] - np.take(sent, pieces)
    return delays, (usage.ru_utime + usage.ru_stime - sum(spent)) / (LIVE_SECONDS - SETTLING)


def print_live():
    """Whether gmc's bars hold."""
    filters.prepare_pipes()
    holds = True
    for name, command in filters.IN_PIPES.items():
        delays, core = listen(command)
        median, high, most = 1000 * np.quantile(delays, [0.5, 0.99, 1])
        missed = name.startswith("gmc") and (high > 1000 * MOST_DELAY or core > MOST_CORE)
        figures = f"delay {median:.0f} ms (99%: {high:.0f}, most: {most:.0f}), {core:.1%} of a core"
        print(f"{'live: ' + name:26} {figures}{': MISSED' * int(missed)}", flush=True)
        holds &= not missed
    return holds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="the first words of the jobs to run, 'live' or 'shares'")
    parser.add_argument("--repeats", type=int, default=3, help="the quickest run counts")
    args = parser.parse_args()
    missed, home = False, Path.cwd()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        prepare()
        for name, command, other, side, bar in JOBS:
            if not args.only or name.startswith(tuple(args.only)):
                first, second = best_times([command, other], args.repeats)
                holds = side is None or (first / second <= bar if side == "most" else first / second >= bar)
                verdict = f"at {side} {bar}{'' if holds else ': MISSED'}" if side else ""
                print(f"{name:26}{first:7.2f} s /{second:6.2f} s ={first / second:6.2f}  {verdict}", flush=True)
                missed |= not holds
        if not args.only or "live" in args.only:
            missed |= not print_live()
        for arguments in (AUDIO, TABLE, STFT, SASS) if not args.only or "shares" in args.only else ():
            print_shares(arguments)
        os.chdir(home)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
