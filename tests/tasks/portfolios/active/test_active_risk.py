import numpy as np
import polars as pl
import pytest

from riskreports.portfolio_risk_tables import ATTRIBUTION
from riskreports.portfolio_view import portfolio_view
from schemas.settings import load_settings
from tests.mandate_desk import hold
from tests.portfolio_desk import CLOSES, DAYS, MARKET, TICKERS, quotes

FIRST, LAST = DAYS[-6], DAYS[-1]
ACTIVE = "FROM portfolio_active_risk WHERE as_of = $day ORDER BY portfolio"


def test_against_an_index_with_weights(empty_desk):
    """The index counts a million shares of each stock."""
    desk = empty_desk.load(quotes().with_columns(index_shares=1e6)).load_sectors()
    desk.load(pl.DataFrame({"date": DAYS, "close": CLOSES.sum(axis=1) / 2}), "IHSG.csv")
    tracker = [("tracker", FIRST, ticker, 1000) for ticker in TICKERS]
    bank = [("bank", FIRST, "AAAA", 1000), ("bank", FIRST, "IDR", int(1000 * CLOSES[-1, 0]))]
    hold(desk, [*tracker, *bank, ("lost", FIRST, "AAAA", 100), ("lost", FIRST, "IDR", -(10**9))])

    bank, lost, tracker = desk.warehouse.frame(ACTIVE, day=LAST).to_dicts()
    figures = ("tracking_error", "beta", "active_share", "allocation", "selection")
    assert [tracker[name] for name in figures] == pytest.approx([0, 1, 0, 0, 0], abs=1e-6)
    assert [lost[name] for name in figures] == [None] * 5
    assert bank["active_share"] == pytest.approx(1 - CLOSES[-1, 0] / CLOSES[-1].sum())
    assert "fewer than 20 stocks" in bank["reason"]
    returns, index = CLOSES[1:] / CLOSES[:-1] - 1, CLOSES.sum(axis=1)
    active = returns[:, 0] / 2 - (index[1:] / index[:-1] - 1)
    assert bank["tracking_error"] == pytest.approx(active.std() * np.sqrt(240), rel=0.25)

    totals = "SELECT sum(share) FROM portfolio_factor_risk GROUP BY portfolio, as_of"
    assert np.ravel(desk.rows(totals)) == pytest.approx([1] * 18)
    view = portfolio_view(desk.warehouse, load_settings(desk.home), "bank")
    week = view.rows(ATTRIBUTION).row(-1, named=True)
    earned = 2 * CLOSES[-1, 0] / (CLOSES[-6, 0] + CLOSES[-1, 0]) - index[-1] / index[-6]
    assert (week["days"], week["other"]) == (5, pytest.approx(0, abs=1e-6))
    assert week["allocation"] + week["selection"] == pytest.approx(earned, abs=1e-6)


def test_without_weights_the_levels_stand_in_and_without_those_nothing_does(desk):
    hold(desk, [("fund", LAST, ticker, 1000) for ticker in TICKERS])
    [row] = desk.warehouse.frame(ACTIVE, day=LAST).to_dicts()
    assert row["tracking_error"] is None and row["volatility"] > 0
    assert "neither the levels nor the weights of IHSG" in row["reason"]

    desk.load_index().update(names=["fund"])
    [row] = desk.warehouse.frame(ACTIVE, day=LAST).to_dicts()
    value = CLOSES.sum(axis=1)
    realised = np.std(np.diff(np.log(value)) - MARKET[1:]) * np.sqrt(240)
    assert row["tracking_error"] == pytest.approx(realised, rel=0.4)
    assert row["active_share"] is None and "its levels stand in" in row["reason"]


def test_index_weights_move_with_prices_where_later_files_lack_the_shares(empty_desk):
    shares = pl.when(pl.col("date") < FIRST).then(1e6)
    desk = empty_desk.load(quotes().with_columns(index_shares=shares))
    desk.load(pl.DataFrame({"date": DAYS, "close": CLOSES.sum(axis=1) / 2}), "IHSG.csv")
    hold(desk, [("tracker", FIRST, ticker, 1000) for ticker in TICKERS])
    figures = "SELECT tracking_error, active_share FROM portfolio_active_risk"
    assert np.ravel(desk.rows(figures)) == pytest.approx([0] * 12, abs=1e-6)
