import re

import polars as pl
import pytest

from riskbooks.limits.rules import RULES
from riskreports.limit_words import LIMIT_WORDS
from schemas.settings.limits import Limits
from tests.mandate_desk import (
    FLOATING_SHARES,
    LAST,
    LISTED_SHARES,
    hold,
    judged,
    load_market,
    mandate,
)
from tests.portfolio_desk import CLOSES, DAYS, TICKERS, changed, quotes

PRICE = dict(zip(TICKERS, CLOSES[-1], strict=True))
SHARES = {"AAAA": 300_000, "BBBB": 40_000, "DDDD": 100_000, "EEEE": 90_000}
LOAN = 300_000_000
EVERY_LIMIT = """
var = 0.015
var_idr = 15_000_000
es = 0.02
tracking_error = 0.1
drawdown = 0.5
weight = 0.5
group_weight = 0.6
sector_weight = 0.5
special_board_weight = 0.05
stocks_weight = 0.9
leverage = 1.02
listed_share = 0.02
float_share = 0.02
days_to_sell = 2
sellable = {1 = 0.95}
allowed = "sharia"
forbidden = ["eeee.jk"]
"""


def lots_of(cure):
    return {
        ticker: int(lots) * (-1 if side.startswith("sell") else 1)
        for side in cure.split(" and ")
        for ticker, lots in re.findall(r"(\w+)=(\d+)", side)
    }


def test_every_setting_has_its_definition_and_its_words():
    assert Limits.model_fields.keys() == RULES.keys() == LIMIT_WORDS.keys()


def test_each_figure_is_the_one_worked_out_by_hand_and_each_cure_is_enough(empty_desk):
    desk = load_market(empty_desk)
    rows = [("fund", LAST, *each) for each in (*SHARES.items(), ("IDR", -LOAN))]
    hold(desk, rows, mandate(EVERY_LIMIT))
    checks = desk.warehouse.frame("FROM portfolio_limit_checks")
    held = {ticker: shares * PRICE[ticker] for ticker, shares in SHARES.items()}
    gross = sum(held.values())
    value, daily_sales = gross - LOAN, 0.2 * 100_000
    [(var, var_idr, es)] = desk.rows(
        "SELECT var, var_idr, es FROM portfolio_history WHERE confidence = 0.95"
    )
    expected = {
        ("var", "portfolio"): var,
        ("var_idr", "portfolio"): var_idr,
        ("es", "portfolio"): es,
        ("tracking_error", "portfolio"): desk.value(
            "SELECT tracking_error FROM portfolio_active_risk"
        ),
        ("drawdown", "portfolio"): 0,
        ("weight", "BBBB"): held["BBBB"] / value,
        ("group_weight", "Alpha"): (held["AAAA"] + held["DDDD"]) / value,
        ("sector_weight", "Banks"): (held["AAAA"] + held["BBBB"]) / value,
        ("special_board_weight", "portfolio"): held["EEEE"] / value,
        ("stocks_weight", "portfolio"): gross / value,
        ("leverage", "portfolio"): gross / value,
        ("listed_share", "AAAA"): 300_000 / LISTED_SHARES,
        ("float_share", "DDDD"): 100_000 / FLOATING_SHARES,
        ("days_to_sell", "EEEE"): 90_000 / daily_sales,
        ("sellable", "1 day"): 1 - (90_000 - daily_sales) * PRICE["EEEE"] / gross,
        ("allowed", "AAAA"): held["AAAA"] / value,
        ("forbidden", "EEEE"): held["EEEE"] / value,
    }
    found = {
        (rule, subject): figure
        for rule, subject, figure in checks["rule", "subject", "figure"].rows()
    }
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-7)
    assert expected["sellable", "1 day"] == pytest.approx(
        desk.value("SELECT share_sold FROM portfolio_liquidity WHERE days = 1")
    )

    breaches = checks.filter("exceeded")
    assert set(breaches["rule"]) == {
        line.split()[0] for line in EVERY_LIMIT.strip().splitlines()
    } - {"drawdown"}
    assert (breaches["headroom"] < 0).all() and set(breaches["cause"]) == {"start"}
    assert breaches.filter(rule="listed_share")["cure"].to_list() == ["sell AAAA=1000"]
    for rule in ("es", "tracking_error", "group_weight", "leverage", "sellable"):
        subject, cure = breaches.filter(rule=rule)["subject", "cure"].row(0)
        lots = lots_of(cure)
        assert not judged(desk, "fund", lots).filter(rule=rule, subject=subject)["exceeded"][0]
        if rule in ("es", "leverage"):
            lots[list(lots)[-1]] += 1
            assert judged(desk, "fund", lots).filter(rule=rule, subject=subject)["exceeded"][0]


