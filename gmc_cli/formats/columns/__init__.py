"""Decides what a column is, from its name and values, for every format.

A format hands its `Column`s to `interpret`. `profile` sums each up and `traits` says what it resembles; `timekeeping`
picks the `clock`, with `calendars` for dates, and `timeline` gets rate and gaps from it; `roles` names the signals.
The `Interpretation` holds the channels, and turns their new values back into each column's.
"""

from gmc_cli.formats.columns.column import Column
from gmc_cli.formats.columns.interpretation import Interpretation, Tabular, Update, interpret

__all__ = ["Column", "Interpretation", "Tabular", "Update", "interpret"]
