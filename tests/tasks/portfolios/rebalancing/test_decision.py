import numpy as np
import polars as pl
import pytest

from tests.portfolio_desk import DAYS, FEBRUARY, JANUARY, after, changed, quotes

UNIVERSE = "SELECT list(ticker ORDER BY ticker) FROM portfolio_inputs WHERE role = 'universe'"


def covariance(desk):
    return np.array(desk.rows("SELECT covariances FROM portfolio_inputs ORDER BY ticker"))[:, 0]


def test_the_liquid_universe_is_the_one_known_on_the_day(empty_desk):
    busy_later = changed(quotes(), "EEEE", after(DAYS[-45]), DAYS[-1], volume=1e12)
    empty_desk.load(busy_later).configure("stocks = 2")
    empty_desk.update(DAYS[-45])
    assert empty_desk.value(UNIVERSE) == ["AAAA", "BBBB"]
    empty_desk.update(start=DAYS[-1])
    assert empty_desk.value(UNIVERSE) == ["AAAA", "EEEE"]


def test_a_universe_comes_from_the_listings_or_a_list_and_names_what_it_leaves_out(desk):
    desk.load_sectors().configure('universe = "LQ45"')
    desk.update()
    assert desk.value(UNIVERSE) == ["BBBB", "CCCC", "DDDD"]
    desk.configure('universe = ["aaaa.jk", "NOPE"]')
    desk.update()
    assert desk.value(UNIVERSE) == ["AAAA"]
    assert "NOPE" in desk.value("SELECT notes FROM portfolio_rebalances WHERE status = 'fallback'")


def test_the_limits_in_the_settings_bind_weights_and_orders(desk):
    desk.load_sectors().configure(
        "tolerance = 50\nmax_weight = 0.45\nmax_sector_weight = 0.5\n"
        "max_turnover = 0.02\nmax_volume_share = 0.3\nmeans = 'sample'"
    )
    desk.update(start=JANUARY)
    assert desk.rows("SELECT DISTINCT status FROM portfolio_rebalances") == [("ok",)]
    assert desk.value("SELECT max(weight) FROM portfolio_weights") <= 0.45 + 1e-6
    banks = "SELECT sum(weight) FROM portfolio_weights WHERE ticker < 'D' GROUP BY as_of"
    assert max(desk.rows(banks))[0] == pytest.approx(0.5, abs=1e-6)
    assert desk.value("SELECT max(ordered_lots) FROM portfolio_orders WHERE ticker = 'EEEE'") <= 300
    assert (
        0
        < desk.value("SELECT max(turnover) FROM portfolio_growth WHERE series = 'portfolio'")
        < 0.022
    )


@pytest.mark.long
def test_constraints_in_conflict_are_named_and_the_holdings_stay(desk):
    desk.configure('universe = ["AAAA", "BBBB"]')
    desk.update(after(FEBRUARY, -1), start=JANUARY)
    desk.configure("max_weight = 0.25\nmax_turnover = 0.1\nmax_var = 0.5")
    desk.update()
    [(day, rule, message)] = desk.rows("SELECT as_of, rule, message FROM alerts")
    assert (day, rule) == (FEBRUARY, "rebalance_infeasible")
    assert "max_weight = 0.25 and max_turnover = 0.1" in message and "max_var" not in message
    assert desk.value("SELECT max(as_of) FROM portfolio_orders") == JANUARY
    assert desk.value("SELECT count(DISTINCT cash_idr) FROM portfolio_ledger") == 2


@pytest.mark.long
def test_a_held_stock_that_stops_trading_is_kept_and_still_counts_as_risk(empty_desk):
    gone = (pl.col("ticker") == "AAAA") & (pl.col("date") > after(JANUARY, 3))
    empty_desk.load(quotes().filter(~gone)).configure("max_weight = 0.21")
    empty_desk.update(start=JANUARY)
    traded = empty_desk.rows("SELECT as_of FROM portfolio_orders WHERE ticker = 'AAAA'")
    assert traded == [(JANUARY,)]
    last = "WHERE as_of = (SELECT max(as_of) FROM portfolio_ledger)"
    assert "AAAA" in empty_desk.value(f"SELECT reason FROM portfolio_history {last}")
    share = empty_desk.value(
        f"SELECT share FROM portfolio_contributions {last} AND ticker = 'AAAA'"
    )
    assert share > 0.1


def test_the_stored_inputs_give_the_chosen_point_of_the_stored_frontier(desk):
    desk.configure('objective = "best_ratio"\nmeans = "sample"')
    desk.update()
    weights = desk.rows(
        "SELECT coalesce(weight, 0) FROM portfolio_inputs "
        "LEFT JOIN portfolio_weights USING (ticker) ORDER BY ticker"
    )
    weights = np.array(weights)[:, 0]
    frontier = desk.warehouse.frame("FROM portfolio_frontiers ORDER BY point")
    chosen = frontier.filter("chosen").row(0, named=True)
    assert frontier.height >= 40 and frontier["chosen"].sum() == 1
    assert chosen["sigma"] == pytest.approx(np.sqrt(weights @ covariance(desk) @ weights))
    assert chosen["mean"] / chosen["var"] >= (frontier["mean"] / frontier["var"]).max() - 1e-6


@pytest.mark.long
@pytest.mark.parametrize(
    ("method", "correlation"), [("shrunk", 0.31), ("capm", 0.31), ("apt", 0.31), ("diagonal", 0)]
)
def test_each_covariance_finds_the_correlation_of_the_made_up_market(desk, method, correlation):
    desk.load_index().configure(f'covariance = "{method}"')
    desk.update()
    assert desk.value("SELECT covariance FROM portfolio_rebalances") == method
    sigma = np.sqrt(np.diag(covariance(desk)))
    pairs = (covariance(desk) / np.outer(sigma, sigma))[np.triu_indices(5, 1)]
    assert pairs.mean() == pytest.approx(correlation, abs=0.08)


def test_short_histories_and_a_missing_factor_fall_back_and_say_so(empty_desk):
    empty_desk.load(quotes().filter(pl.col("date") > DAYS[-100])).configure('covariance = "capm"')
    empty_desk.update()
    [(status, method, notes)] = empty_desk.rows(
        "SELECT status, covariance, notes FROM portfolio_rebalances"
    )
    assert (status, method) == ("fallback", "shrunk")
    assert "IHSG" in notes and "fewer than 250 returns" in notes
    true_var = 1.645 * np.sqrt(0.008**2 + 0.012**2 / 5)  # of the made-up market's equal weights
    var = empty_desk.value("SELECT var FROM portfolio_history WHERE confidence = 0.95")
    assert var == pytest.approx(true_var, rel=0.2)