def test_a_breach_tells_prices_from_trading_and_since_when(empty_desk):
    flat = dict.fromkeys(("close", "previous"), 1000.0)
    table = changed(quotes(), "AAAA", DAYS[0], LAST, **flat)
    table = changed(table, "AAAA", DAYS[-4], LAST, close=1200.0)
    desk = empty_desk.load(changed(table, "AAAA", DAYS[-3], LAST, previous=1200.0))
    trades = {
        "drifts": (),
        "adds": [(DAYS[-2], 49_100, 50_880_000)],
        "trims": [(DAYS[-2], 48_900, 51_120_000)],
    }
    rows = [
        (name, day, ticker, amount)
        for name, later in trades.items()
        for day, shares, cash in [(DAYS[-6], 49_000, 51_000_000), *later]
        for ticker, amount in (("AAAA", shares), ("IDR", cash))
    ]
    hold(desk, rows, mandate("weight = 0.5"))
    history = (
        "SELECT portfolio, list(cause ORDER BY as_of), list(DISTINCT since) FILTER (exceeded) "
        "FROM portfolio_limit_checks GROUP BY ALL ORDER BY ALL"
    )
    expected = [
        ("adds", [None, None, "prices", "prices", "trading", "trading"], [DAYS[-4]]),
        ("drifts", [None, None, *["prices"] * 4], [DAYS[-4]]),
        ("trims", [None, None, *["prices"] * 4], [DAYS[-4]]),
    ]
    assert desk.rows(history) == expected
    desk.update(names=list(trades))  # The last day again, from what is stored of the day before.
    assert desk.rows(history) == expected
    # Half of 109.8 million, less the fee, leaves room for 457 of the 490 lots.
    assert desk.value(
        "SELECT message FROM alerts WHERE subject = 'drifts' AND rule = 'limit_weight'"
    ) == (
        "Portfolio drifts: a stock's weight is 53.55% (AAAA), above the limit of 50.00%. The "
        "breach has stood since 11 Feb 2025, caused by prices. To cure it, sell AAAA=33 (lots)."
    )


def test_a_trade_counts_only_if_it_breaks_a_limit_or_makes_a_broken_one_worse(empty_desk):
    desk = load_market(empty_desk, suspended="DDDD")
    rows = [("fund", LAST, *each) for each in (*SHARES.items(), ("IDR", 200_000_000))]
    hold(desk, rows, mandate("weight = 0.1\nforbidden = ['CCCC']"))
    assert desk.rows(
        "SELECT cure FROM portfolio_limit_checks WHERE exceeded AND subject = 'DDDD'"
    ) == [(None,)]

    def blamed(**lots):
        return judged(desk, "fund", lots).filter("by_trade")["rule", "subject"].rows()

    assert blamed(AAAA=-100) == []
    assert blamed(AAAA=1, CCCC=1) == [("weight", "AAAA"), ("forbidden", "CCCC")]


def test_many_accounts_share_one_alert_and_a_limit_without_data_is_not_passed_in_silence(desk):
    rows = [(f"m{number}", LAST, "AAAA", 100) for number in range(30)]
    hold(desk, rows, mandate("weight = 0.5\ngroup_weight = 0.2"))
    alerts = desk.warehouse.frame("FROM alerts ORDER BY rule").filter(
        pl.col("rule").str.starts_with("limit")
    )
    assert alerts["rule"].to_list() == ["limit_unchecked", "limit_weight"]
    assert "no listing gives a business group" in alerts["message"][0]
    assert desk.value("SELECT count(*) FROM portfolio_limit_checks WHERE exceeded") == 30


@pytest.mark.parametrize("stored", ["", "weight = 0.99"])
def test_a_trade_is_checked_against_limits_written_since_the_last_run(desk, stored):
    hold(desk, [("fund", LAST, "AAAA", 100), ("fund", LAST, "IDR", 10**9)], mandate(stored))
    desk.home.settings_file.write_text(mandate("forbidden = ['CCCC']"))
    checks = judged(desk, "fund", {"CCCC": 1})
    assert checks.filter("by_trade")["rule", "subject"].rows() == [("forbidden", "CCCC")]
    assert "weight" not in checks["rule"]
