"""The models and repairs there are, each with a few words for --help, which must not wait for NumPy.

A name here stands for the class of that name, capitalised, in the file of that name.
"""

from importlib import import_module
from typing import Any

MODELS = {
    "dft": "steady tones",
    "stft": "speech, music and chirps",
    "sass": "smooth signals with jumps or corners",
    "tv": "flat steps",
}
# In the order that they are made.
REPAIRS = {
    "gaps": "dropouts and missing cells",
    "clipping": "flattened peaks",
    "clicks": "clicks, crackle and spikes",
    "hum": "the mains and its harmonics",
}


def load(package: str, name: str) -> Any:
    return getattr(import_module(f"gmc_cli.{package}.{name}"), name.capitalize())
