"""What a valid row of prices is, judged on its own: the pandera schema at the warehouse's door.

A rule is one line in `row_rules`. A factor's row is a quote too, with its value in `close`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import pandera.polars as pa
import polars as pl

from schemas.indices import INDICES
from schemas.quotes import DETAILS
from schemas.settings import Settings

FIRST_DAY = date(1977, 8, 10)
"""The exchange reopened on this day."""

RANGE_TOLERANCE = 1e-3
"""Adjusted prices are rounded one by one, which can put a close just outside the day's range."""


@dataclass(frozen=True)
class RowRule:
    """`holds` is true for a good row. Null, as from a column that the file lacks, passes too."""

    name: str
    cause: str
    holds: pl.Expr


def row_rules(settings: Settings, today: date) -> list[RowRule]:
    """A row that breaks several rules is quarantined under the first."""
    definitions = settings.factors.series
    rates = [name for name, factor in definitions.items() if factor.kind == "rate"]
    ticker, day, close, high, low = map(pl.col, ("ticker", "date", "close", "high", "low"))
    is_stock = ~ticker.is_in(list(definitions))
    prices = pl.col("open", "high", "low", "close", "previous", "split")
    amounts = pl.col("volume", "value_idr", "dividend", *DETAILS)
    is_idle = pl.col("volume") == 0
    return [
        RowRule("future_date", "the day has not come yet", day <= today),
        RowRule(
            "early_date", "the exchange did not exist on that day", ~is_stock | (day >= FIRST_DAY)
        ),
        RowRule(
            "weekend",
            "the exchange does not trade on a Saturday or Sunday",
            (day.dt.weekday() <= 5)
            | day.is_in(pl.Series(settings.exchange.open, dtype=pl.Date).implode())
            | (~is_stock & ~ticker.is_in(["IHSG", *INDICES])),
        ),
        RowRule("missing_close", "the row has no close", close.is_not_null()),
        RowRule(
            "not_finite",
            "a number is infinite or NaN",
            pl.all_horizontal(prices.is_finite(), amounts.is_finite()),
        ),
        RowRule(
            "non_positive_price",
            "a price is zero or negative",
            pl.all_horizontal(prices > 0) | ticker.is_in(rates),
        ),
        RowRule(
            "negative_amount",
            "the volume, the value or another amount is negative",
            pl.all_horizontal(amounts >= 0),
        ),
        RowRule(
            "high_below_low",
            "the high is below the low",
            (high >= low) | is_idle.fill_null(False),
        ),
        RowRule(
            "close_outside_range",
            "the close is above the high or below the low",
            ((close <= high * (1 + RANGE_TOLERANCE)) & (close >= low * (1 - RANGE_TOLERANCE)))
            | is_idle.fill_null(False),
        ),
    ]


def quote_schema(rules: Sequence[RowRule]) -> pa.DataFrameSchema:
    columns = {"ticker": pa.Column(pl.String), "date": pa.Column(pl.Date)}
    return pa.DataFrameSchema(columns, checks=[_check(rule) for rule in rules], name="quotes")


def _check(rule: RowRule) -> pa.Check:
    def passes(data: pa.PolarsData) -> pl.LazyFrame:
        return data.lazyframe.select(rule.holds.fill_null(True))

    return pa.Check(passes, name=rule.name)
