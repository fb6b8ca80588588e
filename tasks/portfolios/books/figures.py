"""What follows from the balances: weights, leverage, stale prices and what carries the risk."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl

from tasks.portfolios.books.accounts import Balances
from tasks.portfolios.panel import Panel

STALE_AFTER = {"close": 5, "own": 25}
"""Trading days. Own prices often come once a month."""

_DAY = ["portfolio", "row"]


def with_figures(
    panel: Panel, balances: Balances, proxies: pl.DataFrame, volume_shares: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows of the ledger and of the positions.

    `volume_shares` has each portfolio's `volume_share` to sell, and `proxies` what the books say
    of the risk of instruments that are not stocks.
    """
    value = pl.col("value_idr")
    positions = _with_risk(_with_prices_judged(panel, balances.positions), proxies)
    sums = positions.group_by(_DAY).agg(
        long_idr=value.clip(lower_bound=0).sum(),
        short_idr=(-value).clip(lower_bound=0).sum(),
        outside_var_idr=(value.abs() * pl.col("risk_ticker").is_null()).sum(),
    )
    days = (
        balances.days.join(sums, _DAY, how="left", maintain_order="left")
        .with_columns(pl.col("long_idr", "short_idr", "outside_var_idr").fill_null(0))
        .with_columns(
            loan_idr=(-pl.col("cash_idr")).clip(lower_bound=0),
            leverage=_over(pl.col("long_idr") + pl.col("short_idr"), value),
            net_exposure=_over(pl.col("stocks_idr"), value),
            outside_var=_over(pl.col("outside_var_idr"), value),
        )
    )
    of_day = days.join(volume_shares, "portfolio").select(*_DAY, "volume_share", total=value)
    daily_sales = pl.col("average_volume") * pl.col("volume_share")
    positions = positions.join(of_day, _DAY, maintain_order="left").with_columns(
        weight=_over(value, pl.col("total")),
        days_to_sell=_over(pl.col("shares").abs(), daily_sales),
    )
    return days, positions.drop("total", "volume_share", "average_volume", "is_own")


def _over(part: pl.Expr, whole: pl.Expr) -> pl.Expr:
    """Null where `whole` is not above zero.

    Polars would multiply by the inverse of a constant, and the last digit of a figure would then
    depend on how many days are worked on.
    """

    def divide(columns: Sequence[pl.Series]) -> pl.Series:
        top, bottom = (column.to_numpy() for column in columns)
        return pl.Series(top / np.where(bottom > 0, bottom, np.nan), nan_to_null=True)

    return pl.map_batches([part, whole], divide, return_dtype=pl.Float64)


def _with_prices_judged(panel: Panel, positions: pl.DataFrame) -> pl.DataFrame:
    rows, columns = positions["row"].to_numpy(), positions["column"].to_numpy()
    is_own = positions["is_own"].to_numpy()
    priced = positions["price_date"].fill_null(date.min)
    age = rows + 1 - np.searchsorted(panel.dates, priced.to_numpy(), side="right")
    is_old_close = (age > STALE_AFTER["close"]) | panel.cells("delisted", rows, columns)
    return positions.with_columns(
        price_origin=pl.when("is_own").then(pl.lit("own")).otherwise(pl.lit("close")),
        stale=(pl.col("kind") != "deposit")
        & pl.Series(np.where(is_own, age > STALE_AFTER["own"], is_old_close)),
        average_volume=pl.Series(panel.cells("average_volume", rows, columns), nan_to_null=True),
    )


def _with_risk(positions: pl.DataFrame, proxies: pl.DataFrame) -> pl.DataFrame:
    """A stock carries its own risk. Anything else needs a proxy, or is outside the VaR."""
    if proxies.is_empty():
        positions = positions.with_columns(proxy=pl.lit(None, pl.String), beta=pl.lit(0.0))
    else:
        positions = positions.join_asof(
            proxies, on="row", by=["portfolio", "ticker"], check_sortedness=False
        )
    is_mapped, is_stock = pl.col("beta") != 0, pl.col("kind") == "stock"
    mapped = (pl.col("value_idr") * pl.col("beta")).round().cast(pl.Int64)
    return positions.with_columns(
        risk_ticker=pl.when(is_mapped).then("proxy").when(is_stock).then("ticker"),
        risk_idr=pl.when(is_mapped).then(mapped).when(is_stock).then("value_idr"),
    ).drop("proxy", "beta")
