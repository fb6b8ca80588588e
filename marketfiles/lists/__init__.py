"""Tables that hold no prices: dividends, splits, renames, listings and the members of an index."""

from pathlib import Path

from marketfiles.lists.companies import is_of_companies, read_companies
from marketfiles.lists.events import is_of_events, read_events
from marketfiles.lists.fields import Fields, find_fields
from marketfiles.reading import Reading, ReadOptions
from marketfiles.table import Table


def read_list(path: Path, table: Table, options: ReadOptions) -> Reading | None:
    """None for a table that is no list, and so may hold prices."""
    places = find_fields(table)
    if options.close_column is not None or {"date", "price"} <= places.keys():
        return None
    fields = Fields(path, table, places, options)
    if is_of_events(fields):
        return read_events(fields)
    return read_companies(fields) if is_of_companies(fields) else None
