"""What all portfolios held and were worth on the days that a run works on."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl


@dataclass(frozen=True)
class Valuations:
    """Each frame has `portfolio`, and `row` is the panel's row of `as_of`.

    `days` has the columns of `portfolio_ledger`, and `positions` those of `portfolio_positions`.
    A position's risk is that of `risk_idr` rupiah in the stock or index `risk_ticker`; both are
    null outside the VaR. `weight` and the ledger's ratios are null where the value is not above 0.

    `ordered` has the `ticker` and `value_idr` of a managed portfolio's purchases, on days when it
    holds only cash. `spans` has a row for each portfolio: its stored rows from the date `since` on
    are being replaced, and alerts are wanted from the date `news` on. All days end with the
    panel's last, and all frames are sorted by day.
    """

    spans: pl.DataFrame
    days: pl.DataFrame
    positions: pl.DataFrame
    ordered: pl.DataFrame

    @cached_property
    def exposures(self) -> pl.DataFrame:
        """portfolio, as_of, row, ticker, risk_ticker, risk_idr and pro_forma: what the VaR covers.

        On a pro forma day nothing is held yet, and these are the orders.
        """
        keys = "portfolio", "as_of", "row", "ticker"
        held = self.positions.drop_nulls("risk_ticker").select(
            *keys, "risk_ticker", "risk_idr", pro_forma=False
        )
        ordered = self.ordered.select(
            *keys, risk_ticker="ticker", risk_idr="value_idr", pro_forma=True
        )
        return pl.concat([held, ordered], how="vertical_relaxed").sort("row", maintain_order=True)

    def newsworthy(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Those rows of a frame with `portfolio` and `as_of` that may raise an alert."""
        news = frame.join(
            self.spans.select("portfolio", "news"), "portfolio", maintain_order="left"
        )
        return news.filter(pl.col("as_of") >= pl.col("news")).drop("news")
