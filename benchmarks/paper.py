"""Reruns the three experiments of Selesnick's "Sparse Regularization via Convex Analysis" and draws their figures."""

import argparse
from pathlib import Path

import numpy as np

from gmc_cli import models
from gmc_cli.core.solver import solve
from gmc_cli.engine import stages
from gmc_cli.errors import GmcError
from gmc_cli.files.source import open_recording
from gmc_cli.formats.recording import ReadOptions
from gmc_cli.report import comparison, plot, plot_sweep
from gmc_cli.report.plot_canvas import BLUE, GREY, ORANGE, RED, canvas
from gmc_cli.series import Signal
from gmc_cli.settings import Settings
from gmc_cli.study import sweep
from gmc_cli.study.own_matrix import blaming

CHIRP = Path(__file__).resolve().parents[1] / "sample_data" / "chirp_clean.npy"
COLOURS = {"Clean": GREY, "Noisy": GREY, "L1": ORANGE, "GMC": BLUE}


def two_tones(folder, draws):
    m = np.arange(100)
    clean = 2 * np.cos(2 * np.pi * 0.1 * m) + np.sin(2 * np.pi * 0.22 * m)
    noisy = noisy_copies(clean, 1.0, draws)
    model, lams = models.build("dft", {"nfft": 256}), tuple(np.arange(2, 15) / 4)
    trials = [sweep.Trial(y, clean) for y in noisy]
    curves = sweep.run(sweep.Sweep(model, lams, 0.8), trials)
    result = comparison.Comparison("dft", {"nfft": 256}, 0.8, draws, rms(noisy - clean).mean(), lams, curves)
    print(f"Two tones, σ 1\n{comparison.table(result)}\n")
    with open(folder / "tones_rmse.png", "wb") as out:
        plot_sweep.draw(out, ".png", result)

    rows = example(model, clean, noisy[0], {"L1": (1.0, 0), "GMC": (2.0, 0.8)})
    with open(folder / "tones.png", "wb") as out, canvas(out, ".png") as figure:
        for (name, (_, x)), axes in zip(rows.items(), beside_signals(figure, rows, m, "Sample"), strict=True):
            frequencies, kept = np.arange(len(x)) / 256, x != 0
            axes.vlines(frequencies[kept], 0, np.abs(x[kept]), color=COLOURS[name])
            axes.plot(frequencies[kept], np.abs(x[kept]), ".", color=COLOURS[name], ms=4)
            axes.set(title=f"{kept.sum()} non-zeros", ylabel="Coefficient", xlim=(0, 0.5))
        axes.set_xlabel("Cycles per sample")


def bat(folder, draws, clean, name):
    noisy, model = noisy_copies(clean, 0.05, draws), models.build("stft", {"frame": 64})
    print(f"Bat pulse ({name}), σ 0.05, frame 64, γ 0.7, {draws} draws")
    print(f"{'method':<6}{'λ':>8}{'mean RMSE':>11}{'least':>8}{'most':>8}{'non-zeros':>11}")
    for method, lam, gamma in ("L1", 0.030, 0), ("GMC", 0.051, 0.7), ("GMC", 0.51, 0.7):
        estimates, xs = zip(*(fit(model, y, lam, gamma) for y in noisy), strict=True)
        errors, count = rms(np.array(estimates) - clean), np.count_nonzero(xs) / draws
        print(f"{method:<6}{lam:>8.3f}{errors.mean():>11.4f}{errors.min():>8.4f}{errors.max():>8.4f}{count:>11.1f}")
    print(f"The clean pulse has RMS {rms(clean):.4f}")
    grid = np.arange(15, 76, 3) / 1000
    for method, gamma in ("L1", 0), ("GMC", 0.7):
        errors = [np.mean([rms(fit(model, y, lam, gamma)[0] - clean) for y in noisy]) for lam in grid]
        print(f"{method} does best at λ {grid[np.argmin(errors)]:.3f}, with mean RMSE {min(errors):.4f}")
    print()

    rows = example(model, clean, noisy[0], {"L1": (0.030, 0), "GMC": (0.051, 0.7)})
    times = 0.007 * np.arange(len(clean))
    with open(folder / "bat.png", "wb") as out, canvas(out, ".png") as figure:
        panels = beside_signals(figure, rows, times, "Time (ms)")
        for (_, x), axes in zip(rows.values(), panels, strict=True):
            # Frame k is centred on sample 16(k − 1), and the sampling period is 7 µs.
            extent = (-1.5 * 16 * 0.007, (len(x) - 1.5) * 16 * 0.007, 0, 0.5 / 0.007)
            levels = 20 * np.log10(np.maximum(np.abs(x.T), 1e-9))
            image = axes.imshow(levels, "gray_r", vmin=-50, vmax=0, origin="lower", aspect="auto", extent=extent)
            axes.set(title=f"{np.count_nonzero(x)} non-zeros", ylabel="Frequency (kHz)", xlim=times[[0, -1]])
            axes.grid(False)
        axes.set_xlabel("Time (ms)")
        figure.colorbar(image, ax=panels, label="dB", aspect=50)


