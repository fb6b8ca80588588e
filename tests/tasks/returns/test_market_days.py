"""Days whose file is at fault. No such fault may change a holder's shares."""

from itertools import pairwise
from math import log

import numpy as np
import polars as pl
import pytest
from pytest import approx

from tasks.audit import audit_prices
from tests.made_up_prices import DAYS, exchange, load, quarantined, returns_of, rows, wander

PRICES = ("previous", "high", "low", "close")
ACTIONS = "SELECT ticker, date, share_ratio FROM corporate_actions ORDER BY ALL"
day, close = pl.col("date"), pl.col("close")


def market(stocks, days):
    return pl.concat(
        exchange(wander(days, seed=seed), ticker=f"ZA{chr(65 + seed // 26)}{chr(65 + seed % 26)}")
        for seed in range(stocks)
    )


def saved_early(table, *days):
    return table.with_columns(close=pl.when(day.is_in(days)).then(close + 10).otherwise(close))


def shifted(table, *days):
    """Each value stands one column to the right."""
    columns = (*PRICES, "volume")
    return table.with_columns(
        pl.when(day.is_in(days)).then(left).otherwise(name).alias(name)
        for left, name in pairwise(columns)
    )


def test_a_day_saved_early_is_repaired_and_reported_until_its_final_file_comes(run):
    true = market(6, 5)
    for file in saved_early(true, DAYS[2]).partition_by("date"):
        load(run, file)
    before, final = wander(5)[1:3]
    assert rows(run, ACTIONS) == []
    assert returns_of(run, "ZAAA")[DAYS[2]] == approx(log(final / before))
    assert rows(run, "SELECT close FROM prices ORDER BY ticker, date") == true.select(close).rows()
    assert rows(run, "SELECT date, kind, given, used FROM doubts WHERE ticker = 'ZAAA'") == [
        (DAYS[2], "repaired", final + 10, final)
    ]
    audit_prices(run)
    failed = "SELECT first_date FROM audits WHERE rule = 'saved_early' AND NOT passed"
    assert rows(run, failed) == rows(run, "SELECT as_of FROM alerts") == [(DAYS[2],)]

    load(run, true.filter(date=DAYS[2]))
    assert rows(run, "FROM doubts") == []


def test_one_stock_alone_is_in_doubt_until_other_stocks_show_that_the_day_was_early(run):
    table = saved_early(market(6, 40), DAYS[5])
    load(run, table.filter(ticker="ZAAA"))
    assert rows(run, "SELECT date, kind FROM doubts") == [(DAYS[6], "step")]
    assert rows(run, ACTIONS) == []
    load(run, table.filter(pl.col("ticker") != "ZAAA"))
    assert rows(run, "SELECT date, kind FROM doubts WHERE ticker = 'ZAAA'") == [
        (DAYS[5], "repaired")
    ]


@pytest.mark.parametrize("fault", ["missing", "copied"])
def test_a_missing_or_copied_day_is_a_gap_and_repairs_nothing(run, fault):
    true = market(8, 6)
    others = true.filter(day != DAYS[3])
    copy = true.filter(date=DAYS[2]).with_columns(date=DAYS[3])
    load(run, others, *([copy] if fault == "copied" else []))
    assert rows(run, ACTIONS) == rows(run, "FROM doubts") == []
    assert (
        rows(run, "SELECT close FROM prices ORDER BY ticker, date") == others.select(close).rows()
    )


def test_a_day_with_shifted_columns_is_held_back_whole(run):
    true = market(6, 5)
    looks_sound = true.filter(ticker="ZAAF")
    load(run, pl.concat([shifted(true.filter(pl.col("ticker") != "ZAAF"), DAYS[2]), looks_sound]))
    assert quarantined(run).count((DAYS[2], "shifted_day")) == 1
    assert rows(run, f"FROM prices WHERE date = '{DAYS[2]}'") == rows(run, ACTIONS) == []
    audit_prices(run)
    assert rows(run, "SELECT as_of, rule FROM alerts") == [(DAYS[2], "shifted_days")]


def test_a_day_of_other_stocks_prices_is_held_back_and_the_next_is_not(run):
    scale = 1.7 ** pl.col("ticker").rank("dense")
    true = market(6, 6).with_columns(pl.col(PRICES) * scale)
    wrong = true.filter(date=DAYS[3]).with_columns(pl.col("ticker").reverse())
    load(run, pl.concat([true.filter(day != DAYS[3]), wrong]))
    assert set(quarantined(run)) == {(DAYS[3], "shifted_day")}
    assert rows(run, ACTIONS) == []


def spoil(table, splitting, random):
    """A fault on every third day. The stocks that are `splitting` get no typo."""
    days = table["date"].unique().sort()[3:-2:3].shuffle(int(random.integers(99))).to_list()
    early, dropped, moved, mistyped = (days[kind::4] for kind in range(4))
    noise = pl.Series(random.uniform(size=table.height))
    during_the_day = (pl.col("low") + noise * (pl.col("high") - pl.col("low"))).round()
    is_early = day.is_in(early) & (pl.col("volume") > 0)
    table = table.with_columns(close=pl.when(is_early).then(during_the_day).otherwise(close))
    quiet = sorted(set(table["ticker"]) - splitting)
    for typo_day in mistyped:
        for ticker in random.choice(quiet, 2, replace=False):
            cells = [["close"], ["previous"], ["high", "low", "close"], PRICES][random.integers(4)]
            is_hit = (day == typo_day) & (pl.col("ticker") == ticker)
            factor = pl.when(is_hit).then(random.choice([0.1, 10, 0.92, 1.2, 1.004])).otherwise(1)
            table = table.with_columns((pl.col(cells) * factor).round())
    return shifted(table, *moved).filter(~day.is_in(dropped))


def test_spoiled_days_of_the_real_exchange_change_no_shares(run, data):
    """BBCA and SCMA split into five in these months."""
    table = (
        pl.scan_parquet(data / "exchange.parquet")
        .filter(day.is_between(pl.date(2021, 10, 1), pl.date(2021, 12, 30)))
        .filter(pl.col("ticker").is_in(["BBCA", "SCMA"]) | pl.col("ticker").str.contains("^[LNU]"))
        .collect()
    )
    load(run, spoil(table, {"BBCA", "SCMA"}, np.random.default_rng(0)))
    assert rows(run, "SELECT ticker, share_ratio FROM corporate_actions ORDER BY ALL") == [
        ("BBCA", 5),
        ("SCMA", 5),
    ]


@pytest.mark.long
def test_spoiled_days_of_the_whole_exchange_make_up_no_action(run, data):
    """A real action on or after a spoiled day may be lost or inexact, but none is invented."""
    table = pl.read_parquet(data / "exchange.parquet").filter(day.dt.weekday() < 6)
    has_step = (pl.col("previous") != close.shift()).over("ticker")
    real = table.sort("date").filter(has_step).select("ticker", real_date="date")
    load(run, spoil(table, set(real["ticker"]), np.random.default_rng(1)))
    found = run.warehouse.frame(ACTIONS)
    is_near = (day - pl.col("real_date")).dt.total_days().is_between(0, 14)
    explained = found.join(real, "ticker").filter(is_near)
    assert found.join(explained, ("ticker", "date"), "anti").rows() == []
    assert found.height > 150
