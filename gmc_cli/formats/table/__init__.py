"""Text tables, which come back byte for byte except for their signal cells.

`reading` runs the steps in order: `text` (encoding), `dialect` (separator, decimal mark), `body`, `header` and `layout`
(where the data starts and what its columns hold), `scan` (one pass that stores the values), `roles` and `clock`
(signals and times), `timeline` (rate and gaps). `writing` reads the file again and splices in what `render` spells.
"""

from gmc_cli.formats.table.reading import SUFFIXES, read

__all__ = ["SUFFIXES", "read"]
