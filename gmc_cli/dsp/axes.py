"""Finds the mixes of several channels in which a sound that they share stands alone."""

import numpy as np

from gmc_cli.dsp.bands import band_edges, band_means, band_widths, box_mean, lowest
from gmc_cli.dsp.fourier import window
from gmc_cli.series import Array

RELATED = 0.4  # the correlation that links two channels
SPARSER = 0.97  # what the mixes must make of the count of strong coefficients
UNLIKE = 2.0  # noise whose spectra differ by more, as an RMS factor, would be carried into the cleaner channel


def shared_axes(frames: Array) -> list[tuple[list[int], Array]]:
    """Sets of related channels, each with the matrix that mixes them. `frames` are (channel, frame, sample)."""
    spectra = np.fft.rfft(frames * window(frames.shape[-1]).astype(frames.dtype))[..., 1:]
    bands = band_means(np.abs(spectra) ** 2, band_edges(spectra.shape[-1], 8, 1))
    floors = lowest(box_mean(bands, 3, 1), 0.15, 1) + 1e-9 * bands.mean(axis=(1, 2))[:, None] + 1e-30
    rows = spectra.reshape(len(spectra), -1)
    products = (rows @ rows.conj().T).real.astype(float)
    sizes = np.sqrt(np.diag(products)) + 1e-30
    differences = np.log(floors[:, None] / floors)
    linked = (np.abs(products) > RELATED * np.outer(sizes, sizes)) & (differences.std(axis=-1) < np.log(UNLIKE))
    found = []
    for members in _components(linked):
        # In units of each channel's noise, where a rotation leaves the noise as it is.
        weights = np.exp(-0.5 * differences[members, members[0]].mean(axis=-1))
        mixing = np.linalg.eigh(products[np.ix_(members, members)] * np.outer(weights, weights))[1].T[::-1] * weights
        noise = np.repeat(floors[members[0]], band_widths(band_edges(spectra.shape[-1], 8, 1)))
        counts = [
            _count(np.tensordot(m.astype(np.float32), spectra[members], 1), noise) for m in (np.diag(weights), mixing)
        ]
        if counts[1] < SPARSER * counts[0]:
            found.append((members, mixing))
    return found


def _components(linked: Array) -> list[list[int]]:
    reach = linked | np.eye(len(linked), dtype=bool)
    for _ in range(len(linked).bit_length()):
        reach = reach @ reach
    return [np.flatnonzero(row).tolist() for row in np.unique(reach, axis=0) if row.sum() > 1]


def _count(spectra: Array, noise: Array) -> float:
    return float(np.log1p((np.abs(spectra) ** 2 / (4 * noise)) ** 2).sum())
