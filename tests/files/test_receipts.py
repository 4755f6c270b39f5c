"""Only gmc's own, unchanged files are replaced among the inputs, and --update knows what has changed."""

import os
import shutil
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cli_files import files, in_process
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gmc_cli.batch import work
from gmc_cli.batch.agenda import plan
from gmc_cli.batch.request import Request
from gmc_cli.errors import SettingError
from gmc_cli.files import atomic, receipts
from gmc_cli.formats.recording import ReadOptions
from gmc_cli.report.jsonl import Report
from gmc_cli.settings import Settings

pytestmark = pytest.mark.usefixtures("gmc")
PATTERN = "{dir}/{name}_2.{ext}"


@pytest.fixture(params=["attributes", "files"])
def either_store(request, monkeypatch):
    if request.param == "files":
        monkeypatch.setattr(receipts, "_attach", lambda *_: False)


@pytest.fixture
def attributes(tmp_path):
    try:
        os.setxattr(tmp_path, "user.probe", b"")
    except (OSError, AttributeError):
        pytest.skip("needs extended attributes")


def save(path, value=1.0):
    """Too short to denoise, which makes a run quick."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    np.save(path, value * np.array([1.5, 2.25, 0.75]))


def rewrite(path, value):
    """New content of the same size and time, in the same file."""
    status = os.stat(path)
    save(path, value)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_an_out_dir_that_leads_back_into_the_inputs():
    save("data/a.npy", 1)
    save("data/data/a.npy", 2)
    assert in_process("data", out_dir=".") == {"data/a.npy": "ok", "data/data/a.npy": "failed"}
    assert np.load("data/a.npy")[0] == 1.5


@pytest.mark.usefixtures("either_store")
@pytest.mark.parametrize(
    ("asked", "output"), [({"output": PATTERN}, "in/a_2.npy"), ({"out_dir": "in/out"}, "in/out/a.npy")]
)
def test_an_output_among_the_inputs_is_replaced_until_someone_changes_it(asked, output):
    for value in 1, 2:
        save("in/a.npy", value)
        assert in_process("in", **asked) == {"in/a.npy": "ok"}
        os.utime(output, (1e9, 1e9))  # its content decides
    assert in_process("in", **asked) == {"in/a.npy": "ok"}
    rewrite(output, 7)
    assert in_process("in", **asked)["in/a.npy"] == "failed"
    assert np.load(output)[0] == 10.5


@pytest.mark.usefixtures("either_store")
@pytest.mark.parametrize("home", [True, False])
def test_a_glob_can_be_run_twice_even_without_a_home(home, monkeypatch):
    if not home:
        monkeypatch.setattr(receipts, "_cache", lambda: None)
    save("a.npy")
    for _ in range(2):
        assert in_process(*map(str, Path().glob("*.npy")), output=PATTERN) == {"a.npy": "ok"}


@pytest.mark.usefixtures("either_store")
def test_ordinary_places_get_nothing_but_outputs():
    save("in/a.npy")
    in_process("in", out_dir="out", update=True)
    in_process("in", update=True)
    assert files() == ["in/a.denoised.npy", "in/a.npy", "out/a.npy"]


def test_the_refusal_names_the_file_and_the_way_out(gmc):
    save("in/a.npy")
    save("in/.hidden/a.npy")
    said = gmc("denoise", "in", "--out-dir", "in/.hidden", status=1).stderr
    assert b"will not replace in/.hidden/a.npy" in said and b"move or delete it" in said


def test_a_file_that_appears_during_the_run_is_spared():
    save("in/a.npy")
    (job,) = plan(Request(inputs=("in",), settings=Settings(), reading=ReadOptions(), output=PATTERN)).jobs
    save("in/a_2.npy", 7)
    assert work.run(job).status == "failed" and np.load("in/a_2.npy")[0] == 10.5


@pytest.mark.usefixtures("either_store")
def test_the_output_of_either_of_two_overlapping_runs_has_its_proof():
    for turn in range(20):
        with atomic.Outputs(guarded=["x"]) as slow:
            with slow.open("x") as out:
                out.write(b"slow %d" % turn)
            with atomic.atomic_output("x", guarded=True) as out:
                out.write(b"quick")
            slow.publish()
    assert receipts.may_replace("x", None, thorough=True)
    assert all(len(Path(name).read_bytes().split()) <= 16 for name in files())


@pytest.mark.usefixtures("attributes")
def test_the_attributes_first_form_still_counts():
    save("in/a.npy")
    save("in/a_2.npy")
    status = os.stat("in/a_2.npy")
    os.setxattr("in/a_2.npy", "user.gmc.output", f"{status.st_size} {status.st_mtime_ns}".encode())
    assert in_process("in", output=PATTERN) == {"in/a.npy": "ok"}


@pytest.mark.usefixtures("attributes")
def test_a_default_name_needs_no_proof_but_an_edit_that_shows_is_kept():
    save("in/a.npy")
    save("in/a.denoised.npy", 7)
    assert in_process("in") == {"in/a.npy": "ok"}
    save("in/a.denoised.npy", 7)
    assert in_process("in") == {"in/a.npy": "failed"}


def test_a_receipt_of_version_1_is_read_and_written_as_documented():
    line = (
        b'{"version":1,"output":{"size":3,"mtime_ns":20,"ctime_ns":null,"crc32":891568578},'
        b'"input":{"size":5,"mtime_ns":10,"ctime_ns":11,"crc32":7}}'
    )
    assert receipts.Receipt.decode(line).encode() == line
    Path("x").write_bytes(b"abc")
    assert not receipts.may_replace("x", None)
    Path(".gmc").mkdir()
    Path(".gmc/2d711642b726b04401627ca9fbac32f5").write_bytes(line)  # SHA-256 of "x"
    assert receipts.may_replace("x", None)


@pytest.mark.parametrize("line", [b"", b"1 2 3", b"{", b'{"version":2,"output":{"size":1,"mtime_ns":1},"input":null}'])
def test_what_is_no_receipt_of_this_version_proves_nothing(line):
    assert receipts.Receipt.decode(line) is None


def swap_folder():
    os.rename("in", "old")
    os.rename("other", "in")


@pytest.mark.usefixtures("either_store")
@pytest.mark.parametrize(
    ("event", "status"),
    [
        (lambda: None, "skipped"),
        (lambda: os.link("in/a.npy", "backup"), "skipped"),
        (lambda: rewrite("in/a.npy", 2), "ok"),
        (lambda: os.replace("other/a.npy", "in/a.npy"), "ok"),
        (swap_folder, "ok"),
        (lambda: os.remove("out/a.npy"), "ok"),
    ],
    ids=["nothing", "a backup", "same size and time", "rsync", "another card", "no output"],
)
@pytest.mark.parametrize("time", [1e9, 4e9], ids=["past", "future"])
def test_update_skips_only_what_has_not_changed(event, status, time):
    for name, value in ("in/a.npy", 1), ("other/a.npy", 2):
        save(name, value)
        os.utime(name, (time, time))
    in_process("in", out_dir="out")
    event()
    assert in_process("in", out_dir="out", update=True) == {"in/a.npy": status}


def test_where_ctime_is_the_time_of_creation_the_content_decides(monkeypatch):
    save("a.npy")
    rewrite("a.npy", 2)
    with open("a.npy", "rb") as file:
        now = receipts.Fingerprint.of(file)
    monkeypatch.setattr(receipts, "_CTIME_TELLS", False)
    assert receipts._is_unchanged("a.npy", now)
    assert not receipts._is_unchanged("a.npy", replace(now, crc32=now.crc32 ^ 1))


def test_without_a_receipt_update_goes_by_the_times():
    save("in/a.npy")
    save("out/a.npy")
    made = os.stat("in/a.npy").st_ctime
    os.utime("out/a.npy", (made + 60, made + 60))
    assert in_process("in", out_dir="out", update=True) == {"in/a.npy": "skipped"}
    os.utime("in/a.npy", (1e9, 1e9))
    os.utime("out/a.npy", (made - 60, made - 60))
    assert in_process("in", out_dir="out", update=True) == {"in/a.npy": "ok"}


FOLDERS = st.sampled_from([".", "d", "d/d", "d/e", "e", "d/.h", "link"])
NAMES = ["a.npy", "a_2.npy", "b.npy", "a.residual.npy", "a.npy.repairs.csv", "notes.log"]
FILES = st.builds(os.path.join, FOLDERS, st.sampled_from(NAMES))
PATTERNS = st.sampled_from([PATTERN, "{dir}/b.npy", "{dir}/../{name}.{ext}", "d/{name}.npy", "{name}_2.npy"])
PLACES = FILES | PATTERNS | FOLDERS.map("{}/".format)
RUNS = st.fixed_dictionaries(
    {"inputs": st.lists(FOLDERS | FILES, min_size=1, max_size=2), "where": st.tuples(st.just("output"), PLACES)
     | st.tuples(st.just("out_dir"), FOLDERS)},
    optional={"residual": PLACES, "repair_log": PLACES, "report": FILES, "update": st.booleans(),
              "exclude": st.sampled_from([("b.*",), ("e",), ("*_2.npy",)])},
)  # fmt: skip


def state(path):
    status = os.stat(path)
    return status.st_ino, status.st_mtime_ns, Path(path).read_bytes()


def attempt(inputs, where, **asked):
    with suppress(SettingError):
        request = Request(inputs=tuple(inputs), settings=Settings(), reading=ReadOptions(), **dict([where]), **asked)
        jobs = plan(request).jobs
        with Report(request.report, print) as report:
            for job in jobs:
                report.add(work.run(job))


@pytest.mark.usefixtures("either_store")
@settings(max_examples=150)
@given(
    st.sets(FILES, min_size=3), st.lists(st.tuples(FILES, FILES), max_size=2), st.lists(RUNS, min_size=1, max_size=3)
)
@example({"d/a.npy", "d/d/a.npy"}, [], [{"inputs": ["d"], "where": ("out_dir", ".")}])
def test_no_run_changes_a_file_among_its_inputs_that_it_did_not_write(tmp_path, made, links, runs):
    os.chdir(top := tempfile.mkdtemp(dir=tmp_path))
    os.mkdir("tree")
    os.chdir("tree")
    for folder in "d/d", "d/e", "e", "d/.h":
        os.makedirs(folder)
    os.symlink("d/e", "link")
    for number, path in enumerate(sorted(made), 1):
        save(path, number) if path.endswith(".npy") else Path(path).write_text("Ask before moving it.\n")
    for name, target in links:
        if os.path.isfile(target) and not os.path.lexists(name):
            os.symlink(os.path.abspath(target), name)
    theirs = {path: state(path) for path in map(os.path.realpath, made)}
    for run in runs:
        roots = [os.path.realpath(path) for path in run["inputs"]]
        attempt(**run)
        changed = {path for path, before in theirs.items() if state(path) != before}
        assert not [path for path in changed if any(Path(path).is_relative_to(root) for root in roots)]
        theirs = {path: before for path, before in theirs.items() if path not in changed}
    os.chdir(tmp_path)
    shutil.rmtree(top)
