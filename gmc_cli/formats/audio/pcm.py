"""Uncompressed samples to and from floats. libsndfile would round down, and wrap µ-law and A-law around."""

from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import numpy as np

from gmc_cli.series import Array

Law = Literal["signed", "unsigned", "float", "ulaw", "alaw"]

# Lossy codecs hold floats, and their decoders overshoot full scale on any loud recording.
LOSSY_CEILING = 2.0


@dataclass
class Limiter:
    """Brings samples into a format's range, and counts those that did not fit."""

    clipped: int = 0
    missing: int = 0

    def clip(self, block: Array, low: float, high: float) -> Array:
        present = np.isfinite(block)
        if not present.all():
            self.missing += int(np.count_nonzero(~present))
            block = np.where(present, block, 0)
        self.clipped += int(np.count_nonzero((block < low) | (block > high)))
        return np.clip(block, low, high)

    def integers(self, block: Array, bits: int) -> Array:
        """The nearest values with that many bits, in the high bits of an int32."""
        scale = 2.0 ** (bits - 1)
        with np.errstate(over="ignore", invalid="ignore"):
            steps = np.rint(np.multiply(block, scale, dtype=np.float64))
        return self.clip(steps, -scale, scale - 1).astype(np.int32) << (32 - bits)

    def warnings(self) -> list[str]:
        reports = [
            (self.clipped, "past full scale clipped; a float WAV or .npy file has no such limit"),
            (self.missing, "missing, and written as silence"),
        ]
        return [f"{count} sample{'s' * (count > 1)} {what}" for count, what in reports if count]


@dataclass(frozen=True)
class Pcm:
    law: Law
    width: int  # bytes for a sample
    order: str  # "<" or ">"
    bits: int  # how many of the highest bits are in use

    @property
    def is_valid(self) -> bool:
        widths = {"signed": (1, 2, 3, 4), "float": (4, 8)}.get(self.law, (1,))
        return self.width in widths and 0 < self.bits <= 8 * self.width

    @property
    def subtype(self) -> str:
        """libsndfile's name for it."""
        if self.law == "signed":
            return "PCM_S8" if self.width == 1 else f"PCM_{8 * self.width}"
        return {"unsigned": "PCM_U8", "float": "FLOAT" if self.width == 4 else "DOUBLE"}.get(self.law, self.law.upper())

    @property
    def dtype(self) -> np.dtype[Any]:
        """The narrowest float that holds every sample exactly."""
        return np.dtype(np.float64 if self.subtype in ("PCM_32", "DOUBLE") else np.float32)

    def decode(self, data: bytes) -> Array:
        if self.law == "float":
            values = np.frombuffer(data, f"{self.order}f{self.width}")
            return np.where(np.isnan(values), np.nan, values)  # a signalling NaN would trip all later arithmetic
        if self.law in ("ulaw", "alaw"):
            return _levels(self.law)[np.frombuffer(data, np.uint8)]
        if self.law == "unsigned":
            integers = (np.frombuffer(data, np.uint8) ^ 0x80).view(np.int8)
        elif self.width == 3:
            padded = np.zeros((len(data) // 3, 4), np.uint8)
            padded[:, self._high_bytes] = np.frombuffer(data, np.uint8).reshape(-1, 3)
            integers = padded.view(f"{self.order}i4").ravel() >> 8
        else:
            integers = np.frombuffer(data, f"{self.order}i{self.width}")
        return np.multiply(integers, 2.0 ** (1 - 8 * self.width), dtype=self.dtype)

    def encode(self, block: Array, limiter: Limiter) -> bytes:
        if self.law == "float":
            with np.errstate(over="ignore", invalid="ignore"):
                return block.astype(f"{self.order}f{self.width}").tobytes()
        if self.law in ("ulaw", "alaw"):
            codes = np.argsort(_levels(self.law), kind="stable").astype(np.uint8)
            levels = _levels(self.law)[codes]
            block = limiter.clip(block, -1, 1)
            nearest = np.searchsorted((levels[1:] + levels[:-1]) / 2, block, "right")
            nearest[(block == 0) & np.signbit(block)] = 127  # µ-law has a code for each zero
            return codes[nearest].tobytes()
        integers = limiter.integers(block, self.bits).ravel()
        if self.law == "unsigned":
            return ((integers >> 24) + 0x80).astype(np.uint8).tobytes()
        if self.width == 3:
            return integers.astype(f"{self.order}i4").view(np.uint8).reshape(-1, 4)[:, self._high_bytes].tobytes()
        return (integers >> (32 - 8 * self.width)).astype(f"{self.order}i{self.width}").tobytes()

    @property
    def _high_bytes(self) -> slice:
        return slice(1, 4) if self.order == "<" else slice(0, 3)


@cache
def _levels(law: str) -> Array:
    """The value of each of the 256 codes of ITU-T G.711."""
    code = np.arange(256) ^ (0xFF if law == "ulaw" else 0x55)
    sign, exponent, mantissa = 1.0 - 2 * (code >> 7), (code >> 4) & 7, code & 15
    if law == "ulaw":
        levels = sign * (((8 * mantissa + 132) << exponent) - 132)
    else:
        levels = -sign * np.where(exponent == 0, 16 * mantissa + 8, (8 * mantissa + 132) << exponent)
    return (levels / 32768).astype(np.float32)
