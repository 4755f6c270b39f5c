"""Draws the README's spectrograms: python benchmarks/picture.py docs/spectrograms.png"""

import sys
from pathlib import Path

import numpy as np
import soundfile
from matplotlib.figure import Figure
from scipy.signal import ShortTimeFFT

import gmc_cli


def main(path: str) -> None:
    before, rate = soundfile.read(Path(__file__).parents[1] / "sample_data" / "music_damaged.wav")
    after = gmc_cli.denoise(before, audio=True, rate=rate, repair="all").signal
    stft = ShortTimeFFT.from_window("hann", rate, 1024, 896, scale_to="magnitude")
    figure = Figure(figsize=(10, 3), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    titles = "Before: hiss, hum, clicks and dropouts", "After gmc denoise --repair all"
    for panel, title, sound in zip(panels, titles, (before, after), strict=True):
        level = 10 * np.log10(stft.spectrogram(sound) + 1e-20)
        image = panel.imshow(
            level, "magma", aspect="auto", origin="lower", extent=stft.extent(len(sound)), vmin=-90, vmax=-25
        )
        panel.set(title=title, xlabel="seconds", xlim=(0, len(sound) / rate), ylim=(0, 6000))
    panels[0].set_ylabel("Hz")
    figure.colorbar(image, ax=panels, label="dB", pad=0.01)
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    main(sys.argv[1])
