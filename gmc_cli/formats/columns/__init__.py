"""Decides what a column is, from its name and values, for every format.

A format hands its `Column`s to `interpret`. `judging` sorts them into tables; `keys` or `turns`, and `groups`, part a
long table into series, and `folding` joins one that runs along the lines. `roles` names each column from its `profile`,
its `traits` and `states`; `timekeeping` picks the `clock`, and `timeline` gets rate and gaps from it; `habits` finds a
signal's special `levels` and its `circle`. The `Interpretation` holds the channels, and `restoring` turns their new
values back into each column's.
"""

from gmc_cli.formats.columns.column import Column
from gmc_cli.formats.columns.interpretation import Interpretation, interpret
from gmc_cli.formats.columns.restoring import Update
from gmc_cli.formats.columns.tabular import Tabular

__all__ = ["Column", "Interpretation", "Tabular", "Update", "interpret"]
