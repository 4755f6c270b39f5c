"""What the Python API's functions share: their messages name arguments, where the command's name options."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from gmc_cli.errors import GmcError
from gmc_cli.series import Array

_OPTION = re.compile(r"(?<![\w-])--([a-z]+(?:-[a-z]+)*)(?: (fb|dr|dft|stft|sass|tv)\b)?")


def reworded(message: str) -> str:
    message = message.replace(", or a frequency such as 3Hz", "")  # only the command takes a unit
    return _OPTION.sub(lambda found: found[1].replace("-", "_") + (f'="{found[2]}"' if found[2] else ""), message)


@contextmanager
def naming_arguments() -> Iterator[None]:
    """Also a decorator."""
    try:
        yield
    except GmcError as error:
        error.args = (reworded(str(error)),)
        raise


def as_array(values: ArrayLike, name: str) -> Array:
    try:
        return np.asarray(values)
    except ValueError:
        raise GmcError(f"{name} has rows of different lengths") from None
