"""Lays out the picture of a denoised file: three rows a channel, or one where the channels are many.

Positions are in inches from the top left. matplotlib's layout engines would take longer than the drawing.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gmc_cli.formats.recording import Recording
from gmc_cli.outcome import Outcome
from gmc_cli.report import plot_data, plot_panels
from gmc_cli.report.plot_canvas import BLUE, FAINT, GREY, ORANGE, label
from gmc_cli.report.plot_channel import Portrait
from gmc_cli.series import Series

MAX_DETAILED, MAX_SHOWN = 2, 24
WIDTH, LEFT, RIGHT, GUTTER, COLOUR_BAR = 12.0, 0.95, 0.3, 0.85, 0.6
HEADER, BLOCK, ROW = 0.6, 6.3, 1.75

SIGNALS = [("Input", GREY), ("Output", BLUE), ("Residual", ORANGE)]


def fill(
    figure: Figure, title: str, recording: Recording, estimates: Sequence[Series], outcomes: Sequence[Outcome]
) -> None:
    subjects = [Portrait(recording, *parts) for parts in zip(recording.channels, estimates, outcomes, strict=True)]
    kept = sorted(range(len(subjects)), key=lambda n: not (outcomes[n].model or subjects[n].mended))[:MAX_SHOWN]
    shown, detailed = [subjects[number] for number in sorted(kept)], len(subjects) <= MAX_DETAILED
    figure.set_size_inches(WIDTH, HEADER + len(shown) * (BLOCK if detailed else ROW) + (0 if detailed else 0.45))
    _write(figure, LEFT, 0.42, label(title, 64), size=14, weight="bold")
    if len(shown) < len(subjects):
        note = f"{len(shown)} of {len(subjects)} channels are shown"
        _write(figure, WIDTH - RIGHT, 0.42, note, ha="right", color=FAINT)
    if detailed:
        for number, subject in enumerate(shown):
            _block(figure, subject, HEADER + number * BLOCK)
        return
    pictures = {subject.picture for subject in shown}
    columns = _columns([1.5, 1, 1] if any(pictures) else [2, 1], "spectrogram" in pictures)
    for (left, _), heading in zip(columns, ("Input (grey) and output (blue)", "Residual", "Spectrum"), strict=False):
        _write(figure, left, HEADER + 0.2, heading, color=FAINT, size=10)
    for number, subject in enumerate(shown):
        _row(figure, subject, HEADER + 0.3 + number * ROW, columns)
    plot_panels.name_mends(figure, figure.axes, (1 - RIGHT / WIDTH, 1 - (HEADER + 0.05) / figure.get_figheight()))


def _block(figure: Figure, subject: Portrait, top: float) -> None:
    _write(figure, LEFT, top + 0.1, f"{subject.name}  ·  {subject.caption}", color=FAINT)
    columns = _columns([1, 1] if subject.picture else [1], subject.picture == "spectrogram")
    grid = [[_axes(figure, left, top + 0.5 + 1.87 * row, width, 1.45) for row in range(3)] for left, width in columns]
    for number, (axes, (name, colour)) in enumerate(zip(grid[0], SIGNALS, strict=True)):
        axes.set_title(name, color=FAINT if number == 0 else colour)
        _waveform(axes, subject, number, behind=number == 1 and subject.recording.kind != "audio")
    _mark_jumps(grid[0][1], subject, slots=16)
    _mark_mends(grid[0][0], subject)
    plot_panels.name_mends(grid[0][0], grid[0][:1], (1, 0.94))
    if subject.picture:
        _spectral(figure, dict(enumerate(grid[1])), subject)
    for column in grid:
        for axes in column[:2]:
            axes.set_xlabel("")
            axes.tick_params(labelbottom=False)


def _row(figure: Figure, subject: Portrait, top: float, columns: list[tuple[float, float]]) -> None:
    _write(figure, LEFT, top + 0.2, subject.name, weight="bold")
    _write(figure, WIDTH - RIGHT, top + 0.2, subject.caption, ha="right", color=FAINT, size=8)
    row = [_axes(figure, left, top + 0.32, width, 1.0) for left, width in columns[: 2 + bool(subject.picture)]]
    _waveform(row[0], subject, 1, behind=True)
    _mark_jumps(row[0], subject, slots=7)
    _waveform(row[1], subject, 2, behind=False)
    _mark_mends(row[1], subject)
    if subject.picture:
        _spectral(figure, {1: row[2]}, subject)
    for axes in row:
        for axis in axes.xaxis, axes.yaxis:
            axis.label.set_fontsize(7.5)
            axis.labelpad = 2


def _waveform(axes: Axes, subject: Portrait, number: int, behind: bool) -> None:
    """Draws one of `SIGNALS`, with the input `behind` it if wanted."""
    time, envelopes, audio = subject.time, subject.envelopes, subject.recording.kind == "audio"
    if behind:
        plot_panels.trace(axes, time, envelopes[0], GREY, rms=False, share=0.4)
    plot_panels.trace(axes, time, envelopes[number], SIGNALS[number][1], rms=audio)
    axes.set_ylabel(subject.quantity)
    plot_panels.label_time(axes, time)
    if time.places[-1] > time.places[0]:
        axes.set_xlim(time.places[0], time.places[-1])
    # Input and output share a scale. For sound the residual does too, so that loudness can be compared by eye.
    scaled_by = envelopes if audio else envelopes[2:] if number == 2 else envelopes[:2]
    values = np.concatenate([edge for signal in scaled_by for part in signal for edge in (part.low, part.high)])
    low, high = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
    if high > low:
        headroom = 0.2 if subject.outcome.mends or (subject.outcome.jumps and number < 2) else 0.06
        axes.set_ylim(low - 0.06 * (high - low), high + headroom * (high - low))


def _mark_jumps(axes: Axes, subject: Portrait, slots: int) -> None:
    if subject.outcome.jumps:
        plot_panels.mark_jumps(axes, subject.time, subject.outcome.jumps, slots)


def _mark_mends(axes: Axes, subject: Portrait) -> None:
    if subject.outcome.mends:
        marks = plot_data.mended_runs(subject.outcome.mends, subject.time.starts)
        plot_panels.mark_mends(axes, subject.time, marks)


def _spectral(figure: Figure, panels: dict[int, Axes], subject: Portrait) -> None:
    """`panels` has axes for some of `SIGNALS`, by number."""
    noisy, by_frame = subject.channel.samples, subject.picture == "spectrogram"
    if by_frame:
        frame = subject.outcome.settings.get("frame", 256)
        cycles, amplitudes = plot_data.spectrograms(noisy, subject.estimate, frame, subject.time)
    else:
        cycles, amplitudes = plot_data.spectra(noisy, subject.estimate)
    (levels, (low, high)), (frequencies, name) = plot_panels.decibels(amplitudes), subject.frequency_axis(cycles)
    for number, axes in panels.items():
        if by_frame:
            image = plot_panels.spectrogram(axes, subject.time, frequencies, levels[number], (low, high))
            axes.set_ylabel(name)
            plot_panels.label_time(axes, subject.time)
            continue
        if number == 1:
            axes.plot(frequencies, levels[0], color=plot_panels.pale(GREY, 0.4), lw=0.9)
        axes.plot(frequencies, levels[number], color=SIGNALS[number][1])
        axes.set(xlabel=name, ylabel=f"Level ({subject.level})", xlim=frequencies[[0, -1]], ylim=(low, high + 5))
    if by_frame:
        upper, lower = panels[min(panels)].get_position(), panels[max(panels)].get_position()
        place = figure.add_axes((upper.x1 + 0.1 / WIDTH, lower.y0, 0.1 / WIDTH, upper.y1 - lower.y0))
        bar = figure.colorbar(image, place, label=subject.level)
        bar.ax.spines["outline"].set_visible(False)


def _columns(shares: list[float], colour_bar: bool) -> list[tuple[float, float]]:
    """Each column's left edge and width."""
    room = WIDTH - LEFT - RIGHT - GUTTER * (len(shares) - 1) - COLOUR_BAR * colour_bar
    widths = [room * share / sum(shares) for share in shares]
    return [(LEFT + sum(widths[:number]) + GUTTER * number, width) for number, width in enumerate(widths)]


def _axes(figure: Figure, left: float, top: float, width: float, height: float) -> Axes:
    page = figure.get_figheight()
    axes = figure.add_axes((left / WIDTH, 1 - (top + height) / page, width / WIDTH, height / page))
    for axis, bins in (axes.xaxis, int(1 + 1.3 * width)), (axes.yaxis, int(1 + 3 * height)):
        axis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 2.5, 5, 10]))
    axes.yaxis.get_offset_text().set(ha="right", x=-0.08 / width)  # into the margin, clear of the title
    return axes


def _write(figure: Figure, left: float, baseline: float, text: str, **style: Any) -> None:
    figure.text(left / WIDTH, 1 - baseline / figure.get_figheight(), text, **style)
