"""Stores users' files as layers, so that taking one away brings back what it had replaced.

A layer's number is the file's `source_id`.
"""

from hashlib import file_digest
from pathlib import Path

import polars as pl

from tasks.portfolios.store import supersede
from tasks.run import Run
from warehouse.connection import Warehouse, sql_file

_ENTRIES = "internal.book_entries"


def add_layer(
    warehouse: Warehouse, entries: pl.DataFrame, source: Path, add: bool, is_routine: bool
) -> int:
    """Store entries over those of their portfolios and dates, and return the new layer's number.

    With `add`, a log lies beside the stored one. A statement always replaces that of its date.
    """
    layer = int(warehouse.scalar("SELECT coalesce(max(source_id), 0) + 1 FROM sources"))
    warehouse.execute(
        sql_file(__file__, "add_layer"),
        fresh=entries,
        source=str(source),
        layer=layer,
        earliest=entries["as_of"].min(),
        add=add,
        is_routine=is_routine,
    )
    touched = warehouse.frame("FROM compared")
    warehouse.execute("DROP TABLE compared")
    warehouse.execute(sql_file(__file__, "restack"), touched=touched)
    return layer


def record_source(run: Run, layer: int, source: Path, rows: int) -> None:
    """Give the layer its row in `sources`, unless the file's `rows` were all stored before."""
    with source.open("rb") as file:
        checksum = file_digest(file, "sha256").hexdigest()
    run.warehouse.execute(
        sql_file(__file__, "record_source"), layer=layer, rows=rows, sha256=checksum, run_id=run.id
    )


def repeats(warehouse: Warehouse, entries: pl.DataFrame) -> pl.DataFrame:
    """Return, for each portfolio of a log, how many of its rows are `repeated` from stored logs,
    and whether one stored file has given them all (`is_loaded`)."""
    logged = entries.filter(pl.col("action") != "hold")
    return warehouse.frame(sql_file(__file__, "repeated_entries"), fresh=logged)


def record_replaced(run: Run, layer: int) -> int:
    """Record the entries that a layer has covered with others. Return how many were of a log."""
    warehouse = run.warehouse
    warehouse.execute(sql_file(__file__, "covered"), layer=layer)
    _supersede(run, "FROM covered")
    trades = warehouse.scalar("SELECT count(*) FROM covered WHERE action <> 'hold'")
    warehouse.execute("DROP TABLE covered")
    return int(trades)


def remove_entries(
    run: Run, condition: str, /, keep_record: bool = True, **parameters: object
) -> list[str]:
    """Take out the entries that meet an SQL condition. Return the portfolios that had any."""
    warehouse, chosen = run.warehouse, f"FROM {_ENTRIES} WHERE {condition}"
    gone = warehouse.frame(f"SELECT portfolio, as_of {chosen}", **parameters)
    if keep_record:
        _supersede(run, f"{chosen} AND in_force", **parameters)
    warehouse.execute(f"DELETE {chosen}", **parameters)
    warehouse.execute(sql_file(__file__, "restack"), touched=gone)
    return gone["portfolio"].unique().sort().to_list()


def _supersede(run: Run, query: str, /, **parameters: object) -> None:
    rows = f"SELECT * EXCLUDE (layer, in_force, is_added) FROM ({query})"
    supersede(run, "holdings", f"{rows} WHERE action = 'hold'", **parameters)
    supersede(run, "trades", f"{rows} WHERE action <> 'hold'", **parameters)
