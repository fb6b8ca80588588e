"""The one model of what trades cost: the broker's fees, half the spread and the market impact."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from riskbooks.market import Market
from riskmath.arrays import Flags, Floats, Integers
from riskmath.liquidity import IMPACT, trading_cost
from riskmath.portfolios.lots import STAMP_DUTY_ABOVE, Fees, paid
from schemas.settings.portfolios import Portfolio


@dataclass(frozen=True)
class Costs:
    """The costs of orders that are decided at one close. `stocks` are the market's columns.

    Without `with_market`, only the broker is paid.
    """

    market: Market
    day: int
    settings: Portfolio
    with_market: bool

    def fees(self, stocks: Integers) -> Fees:
        """Return what charges one portfolio's orders in these stocks."""
        spread, sigma, daily = self._depth(stocks) if self.with_market else (None, None, None)
        market = partial(trading_cost, spread=spread, sigma=sigma, daily_value_idr=daily)  # type: ignore[arg-type]
        broker = self.settings.buy_fee, self.settings.sell_fee, self.settings.stamp_duty_idr
        return Fees(*broker, market if self.with_market else None)

    def market_parts(self, stocks: Integers, traded_idr: Integers) -> dict[str, Integers]:
        """Return the spread_idr and the impact_idr that `fees` includes for these trades."""
        spread, sigma, daily = self._depth(stocks)
        both, half = (
            np.floor(trading_cost(traded_idr, spread, each, daily) * self.with_market + 0.5)
            for each in (sigma, 0.0)
        )
        return {"spread_idr": half.astype(np.int64), "impact_idr": (both - half).astype(np.int64)}

    def rates(self, stocks: Integers, value: float) -> Floats:
        """Return three rows: the cost of a weight d bought, and of one sold, over |d|; and its
        impact, over |d|^1.5. The optimiser thus expects what the ledger then charges."""
        rates = np.outer([self.settings.buy_fee, self.settings.sell_fee, 0], np.ones(len(stocks)))
        if self.with_market:
            spread, sigma, daily = self._depth(stocks)
            rates[:2] += spread / 2
            impact = IMPACT * sigma * np.sqrt(value / np.maximum(daily, 1))
            rates[2] = np.minimum(np.nan_to_num(impact), 1)
        return rates

    def broker_fees(self, traded: Floats, owner: Integers, portfolios: int) -> Floats:
        """Return many portfolios' fees at once, for rupiah bought or sold, rounded up."""
        size, settings = np.abs(traded), self.settings
        fees = np.ceil(size * np.where(traded > 0, settings.buy_fee, settings.sell_fee))
        is_stamped = np.bincount(owner, size, portfolios) > STAMP_DUTY_ABOVE
        return np.bincount(owner, fees, portfolios) + settings.stamp_duty_idr * is_stamped

    def of_closing(self, stocks: Integers, closed_idr: Floats) -> Floats:
        """Return the spread and impact of selling so much, or of buying it back where negative."""
        bids = self.market.depth(self.day)
        daily = closing_depth(self.market, self.day, stocks, closed_idr < 0)[0]
        return trading_cost(closed_idr, bids.spread[stocks], bids.sigma[stocks], daily)

    def postings(self, name: str, tickers: Sequence[str], lots: Integers) -> pl.DataFrame:
        """Return one portfolio's trades at this close, for `Book.after`, each with its fee_idr."""
        stocks, lot = self.market.columns_of(tickers), self.market.rules.lot
        lot_price = self.market.cells("price", self.day, stocks) * lot
        fees = self.fees(stocks).charges(lots, lot_price)
        return pl.DataFrame({"ticker": tickers}, {"ticker": pl.String}).with_columns(
            portfolio=pl.lit(name),
            units=pl.Series(lots * lot, dtype=pl.Float64),
            cash_idr=pl.Series(-paid(lots, lot_price) - fees),
            fee_idr=pl.Series(fees),
        )

    def _depth(self, stocks: Integers) -> tuple[Floats, Floats, Floats]:
        """An order is only filled on a day with trades, so the deeper side of the market counts."""
        bids, offers = (self.market.depth(self.day, buying=side) for side in (False, True))
        daily = np.maximum(bids.daily_value_idr, offers.daily_value_idr)
        return bids.spread[stocks], bids.sigma[stocks], daily[stocks]


def closing_depth(
    market: Market, day: int, stocks: Integers, is_short: Flags
) -> tuple[Floats, Floats]:
    """Return the daily traded value and the closed days of the side that closes each position."""
    is_open = ~cannot_close(market, day, stocks, is_short)
    bids = market.depth(day)
    offers = market.depth(day, buying=True) if is_short.any() else bids
    return (
        np.where(is_short, offers.daily_value_idr[stocks], bids.daily_value_idr[stocks]),
        np.where(
            is_open,
            np.where(is_short, offers.closed_days[stocks], bids.closed_days[stocks]),
            np.inf,
        ),
    )


def cannot_close(market: Market, rows: int | Integers, stocks: Integers, is_short: Flags) -> Flags:
    """Tell which positions are trapped. Where only buyers are lacking, a short one is not."""
    state = market.traps.at(rows, stocks)
    return np.where(is_short, state.is_suspended, state.is_trapped)
