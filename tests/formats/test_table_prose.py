"""Text for people is told from a table, also from a broken one."""

import pytest
from tables import lines, load

from gmc_cli.errors import GmcError
from gmc_cli.formats.recording import Prose


@pytest.mark.parametrize(
    "text",
    [
        "Logger 3, north wall.\nAsk before moving it.\n",
        "Do not delete.",
        "# Roof\n\nThese files come from the roof\n\n1. open the lid\n2. press 5 times\n3. wait for the light\n",
        "Site notes\n==========\nInstalled on 2024-05-01 by the night shift.\nHeight: 2.5 m\nIt is due for service.\n",
        "1. Charge it\n2. Mount it at 1.5 m\n3. Press 2 times\n",
        pytest.param(
            lines(lambda i, a, b: f"Dec 23 06:{i % 60:02}:01 host CRON[{i}]: session opened for root"), id="log"
        ),
        "このフォルダには測定データがあります。\n",
    ],
)
def test_prose_is_called_that(text):
    with pytest.raises(Prose):
        load(text)


@pytest.mark.parametrize(
    "text",
    ["", "time,temp\n", "time temp humidity\n", "time,temp\nabc,def\n", "Made by the logger.\ntime,temp,rh\n", "x\n"],
)
def test_a_broken_table_is_not_prose(text):
    with pytest.raises(GmcError) as caught:
        load(text)
    assert not isinstance(caught.value, Prose)


def test_sentences_around_or_amid_the_numbers_leave_a_table():
    remarks = "This is the log of a tank.\n" * 30
    assert load(remarks + lines(lambda i, a, b: f"{a},{b}") + remarks).names == ["column 1", "column 2"]
    assert len(load(lines(lambda i, a, b: f"{i} {a} {b} all is well")).names) == 2
