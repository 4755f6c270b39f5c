"""The examples in the README and the docs run and print what they show, and their links lead somewhere.

A page's blocks run in order, in a folder that holds `sample_data`. An `sh` or `python` block has to succeed. In a
`console` block, each `$ command` has to print the lines below it, and a `pycon` block is a doctest. Others are not run.
`python tests/test_docs.py [PAGE...]` rewrites the `console` blocks that have gone out of date.
"""

import doctest
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from gmc_cli.cli.main import gmc

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NUMBER = r"(\d+(?:\.\d+)?(?:e[-+]\d+)?)"


def blocks(page):
    return re.findall(r"^```(sh|python|console|pycon)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def shell(code):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    env = os.environ | {"PATH": path, "PYTHONUTF8": "1", "XDG_CACHE_HOME": os.path.abspath("../cache")}
    command = ["bash", "-eo", "pipefail", "-c", f"exec 2>&1\n{code}"]
    return subprocess.run(command, stdout=subprocess.PIPE, encoding="utf-8", env=env, timeout=300)


def agrees(shown, printed):
    """`...` stands for anything. Spacing and times taken are free, and a fraction may be 2% off, as machines differ."""
    shown, printed = (re.sub(r"took \S+ s|\S+ s in all", "TIME", " ".join(text.split())) for text in (shown, printed))
    pieces = re.split(NUMBER, shown)
    words = [".*?".join(map(re.escape, re.split(r" ?\.\.\. ?", piece))) for piece in pieces[::2]]
    loose = [not number.isdigit() for number in pieces[1::2]]
    numbers = [NUMBER if free else f"({number})" for number, free in zip(pieces[1::2], loose, strict=True)]
    match = re.fullmatch("".join(map("".join, zip(words, [*numbers, ""], strict=True))), printed)
    pairs = zip(pieces[1::2], match.groups(), strict=True) if match else ()
    return bool(match) and all(math.isclose(float(one), float(other), rel_tol=0.02) for one, other in pairs)


def outdated(page):
    """Runs the page. Yields each command with what the page shows for it, and with what it prints instead."""
    shutil.copytree(ROOT / "sample_data", "sample_data", ignore=shutil.ignore_patterns("*.denoised.*"))
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(code, names)
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
            assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example, clear_globs=False).failed
            names = example.globs
        elif language == "sh":
            done = shell(code)
            assert done.returncode == 0 and "gmc: warning" not in done.stdout, code + done.stdout
        else:
            for command, shown in re.findall(r"^\$ (.*\n)((?:(?!\$ ).*\n)*)", code, re.M):
                done = shell(command)
                if not agrees(shown, done.stdout):
                    yield command + shown, command + done.stdout
                assert done.returncode == 0 or "error" in shown, command + done.stdout


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_run_and_print_what_they_show(page, tmp_path, monkeypatch):
    (tmp_path / "clone").mkdir()
    monkeypatch.chdir(tmp_path / "clone")
    for shown, printed in outdated(page):
        assert shown == printed, "if the output is right, run: python tests/test_docs.py"
    if page.name == "README.md" and shutil.which("git"):
        shutil.copy(ROOT / ".gitignore", ".")
        made = set(shell("git init -q -b main && git ls-files --others --exclude-standard").stdout.splitlines())
        assert {name for name in made if not (ROOT / name).exists()} == set()


@pytest.mark.parametrize(
    ("printed", "same"),
    [
        ("gain  18.1 dB in 2 files,\nmore, took 3 s", True),
        ("gain 19.0 dB in 2 files, took 0.2 s", False),
        ("gain 18.0 dB in 3 files, took 0.2 s", False),
        ("gain -18.0 dB in 2 files, took 0.2 s", False),
        ("gain 18.0 dB in 2 files, took 0.2 s\ngmc: warning", False),
    ],
)
def test_only_small_differences_pass(printed, same):
    assert agrees("gain 18.0 dB in 2 files, ... took 0.2 s", printed) == same


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_command_has_the_options_that_it_is_given(page):
    """Also where it is not run."""
    for name, rest in re.findall(r"\bgmc ([a-z-]+) ([^`|#\n]*)", page.read_text("utf-8")):
        if command := gmc.commands.get(name):
            known = {option for each in command.params for option in (*each.opts, *each.secondary_opts)}
            assert set(re.findall(r"--[a-z-]+", rest)) <= known | {"--help"}, name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    assert all(f"(docs/{page.name})" in PAGES[0].read_text("utf-8") for page in PAGES[1:])


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        with tempfile.TemporaryDirectory() as folder:
            os.mkdir(f"{folder}/clone")
            os.chdir(f"{folder}/clone")
            for shown, printed in outdated(page):
                page.write_text(page.read_text("utf-8").replace(f"$ {shown}", f"$ {printed}", 1), "utf-8")
            os.chdir(ROOT)
