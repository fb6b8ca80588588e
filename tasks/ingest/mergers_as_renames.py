"""Refuses a list that renames a stock onto the code of another, which would mix their prices."""

import polars as pl

from marketfiles.reading import Readings, Unreadable
from tasks.returns.renames import NOT_A_RENAME, false_renames, listed_renames
from warehouse.connection import Warehouse


def find_mergers_as_renames(warehouse: Warehouse, readings: Readings) -> list[Unreadable]:
    """Returns one refusal for each file with a rename that the stored prices speak against."""
    incoming = readings.events().filter(kind="rename")
    if incoming.is_empty():
        return []
    given = pl.concat([listed_renames(warehouse), incoming], how="diagonal")
    wrong = incoming.join(false_renames(warehouse, given), ("ticker", "date", "new_ticker"))
    refusals = []
    for row in wrong.sort("file", "row").unique("file", keep="first").iter_rows(named=True):
        path = readings.files[row["file"]].path
        refusals.append(Unreadable(path, f"{path}, row {row['row']}: {NOT_A_RENAME.format(**row)}"))
    return refusals
