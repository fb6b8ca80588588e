"""The kinds of table that can be ingested. To read one more, add its reader to `KINDS`."""

from collections.abc import Callable
from pathlib import Path

from marketfiles.bonds import read_bonds
from marketfiles.columns import identify_columns
from marketfiles.lists import read_list
from marketfiles.reading import Reading, ReadOptions
from marketfiles.series import read_series
from marketfiles.table import Table

Kind = Callable[[Path, Table, ReadOptions], Reading | None]
"""A kind's reader gives None for a table of another kind, and refuses a faulty one of its own."""

KINDS: tuple[Kind, ...] = (
    read_bonds,
    read_list,
)


def read_as_its_kind(path: Path, table: Table, options: ReadOptions) -> Reading:
    """The first kind that knows the table reads it. A table that none knows may hold prices."""
    for kind in KINDS:
        if reading := kind(path, table, options):
            return reading
    return read_series(path, table, identify_columns(table, options), options)
