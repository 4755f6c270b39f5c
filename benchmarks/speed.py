"""Times whole processes side by side, and prints each ratio beside its bar. Exits 1 if a bar is missed.

Needs gmc, ffmpeg and sox on PATH, and noisereduce.
"""

import argparse
import os
import pstats
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import workloads

PYTHON = shlex.quote(sys.executable)
NOISEREDUCE = (
    f"{PYTHON} -c \"import noisereduce, soundfile; y, rate = soundfile.read('120s.wav'); "
    "soundfile.write('out.wav', noisereduce.reduce_noise(y, rate), rate)\""
)
AFFTDN = "ffmpeg -y -i 120s.wav -af afftdn out.wav"
NOISERED = "sh -c 'sox 120s.wav -n trim 0 1 noiseprof p && sox 120s.wav out.wav noisered p 0.1'"
AUDIO, TABLE, FOLDER = "denoise 120s.wav", "denoise million.csv", "denoise dumps --out-dir out"
# Each λ is the one that the noise calls for.
STFT = "stft-denoise 20s.wav --lam 0.038"
SASS = "sass 200k.npy --fc 0.01 --lam 6.3"
FLOORS = {"FFTs": "_raw_fft", "banded solves": "_substitute"}


def gmc(arguments):
    return f"gmc {arguments} --quiet"


def prepare():
    for seconds in 12, 20, 120:
        workloads.write_music(f"{seconds}s.wav", seconds)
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
    ("peers: audio / afftdn", gmc(AUDIO), AFFTDN, None, None),
    ("peers: audio / noisered", gmc(AUDIO), NOISERED, None, None),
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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="the first words of the jobs to run, or 'shares'")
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
        for arguments in (AUDIO, TABLE, STFT, SASS) if not args.only or "shares" in args.only else ():
            print_shares(arguments)
        os.chdir(home)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
