"""Peak memory for each container, at a usual size and at ten times it. Exits 1 if it is not flat.

Needs gmc with the data and media extras on PATH, and Linux. Arguments pick formats, as in `containers.py xlsx m4a`.
One round of the solver is run, since this measures reading and writing; memory.py measures the rest.
"""

import gzip
import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import workloads
from memory import MOST_GROWTH, MOST_MB

QUICK = ["stft-denoise", "--frame", "256", "--sigma", "0.03", "--max-iter", "1", "--jobs", "1"]


def columns(rows):
    values = np.concatenate([values for _, values in workloads.trace(rows)])
    return {"time_s": np.arange(rows) / 1000, "volts": values}


def write_gzip(path, rows):
    workloads.write_table(path.with_suffix(""), rows)
    with path.with_suffix("").open("rb") as plain, gzip.open(path, "wb", 1) as packed:
        shutil.copyfileobj(plain, packed)


def write_parquet(path, rows):
    import pyarrow as pa
    import pyarrow.parquet as pq

    pq.write_table(pa.table(columns(rows)), path, row_group_size=rows)


def write_hdf5(path, rows):
    import h5py

    with h5py.File(path, "w") as file:
        for name, values in columns(rows).items():
            file.create_dataset(name, data=values, compression="gzip")


def write_workbook(path, rows):
    import openpyxl

    book, table = openpyxl.Workbook(write_only=True), columns(rows)
    sheet = book.create_sheet()
    sheet.append(list(table))
    for row in zip(*(values.tolist() for values in table.values()), strict=True):
        sheet.append(row)
    book.save(path)


def write_edf(path, rows):
    import edfio

    edfio.Edf([edfio.EdfSignal(columns(rows)["volts"], 250, label="EEG")]).write(path)


def write_memo(path, seconds):
    import av

    workloads.write_music(path.with_suffix(".wav"), seconds)
    with av.open(path.with_suffix(".wav")) as source, av.open(path, "w") as out:
        stream = out.add_stream("aac", workloads.RATE, {"aac_coder": "fast"}, layout="mono")
        for frame in source.decode(audio=0):
            out.mux(stream.encode(frame))
        out.mux(stream.encode(None))


JOBS = {
    "csv.gz": (write_gzip, 500_000, "rows"),
    "parquet": (write_parquet, 2_000_000, "rows"),
    "h5": (write_hdf5, 2_000_000, "rows"),
    "xlsx": (write_workbook, 100_000, "rows"),
    "edf": (write_edf, 2_000_000, "samples"),
    "m4a": (write_memo, 180, "seconds"),
}


def megabytes(path):
    process = subprocess.Popen(["gmc", *QUICK, path], stderr=subprocess.PIPE)
    said = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(said.decode())
    return usage.ru_maxrss * 1024 / 1e6


def main():
    missed = False
    for suffix in sys.argv[1:] or JOBS:
        (write, usual, unit), peaks = JOBS[suffix], []
        for size in usual, 10 * usual:
            with tempfile.TemporaryDirectory() as scratch:
                # In a process of its own, since a child's peak starts from its parent's.
                maker = multiprocessing.Process(target=write, args=(Path(scratch, f"long.{suffix}"), size))
                maker.start()
                maker.join()
                peaks.append(megabytes(Path(scratch, f"long.{suffix}")))
        print(f"{suffix}, {usual:,} {unit}: {peaks[0]:.0f} MB; ten times as many: {peaks[1]:.0f} MB", flush=True)
        missed |= max(peaks) > MOST_MB or peaks[1] > MOST_GROWTH * peaks[0]
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
