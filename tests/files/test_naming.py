"""Option values, and the paths that each input gets."""

import pytest

from gmc_cli.cli import resolve, values
from gmc_cli.files.naming import Naming
from gmc_cli.files.search import Found


@pytest.mark.parametrize(
    ("option", "text", "expected"),
    [
        ("--residual", "r/", "r/day/a.1.residual.csv"),
        ("--plot", "p/", "p/day/a.1.csv.png"),
        ("--reference", "clean/", "clean/day/a.1.csv"),
        ("--plot", "p/{name}.svg", "p/day/a.1.svg"),
        ("--plot", "/p/{name}/{ext}.svg", "/p/day/a.1/csv.svg"),
        ("--plot", "{name}.{other}.svg", "day/a.1.{other}.svg"),
        ("--noise", "{dir}/{name}.room.{ext}", "in/day/a.1.room.csv"),
        ("--noise", "{dir}/room.csv", "in/day/room.csv"),
        ("--noise", "room.csv", "room.csv"),
    ],
)
def test_the_path_for_a_file_found_in_a_folder(option, text, expected):
    assert Naming.of(option, text).path(Found("in/day/a.1.csv", "day")) == expected


def test_a_compressed_file_keeps_both_its_extensions():
    assert Naming("--output", "", "beside").path(Found("in/a.csv.gz")) == "in/a.denoised.csv.gz"
    assert Naming.of("--repair-log", "logs/").path(Found("a.csv.gz")) == "logs/a.csv.gz.repairs.csv"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.01", {"fc": 0.01}),
        ("3Hz", {"fc_hz": 3}),
        ("1.5 kHz", {"fc_hz": 1500}),
        ("20mHz", {"fc_hz": 0.02}),
        ("2MHz", {"fc_hz": 2e6}),
    ],
)
def test_a_cutoff(text, expected):
    assert values.cutoff(text) == expected


def test_lists():
    assert values.names('a, "b,c",3') == ("a", "b,c", "3")
    assert resolve.read_options({"missing": ("-9999,-999", "-99,9", "ERR")}).missing == (
        "-9999",
        "-999",
        "-99,9",
        "ERR",
    )
