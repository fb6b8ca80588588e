"""Merges accepted rows into `internal.quotes`. Within a kind of source, a later row replaces."""

import polars as pl

from schemas.quotes import DAY, VALUES
from tasks.ingest.bases import assign_bases
from warehouse.connection import Warehouse, sql_file

DELIVERY = ("source_id", "ticker", "kind")


def merge_quotes(warehouse: Warehouse, incoming: pl.DataFrame) -> pl.DataFrame:
    """Store rows of `DAY`, `VALUES`, `source_id`, `source_row` and `released`.

    Gives the `source_id` and `outcome` of each: added, changed or unchanged.
    """
    outcomes = [pl.DataFrame(schema={"source_id": pl.Int32, "outcome": pl.String})]
    while incoming.height:
        ready, incoming = _without_overlaps(incoming)
        outcomes.append(_merge(warehouse, ready))
    return pl.concat(outcomes)


def _without_overlaps(incoming: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A file that shares days of a stock with an earlier file waits until that one is stored."""
    if incoming.select(DAY).hash_rows().n_unique() == incoming.height:
        return incoming, incoming.clear()
    is_later = pl.col("source_id") > pl.min("source_id").over(DAY)
    waiting = incoming.filter(is_later).select(DELIVERY).unique()
    return incoming.join(waiting, DELIVERY, "anti"), incoming.join(waiting, DELIVERY, "semi")


def _merge(warehouse: Warehouse, incoming: pl.DataFrame) -> pl.DataFrame:
    spans = incoming.group_by("ticker", "kind").agg(first=pl.min("date"), last=pl.max("date"))
    stored = warehouse.frame(
        sql_file(__file__, "stored_quotes"), spans=spans, since=spans["first"].min()
    )
    extents = warehouse.frame(
        "SELECT ticker, kind, basis, min(date) AS first, max(date) AS last "
        "FROM internal.quotes SEMI JOIN spans USING (ticker, kind) GROUP BY ALL",
        spans=spans,
    )
    rows = incoming.join(assign_bases(incoming, stored, extents), DELIVERY)
    known_days = stored.select(DAY).unique().with_columns(is_known=True)
    rows = (
        rows.join(stored, (*DAY, "basis"), "left", suffix="_stored")
        .join(known_days, DAY, "left")
        .with_columns(outcome=_outcome(), replaces=pl.col("close_stored").is_not_null())
    )
    news = rows.filter(pl.col("outcome") != "unchanged").select(
        *incoming.columns, "basis", "replaces"
    )
    if news.height:
        warehouse.execute(
            sql_file(__file__, "store_quotes"),
            news=news.drop("replaces").sort("ticker", "date"),
            replaced=news.filter("replaces").select(*DAY, "basis"),
            changes=news.group_by("ticker").agg(since=pl.min("date")),
        )
    return rows.select("source_id", "outcome")


def _outcome() -> pl.Expr:
    def is_same(name: str) -> pl.Expr:
        return pl.col(name).eq_missing(pl.col(f"{name}_stored"))

    # A bare close that agrees has nothing to add, and must not wipe out stored trades.
    is_bare = pl.all_horizontal(pl.col(name).is_null() for name in VALUES if name != "close")
    adds_nothing = is_bare & is_same("close") & pl.col("volume_stored").ne_missing(0)
    return (
        pl.when(pl.all_horizontal(map(is_same, VALUES)) | adds_nothing)
        .then(pl.lit("unchanged"))
        .when("is_known")
        .then(pl.lit("changed"))
        .otherwise(pl.lit("added"))
    )
