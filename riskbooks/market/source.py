"""Where a `Market` gets its values. The warehouse is one such source, and a test can be another."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Protocol

import polars as pl

from riskmath.arrays import Flags, Floats, Integers
from riskmath.factors.market import Factor
from schemas.settings.portfolios import Portfolio


@dataclass(frozen=True)
class CarrierRecord:
    """The past of a stock, index or bond that carries risk, with one value for each trading day.

    NaN marks a day without a value of its own. `seen` counts its returns so far. `figures` are
    days by (sigma, VaR, MVaR, ES, ten-day VaR, ten-day ES) by confidences, from the row `first`
    on, and each day has those of the last trade.
    """

    log_returns: Floats
    shocks: Floats
    seen: Integers
    first: int
    figures: Floats
    earlier_shocks: Floats | None = None
    """The shocks of the days before the first, where a stock's stand-ins would not suit."""


@dataclass(frozen=True)
class LimitRecord:
    """How the exchange's limits have held one stock.

    `locked` and `largest_loss` are as in `limit_history`, with one value for each of its returns.
    `halt_caps` has one for each trading day: the limit of a halted stock, where it has changed
    since the last trade, and else NaN.
    """

    locked: Flags
    largest_loss: Floats
    halt_caps: Floats


class StockModel(Protocol):
    """The part that a stock model plays in one portfolio's rebalances. Fallbacks go to `notes`."""

    def next_day(self, tickers: list[str], day: int, notes: list[str]) -> tuple[Floats, Floats]:
        """Return each stock's mean and sigma for the next day."""

    def factor_covariance(
        self, tickers: list[str], day: int, sigma: Floats, notes: list[str]
    ) -> Floats | None:
        """Return a factor model's covariance, or None where that model fits no stock."""


class Source(Protocol):
    """Gives values up to its last day. A market asks for each of them once, when it needs it."""

    days: list[date]
    """The trading days, in order."""
    tickers: list[str]
    """The stocks that have prices, in order."""

    def matrix(self, table: str, column: str) -> Floats:
        """Return a column of `prices` as traded, or of `returns`, as days by tickers."""

    def table(self, name: str) -> pl.DataFrame:
        """Return all of a small table, such as `corporate_actions`, `stock_facts` or `bonds`."""

    def market_returns(self) -> Floats:
        """Return each day's log return of IHSG, or of the average stock where that is unknown."""

    def levels(self, name: str) -> Floats:
        """Return an index's level on each day, with NaN where it is unknown."""

    def factors(self) -> list[Factor]:
        """Return the factors that the settings define."""

    def records(self, tickers: Sequence[str], first: int) -> dict[str, CarrierRecord]:
        """Return the record of each stock or index, with forecasts from the row `first` on."""

    def limits(self, tickers: Sequence[str]) -> dict[str, LimitRecord]:
        """Return the record of each of these stocks that has returns."""

    def stock_model(self, portfolio: Portfolio, first: int) -> StockModel:
        """Return the model that serves a portfolio's rebalances from the row `first` on."""
