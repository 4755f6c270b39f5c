"""What the user asked of the denoiser, checked once. Imports nothing heavy, so that --help stays quick."""

import math
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Literal, get_args

from gmc_cli.catalogue import MODELS, REPAIRS
from gmc_cli.errors import GmcError, SettingError

SolverName = Literal["auto", "fb", "dr"]

DEFAULT_GAMMA = 0.7
AUTOMATIC_GAMMA = 0.5
DEFAULT_RELATIVE_LAM = 0.5
DEFAULT_TOL = 1e-3
DEFAULT_MAX_ITER = 20_000

MAX_NFFT = 1 << 21
MAX_FRAME = 1 << 16
# By order: the lowest cut-off at which the tests show SASS's banded solves to be accurate.
MIN_FC = {1: 0.0001, 2: 0.0002, 3: 0.003, 4: 0.015}

OWNERS = {"nfft": "dft", "frame": "stft", "fc": "sass", "fc_hz": "sass", "order": "sass", "diff_order": "sass"}


@dataclass(frozen=True)
class Settings:
    """None means: choose it from the signal."""

    model: str | None = None
    exact: bool = False  # `lam` is the paper's λ in the signal's units; otherwise it is relative to the noise
    lam: float | None = None
    gamma: float | None = None
    sigma: float | None = None
    refit: bool | None = None
    solver: SolverName = "auto"
    tol: float | None = None
    max_iter: int | None = None
    nfft: int | None = None
    frame: int | None = None
    fc: float | None = None  # cycles per sample
    fc_hz: float | None = None  # becomes `fc` once a file's rate is known
    order: int | None = None
    diff_order: int | None = None
    reduction: float | None = None  # in dB: the most that the noise is lowered by
    keep_tones: bool = False
    fast: bool = False
    repair: tuple[str, ...] = ()  # as the user spelled them; `repairs` has what they stand for
    mains: float | None = None  # in Hz
    max_gap: int | None = None  # in samples
    mend_only: bool = False  # remove no noise

    def __post_init__(self) -> None:
        require(self.model in (None, *MODELS), "--model", self.model, f"one of {', '.join(MODELS)}")
        if self.exact and None in (self.model, self.lam):
            raise SettingError("exact=True needs a model and a lam")
        for name in "lam", "sigma", "fc", "reduction", "mains":
            require_number(name, getattr(self, name))
        for name in "nfft", "frame", "order", "diff_order", "max_gap":
            require_number(name, getattr(self, name), Integral)
        check_solver(self.gamma, self.solver, self.tol, self.max_iter)
        for option, value in (
            ("--lam", self.lam),
            ("--sigma", self.sigma),
            ("--fc", self.fc_hz),
            ("--reduction", self.reduction),
            ("--mains", self.mains),
        ):
            require(value is None or 0 < value < math.inf, option, value, "a finite number above 0")
        for name, owner in OWNERS.items():
            if getattr(self, name) is not None and self.model != owner:
                option = "--" + name.removesuffix("_hz").replace("_", "-")
                raise SettingError(f"{option} belongs to --model {owner}")
        require(self.nfft is None or 2 <= self.nfft <= MAX_NFFT, "--nfft", self.nfft, f"from 2 to {MAX_NFFT}")
        valid_frame = self.frame is None or (4 <= self.frame <= MAX_FRAME and self.frame % 4 == 0)
        require(valid_frame, "--frame", self.frame, f"a multiple of 4 from 4 to {MAX_FRAME}")
        self._check_sass()
        self._check_repairs()

    @property
    def strength(self) -> float:
        """The relative λ, as a multiple of the default."""
        return 1.0 if self.exact or self.lam is None else self.lam / DEFAULT_RELATIVE_LAM

    @property
    def repairs(self) -> tuple[str, ...]:
        """The kinds of damage to mend, in order."""
        asked = {"clicks" if kind == "spikes" else kind for kind in self.repair} | ({"hum"} if self.mains else set())
        return tuple(kind for kind in REPAIRS if asked & {kind, "all"})

    @property
    def wants_refit(self) -> bool:
        return not self.exact if self.refit is None else self.refit

    @property
    def thins(self) -> bool:
        """Whether narrow noise in sound is filtered ahead of the solve, which is then not one plain GMC estimate."""
        return not self.exact and self.refit is not False and self.model in (None, "stft") and self.strength >= 0.5

    @property
    def resolved_gamma(self) -> float:
        return (DEFAULT_GAMMA if self.exact else AUTOMATIC_GAMMA) if self.gamma is None else self.gamma

    @property
    def resolved_tol(self) -> float | None:
        """None stands for a fixed count of iterations."""
        if self.tol or self.exact:
            return self.tol or DEFAULT_TOL
        # Forward-backward's steps are small, and a list of jumps needs coefficients that have settled.
        # With --max-iter alone, the user wants to hear whether that many were enough.
        return 10 * DEFAULT_TOL if self.solver == "fb" or self.model == "sass" or self.max_iter else None

    @property
    def resolved_max_iter(self) -> int:
        return self.max_iter or DEFAULT_MAX_ITER

    def at_rate(self, rate: float | None) -> "Settings":
        """With a cut-off in Hz turned into cycles per sample."""
        if self.fc_hz is None:
            return self
        if rate is None:
            raise GmcError(
                "--fc in Hz needs the sample rate, and none is known; give --rate, or --fc in cycles per sample"
            )
        if not self.least_fc <= self.fc_hz / rate < 0.5:
            wanted = f"at least {self.least_fc * rate:g}Hz and under {rate / 2:g}Hz"
            raise GmcError(f"at a rate of {rate:g} Hz, --fc must be {wanted}, not {self.fc_hz:g}Hz")
        return replace(self, fc=self.fc_hz / rate, fc_hz=None)

    @property
    def sass_order(self) -> int:
        return self.order or max(2, self.diff_order or 1)

    @property
    def least_fc(self) -> float:
        return MIN_FC[self.sass_order]

    def _check_repairs(self) -> None:
        for kind in self.repair:
            require(kind in (*REPAIRS, "spikes", "all"), "--repair", kind, f"{', '.join(REPAIRS)}, spikes or all")
        require(self.max_gap is None or self.max_gap >= 1, "--max-gap", self.max_gap, "1 or more")

    def _check_sass(self) -> None:
        require(self.order in (None, *MIN_FC), "--order", self.order, f"from 1 to {max(MIN_FC)}")
        highest = self.order or max(MIN_FC)
        valid = self.diff_order is None or 1 <= self.diff_order <= highest
        require(valid, "--diff-order", self.diff_order, f"from 1 to the --order, {highest}")
        if self.fc is not None:
            order, lowest = self.sass_order, self.least_fc
            wanted = f"at least {lowest:.5f}".rstrip("0") + f" (at --order {order}) and under 0.5 cycles per sample"
            wanted += ", or a frequency such as 3Hz" * (self.fc >= 0.5)
            require(lowest <= self.fc < 0.5, "--fc", self.fc, wanted)


def check_solver(gamma: float | None, solver: str, tol: float | None, max_iter: int | None) -> None:
    for name, value, kind in ("gamma", gamma, Real), ("tol", tol, Real), ("max_iter", max_iter, Integral):
        require_number(name, value, kind)
    require(gamma is None or 0 <= gamma < 1, "--gamma", gamma, "at least 0 and under 1")
    require(solver in get_args(SolverName), "--solver", solver, "auto, fb or dr")
    require(tol is None or 0 < tol < 1, "--tol", tol, "above 0 and under 1")
    require(max_iter is None or max_iter >= 1, "--max-iter", max_iter, "1 or more")


def require_number(name: str, value: object, kind: type = Real) -> None:
    """Only a caller in Python can get this wrong."""
    require(value is None or isinstance(value, kind), name, repr(value), "a number" if kind is Real else "an integer")


def require(valid: bool, option: str, value: object, wanted: str) -> None:
    if not valid:
        raise SettingError(f"{option} must be {wanted}, not {value}")
