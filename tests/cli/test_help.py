"""Help, man pages and completion."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import click
import pytest

from gmc_cli import __version__
from gmc_cli.cli import main, manual

ROOT = Path(__file__).parents[2]
COMMANDS = main.gmc.commands


def test_the_man_pages_are_up_to_date():
    committed = {page.name: page.read_text() for page in (ROOT / "man").iterdir()}
    assert committed == manual.pages(), "run: python -m gmc_cli.cli.manual man"


@pytest.mark.skipif(not shutil.which("groff"), reason="needs groff")
def test_the_man_pages_are_valid_roff():
    for page in manual.pages().values():
        done = subprocess.run(["groff", "-man", "-ww", "-Tutf8", "-P-cbou"], input=page, capture_output=True, text=True)
        assert done.stderr == ""
        assert "EXAMPLES" in done.stdout and "EXIT STATUS" in done.stdout


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_examples_and_explains_every_option(name):
    command = COMMANDS[name]
    text = command.get_help(click.Context(command, info_name=name, terminal_width=78))
    assert f"  gmc {name} " in text
    for option in command.params:
        assert not isinstance(option, click.Option) or (option.help and option.opts[-1] in text)


@pytest.mark.parametrize("name", [name for name in COMMANDS if name != "completion"])
def test_the_examples_run(gmc, name):
    shutil.copytree(ROOT / "sample_data", "sample_data")
    for _, line in COMMANDS[name].examples:
        assert b"gmc: warning" not in gmc(*shlex.split(line)[1:]).stderr


def test_help_imports_nothing_heavy(gmc):
    done = gmc("denoise", "-h", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split()[-1] for line in done.stderr.decode().splitlines()}
    assert "click" in imported and not imported & {"numpy", "rich", "scipy", "multiprocessing"}
    assert b"relative to the noise" in done.stdout


def test_version_and_no_command(gmc):
    assert gmc("--version").stdout.decode() == f"gmc {__version__}\n"
    assert b"Commands:" in gmc(status=2).stderr
    assert gmc("help", "sass").stdout == gmc("sass", "--help").stdout


def test_blas_threads_are_limited_unless_the_user_says_otherwise():
    script = "import atexit, os; atexit.register(lambda: print(*map(os.getenv, names)));"
    script += "names = 'OPENBLAS_NUM_THREADS', 'OMP_NUM_THREADS';"
    command = [sys.executable, "-c", script + "from gmc_cli.cli.main import main; main()", "--version"]
    assert subprocess.check_output(command, env={"OMP_NUM_THREADS": "4"}).endswith(b"1 4\n")


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_the_completion_script_is_valid(gmc, shell):
    script = gmc("completion", shell).stdout
    assert f"_GMC_COMPLETE={shell}_complete".encode() in script
    if shutil.which(shell):
        subprocess.run([shell, "-n"], input=script, check=True)


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("gmc st", "plain,stft-denoise"),
        ("gmc sass --ju", "plain,--jumps"),
        ("gmc denoise --model sa", "plain,sass"),
        ("gmc sass --fc 3rpm y", "file,y"),
    ],
)
def test_completion_offers_commands_options_values_and_files(gmc, typed, offered):
    asked = {"_GMC_COMPLETE": "bash_complete", "COMP_WORDS": typed, "COMP_CWORD": str(typed.count(" "))}
    assert gmc(env=os.environ | asked).stdout.decode().strip() == offered
