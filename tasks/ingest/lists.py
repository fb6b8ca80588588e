"""Stores what lists give, and works out `listings`, `internal.events` and `internal.facts`."""

import polars as pl

from tasks.ingest import in_force
from warehouse.connection import Warehouse, sql_file

_VERSIONS = {
    "listings": in_force.listing_versions,
    "events": in_force.event_versions,
    "facts": in_force.fact_versions,
}


def keep_lists(warehouse: Warehouse, **incoming: pl.DataFrame) -> pl.DataFrame:
    """Takes `listings`, `events` and `facts`. Gives the `source_id` and `outcome` of each row."""
    outcomes = []
    for name, rows in incoming.items():
        if rows.height:
            warehouse.execute(f"INSERT INTO internal.given_{name} BY NAME FROM new", new=rows)
            versions = _VERSIONS[name](_given(warehouse, name))
            news = versions.filter(pl.col("source_id") >= rows["source_id"].min())
            outcomes.append(news.select("ticker", *in_force.ORIGIN, "outcome"))
    if not outcomes:
        return pl.DataFrame(schema={"source_id": pl.Int32, "outcome": pl.String})
    # One row of a file may give several facts, and counts once.
    outcome = pl.col("outcome")
    return (
        pl.concat(outcomes)
        .group_by("ticker", *in_force.ORIGIN)
        .agg(outcome=pl.when(outcome.n_unique() == 1).then(outcome.first()))
        .select("source_id", outcome.fill_null("changed"))
    )


def apply_lists(warehouse: Warehouse) -> None:
    """Work out which of the rows that lists have given are in force."""
    listings = in_force.listings_in_force(_given(warehouse, "listings"))
    warehouse.execute(
        sql_file(__file__, "apply_lists"),
        new_listings=listings,
        new_events=in_force.events_in_force(_given(warehouse, "events")),
        new_facts=in_force.facts_in_force(_given(warehouse, "facts"), listings),
    )


def _given(warehouse: Warehouse, name: str) -> pl.DataFrame:
    return warehouse.frame(f"FROM internal.given_{name}")
