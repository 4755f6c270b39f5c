"""Many files in one call, as cron would run it."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from cli_files import (
    QUICK,
    STEP,
    files,
    in_process,
    noisy_step,
    read_table,
    records,
    started,
    statuses,
    write_table,
    write_tone,
)
from dense import rms

from gmc_cli.batch import runner
from gmc_cli.batch.request import Request
from gmc_cli.errors import MissingExtra
from gmc_cli.files.search import Search
from gmc_cli.formats.recording import ReadOptions
from gmc_cli.settings import Settings

CRON = {"LANG": "C", "LC_ALL": "C", "HOME": "/nonexistent", "PATH": "/usr/bin:/bin"}


def test_a_bad_file_fails_alone_and_a_rerun_is_silent(gmc):
    write_table("dumps/a.csv")
    write_table("dumps/.hidden/b.csv")
    write_table("dumps/._a.csv")
    Path("dumps/day 2").mkdir()
    write_tone("dumps/day 2/B.WAV")
    Path("dumps/day 2/bad.csv").touch()
    Path("dumps/photo.jpg").write_bytes(b"\xff\xd8")
    os.mkfifo("dumps/fifo.csv")
    for path in Path("dumps").rglob("*.*"):
        os.utime(path, (1e9, 1e9))
    run = ["denoise", "dumps", "--update", "--quiet", "--report", "-"]
    first = gmc(*run, status=1, env=CRON)
    assert statuses(first.stdout) == {"dumps/a.csv": "ok", "dumps/day 2/B.WAV": "ok", "dumps/day 2/bad.csv": "failed"}
    assert first.stderr.startswith(b"gmc: error: dumps/day 2/bad.csv: ") and first.stderr.count(b"\n") == 1

    os.remove("dumps/day 2/bad.csv")
    os.utime("dumps/a.csv", (1e8, 1e8))
    second = gmc(*run, env=CRON)
    assert (statuses(second.stdout), second.stderr) == ({"dumps/a.csv": "ok", "dumps/day 2/B.WAV": "skipped"}, b"")


@pytest.mark.parametrize("locale", [CRON, CRON | {"PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}])
def test_any_name_stays_text(gmc, locale):
    names = [
        "[red]a[/b].csv".replace("/", "\\"),
        "new\nline\x1b[31m.csv",
        os.fsdecode(b"caf\xe9.csv"),
        "温度 {name}.csv",
    ]
    for name in names:
        write_table(name, header="t,[bold]µV\x07")
    done = gmc(*QUICK, ".", "--out-dir", "out", "--report", "-", env=locale | {"FORCE_COLOR": "1"})
    assert files("out") == sorted(names)
    assert {os.fsencode(name) for name in statuses(done.stdout)} == set(map(os.fsencode, names))
    assert b"\x1b" not in done.stderr and b"\x07" not in done.stderr
    for shown in b"[red]a[\\b].csv", b"new\\nline\\x1b[31m.csv", b"caf\\xe9.csv", b"[bold]":
        assert shown in done.stderr


def test_each_file_gets_its_own_reference_and_side_outputs_and_reruns_pass_them_over(gmc):
    for name, scale in ("a", 1), ("sub/a", 10):
        write_table(f"d/{name}.csv", scale * noisy_step())
        write_table(f"d/{name}.clean.csv", scale * STEP)
    sides = ["--residual", "{dir}/{name}-noise.{ext}", "--jumps", "d/jumps/", "--reference", "{dir}/{name}.clean.csv"]
    for _ in range(2):
        gmc("sass", "d", "--fc", 0.01, "--order", 2, "--out-dir", "d/out", "--report", "d/runs.log", *sides)
    report = records(Path("d/runs.log").read_bytes())
    assert sorted(record["input"] for record in report) == 2 * ["d/a.csv"] + 2 * ["d/sub/a.csv"]
    assert sorted(round(record["channels"][0]["rmse_before"]) for record in report) == [1, 1, 10, 10]
    assert (files("d/out"), files("d/jumps")) == (["a.csv", "sub/a.csv"], ["a.csv.jumps.csv", "sub/a.csv.jumps.csv"])
    assert rms(read_table("d/sub/a-noise.csv")) == pytest.approx(10, rel=0.1)


def test_plots_go_to_a_folder(gmc):
    pytest.importorskip("matplotlib")
    np.save("a.npy", noisy_step())
    write_table("a.csv")
    done = gmc("stft-denoise", "a.npy", "a.csv", "--plot", "plots/", "--quiet", "-j", 1)
    assert (files("plots"), done.stderr) == (["a.csv.png", "a.npy.png"], b"")
    assert Path("plots/a.csv.png").read_bytes().startswith(b"\x89PNG")


def test_overlapping_runs_do_not_corrupt_each_other(gmc):
    for number in range(8):
        write_table(f"d/{number}.csv", noisy_step(number))
    gmc(*QUICK, "d", "--out-dir", "alone", "-j", 1)
    Path("report").write_text('{"cut off')
    run = [*QUICK, "d", "--out-dir", "out", "--report", "report", "-q"]
    with started(*run) as one, started(*run) as other:
        assert (one.wait(), other.wait()) == (0, 0)
    assert len(records("\n".join(filter(None, Path("report").read_text().splitlines()[1:])))) == 16
    assert files("out") == files("alone")
    assert all(Path("out", name).read_bytes() == Path("alone", name).read_bytes() for name in files("out"))


@pytest.mark.parametrize("change", ["append", "replace"])
def test_a_file_that_changes_while_it_is_read_is_left_for_the_next_run(gmc, change):
    clean = write_table("y.csv")
    os.mkfifo("reference.csv")
    with started(*QUICK, "y.csv", "--reference", "reference.csv", "--report", "-", "-q") as process:
        with open("reference.csv", "wb") as reference:  # opens once the input has been read
            if change == "append":
                with open("y.csv", "a") as file:
                    file.write("60.0,1.0\n")
            else:
                os.replace(shutil.copy2("y.csv", "new"), "y.csv")
            reference.write(clean)
        stdout, stderr = process.communicate()
    assert (process.returncode, statuses(stdout), files()) == (0, {"y.csv": "skipped"}, ["reference.csv", "y.csv"])
    assert b"warning: y.csv: changed" in stderr


def test_a_changing_file_is_no_empty_success_on_standard_output(gmc):
    clean = write_table("y.csv")
    os.mkfifo("reference.csv")
    with started(*QUICK, "y.csv", "--reference", "reference.csv", "-o", "-") as process:
        with open("reference.csv", "wb") as reference, open("y.csv", "ab", buffering=0) as file:
            file.write(b"60.0,1.0\n")
            reference.write(clean)
        stdout, stderr = process.communicate()
    assert (process.returncode, stdout) == (1, b"") and b"error: y.csv: changed" in stderr


PROSE = "Logger 3, north wall.\nAsk before moving it.\n"


def test_what_is_no_data_is_passed_over_and_counted_unless_it_is_named(gmc):
    write_table("one/a.csv")
    write_table("one/a_old.csv")
    os.mkdir("two")
    for name in "one/README.txt", "two/README.txt", "one/NOTES.txt", "one/a.jpg", "one/b.JPG", "two/Makefile":
        Path(name).write_text(PROSE)
    done = gmc(*QUICK, "one", "two", "--out-dir", "out", "--exclude", "*_old.csv", "--report", "-")
    assert (statuses(done.stdout), files("out")) == ({"one/a.csv": "ok"}, ["a.csv"])
    (line,) = [line for line in done.stderr.decode().splitlines() if line.startswith("passed over: ")]
    counts = {"3 .txt with no signal", "2 .jpg", "1 by --exclude", "1 with no extension"}
    assert set(line.removeprefix("passed over: ").split(", ")) == counts
    assert in_process("one/README.txt") == {"one/README.txt": "failed"}


@pytest.mark.parametrize(("name", "text"), [("a.txt", ""), ("a.csv", "t,v\n"), ("a.csv", PROSE), ("a.wav", PROSE)])
def test_an_empty_or_broken_data_file_still_fails(gmc, name, text):
    Path(name).write_text(text)
    assert in_process(".") == {name: "failed"}


def test_a_missing_extra_fails_only_a_file_that_is_named(gmc, monkeypatch, capsys):
    def read(*_):
        raise MissingExtra("this format needs h5py", "h5py")

    monkeypatch.setattr("gmc_cli.formats.registry.read", read)
    write_table("in/a.mat")
    for path, status, line in ("in", 0, "passed over: 1 .mat; to read them"), ("in/a.mat", 1, "gmc: error: in/a.mat"):
        assert runner.run(Request(inputs=(path,), settings=Settings(), reading=ReadOptions(), out_dir="out")) == status
        said = capsys.readouterr().err.splitlines()[0]
        assert said.startswith(line) and said.endswith("pip install h5py") and not os.path.exists("out")


@pytest.mark.parametrize(
    ("glob", "gone"),
    [
        ("*_old.csv", ["in/a_old.csv", "named_old.csv"]),
        ("cal", ["in/cal/b.csv", "in/day/cal/b.csv"]),
        ("day/cal", ["in/day/cal/b.csv"]),
        ("in/cal/", ["in/cal/b.csv"]),
        ("b.csv/", []),
        ("in", []),
    ],
)
def test_exclude(gmc, glob, gone):
    made = ["in/a_old.csv", "in/cal/b.csv", "in/day/cal/b.csv", "named_old.csv"]
    for name in made:
        write_table(name)
    assert [each.path for each in Search([glob]).run(["in", "named_old.csv"])] == [n for n in made if n not in gone]


def test_an_empty_folder_is_no_error_but_a_missing_one_is(gmc):
    assert gmc("denoise", ".", "--quiet").stderr == b""
    assert b"nowhere: no such file" in gmc("denoise", "nowhere", status=1).stderr
