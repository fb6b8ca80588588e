import polars as pl
import pytest

from riskbooks.measures.contributions import SHARES
from riskbooks.what_if import what_if
from schemas.settings import load_settings
from tasks.portfolios.books import newest_book
from tests.mandate_desk import hold
from tests.portfolio_desk import CLOSES, DAYS, changed, quotes

LAST = DAYS[-1]
A_PRICE, D_PRICE, E_PRICE = CLOSES[-1, [0, 3, 4]]


@pytest.fixture
def fund(empty_desk):
    """DDDD has had no bid for two days, and EEEE trades 100,000 shares a day."""
    quoted = quotes().with_columns(bid=pl.col("close") - 10, offer=pl.col("close") + 10)
    desk = empty_desk.load(changed(quoted, "DDDD", DAYS[-2], LAST, bid=0.0))
    held = {"AAAA": 100_000, "DDDD": 900_000, "EEEE": 1_000_000, "IDR": 50_000_000}
    hold(desk, [("fund", LAST, ticker, shares) for ticker, shares in held.items()])
    return desk


def redeemed(desk, share):
    settings = load_settings(desk.home)
    return what_if(newest_book(desk.warehouse, settings, "fund"), {}, (share, 7))


def test_a_fifth_of_the_volume_is_sold_on_each_day_with_a_bid(fund):
    rows = fund.rows("SELECT sold_idr, share_sold, cost_idr FROM portfolio_liquidity ORDER BY days")
    # 18 of DDDD's last 20 days had a bid, and the next two are taken to have none either.
    a_day = 0.2 * 1e6 * 18 / 20
    expected = [
        1e5 * A_PRICE + min(max(days - 2, 0) * a_day, 9e5) * D_PRICE + days * 2e4 * E_PRICE
        for days in (1, 5, 7, 20)
    ]
    whole = 5e7 + 1e5 * A_PRICE + 9e5 * D_PRICE + 1e6 * E_PRICE
    assert [row[0] for row in rows] == pytest.approx(expected)
    assert [row[1] for row in rows] == pytest.approx([(5e7 + sold) / whole for sold in expected])
    assert all(10 / CLOSES[-20:].max() < cost / sold < 0.03 for sold, _, cost in rows)


def test_a_redemption_is_paid_from_cash_and_sales_and_leaves_the_illiquid_stock(fund):
    outcome = redeemed(fund, 0.3)
    before, after, redemption = outcome.before, outcome.after, outcome.redemption
    assert redemption.is_met and redemption.paid_idr == round(0.3 * before.value[0])
    assert after.value[0] == before.value[0] - redemption.paid_idr - redemption.cost_idr
    assert 0 <= after.portfolios["cash_idr"][0] < 100 * CLOSES[-1].sum()
    assert redemption.lots["EEEE"] == -7 * 200
    weights = [side.figures(SHARES).filter(ticker="EEEE")["weight"][0] for side in (before, after)]
    assert weights[1] > weights[0]

    refused = redeemed(fund, 0.95)
    assert not refused.redemption.is_met and refused.after.portfolios["cash_idr"][
        0
    ] == pytest.approx(0, abs=2)
    assert refused.after.settled().positions.select("ticker", "units").rows() == [("EEEE", 860_000)]
