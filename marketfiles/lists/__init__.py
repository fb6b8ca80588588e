"""Tables that hold no prices: corporate actions, listings, members of an index and haircuts."""

from pathlib import Path

from marketfiles.lists.actions import is_of_actions
from marketfiles.lists.companies import is_of_companies, read_companies
from marketfiles.lists.events import is_of_events, read_events
from marketfiles.lists.fields import Fields, find_fields
from marketfiles.lists.haircuts import is_of_haircuts, read_haircuts
from marketfiles.reading import Reading, ReadOptions
from marketfiles.table import Table


def read_list(path: Path, table: Table, options: ReadOptions) -> Reading | None:
    """None for a table that is no list, and so may hold prices."""
    places = find_fields(table)
    fields = Fields(path, table, places, options)
    if options.close_column is not None:
        return None
    if is_of_haircuts(fields):
        return read_haircuts(fields)
    if {"date", "price"} <= places.keys() and not is_of_actions(fields):
        return None
    if is_of_events(fields):
        return read_events(fields)
    return read_companies(fields) if is_of_companies(fields) else None
