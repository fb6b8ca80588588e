"""The ledger under orders that the tests give, without an optimiser."""

import polars as pl
import pytest

from riskbooks.ledger.balances import add_up
from riskbooks.ledger.journal import Journal
from riskbooks.ledger.opening import Opening
from riskbooks.rebalancing.fills import Ticket
from riskbooks.rebalancing.managed import Course, Manager
from riskbooks.rebalancing.records import Order
from riskbooks.valuation import Valuer
from tasks.portfolios.market import open_market
from tests.portfolio_desk import CLOSES, DAYS, FEBRUARY, TICKERS, after, changed

FILL_DAY, LAST = after(FEBRUARY), DAYS[-1]


def trade(desk, tickers, **rules):
    """Orders 100 lots of each on the first of February. Gives the ledger and the fills."""
    settings = desk.run().settings
    market = open_market(desk.warehouse, settings)
    portfolio = settings.of_portfolios(["default"])["default"].model_copy(update=rules)
    closes = dict(zip(TICKERS, CLOSES[DAYS.index(FEBRUARY)], strict=True))
    ticket = Ticket(
        FEBRUARY, [Order(ticker, 10_000, closes[ticker]) for ticker in tickers], portfolio
    )
    first, never = market.on_or_after(FEBRUARY), len(market.days)
    course = Course(Opening(first), never, False, 10**9, tickets={FEBRUARY: ticket})
    manager = Manager(market, "default", lambda day: portfolio, course)
    manager.manage()
    journal = Journal.of([manager.account], {})
    shares = pl.DataFrame({"portfolio": "default", "volume_share": 0.2})
    return add_up(Valuer(market), course.opening, journal, shares).days, manager.rows.frame("fills")


def test_ten_percent_locks_only_a_stock_on_a_special_board(empty_desk, table):
    for ticker in ("AAAA", "BBBB"):
        table = changed(table, ticker, FILL_DAY, close=(pl.col("previous") * 11 // 100) * 10)
    empty_desk.load(table.filter(pl.col("date") <= FILL_DAY))
    empty_desk.load("ticker,board\nAAAA,Pemantauan Khusus\nBBBB,Utama\n", "listings.csv")
    assert trade(empty_desk, ["AAAA", "BBBB"])[1]["status"][:2].to_list() == ["locked", "filled"]


def test_a_dividend_is_awaited_and_market_costs_are_paid_only_on_request(desk):
    ex_date, paid = after(FEBRUARY, 3), after(FEBRUARY, 5)
    desk.load(f"ticker,ex_date,dividend,payment_date\nEEEE,{ex_date},50,{paid}\n", "dividends.csv")
    days, fills = trade(desk, ["EEEE"], market_costs=False)
    awaited = days.filter(pl.col("receivable_idr") > 0).select("as_of", "receivable_idr")
    assert awaited.rows() == [(ex_date, 500_000), (after(ex_date), 500_000)]
    amount = 10_000 * CLOSES[DAYS.index(FILL_DAY), 4]
    assert fills["fee_idr"].item() == pytest.approx(0.0015 * amount + 10_000, abs=1)
    # Half of a tick at least, and less than a day's move for a tenth of the volume.
    extra = trade(desk, ["EEEE"], market_costs=True)[1]["fee_idr"].item() - fills["fee_idr"].item()
    assert 10_000 * 5 < extra < 0.015 * amount


def test_a_stock_that_is_bought_out_is_sold_at_its_last_close(empty_desk, table):
    desk = empty_desk.load(table.filter((pl.col("ticker") != "BBBB") | (pl.col("date") < LAST)))
    desk.load(f"ticker,delisted\nBBBB,{LAST}\n", "delistings.csv")
    days, _ = trade(desk, ["BBBB"])
    assert days.select("stocks_idr", "sold_idr").row(-1) == (0, 10_000 * CLOSES[-2, 1])
