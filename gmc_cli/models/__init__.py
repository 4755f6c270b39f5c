"""The three models. A new one is a subclass of `Model` and an entry here."""

from typing import Any

from gmc_cli.models.base import Model
from gmc_cli.models.dft import Dft
from gmc_cli.models.sass import Sass
from gmc_cli.models.stft import Stft

MODELS: dict[str, type[Model]] = {"dft": Dft, "stft": Stft, "sass": Sass}


def build(name: str, settings: dict[str, Any]) -> Model:
    return MODELS[name](**settings)
