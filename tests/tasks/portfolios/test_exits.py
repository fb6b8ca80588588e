"""Risk, liquidity, orders and fills where a stock cannot be sold, or not in that size."""

import polars as pl
import pytest
from pytest import approx

from tests.commands import open_commands
from tests.portfolio_desk import DAYS, after, assert_ledger_balances, changed, quotes

LAST, START = DAYS[-1], DAYS[-9]
HALTED_ON, STUCK_ON = DAYS[-45], DAYS[-200]
SETTINGS = """
[models]
disabled = ["ewma", "historical", "arma_garch", "arma_gjr", "capm_armax", "apt_lagged"]
[forecasts]
first_run_days = 60
[mandates.small]
portfolios = ["mixed"]
limits = {stocks_weight = 0.9, float_share = 0.5}
[mandates.lq]
portfolios = ["lq45"]
benchmark = "LQ45"
shocks = {AAAA = -0.1, LQ45 = -0.2}
"""
MANAGED = "[portfolios.default]\ncapital_idr = 100_000_000_000\nmax_weight = 0.6\n"


def market():
    """DDDD is suspended, FLOR is stuck at Rp50 with much trading, and EEEE hardly trades."""
    table = quotes().with_columns(volume=pl.lit(2e7), listed_shares=1e9, index_shares=4e8)
    floor = table.filter(ticker="AAAA").with_columns(
        (50 + 5 * (pl.int_range(pl.len()) % 3)).cast(float).alias("close"), ticker=pl.lit("FLOR")
    )
    floor = changed(floor, "FLOR", STUCK_ON, LAST, close=50.0, volume=8e8)
    table = pl.concat([table, floor])
    last_close = table.filter(ticker="DDDD", date=after(HALTED_ON, -1))["close"].item()
    table = changed(table, "DDDD", HALTED_ON, LAST, close=last_close, volume=0.0)
    table = changed(table, "EEEE", DAYS[0], LAST, volume=1e4, index_shares=0.0)
    table = changed(table, "BBBB", after(START, 2), volume=0.0, close=pl.col("close").shift())
    return table.with_columns(
        previous=pl.col("close").shift().over("ticker").fill_null(pl.col("close"))
    )


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    books = {
        "halted": {"DDDD": 10**6},
        "floor": {"FLOR": 10**7},
        "mixed": {"AAAA": 10**5, "BBBB": 100, "FLOR": 10**8, "EEEE": 100},
        "lq45": {"AAAA": 10**5},
    }
    lines = [f"{START},{name},{t},{n}" for name, held in books.items() for t, n in held.items()]
    members = [f"LQ45,{ticker},{DAYS[0]}" for ticker in ("AAAA", "BBBB", "WXYA", "WXYB", "WXYC")]
    with open_commands(tmp_path_factory.mktemp("exits")) as desk:
        desk.configure(SETTINGS + "[portfolios.halted]\nconfidence = 0.99\n")
        desk.ingest(
            desk.write("prices.csv", market()),
            desk.write("members.csv", "\n".join(["index,ticker,first_day", *members])),
            desk.write("floats.csv", "ticker,free_float\nAAAA,10%"),
        )
        desk.backfill()
        desk.holdings(desk.write("own.csv", "\n".join(["date,account,ticker,shares", *lines])))
        yield desk


@pytest.mark.parametrize(("name", "ticker"), [("halted", "DDDD"), ("floor", "FLOR")])
def test_a_trapped_stock_has_one_figure_and_cannot_be_sold(prepared, name, ticker):
    own = f"FROM portfolio_horizons WHERE portfolio = '{name}' AND as_of = '{LAST}'"
    figures = prepared.rows(
        f"SELECT list(var ORDER BY horizon_days) {own} GROUP BY confidence ORDER BY confidence"
    )
    stock = (
        f"FROM latest_risk WHERE ticker = '{ticker}' AND model = 'calibrated' ORDER BY confidence"
    )
    expected = prepared.rows(f"SELECT var, ten_day_var {stock}")
    for (horizons,), (one_day, ten_days) in zip(figures, expected, strict=True):
        assert (horizons[0], horizons[2]) == approx((one_day, ten_days), rel=1e-6)
        assert horizons[0] < horizons[2] < horizons[3]
    state = (
        ("suspended", HALTED_ON)
        if name == "halted"
        else ("floor", prepared.rows(f"SELECT trapped_since {stock}")[0][0])
    )
    held = f"WHERE portfolio = '{name}' AND as_of = '{LAST}'"
    assert prepared.rows(
        f"SELECT trapped, trapped_since, days_to_sell FROM portfolio_positions {held}"
    ) == [(*state, None)]
    assert prepared.rows(f"SELECT max(share_sold) FROM portfolio_liquidity {held}") == [(0,)]
    [(message,)] = prepared.rows(
        f"SELECT message FROM portfolio_alerts {held} AND rule = 'trapped_position'"
    )
    assert ticker in message and str(state[1]) in message


