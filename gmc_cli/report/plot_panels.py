"""Draws one thing on one pair of axes: a trace, jumps, mends, a spectrum or a spectrogram."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from gmc_cli.outcome import Jump
from gmc_cli.report.plot_canvas import RED
from gmc_cli.report.plot_data import BINS, Envelope, TimeAxis
from gmc_cli.report.wording import rounded
from gmc_cli.series import Array

# Past this many, lines at the jumps would hide the signal.
MAX_JUMP_LINES = 40
_MEND_COLOURS = {"gaps": "#00897b", "clipping": "#7b3fb5"}


def pale(colour: str, share: float = 0.45) -> tuple[float, ...]:
    return tuple(1 - share * (1 - channel) for channel in to_rgb(colour))


def trace(axes: Axes, time: TimeAxis, parts: Sequence[Envelope], colour: str, *, rms: bool, share: float = 1) -> None:
    """An imaginary part lies behind the real one, paler. With `rms`, that level shows within the peaks."""

    def cut(values: Array) -> Array:
        return np.insert(values.astype(float), time.cuts, np.nan)

    places = cut(time.places)
    for depth, part in reversed(list(enumerate(parts))):
        shade, low, high = share * 0.4**depth, cut(part.low), cut(part.high)
        if len(time.starts) > time.starts[-1]:
            present = np.pad(np.isfinite(low), 1)
            alone = present[1:-1] & ~present[:-2] & ~present[2:]
            width = 1.3 if len(low) <= 500 else 0.9
            axes.plot(places, low, ".-", color=pale(colour, shade), lw=width, markevery=alone, ms=3, zorder=2)
            continue
        outer = pale(colour, shade * (0.55 if rms else 1))
        axes.fill_between(places, low, high, color=outer, lw=0.7, zorder=2)
        if rms:
            level = cut(part.rms)
            inner = np.clip(-level, low, high), np.clip(level, low, high)
            axes.fill_between(places, *inner, color=pale(colour, shade), lw=0, zorder=2)


def mark_jumps(axes: Axes, time: TimeAxis, jumps: Sequence[Jump], slots: int) -> None:
    """Heights are written beside the largest, as far as `slots` labels fit across the axes."""
    places = time.place(np.array([jump.index - 0.5 for jump in jumps]))
    shares = (places - time.places[0]) / (np.ptp(time.places) or 1)
    top = axes.get_xaxis_transform()
    if len(jumps) <= MAX_JUMP_LINES:
        axes.vlines(places, 0, 1, transform=top, color=pale(RED, 0.5), lw=0.7, linestyles=(0, (3, 3)), zorder=1)
    _, shown = np.unique((shares * BINS).astype(int), return_index=True)
    marker = "v" if len(jumps) <= MAX_JUMP_LINES else "|"
    axes.plot(places[shown], np.ones(len(shown)), marker, transform=top, color=RED, ms=4, clip_on=False)
    taken: list[float] = []
    for number in np.argsort([-abs(jump.height) for jump in jumps])[: 2 * slots]:
        side = -1 if shares[number] > 1 - 1 / slots else 1
        middle = shares[number] + side / slots / 2
        if all(abs(middle - other) >= 1 / slots for other in taken):
            taken.append(middle)
            axes.annotate(
                ("+" if jumps[number].height > 0 else "−") + rounded(abs(jumps[number].height)),
                (places[number], 1),
                (3 * side, -4),
                xycoords=top,
                textcoords="offset points",
                ha="left" if side > 0 else "right",
                va="top",
                color=RED,
                size=8,
            )


def mark_mends(axes: Axes, time: TimeAxis, marks: Mapping[str, Array]) -> None:
    """A row of ticks for each kind of damage, along the top."""
    for row, (kind, marked) in enumerate(marks.items()):
        places, top = time.places[marked], axes.get_xaxis_transform()
        heights = np.full(len(places), 0.97 - 0.05 * row)
        axes.plot(
            places, heights, "|", transform=top, color=_MEND_COLOURS.get(kind, RED), ms=4.5, label=f"mended {kind}"
        )


def name_mends(holder: Axes | Figure, among: Sequence[Axes], corner: tuple[float, float]) -> None:
    """One legend for the ticks in all these axes, with its lower right at `corner`."""
    lines = {name: line for axes in among for line, name in zip(*axes.get_legend_handles_labels(), strict=True)}
    if lines:
        style: Any = {"ncols": 4, "fontsize": 8, "handletextpad": 0, "columnspacing": 1}
        holder.legend(lines.values(), lines, loc="lower right", bbox_to_anchor=corner, **style)


def label_time(axes: Axes, time: TimeAxis) -> None:
    axes.set_xlabel(time.label)
    if time.dated:
        locator = AutoDateLocator(minticks=2, maxticks=max(int(1.3 * axes.bbox.width / axes.figure.dpi), 5))
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator, show_offset=False))


def decibels(amplitudes: Array) -> tuple[Array, tuple[float, float]]:
    """The levels of input, output and residual, and one range that shows both the peaks and the noise."""
    peak = np.fmax.reduce(amplitudes, axis=None)
    peak = peak if peak > 0 else 1.0
    levels = 20 * (np.log10(np.maximum(amplitudes / peak, 1e-9)) + np.log10(peak))
    top, removed = 20 * float(np.log10(peak)), levels[2][amplitudes[2] > 0]
    noise = float(np.median(removed)) if removed.size else top - 50
    noise = max(noise, float(np.quantile(held, 0.1))) if (held := levels[0][amplitudes[0] > 0]).size else noise
    return levels, (float(np.clip(noise - 18, top - 140, top - 35)), top)


def spectrogram(
    axes: Axes, time: TimeAxis, frequencies: Array, levels: Array, limits: tuple[float, float]
) -> AxesImage:
    axes.grid(False)
    extent = (time.places[0], time.places[-1], frequencies[0], frequencies[-1])
    return axes.imshow(levels, "magma", vmin=limits[0], vmax=limits[1], origin="lower", aspect="auto", extent=extent)
