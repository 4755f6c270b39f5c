"""A matplotlib figure in the house style that needs no display and no home folder, and prints nothing."""

import logging
import os
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any, BinaryIO

from gmc_cli.report.wording import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INK, FAINT, GREY, BLUE, ORANGE, RED = "#1f2933", "#616e7c", "#8793a1", "#1565c0", "#d9822b", "#c62843"

_STYLE = {
    "axes.edgecolor": "#b8c0c9",
    "axes.formatter.limits": (-3, 6),
    "axes.formatter.offset_threshold": 7,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.labelcolor": FAINT,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titley": 1.0,
    "font.size": 9,
    "grid.color": "#eceff2",
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "pdf.fonttype": 42,
    "savefig.dpi": 140,
    "svg.fonttype": "none",
    "svg.hashsalt": "gmc",
    "text.color": INK,
    "text.parse_math": False,
    **{f"{axis}tick.color": "#b8c0c9" for axis in "xy"},
    **{f"{axis}tick.labelcolor": FAINT for axis in "xy"},
    **{f"{axis}tick.labelsize": 8 for axis in "xy"},
}
# For the scripts that matplotlib's own font lacks.
_FALLBACK_FONTS = ("Noto Sans CJK JP", "Droid Sans Fallback", "Arial Unicode MS", "Microsoft YaHei", "Malgun Gothic")
# Without a date, the same result gives the same file.
_METADATA = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


@contextmanager
def canvas(out: BinaryIO, suffix: str) -> Iterator["Figure"]:
    """An empty figure that is written to `out` when the block ends."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of characters that no font has
        _load()
        import matplotlib
        from matplotlib.figure import Figure
        from matplotlib.font_manager import fontManager

        installed = set(fontManager.get_font_names())
        fonts = ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed), "sans-serif"]
        # From the defaults, since a user's matplotlibrc may ask for such things as LaTeX.
        style: Any = {**matplotlib.rcParamsDefault, **_STYLE, "font.family": fonts, "backend": "agg"}
        with matplotlib.rc_context(style):
            figure, kind = Figure(), suffix.lower().lstrip(".")
            yield figure
            figure.savefig(out, format=kind, metadata=_METADATA[kind])


def label(text: str, width: int) -> str:
    """A user's text on one line, with its middle left out if it is too long."""
    text = printable(text)
    return text if len(text) <= width else f"{text[: width // 3]}…{text[width // 3 - width + 1 :]}"


def _load() -> None:
    if "matplotlib.font_manager" in sys.modules:
        return
    logging.getLogger("matplotlib").setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        stack.enter_context(_variable("MPLBACKEND", "agg"))
        if not _has_own_folders():
            # matplotlib's own stand-in would outlive a worker process, and fontconfig would complain.
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="gmc-"))
            for name in "MPLCONFIGDIR", "XDG_CACHE_HOME":
                stack.enter_context(_variable(name, folder))
        import matplotlib.figure  # noqa: F401


def _has_own_folders() -> bool:
    home = os.path.expanduser("~")
    wanted = [os.environ.get(f"XDG_{kind.upper()}_HOME") or f"{home}/.{kind}" for kind in ("config", "cache")]
    folders = [os.environ.get("MPLCONFIGDIR") or os.path.join(folder, "matplotlib") for folder in wanted]
    if not os.access(home, os.W_OK) and "MPLCONFIGDIR" not in os.environ:
        return False
    for folder in folders:
        with suppress(OSError):
            os.makedirs(folder, exist_ok=True)
    return all(os.path.isdir(folder) and os.access(folder, os.W_OK) for folder in folders)


@contextmanager
def _variable(name: str, value: str) -> Iterator[None]:
    before, os.environ[name] = os.environ.get(name), value
    try:
        yield
    finally:
        del os.environ[name]
        if before is not None:
            os.environ[name] = before
