"""What the typed containers share: numbers that keep their type, and the refusal of a damaged file."""

import errno
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from gmc_cli.errors import Damaged, GmcError
from gmc_cli.formats.arrays.selection import is_rate_name
from gmc_cli.formats.arrays.variables import StoredArray
from gmc_cli.formats.columns import Column, Tabular, Update
from gmc_cli.formats.columns.column import listed
from gmc_cli.formats.recording import RATE_NAME, TIME_NAME, Exported
from gmc_cli.formats.view import View
from gmc_cli.series import Array, Series

# Rounding adds an error of 0.29 steps. Denoising leaves about 0.3 of the noise, so below this it adds 1 dB or more.
_COARSE_NOISE_STEPS = 2


@dataclass
class Storage:
    """How one column's values are stored: value = stored × scale + offset. It counts the new ones that do not fit."""

    dtype: np.dtype[Any]
    scale: float = 1.0
    offset: float = 0.0
    bounds: tuple[float, float] = (-np.inf, np.inf)  # of the stored numbers
    fills: tuple[float, ...] = ()  # the stored numbers that mean "no reading"
    strict: bool = False  # those out of bounds mean that too
    clipped: int = 0

    def values(self, stored: Series) -> Series:
        """With NaN for fills."""
        if (self.scale, self.offset, self.fills, self.strict) == (1, 0, (), False) or self.dtype.kind == "c":
            return stored

        def compute(span: slice) -> Array:
            block = stored[span]
            absent = np.isin(block, self.fills) | (self.strict & ((block < self.bounds[0]) | (block > self.bounds[1])))
            return np.where(absent, np.nan, block.astype(np.float64) * self.scale + self.offset)

        return View(np.dtype(np.float32 if self.dtype.char in "ef" else np.float64), len(stored), compute)

    def merge(self, old: Array, new: Array) -> Array:
        """The stored numbers, but for those whose new value is finite."""
        changed, (low, high) = np.isfinite(new), self.bounds
        wanted = (new[changed].astype(np.result_type(new, np.float64)) - self.offset) / self.scale
        if self.dtype.kind in "iu":
            whole = np.iinfo(self.dtype)
            top = whole.max if whole.bits < 64 else np.nextafter(float(whole.max), 0)
            wanted, low, high = np.rint(wanted), max(low, whole.min), min(high, top)
        merged, fitted = old.copy(), wanted if self.dtype.kind == "c" else wanted.clip(low, high)
        # A reading that was at a limit already has lost nothing.
        self.clipped += int(np.count_nonzero((fitted != wanted) & (fitted != old[changed])))
        fitted = fitted.astype(self.dtype)
        merged[changed] = np.where(np.isin(fitted, self.fills), old[changed], fitted)  # no reading becomes a fill
        return merged

    def is_coarse(self, update: Update) -> bool:
        noise = float(update.noise[: 1 << 12].max(initial=0))
        return self.dtype.kind in "iu" and 0 < noise < _COARSE_NOISE_STEPS * abs(self.scale)


class Typed(Tabular):
    """A recording whose columns keep their types."""

    storages: dict[Column, Storage]
    left: Sequence[str] = ()  # what the file has beside its columns, which no other format takes

    @property
    def is_long(self) -> bool:
        return any(route.groups for route in self.found.routes)

    def settle(self, updates: dict[Column, Update]) -> list[str]:
        """After writing: note where rounding costs much, and return warnings."""
        coarse = [column.label for column, update in updates.items() if self.storages[column].is_coarse(update)]
        note = f"rounding to the stored integers costs much of the gain in {listed(coarse)}; -o NAME.npz keeps floats"
        self.notes += [note] * (bool(coarse) and note not in self.notes)
        clipped = {column.label: storage.clipped for column, storage in self.storages.items() if storage.clipped}
        for storage in self.storages.values():
            storage.clipped = 0
        counted = f"{sum(clipped.values())} values of {listed(list(clipped))}"
        return [f"{counted} were clipped to the range that the file gives them; .npz has none"] * bool(clipped)

    def as_block(self, values: Sequence[Series], with_time: bool) -> Exported:
        matrices, lost = super().as_block(values, with_time)
        if with_time and self.times is None and (rate := self.rate):
            times = View.of_floats(len(values[0]), lambda span: np.arange(span.start, span.stop) / rate)
            matrices.insert(0, StoredArray.of_columns(TIME_NAME, [times]))
        return matrices, [*lost, *self.left]

    def as_variables(self, values: Sequence[Series]) -> Exported:
        """With the other columns of numbers, where rows stay rows. A signal's own rate is named after it."""
        matrices, lost = super().as_block(values, with_time=True)
        for column in () if self.is_long else self.found.roles:
            if column.label in lost and column.stored is not None and column.kind in ("real", "complex"):
                matrices.append(StoredArray.of_columns(column.label, [column.stored]))
                lost.remove(column.label)
        for channel in self.channels:
            if channel.timing and channel.timing.rate and channel.timing.times is None:
                matrices.append(StoredArray(f"{channel.name}_{RATE_NAME}", (), [np.array([channel.timing.rate])]))
        left = [name for name in self.left if not (self.rate and is_rate_name(name))]
        return matrices + self.rate_variable(), lost + left


@contextmanager
def reading(format: str) -> Iterator[None]:
    """The libraries raise a dozen kinds of error for a broken file, among them OSErrors that have no number."""
    try:
        yield
    except (GmcError, MemoryError):
        raise
    except Exception as error:
        if getattr(error, "errno", None) not in (None, errno.EINVAL):  # the latter is a seek to a wild offset
            raise
        raise Damaged(f"the {format} file is cut short or damaged; copy or export it again") from error
