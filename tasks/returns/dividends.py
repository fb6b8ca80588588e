"""Cash dividends as paid, from lists and from the sources' own columns."""

import polars as pl

from tasks.returns.linking import IS_FIRM, first_on_or_after
from tasks.returns.moves import IS_TRADED, ROUNDING_STEP, log_size
from tasks.returns.screening import IS_USABLE
from tasks.returns.share_changes import NEARBY, without_nearby

LARGEST_YIELD = 0.5
"""A dividend above this share of the price is quarantined. Real ones have reached 37%."""

_DIVIDEND = (
    *("stock", "series", "given_ticker", "kind", "date", "dividend", "close", "paid", "rate"),
    *("payment_date", "precedes_split", "adjusted", "released", "source_id", "source_row"),
)


def known_dividends(
    screened: pl.DataFrame, listed: pl.DataFrame, actions: pl.DataFrame, days: pl.DataFrame
) -> pl.DataFrame:
    """Each dividend once, with the amount `paid`, its `rate` on the price, and `is_held`.

    A list prevails over a column. Of two columns, the earlier date does, and then the better
    series. A dividend that is held back does not stand in the way of another source's.
    """
    from_lists = _judged(_from_lists(listed, actions), days)
    is_paid = ~pl.col("is_held")
    from_columns = _judged(_from_columns(screened), days).sort("stock", "date", "series")
    from_columns = without_nearby(from_columns, from_lists.filter(is_paid), "stock")
    last_date, last_series = (
        pl.when(is_paid).then(name).shift().forward_fill().over("stock")
        for name in ("date", "series")
    )
    is_repeat = (pl.col("date") - last_date <= NEARBY) & (pl.col("series") != last_series)
    return from_lists.vstack(from_columns.filter(~is_repeat.fill_null(False)))


def with_dividends(days: pl.DataFrame, dividends: pl.DataFrame) -> pl.DataFrame:
    """The days that have a return, with `dividend_idr` on the basis of their own prices.

    A dividend on a day without trades counts at the next trade. One whose fall in price is in no
    return, as on a missing day, does not count: it would show as a gain.
    """
    rows = days.join(dividends, "stock", "semi").filter(IS_FIRM)
    carries_on = log_size(pl.col("start") / pl.col("last_close")) < ROUNDING_STEP
    has_no_gap = (pl.col("gap") == 0) & pl.col("last_date").is_not_null()
    spanned = first_on_or_after(
        dividends.select("stock", "date", "rate"),
        rows.select("stock", "date", "start", spans=carries_on | has_no_gap),
    ).filter(
        pl.col("start").is_not_null(), pl.col("spans") | (pl.col("date") == pl.col("row_date"))
    )
    rates = (
        first_on_or_after(spanned.drop("row_date"), rows.filter(IS_TRADED).select("stock", "date"))
        .group_by("stock", date="row_date")
        .agg(pl.sum("rate"))
    )
    return (
        days.filter(IS_TRADED, pl.col("start").is_not_null())
        .join(rates, ("stock", "date"), "left", maintain_order="left")
        .with_columns(dividend_idr=(pl.col("rate").fill_null(0) * pl.col("start")).round(8))
    )


def _from_columns(screened: pl.DataFrame) -> pl.DataFrame:
    """As a `rate` on its own series' price, a dividend holds on every split basis."""
    last_close = pl.when(IS_TRADED, IS_USABLE).then("close").shift().forward_fill().over("series")
    return (
        screened.with_columns(rate=pl.col("dividend") / pl.coalesce("reference", last_close))
        .filter(pl.col("dividend") > 0)
        .with_columns(
            paid=pl.col("dividend") * pl.col("split_factor"),
            payment_date=pl.lit(None, pl.Date),
            precedes_split=False,
            adjusted=False,
        )
    )


def _from_lists(listed: pl.DataFrame, actions: pl.DataFrame) -> pl.DataFrame:
    """An adjusted list can allow only for the splits up to the day on which it was ingested."""
    key = ("stock", "date", "ingested_on")
    later = (
        listed.select(key)
        .unique()
        .join(actions.filter("is_split").select("stock", "share_ratio", split_date="date"), "stock")
        .filter(pl.col("split_date").is_between("date", "ingested_on", "right"))
        .group_by(key)
        .agg(later_splits=pl.col("share_ratio").product())
    )
    factor = pl.when("adjusted").then("later_splits").fill_null(1)
    return listed.join(later, key, "left").with_columns(
        kind=pl.lit("list"),
        series=pl.lit(None, pl.Int64),
        close=pl.lit(None, pl.Float64),
        rate=pl.lit(None, pl.Float64),
        dividend="dividend_idr",
        paid=pl.col("dividend_idr") * factor,
        precedes_split=pl.col("later_splits").is_not_null(),
    )


def _judged(dividends: pl.DataFrame, days: pl.DataFrame) -> pl.DataFrame:
    """The `price` is the ex-date's reference price, or else the last close, as traded."""
    prices = days.join(dividends, "stock", "semi").select(
        "stock",
        row_date="date",
        day_start=pl.coalesce("start", "last_close", "close") * pl.col("split_factor"),
        day_close=pl.col("close") * pl.col("split_factor"),
    )
    price = pl.when(row_date=pl.col("date")).then("day_start").otherwise("day_close")
    return (
        dividends.select(_DIVIDEND)
        .sort("date")
        .join_asof(prices, left_on="date", right_on="row_date", by="stock", check_sortedness=False)
        .select(*_DIVIDEND, price=price)
        .with_columns(
            paid=pl.coalesce(pl.col("rate") * pl.col("price"), "paid").round_sig_figs(10),
            rate=pl.coalesce("rate", pl.col("paid") / pl.col("price")),
        )
        .with_columns(
            is_held=(pl.col("rate") > LARGEST_YIELD).fill_null(False) & ~pl.col("released")
        )
    )
