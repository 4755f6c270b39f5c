"""Text tables, which come back byte for byte except for their signal cells.

`reading` runs the steps in order: `text` (encoding), `dialect` (separator, decimal mark), `body`, `header` and `layout`
(where the data starts and how its columns are written), `scan` (one pass that stores the values), and then `columns`
says what they are. `writing` reads the file again and splices in what `render` spells.
"""

from gmc_cli.formats.table.reading import read

__all__ = ["read"]
