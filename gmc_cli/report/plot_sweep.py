"""The paper's picture of RMSE against λ."""

from typing import BinaryIO

from gmc_cli.report.comparison import NAMES, Comparison
from gmc_cli.report.plot_canvas import BLUE, FAINT, ORANGE, RED, canvas, label

# Markers as well as colours, for print in grey.
_STYLES = {
    "gmc": (BLUE, "o"),
    "l1": (FAINT, "s"),
    "debiased": (ORANGE, "^"),
    "ips": (RED, "v"),
    "musr": ("#2a9d8f", "D"),
}


def draw(out: BinaryIO, suffix: str, comparison: Comparison, unit: str = "") -> None:
    unit, lams = f" ({label(unit, 16)})" if unit else "", comparison.lams
    with canvas(out, suffix) as figure:
        figure.set(size_inches=(8, 5), layout_engine="constrained")
        axes = figure.add_subplot(title=comparison.caption, xlabel=f"λ{unit}", ylabel=f"Mean RMSE{unit}")
        for method in comparison.ranking:
            curve, (colour, marker), ours = comparison.curves[method], _STYLES[method], method == "gmc"
            lam, least = lams[curve.best], curve.rmse[curve.best]
            name, every = f"{NAMES[method]}: {least:#.3g} at λ = {lam:g}", len(lams) // 30 + 1
            (line,) = axes.plot(lams, curve.rmse, color=colour, marker=marker, ms=3.5, markevery=every, label=name)
            line.set(linewidth=2.2 if ours else 1.2, zorder=3 if ours else 2)
            axes.plot(lam, least, "o", ms=10, mfc="none", mec=colour)
        if comparison.rmse_before < axes.get_ylim()[1]:
            axes.axhline(comparison.rmse_before, color=FAINT, lw=0.8, ls=":", label="noisy input")
        figure.legend(loc="outside lower center", ncols=3)
