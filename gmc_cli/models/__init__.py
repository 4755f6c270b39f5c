"""The models. A new one is a file here, with a subclass of `Model`, and a line in the catalogue."""

from typing import Any

from gmc_cli import catalogue
from gmc_cli.models.base import Model

MODELS: dict[str, type[Model]] = {name: catalogue.load("models", name) for name in catalogue.MODELS}


def build(name: str, settings: dict[str, Any]) -> Model:
    return MODELS[name](**settings)
