"""`gmc solve`, from its two files to its output."""

import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gmc_cli.core.linear import as_matrix, as_vector
from gmc_cli.core.matrix import ConvergenceWarning, solve
from gmc_cli.errors import GmcError, SettingError
from gmc_cli.files import guard, paths
from gmc_cli.files.atomic import atomic_output, cause
from gmc_cli.files.source import open_source
from gmc_cli.formats import matrices
from gmc_cli.report import wording
from gmc_cli.settings import Settings


def run(matrix_path: str, data_path: str, output: str, settings: Settings, quiet: bool) -> None:
    assert settings.lam is not None
    if matrix_path == data_path == "-":
        raise SettingError("only one of MATRIX and DATA can be standard input")
    guard.refuse_overwriting("-o", output, [matrix_path, data_path])
    matrices.check_output(paths.suffix(output))
    began, gamma = time.perf_counter(), settings.resolved_gamma
    with blaming(matrix_path):
        entries = _read(matrix_path)
        entries = entries.reshape(-1, 1) if entries.ndim == 1 else entries
        A = as_matrix(entries, "the matrix")
    with blaming(data_path):
        y = as_vector(_read(data_path), "the data")
        if len(y) != A.shape[0]:
            hint = "transpose the matrix" if len(y) == A.shape[1] else "there must be one for each row"
            shape = f"{A.shape[0]} rows and {A.shape[1]} columns"
            raise GmcError(
                f"it has {len(y)} values, but {wording.shown(matrix_path, 'the matrix')} has {shape}; {hint}"
            )
    with atomic_output(output) as out, warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        found = solve(
            entries, y, settings.lam, gamma, solver=settings.solver, tol=settings.tol, max_iter=settings.max_iter
        )
        matrices.write(out, paths.suffix(output), found.x)

    ceiling = np.abs(A.adjoint(y)).max()
    if not quiet:
        residual = np.hypot.reduce(np.abs(y - A.forward(found.x))) / np.sqrt(len(y))
        wording.write(f"{wording.shown(matrix_path, 'standard input')} → {wording.shown(output, 'standard output')}")
        wording.write(
            f"  {A.shape[0]:,} × {A.shape[1]:,} · λ {settings.lam:g} (x is zero from {ceiling:.4g}) · γ {gamma:g}"
        )
        wording.write(f"  {np.count_nonzero(found.x):,} non-zeros · residual RMS {residual:.4g}")
        wording.write(f"  {found.iterations:,} iterations of {found.solver} · took {time.perf_counter() - began:.2f} s")
    if not found.converged:
        missed = f"the optimality conditions fail by {found.violation:.2g} of λ"
        wording.say(
            "warning", f"not converged after {found.iterations} iterations: {missed}; raise --max-iter or --tol"
        )
    elif 0 < ceiling <= settings.lam:
        wording.say("warning", f"x is all zero; for these files, --lam must be under {ceiling:.4g}")


@contextmanager
def blaming(path: str) -> Iterator[None]:
    """Put the file's name before the cause of a failure."""
    try:
        yield
    except (SettingError, BrokenPipeError):
        raise
    except (GmcError, OSError) as error:
        raise GmcError(f"{wording.shown(path, 'standard input')}: {cause(error)}") from error


def _read(path: str) -> Any:
    with open_source(path) as source:
        return matrices.read(source.read())
