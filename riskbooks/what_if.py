"""A portfolio before and after a proposed trade. Any measure can then be taken of both books."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from riskbooks.book import Book
from riskbooks.collateral import margin_accounts
from riskbooks.costs import Costs
from riskbooks.instruments import INSTRUMENTS, IS_STOCK, SMALLEST_TRADE, kind_of
from riskbooks.limits.checks import check
from riskbooks.postings import CASH
from riskbooks.redemption import Redemption, redeem
from schemas.errors import InputError

LARGEST_TRADE = 10**16


@dataclass(frozen=True)
class WhatIf:
    """`lots` are those traded, and are negative for a sale. A bond's are its par value.

    `paid_in` is new money that the user has named. What the trade needs beyond that and the cash
    is owed. Only where no file states the cash is it taken to be paid in too, as `new_money`.
    """

    before: Book
    after: Book
    lots: dict[str, int]
    fees: int
    new_money: int
    is_pro_forma: bool
    redemption: Redemption | None
    paid_in: int = 0

    @cached_property
    def checks(self) -> pl.DataFrame:
        """The checks of the limits after the trade, each with its figure `before`."""
        before = self.before.once(_figures_of_limits)
        return check(self.after).join(before, ["rule", "subject"], "left", maintain_order="left")

    @property
    def borrowed(self) -> int:
        """The rupiah by which the trade raises the loan."""
        before, after = (book.once(margin_accounts).loan[0] for book in (self.before, self.after))
        return max(round(after - before), 0)

    @property
    def top_ups(self) -> tuple[int, int]:
        """The rupiah that meet a margin call before the trade and after it, or 0 without one."""
        before, after = (book.once(margin_accounts).top_up[0] for book in (self.before, self.after))
        return int(before), int(after)

    @property
    def worsens_margin(self) -> bool:
        """Whether the trade brings a margin call, or raises what must be paid in to meet one."""
        before, after = self.top_ups
        return after > before

    @property
    def passes(self) -> bool:
        """Whether it can be paid, and neither brings nor worsens a margin call or a breach."""
        is_paid = self.redemption is None or self.redemption.is_met
        return is_paid and not self.worsens_margin and not self.checks["by_trade"].any()

    @cached_property
    def largest_passing(self) -> dict[str, int]:
        """The lots of the largest trade in the same proportions, up to this one, that passes.

        It is found by bisection on the lots of its largest part, and is empty if none passes.
        """
        most = max(map(abs, self.lots.values()), default=0)

        def scaled(size: int) -> dict[str, int]:
            parts = {ticker: int(lots * size / most) for ticker, lots in self.lots.items()}
            return {ticker: lots for ticker, lots in parts.items() if lots}

        low, high = (most, most) if self.passes else (0, most)
        while high - low > 1:
            middle = (low + high) // 2
            trial = _traded(self.before, scaled(middle), self.paid_in, None)
            fails = trial.worsens_margin or check(trial.after, with_cures=False)["by_trade"].any()
            low, high = (low, middle) if fails else (middle, high)
        return scaled(low) if low else {}


def what_if(
    book: Book,
    lots: Mapping[str, int],
    redeemed: tuple[float, int] | None = None,
    paid_in: int = 0,
) -> WhatIf:
    """Buy `lots` at the close of a book of one portfolio, or sell those that are negative.

    In their place, `redeemed` is a share of the value to pay out, and the trading days for that.
    `paid_in` is new money, in rupiah, that comes with the trade.
    """
    before = book.once(_as_held)
    redemption = None
    if redeemed:
        if before.value[0] <= 0:
            raise InputError(f"{book.names[0]} has no value to redeem")
        redemption = redeem(before, round(redeemed[0] * before.value[0]), redeemed[1])
        lots = redemption.lots
    lots = {ticker: count for ticker, count in sorted(lots.items()) if count}
    for ticker in () if redemption else lots:
        is_listed = not _smallest_trade(before, ticker)
        (_check_trade if is_listed else _check_trade_in_units)(before, ticker, lots[ticker])
    outcome = _traded(before, lots, paid_in, redemption)
    return replace(outcome, is_pro_forma=book.portfolios["is_pro_forma"][0])


def _as_held(book: Book) -> Book:
    return book.but(portfolios=book.portfolios.with_columns(is_pro_forma=False)).settled()


def _figures_of_limits(book: Book) -> pl.DataFrame:
    return check(book, with_cures=False).select("rule", "subject", before="figure")


def _traded(
    book: Book, lots: dict[str, int], paid_in: int, redemption: Redemption | None
) -> WhatIf:
    name, cash, is_managed, states_cash = book.portfolios.select(
        "portfolio", "cash_idr", "is_managed", "states_cash"
    ).row(0)
    # The ledger charges a managed portfolio the market's costs, and books a user's trades as given.
    costs = Costs(book.market, book.day, book.terms, is_managed and book.terms.market_costs)
    listed = {ticker: count for ticker, count in lots.items() if not _smallest_trade(book, ticker)}
    trades = costs.postings(name, list(listed), np.array(list(listed.values()), dtype=np.int64))
    if units := {ticker: count for ticker, count in lots.items() if ticker not in listed}:
        trades = pl.concat([trades, _traded_in_units(book, units)], how="diagonal_relaxed")
    fees, paid_out = int(trades["fee_idr"].sum()), 0
    if redemption:
        fees, paid_out = redemption.cost_idr, redemption.paid_idr + redemption.cost_idr - fees
    may_borrow = (not is_managed and (states_cash or cash < 0)) or book.terms.limits.leverage
    lacking = paid_out - paid_in - cash - int(trades["cash_idr"].sum())
    new_money = 0 if may_borrow else max(lacking, 0)
    flow = pl.DataFrame(
        {"portfolio": name, "ticker": CASH, "cash_idr": paid_in + new_money - paid_out}
    )
    after = book.after(pl.concat([trades, flow], how="diagonal_relaxed"))
    return WhatIf(book, after, lots, fees, new_money, False, redemption, paid_in)


def _smallest_trade(book: Book, ticker: str) -> int | None:
    """Return the least units of something that is traded off the exchange, or else None."""
    held = book.positions.filter(ticker=ticker)["kind"]
    return INSTRUMENTS[held[0] if len(held) else kind_of(book.market, ticker)].smallest_trade


def _traded_in_units(book: Book, units: dict[str, int]) -> pl.DataFrame:
    """Return trades off the exchange at this close's value, with accrued interest and no fee."""
    trades = pl.DataFrame({"ticker": list(units), "units": list(map(float, units.values()))})
    trades = trades.with_columns(portfolio=pl.lit(book.names[0]), fee_idr=0)
    after = book.after(trades.with_columns(cash_idr=0)).positions
    cash = (pl.col("before_idr") - pl.col("value_idr")).alias("cash_idr")
    return trades.join(after.select("ticker", cash, step=SMALLEST_TRADE), "ticker")


def _check_trade_in_units(book: Book, ticker: str, units: int) -> None:
    held, least = book.positions.filter(ticker=ticker)["units"].sum(), _smallest_trade(book, ticker)
    if not (least or 0) <= abs(units) <= LARGEST_TRADE and units != -held:
        raise InputError(f"give {ticker} as its par value in rupiah, such as {ticker}={least}")
    if -units > max(held, 0):
        raise InputError(
            f"{book.names[0]} holds {held:,.0f} of {ticker}, so cannot sell {-units:,}"
        )
    if _traded_in_units(book, {ticker: units})["step"].has_nulls():
        raise InputError(
            f"{ticker} has matured, or lacks its terms or a price; load them with `idxrisk ingest`"
        )


def _check_trade(book: Book, ticker: str, lots: int) -> None:
    market, as_of, lot = book.market, book.market.days[book.day], book.market.rules.lot
    own, price = book.positions.filter(ticker=ticker), market.columns("price", [ticker], book.day)
    if own.filter(~IS_STOCK).height:
        raise InputError(
            f"{ticker} is held as a {own['kind'][0]}; what-if trades only stocks and bonds"
        )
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
