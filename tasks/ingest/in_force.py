"""Which of all the rows that lists have given are in force. Pure: frames in, frames out.

A later source replaces an earlier one. A row that is only repeated keeps its first source, so that
ingesting a list again changes nothing.
"""

from collections.abc import Sequence

import polars as pl

ORIGIN = ("source_id", "source_row")
LISTED = ("name", "listed", "board", "sector", "lq45")
SAME_EVENT_DAYS = 7
"""Two lists that date an event this close together mean the same event."""


def listing_versions(given: pl.DataFrame) -> pl.DataFrame:
    """A file that lacks a column, as a list of boards lacks sectors, keeps what is stored."""
    filled = given.sort(ORIGIN).with_columns(pl.col(LISTED).forward_fill().over("ticker"))
    return _versions(filled, ["ticker"], LISTED)


def event_versions(given: pl.DataFrame) -> pl.DataFrame:
    key = ["ticker", "kind", "date"]
    same_amount = (*key, "dividend_idr")
    filled = given.sort(ORIGIN).with_columns(
        pl.col("payment_date").forward_fill().over(same_amount),
        pl.col("released").any().over(same_amount),
    )
    values = ("share_ratio", "dividend_idr", "payment_date", "adjusted", "new_ticker")
    return _versions(filled, key, (*values, "old", "new", "price_idr", "last_date"))


def fact_versions(given: pl.DataFrame) -> pl.DataFrame:
    """A stock has one board at a time, but is in many indices.

    `roll` names the list that a row belongs to: an index, the haircuts, or the stocks of a board.
    """
    of_members = (pl.col("fact") == "index") | pl.col("complete")
    rows = given.with_columns(
        roll=pl.when(fact="haircut").then("fact").when(of_members).then("value")
    )
    key = ["ticker", "fact", "roll", "first_date"]
    return _versions(rows, key, ("value", "last_date", "complete"))


def listings_in_force(given: pl.DataFrame) -> pl.DataFrame:
    return listing_versions(given).filter("is_newest").select(given.columns)


def events_in_force(given: pl.DataFrame) -> pl.DataFrame:
    events = event_versions(given).filter("is_newest")
    moved = events.join(events, ("ticker", "kind"), suffix="_other").filter(
        pl.col("last_source_other") > pl.col("last_source"),
        (pl.col("date_other") - pl.col("date")).dt.total_days().abs() <= SAME_EVENT_DAYS,
    )
    return events.join(moved, ("ticker", "kind", "date"), "anti").select(given.columns)


def facts_in_force(given: pl.DataFrame, listings: pl.DataFrame) -> pl.DataFrame:
    facts = fact_versions(given).filter("is_newest")
    members = _members(facts.drop_nulls("roll"))
    flagged = listings.filter(pl.col("lq45") & ("LQ45" not in members["value"])).select(
        "ticker", *ORIGIN, fact=pl.lit("index"), value=pl.lit("LQ45")
    )
    parts = [facts.filter(pl.col("roll").is_null()), members, flagged]
    return pl.concat(parts, how="diagonal").select(given.columns).drop("complete")


def _members(rows: pl.DataFrame) -> pl.DataFrame:
    """A complete list, as of an index's members, ends the open periods that came before it."""
    first, last, source = pl.col("first_date"), pl.col("last_date"), pl.col("last_source")
    is_dated = first.is_not_null() | last.is_not_null()
    rows = rows.filter(
        is_dated | ~is_dated.any().over("roll"),
        ~pl.col("complete") | (source == source.max().over("roll", "first_date", "complete")),
    )
    reviews = rows.filter("complete").select("roll", review=first, reviewer=source).unique()
    key = ("ticker", "roll", "first_date")
    ends = (
        rows.join(reviews, "roll")
        .filter(pl.col("review") > first, pl.col("complete") | (pl.col("reviewer") > source))
        .group_by(key)
        .agg(end=pl.min("review").dt.offset_by("-1d"))
    )
    end = (
        pl.when("complete").then(pl.min_horizontal(last, "end")).otherwise(pl.coalesce(last, "end"))
    )
    return rows.join(ends, key, "left").with_columns(last_date=end)


def _versions(given: pl.DataFrame, key: list[str], values: Sequence[str]) -> pl.DataFrame:
    """Adds each row's `outcome`, whether it `is_newest`, and the `last_source` to give its key."""
    is_same = pl.all_horizontal(pl.col(values).eq_missing(pl.col(values).shift()))
    is_news = pl.col("outcome") != "unchanged"
    return (
        given.sort(*key, *ORIGIN)
        .with_columns(
            outcome=pl.when(pl.struct(key).is_first_distinct())
            .then(pl.lit("added"))
            .when(is_same)
            .then(pl.lit("unchanged"))
            .otherwise(pl.lit("changed")),
            last_source=pl.max("source_id").over(key),
            position=pl.int_range(pl.len()),
        )
        .with_columns(
            is_newest=pl.col("position") == pl.when(is_news).then("position").max().over(key)
        )
    )
