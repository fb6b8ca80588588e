"""Merges accepted rows into `internal.quotes`. Within a kind of source, a later row replaces.

The rows that are replaced and those that are repeated are recorded, so that what each source gave
can be put together again.
"""

from collections.abc import Sequence

import polars as pl

from schemas.quotes import BASICS, DAY, DETAILS, VALUES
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
        .with_columns(
            outcome=_outcome(),
            replaces=pl.col("close_stored").is_not_null(),
            released=pl.col("released")
            | (_are_same(BASICS) & pl.col("released_stored").eq_missing(True)),
        )
    )
    is_repeat = pl.col("outcome") == "unchanged"
    _store_news(warehouse, rows.filter(~is_repeat).select(*incoming.columns, "basis", "replaces"))
    _store_repeats(warehouse, rows.filter(is_repeat))
    return rows.select("source_id", "outcome")


def _store_news(warehouse: Warehouse, news: pl.DataFrame) -> None:
    if news.height:
        replaced = news.filter("replaces").select(*DAY, "basis")
        warehouse.execute(
            sql_file(__file__, "store_quotes"),
            news=news.drop("replaces").sort("ticker", "date"),
            replaced=replaced,
            replaced_from=replaced["date"].min(),
        )


def _store_repeats(warehouse: Warehouse, rows: pl.DataFrame) -> None:
    if rows.height:
        given = pl.sum_horizontal(
            pl.col(name).is_not_null().cast(pl.Int32) * 2**bit for bit, name in enumerate(VALUES)
        )
        repeats = rows.select(*DAY, "basis", "source_id", "source_row", given=given)
        warehouse.execute(
            "INSERT INTO internal.repeated_quotes BY NAME FROM repeats",
            repeats=repeats.sort("ticker", "date"),
        )


def _are_same(names: Sequence[str]) -> pl.Expr:
    return pl.all_horizontal(pl.col(name).eq_missing(pl.col(f"{name}_stored")) for name in names)


def _outcome() -> pl.Expr:
    # A bare close that agrees has nothing to add, and must not wipe out stored trades.
    is_bare = pl.all_horizontal(pl.col(name).is_null() for name in BASICS if name != "close")
    adds_nothing = is_bare & _are_same(["close"]) & pl.col("volume_stored").ne_missing(0)
    no_new_details = (pl.col(name).is_null() | _are_same([name]) for name in DETAILS)
    return (
        pl.when(_are_same(BASICS) | adds_nothing, *no_new_details)
        .then(pl.lit("unchanged"))
        .when("is_known")
        .then(pl.lit("changed"))
        .otherwise(pl.lit("added"))
    )
