"""A portfolio before and after a proposed trade. Any measure can then be taken of both books."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from riskbooks.book import Book
from riskbooks.costs import Costs
from riskbooks.instruments import IS_STOCK
from riskbooks.limits.checks import check
from riskbooks.postings import CASH
from riskbooks.redemption import Redemption, redeem
from schemas.errors import InputError

LARGEST_TRADE = 10**16


@dataclass(frozen=True)
class WhatIf:
    """`lots` are those traded, and are negative for a sale.

    `new_money` is what the trade needs beyond the cash. It is taken to be paid in, unless the
    portfolio owes cash already or has a limit on leverage: then it is borrowed.
    """

    before: Book
    after: Book
    lots: dict[str, int]
    fees: int
    new_money: int
    is_pro_forma: bool
    redemption: Redemption | None

    @cached_property
    def checks(self) -> pl.DataFrame:
        """The checks of the limits after the trade, each with its figure `before`."""
        before = check(self.before, with_cures=False).select("rule", "subject", before="figure")
        return check(self.after).join(before, ["rule", "subject"], "left", maintain_order="left")

    @property
    def passes(self) -> bool:
        """Whether it can be paid, breaks no limit, and makes no broken one worse."""
        is_paid = self.redemption is None or self.redemption.is_met
        return is_paid and not self.checks["by_trade"].any()


def what_if(
    book: Book, lots: Mapping[str, int], redeemed: tuple[float, int] | None = None
) -> WhatIf:
    """Buy `lots` at the close of a book of one portfolio, or sell those that are negative.

    In their place, `redeemed` is a share of the value to pay out, and the trading days for that.
    """
    name, cash, is_managed, is_pro_forma = book.portfolios.select(
        "portfolio", "cash_idr", "is_managed", "is_pro_forma"
    ).row(0)
    before = book.but(portfolios=book.portfolios.with_columns(is_pro_forma=False)).settled()
    redemption = None
    if redeemed:
        if before.value[0] <= 0:
            raise InputError(f"{name} has no value to redeem")
        redemption = redeem(before, round(redeemed[0] * before.value[0]), redeemed[1])
        lots = redemption.lots
    lots = {ticker: count for ticker, count in sorted(lots.items()) if count}
    for ticker in () if redemption else lots:
        _check_trade(before, ticker, lots[ticker])
    # The ledger charges a managed portfolio the market's costs, and books a user's trades as given.
    costs = Costs(book.market, book.day, book.terms, is_managed and book.terms.market_costs)
    trades = costs.postings(name, list(lots), np.array(list(lots.values()), dtype=np.int64))
    fees, paid_out = int(trades["fee_idr"].sum()), 0
    if redemption:
        fees, paid_out = redemption.cost_idr, redemption.paid_idr + redemption.cost_idr - fees
    may_borrow = (cash < 0 and not is_managed) or book.terms.limits.leverage
    new_money = 0 if may_borrow else max(paid_out - cash - int(trades["cash_idr"].sum()), 0)
    flow = pl.DataFrame({"portfolio": name, "ticker": CASH, "cash_idr": new_money - paid_out})
    after = before.after(pl.concat([trades, flow], how="diagonal_relaxed"))
    return WhatIf(before, after, lots, fees, new_money, is_pro_forma, redemption)


def _check_trade(book: Book, ticker: str, lots: int) -> None:
    market, as_of, lot = book.market, book.market.days[book.day], book.market.rules.lot
    own, price = book.positions.filter(ticker=ticker), market.columns("price", [ticker], book.day)
    if own.filter(~IS_STOCK).height:
        raise InputError(f"{ticker} is held as a {own['kind'][0]}; what-if trades only stocks")
    if np.isnan(price[0]):
        raise InputError(f"{ticker} has no price up to {as_of}; load it with `idxrisk ingest`")
    if not market.columns("traded", [ticker], book.day)[0]:
        raise InputError(f"{ticker} did not trade on {as_of}, so it has no price to trade at")
    if abs(lots) * lot * price[0] > LARGEST_TRADE:
        raise InputError(
            f"{abs(lots):,} lots of {ticker} is beyond any market; give lots, not rupiah"
        )
    owned = int(own["units"].sum()) // lot
    if -lots > owned and not (book.positions["units"] < 0).any():
        raise InputError(
            f"{book.names[0]} holds {owned:,} lots of {ticker}, so cannot sell {-lots:,}; only a "
            "portfolio that has a short position may sell short"
        )
