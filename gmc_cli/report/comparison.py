"""The result of `gmc compare`, as a table and as JSON."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from gmc_cli.series import Array

NAMES = {"gmc": "GMC", "l1": "L1", "debiased": "debiased L1", "ips": "IPS", "musr": "MUSR"}


@dataclass(frozen=True)
class Curve:
    """One method's results at each λ, over all the signals."""

    rmse: Array  # the mean
    nonzeros: Array  # the mean
    converged: Array  # whether all did

    @property
    def best(self) -> int:
        return int(self.rmse.argmin())


@dataclass(frozen=True)
class Comparison:
    model: str
    settings: dict[str, Any]
    gamma: float
    signals: int
    rmse_before: float
    lams: tuple[float, ...]
    curves: dict[str, Curve]

    @property
    def caption(self) -> str:
        chosen = ", ".join(f"{name.replace('_', '-')} {value:.7g}" for name, value in self.settings.items())
        return f"{self.model} ({chosen}), γ {self.gamma:g}, {self.signals} signal{'s' * (self.signals != 1)}"

    @property
    def command(self) -> str:
        """These values of λ are not on the scale that `gmc denoise` takes."""
        options = self.settings | {"lam": self.lams[self.curves["gmc"].best], "gamma": self.gamma}
        words = (f"--{name.replace('_', '-')} {value:.7g}" for name, value in options.items())
        return f"gmc {self.model}{'-denoise' * (self.model != 'sass')} INPUT {' '.join(words)}"

    @property
    def ranking(self) -> list[str]:
        return sorted(self.curves, key=lambda method: self.curves[method].rmse.min())

    @property
    def warnings(self) -> list[str]:
        found, curves = [], {NAMES[method]: curve for method, curve in self.curves.items()}
        if names := [name for name, curve in curves.items() if not curve.converged.all()]:
            found.append(f"{', '.join(names)} did not converge at every λ; raise --max-iter or --tol")
        for end, inner, word in ((0, 1, "lowest"), (len(self.lams) - 1, -2, "highest")) if self.lams[1:] else ():
            # On a plateau, the best λ lies at an end by chance.
            falling = {name for name, curve in curves.items() if curve.rmse[end] < 0.998 * curve.rmse[inner]}
            if names := [name for name, curve in curves.items() if curve.best == end and name in falling]:
                found.append(f"{', '.join(names)} did best at the {word} λ tried, {self.lams[end]:g}; extend --lams")
        return found


def table(comparison: Comparison) -> str:
    """The methods from best to worst, each at its best λ."""
    lams = comparison.lams
    lines = [
        comparison.caption,
        f"λ from {lams[0]:g} to {lams[-1]:g} in the signal's units, RMSE before {comparison.rmse_before:#.3g}",
        f"{'method':<12}{'best λ':>11}{'mean RMSE':>12}{'non-zeros':>12}",
    ]
    for method in comparison.ranking:
        curve = comparison.curves[method]
        at = curve.best
        lines.append(f"{NAMES[method]:<12}{lams[at]:>11g}{curve.rmse[at]:>#12.3g}{curve.nonzeros[at]:>12,.1f}")
    return "\n".join(lines)


def as_json(comparison: Comparison) -> str:
    lams, curves = comparison.lams, comparison.curves
    fields = {
        "lams": lams,
        "rmse": {method: curve.rmse for method, curve in curves.items()},
        "nonzeros": {method: curve.nonzeros for method, curve in curves.items()},
        "converged": {method: curve.converged for method, curve in curves.items()},
        "best": {
            method: {"lam": lams[curve.best], "rmse": curve.rmse[curve.best], "nonzeros": curve.nonzeros[curve.best]}
            for method, curve in curves.items()
        },
    }
    others = ("model", "settings", "gamma", "signals", "rmse_before", "warnings")
    fields |= {name: getattr(comparison, name) for name in others}
    return json.dumps(fields, allow_nan=False, default=lambda value: np.asarray(value).tolist())
