"""Stores users' files as layers, so that taking one away brings back what it had replaced."""

from pathlib import Path

import polars as pl

from tasks.portfolios.progress import mark_changes
from tasks.portfolios.store import supersede
from tasks.run import Run
from warehouse.connection import Warehouse, sql_file

_ENTRIES = "internal.book_entries"


def add_layer(warehouse: Warehouse, entries: pl.DataFrame, source: Path) -> int:
    """The entries replace those of their portfolios and dates. Gives the new layer's number."""
    layer = int(warehouse.scalar(f"SELECT coalesce(max(layer), 0) + 1 FROM {_ENTRIES}"))
    warehouse.execute(
        sql_file(__file__, "add_layer"),
        fresh=entries,
        source=str(source),
        layer=layer,
        earliest=entries["as_of"].min(),
    )
    touched = warehouse.frame("FROM compared")
    warehouse.execute("DROP TABLE compared")
    warehouse.execute(sql_file(__file__, "restack"), touched=touched)
    changed = entries.join(touched.filter("is_changed"), ["portfolio", "as_of"], how="semi")
    _mark(warehouse, changed)
    return layer


def record_replaced(run: Run, layer: int) -> int:
    """Record the entries that a layer has covered with others. Gives how many were of a log."""
    warehouse = run.warehouse
    warehouse.execute(sql_file(__file__, "covered"), layer=layer)
    _supersede(run, "FROM covered")
    trades = warehouse.scalar("SELECT count(*) FROM covered WHERE action <> 'hold'")
    warehouse.execute("DROP TABLE covered")
    return int(trades)


def remove_entries(
    run: Run, condition: str, /, keep_record: bool = True, **parameters: object
) -> list[str]:
    """Take out the entries that meet an SQL condition. Gives the portfolios that had any."""
    warehouse, chosen = run.warehouse, f"FROM {_ENTRIES} WHERE {condition}"
    gone = warehouse.frame(f"SELECT portfolio, as_of, ticker, kind {chosen}", **parameters)
    if keep_record:
        _supersede(run, f"{chosen} AND in_force", **parameters)
    warehouse.execute(f"DELETE {chosen}", **parameters)
    warehouse.execute(sql_file(__file__, "restack"), touched=gone)
    _mark(warehouse, gone)
    return gone["portfolio"].unique().sort().to_list()


def _mark(warehouse: Warehouse, entries: pl.DataFrame) -> None:
    """A declared kind also changes the days on which the instrument stood under another or none."""
    restated = warehouse.frame(
        f"SELECT portfolio, min(as_of) AS as_of FROM {_ENTRIES} AS stored "
        "JOIN declared USING (portfolio, ticker) "
        "WHERE stored.kind IS DISTINCT FROM declared.kind GROUP BY ALL",
        declared=entries.select("portfolio", "ticker", "kind").drop_nulls().unique(),
    )
    mark_changes(warehouse, pl.concat([entries.select("portfolio", "as_of"), restated]))


def _supersede(run: Run, query: str, /, **parameters: object) -> None:
    rows = f"SELECT * EXCLUDE (layer, in_force) FROM ({query})"
    supersede(run, "holdings", f"{rows} WHERE action = 'hold'", **parameters)
    supersede(run, "trades", f"{rows} WHERE action <> 'hold'", **parameters)