def test_a_cure_sells_nothing_that_is_trapped_and_a_float_says_where_it_comes_from(prepared):
    checks = f"FROM portfolio_limit_checks WHERE portfolio = 'mixed' AND as_of = '{LAST}'"
    [(exceeded, cure)] = prepared.rows(f"SELECT exceeded, cure {checks} AND rule = 'stocks_weight'")
    assert exceeded and "FLOR" not in (cure or "")
    floats = prepared.rows(
        f"SELECT subject, figure, note {checks} AND rule = 'float_share' ORDER BY 1"
    )
    assert floats[:3] == [
        ("AAAA", approx(1e5 / 1e8), None),
        ("BBBB", approx(100 / 4e8), "the index's shares stand in for the free float"),
        ("EEEE", None, "the figure is not known"),
    ]


def test_a_partial_benchmark_and_a_shock_without_prices_are_reported(prepared):
    today = f"WHERE portfolio = 'lq45' AND as_of = '{LAST}'"
    alerts = dict(prepared.rows(f"SELECT rule, message FROM portfolio_alerts {today}"))
    [(reason,)] = prepared.rows(f"SELECT reason FROM portfolio_active_risk {today}")
    assert "only 2 of the 5 members of LQ45" in reason
    assert "only 2 of the 5 members" in alerts["partial_benchmark"]
    assert (
        "shocks names LQ45" in alerts["stress_skipped"] and "AAAA" not in alerts["stress_skipped"]
    )


def test_a_large_fund_buys_what_it_can_sell_and_as_fast_as_the_volume_allows(desk):
    desk.home.settings_file.write_text(MANAGED)
    desk.load(market()).update(start=START)
    assert_ledger_balances(desk.warehouse)
    ordered = dict(
        desk.rows("SELECT ticker, ordered_lots FROM portfolio_orders WHERE as_of = $day", day=START)
    )
    assert set(ordered) == {"AAAA", "BBBB", "CCCC"}
    fills = desk.warehouse.frame(
        "SELECT * FROM portfolio_postings JOIN prices USING (ticker) "
        "WHERE date = as_of AND cause = 'buy' ORDER BY as_of"
    )
    assert (fills["units"] <= 0.2 * fills["volume"]).all()
    assert fills.filter(ticker="BBBB")["as_of"][:2].to_list() == [after(START), after(START, 3)]
    assert fills.filter(ticker="BBBB")["units"][0] == 0.2 * 2e7
    for lots, price, fee, spread, impact in desk.rows(
        "SELECT lots, price_idr, fee_idr, spread_idr, impact_idr FROM portfolio_orders "
        "WHERE filled_on IS NOT NULL"
    ):
        assert spread > 0 and impact > 0
        assert fee - spread - impact == approx(0.0015 * 100 * lots * price, abs=50_000)

    whole = desk.tables() | {
        "horizons": desk.warehouse.frame("FROM internal.portfolio_horizons ORDER BY ALL")
    }
    desk.update(after(START), start=START)
    [(status, left)] = desk.rows(
        "SELECT status, open_lots FROM portfolio_orders WHERE ticker = 'BBBB'"
    )
    assert (status, left) == ("partial", ordered["BBBB"] - 0.2 * 2e7 / 100)
    desk.update(after(START, 2))
    desk.update()
    resumed = desk.tables() | {
        "horizons": desk.warehouse.frame("FROM internal.portfolio_horizons ORDER BY ALL")
    }
    assert [name for name, table in whole.items() if not table.equals(resumed[name])] == []
