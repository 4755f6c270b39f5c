"""The way in to the plots. matplotlib is optional and slow to load, so it is imported only to draw."""

from collections.abc import Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING, BinaryIO

from gmc_cli.errors import SettingError

if TYPE_CHECKING:
    from gmc_cli.formats.recording import Recording
    from gmc_cli.outcome import Outcome
    from gmc_cli.series import Series

SUFFIXES = (".png", ".svg", ".pdf")


def check(suffix: str) -> None:
    """Refuse a plot that could not be drawn, before any work is done."""
    if suffix.lower() not in SUFFIXES:
        raise SettingError("--plot must end in .png, .svg or .pdf" + (f", not {suffix}" if suffix else ""))
    if find_spec("matplotlib") is None:
        raise SettingError("--plot needs matplotlib; install it where gmc is installed: pip install matplotlib")


def draw(
    out: BinaryIO,
    suffix: str,
    title: str,
    recording: "Recording",
    estimates: Sequence["Series"],
    outcomes: Sequence["Outcome"],
) -> None:
    """Write a picture of each channel's input, output and residual."""
    from gmc_cli.report.plot_canvas import canvas

    with canvas(out, suffix) as figure:
        from gmc_cli.report.plot_page import fill

        fill(figure, title, recording, estimates, outcomes)