def biosensor(folder, draws):
    """The paper's recording is not public. The noise of this one is set so that the paper's λ = 32 suits it."""
    n, sigma = np.arange(1500), 3.5
    jumps = {250: 5 * sigma, 520: 3 * sigma, 800: 8 * sigma, 1050: -4 * sigma, 1280: 6 * sigma}
    clean = 8 * np.sin(n / 170) + 0.01 * n + sum(height * (n >= index) for index, height in jumps.items())
    noisy = noisy_copies(clean, sigma, draws)
    print(f"Biosensor (synthetic), σ {sigma}, jumps of 3 to 8σ, fc 0.01, order 2, λ 32, γ 0.7, {draws} draws")
    print(f"{'method':<6}{'mean RMSE':>11}{'height found':>14}{'false jumps':>13}")
    shown = {}
    for method, gamma in ("L1", 0), ("GMC", 0.7):
        estimates, found = zip(*(smooth(y, gamma) for y in noisy), strict=True)
        every = [jump for draw in found for jump in draw]
        near = {index: [jump.height for jump in every if abs(jump.index - index) <= 5] for index in jumps}
        share = np.mean([sum(near[index]) / draws / height for index, height in jumps.items()])
        false = (len(every) - sum(map(len, near.values()))) / draws
        print(f"{method:<6}{rms(np.array(estimates) - clean).mean():>11.3f}{share:>14.0%}{false:>13.2f}")
        shown[method] = estimates[0], found[0]

    with open(folder / "biosensor.png", "wb") as out, canvas(out, ".png") as figure:
        figure.set(size_inches=(10, 9), layout_engine="constrained")
        top, *middle, detail = figure.subplots(4, subplot_kw={"xlabel": "Sample", "xlim": (0, len(n))})
        top.plot(n, noisy[0], color=GREY, lw=0.6)
        top.set_title("Synthetic biosensor trace, with its true jumps")
        top.margins(y=0.15)
        write_heights(top, clean + 2 * sigma, jumps.items())
        detail.plot(n, noisy[0], ".", color=GREY, ms=3)
        for axes, (method, (estimate, found)) in zip(middle, shown.items(), strict=True):
            for each in axes, detail:
                each.plot(n, estimate, color=COLOURS[method], label=method, lw=1.5)
            axes.set(title=method, ylim=top.get_ylim())
            write_heights(axes, estimate, [(jump.index, jump.height) for jump in found])
        detail.set(title="Detail", xlim=(440, 600), ylim=(clean[520] - 6 * sigma, clean[520] + 3 * sigma))
        detail.legend()


def noisy_copies(clean, sigma, draws):
    return clean + sigma * np.random.default_rng(0).standard_normal((draws, len(clean)))


def rms(values):
    return np.sqrt(np.mean(np.abs(values) ** 2, axis=-1))


def fit(model, y, lam, gamma):
    problem = model.problem(y)
    x = solve(problem.operator, problem.data, lam, gamma).x
    return problem.estimate(x), x


def smooth(y, gamma):
    pieces, settings = [], Settings("sass", exact=True, lam=32, gamma=gamma, fc=0.01, order=2, diff_order=1)
    (outcome,) = stages.denoise([Signal([y])], settings, [pieces.append])
    return np.concatenate(pieces), outcome.jumps


def example(model, clean, y, methods):
    """Each row of a figure: a signal and its coefficients."""
    analyse = model.problem(y).operator.adjoint
    rows = {"Clean": (clean, analyse(clean)), "Noisy": (y, analyse(y))}
    return rows | {name: fit(model, y, lam, gamma) for name, (lam, gamma) in methods.items()}


def beside_signals(figure, rows, times, label):
    """Draws the signals, and returns an empty panel beside each."""
    figure.set(size_inches=(11, 8), layout_engine="constrained")
    left, right = figure.subplots(len(rows), 2, sharex="col", sharey="col").T
    for axes, (name, (signal, _)) in zip(left, rows.items(), strict=True):
        axes.plot(times, signal, color=COLOURS[name])
        error = "" if name == "Clean" else f", RMSE {rms(signal - rows['Clean'][0]):.3g}"
        axes.set(title=name + error, xlim=times[[0, -1]])
    axes.set_xlabel(label)
    return right


def write_heights(axes, curve, jumps):
    for index, height in jumps:
        place = index, curve[max(index - 1, 0) : index + 2].max()
        axes.annotate(f"{height:+.1f}", place, (0, 7), textcoords="offset points", ha="center", color=RED)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "bat", nargs="?", type=Path, default=CHIRP, help="the bat recording; default: a synthetic chirp"
    )
    parser.add_argument("--out-dir", type=Path, default=Path("paper-figures"), help="default: %(default)s")
    parser.add_argument("--draws", type=int, default=20, help="draws of the noise; default: %(default)s")
    options = parser.parse_args()
    if options.draws < 1:
        parser.error("--draws must be 1 or more")
    try:
        plot.check(".png")
        with blaming(str(options.bat)), open_recording(str(options.bat), ReadOptions()) as recording:
            pulse = recording.channels[0].samples[:].astype(float)
    except GmcError as error:
        parser.error(str(error))
    options.out_dir.mkdir(parents=True, exist_ok=True)
    two_tones(options.out_dir, options.draws)
    bat(options.out_dir, options.draws, pulse, "synthetic" if options.bat == CHIRP else options.bat.name)
    biosensor(options.out_dir, options.draws)
    print(f"\nThe figures are in {options.out_dir}")


if __name__ == "__main__":
    main()
