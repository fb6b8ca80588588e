import polars as pl
import pytest

from riskbooks.rebalancing import universe
from schemas.settings.portfolios import Portfolio
from tasks.portfolios.market import open_market
from tests.portfolio_desk import DAYS, FEBRUARY, JANUARY, TICKERS, changed, quotes


def by_ticker(*values):
    return pl.col("ticker").replace_strict(TICKERS, values)


@pytest.fixture
def chosen(empty_desk):
    """The floats rise from AAAA to EEEE, and the files give no details from February on."""
    table = quotes().with_columns(
        volume=1e6,
        weight_for_index=by_ticker(1e6, 1e7, 1e8, 1e9, 1e10),
        frequency=by_ticker(900, 800, 700, 600, 5),
    )
    for ticker in TICKERS:
        table = changed(table, ticker, FEBRUARY, DAYS[-1], weight_for_index=None, frequency=None)
    boards = {"ticker": "DDDD", "board": "Pemantauan Khusus", "first_date": DAYS[-1]}
    members = (
        f"index,ticker,first_day,last_day\nIDX30,AAAA,{DAYS[0]},{JANUARY}\nIDX30,BBBB,{FEBRUARY},\n"
    )
    empty_desk.load(table).load(pl.DataFrame(boards), "boards.csv").load(members, "members.csv")
    market = open_market(empty_desk.warehouse, empty_desk.run().settings)

    def choose(day, held=(), **settings):
        return universe.choose_universe(market, Portfolio(**settings), DAYS.index(day), held)[0]

    return choose


def test_the_universe_follows_floats_trades_and_dated_lists_and_holds_its_members(
    chosen, monkeypatch
):
    assert chosen(DAYS[-2], stocks=2) == ["DDDD", "EEEE"]
    assert chosen(DAYS[-1], stocks=2) == ["CCCC", "EEEE"]
    assert chosen(DAYS[-2], stocks=2, limits={"forbidden": ["EEEE"]}) == ["CCCC", "DDDD"]
    assert chosen(DAYS[-2], ["CCCC"], stocks=2) == ["CCCC", "EEEE"]
    assert chosen(DAYS[-2], ["AAAA"], stocks=2) == ["DDDD", "EEEE"]
    assert [chosen(day, universe="idx30") for day in (JANUARY, FEBRUARY)] == [["AAAA"], ["BBBB"]]
    monkeypatch.setattr(universe, "ACTIVE_STOCKS", 4)
    assert chosen(DAYS[-2], stocks=2) == ["CCCC", "DDDD"]
