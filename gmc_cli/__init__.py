"""Denoising with the generalized minimax-concave (GMC) penalty. The names in `__all__` are the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "1.1.0"
__all__ = [
    "Denoised",
    "GmcError",
    "LiveDenoiser",
    "Solution",
    "denoise",
    "firm",
    "generalized_huber",
    "gmc_penalty",
    "huber",
    "mc_penalty",
    "mend",
    "soft",
    "solve",
]

if TYPE_CHECKING:
    from gmc_cli.api import Denoised, denoise, mend
    from gmc_cli.core.matrix import solve
    from gmc_cli.core.penalties import firm, generalized_huber, gmc_penalty, huber, mc_penalty, soft
    from gmc_cli.core.solver import Solution
    from gmc_cli.errors import GmcError
    from gmc_cli.live.denoiser import LiveDenoiser
else:
    _HOMES = {
        "Denoised": "api",
        "denoise": "api",
        "mend": "api",
        "GmcError": "errors",
        "LiveDenoiser": "live.denoiser",
        "Solution": "core.solver",
        "solve": "core.matrix",
    }

    # Imported on first use, so that the command starts without NumPy.
    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"gmc_cli.{_HOMES.get(name, 'core.penalties')}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
