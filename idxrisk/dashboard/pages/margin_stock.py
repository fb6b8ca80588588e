"""`/margin/stocks/BBCA`: who has pledged a stock, and what days at its lower limit would cost."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from idxrisk.dashboard.pages.margin import with_totals
from idxrisk.dashboard.pages.page import AsOf, Choice, Page
from riskmath.portfolios.limits import Positions
from riskmath.portfolios.margin_calls import Levels, MarginAccounts
from riskreports import cells
from riskreports import margin_tables as margin
from riskreports.portfolio_list import PORTFOLIO
from riskreports.portfolio_view import portfolios_view
from riskreports.tables import Column, Table
from riskreports.view import DayView, NotFoundError, View
from schemas.calendar import Calendar
from schemas.exchange import SPECIAL_BOARDS, price_limits
from schemas.settings.limits import plain_ticker
from warehouse.connection import sql_file

FALLING_DAYS = 10


@dataclass(frozen=True)
class PledgedChoice(Choice):
    ticker: str
    as_of: AsOf = None

    def view(self, whole: View) -> DayView:
        every = portfolios_view(whole.warehouse, whole.settings, self.as_of)
        view = replace(every, subject=plain_ticker(self.ticker))
        if view.query("FROM prices WHERE ticker = $subject AND date <= $as_of LIMIT 1").is_empty():
            raise NotFoundError(f"There is no stock {view.subject} with prices by {view.as_of}.")
        return view


def _prices_at_the_limit(view: DayView) -> list[float]:
    """Return the last close, and the lowest price allowed on each day after a close at it."""
    close, board = view.query(sql_file(__file__, "sql/last_close_and_board")).row(0)
    rules, special = view.settings.exchange, board and board in SPECIAL_BOARDS
    calendar, day, prices = Calendar.of(rules), view.as_of, [close]
    for _ in range(FALLING_DAYS):
        day = calendar.next_trading_day(day)
        prices.append(float(price_limits(prices[-1], day, rules, special, view.as_of).lowest))
    return prices


def _holders(view: DayView) -> tuple[MarginAccounts, pl.DataFrame]:
    """Return the accounts on margin that the stock moves, and all their positions."""
    from riskbooks.collateral import haircuts_of  # late: its package loads the compiled models

    positions = view.query(sql_file(__file__, "sql/margin_positions"))
    own, unused = positions.unique("portfolio", maintain_order=True), np.nan
    value, receivable, call, short_call = (
        own.select(
            pl.col("net_idr", "receivable_idr", "call_level", "short_call_level").cast(pl.Float64)
        )
        .to_numpy()
        .T
    )
    amount = positions["value_idr"].to_numpy().astype(np.float64)
    owner = positions["portfolio"].rle_id().to_numpy().astype(np.int64)
    held = Positions(value, owner, np.arange(len(amount)), amount, amount * unused)
    facts = view.query("FROM stock_facts WHERE fact = 'haircut'")
    haircuts = haircuts_of(positions["ticker"], facts, view.as_of)
    return MarginAccounts(
        held, receivable, haircuts, Levels(call, unused, short_call, unused)
    ), positions


def _falls(view: DayView) -> pl.DataFrame:
    (accounts, positions), prices, rows = _holders(view), _prices_at_the_limit(view), []
    for days, price in enumerate(prices[1:], start=1):
        move = price / prices[0] - 1
        after = accounts.after_moves(np.maximum(move * positions["beta"].to_numpy(), -1))
        rows.append(
            {
                "days": days,
                "price": price,
                "move": move,
                "calls": np.count_nonzero(after.top_up),
                "new_calls": np.count_nonzero(after.top_up[accounts.top_up == 0]),
                "top_up_idr": round(after.top_up.sum()),
                "deficits": np.count_nonzero(after.deficit),
                "deficit_idr": round(after.deficit.sum()),
            }
        )
    return pl.DataFrame(rows)


FALLS = Table(
    "falls",
    "If it falls by the limit",
    _falls,
    (
        Column("days", "Days", cells.COUNT),
        Column("price", "Price", cells.PRICE),
        Column("move", "Fall", cells.CHANGE),
        *margin.AFTER_A_FALL,
    ),
)
PLEDGERS = Table(
    "holders",
    "Who holds it on margin",
    "FROM portfolio_positions JOIN portfolio_margin USING (portfolio, as_of) "
    "WHERE ticker = $subject AND as_of = $as_of ORDER BY abs(value_idr) DESC, portfolio",
    (
        PORTFOLIO,
        Column("value_idr", "Value", cells.SHORT_RUPIAH),
        Column("shares", "Shares", cells.COUNT, "Negative if short."),
        margin.LOAN,
        margin.LOAN_TO_VALUE,
        margin.SHORT_COVER,
        margin.STATE,
    ),
    "No account on margin held it at this close.",
)
PAGE = Page(
    "margin_stock",
    "/margin/stocks/{ticker}",
    "Who has pledged a stock, and what its fall would cost the firm",
    PledgedChoice,
    (FALLS, PLEDGERS),
    with_totals,
)
