"""Finds the factor that turns a source's adjusted prices back into prices as traded."""

import polars as pl

from tasks.returns.linking import TOLERANCE, first_on_or_after
from tasks.returns.moves import IS_TRADED, SMALL_STEP, log_size

OVERLAP_DAYS = 5
"""A source's scale is the median over so many days that it shares with the exchange."""

FEWEST_DAYS = 3
"""Over fewer days, a small difference is a disagreement and not a scale."""


def with_split_factors(screened: pl.DataFrame, actions: pl.DataFrame) -> pl.DataFrame:
    """Add `split_factor`: the later splits that the series has applied, times its own scale.

    The scale covers what a source has adjusted for without saying so. It is known only where the
    exchange's closes overlap the series, on that day or later.
    """
    is_exchange = pl.col("kind") == "exchange"
    later = pl.col("applied").cum_sum(reverse=True).over("series") - pl.col("applied")
    rows = screened.with_columns(split_factor=pl.when(is_exchange).then(1.0).otherwise(later.exp()))
    scales = first_on_or_after(
        rows.filter(~is_exchange).select("series", "date"), _scales(rows, actions), "series"
    )
    return (
        rows.join(scales.drop("row_date"), ("series", "date"), "left", maintain_order="left")
        .with_columns((pl.col("split_factor") * pl.col("scale").fill_null(1)).round_sig_figs(10))
        .drop("scale")
    )


def _scales(rows: pl.DataFrame, actions: pl.DataFrame) -> pl.DataFrame:
    """The `scale` of each `series` on each `date` that it shares with the exchange."""
    trades = rows.filter(IS_TRADED, pl.col("rule").is_null()).select(
        "stock", "series", "kind", "date", level=pl.col("close") * pl.col("split_factor")
    )
    exchange = trades.filter(kind="exchange").select("stock", "date", traded="level")
    shared = trades.filter(pl.col("kind") != "exchange").join(exchange, ("stock", "date"))
    # The scale may change at an action, so no median reaches across one.
    next_actions = actions.select("stock", date=pl.col("date").dt.offset_by("-1d")).unique()
    spell = ("series", "row_date")
    median = (pl.col("traded") / pl.col("level")).rolling_median(OVERLAP_DAYS, min_samples=1)
    least = pl.when(pl.col("days") < FEWEST_DAYS).then(SMALL_STEP).otherwise(TOLERANCE)
    return (
        first_on_or_after(shared, next_actions)
        .sort("date", descending=True)
        .with_columns(scale=median.over(spell), days=pl.cum_count("date").over(spell))
        .select(
            "series",
            "date",
            scale=pl.when(log_size(pl.col("scale")) > least).then("scale").otherwise(1.0),
        )
    )
