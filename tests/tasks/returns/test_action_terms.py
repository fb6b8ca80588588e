"""Corporate actions with their terms, from lists and from the exchange's index shares."""

from datetime import date
from math import log

import polars as pl
import pytest
from pytest import approx

from tasks.ingest.from_paths import ingest_files
from tasks.returns import update_returns
from tests.made_up_prices import DAYS, exchange, load, plain, returns_of, rows, write, yahoo

EX_DATE = DAYS[3]
HEADER = "date,ticker,kind,old,new,price,new_ticker,last_date"
TERMS = (
    "SELECT ticker, kind, old, new, price_idr, is_estimate FROM internal.action_terms ORDER BY ALL"
)
SHOWN = "SELECT ticker, kind, share_ratio, terms FROM corporate_actions ORDER BY ALL"


def stepping(ticker, close, reference, growth, listed=1):
    """A stock whose reference price and index shares step on the ex-date."""
    return exchange(
        [close] * 3 + [reference] * 3,
        ticker=ticker,
        previous=[close] * 3 + [reference] * 3,
        index_shares=[700_000_001] * 3 + [round(700_000_001 * growth)] * 3,
        listed_shares=[2e9] * 3 + [2e9 * listed] * 3,
    )


def actions(*lines):
    return "\n".join([HEADER, *(f"{EX_DATE},{line}" for line in lines)])


def test_the_index_shares_give_estimates_and_a_stated_split_is_none(run):
    load(
        run,
        pl.concat(
            [
                stepping("ZBON", 1375, 1180, 7 / 6),
                stepping("ZREV", 50, 75, 2 / 3, listed=2 / 3),
                stepping("ZRIG", 1000, 900, 1.25),
                stepping("ZSPL", 4990, 1000, 5, listed=5),
                stepping("ZUNK", 3000, 4500, 1.01),
            ]
        ),
        yahoo([500] * 6, ticker="ZYAH", split=[None] * 3 + [4, None, None]),
        yahoo([700] * 6, ticker="ZODD", split=[None] * 3 + [1.0873, None, None]),
    )
    assert rows(run, TERMS) == [
        ("ZBON", "bonus", 6, 1, None, True),
        ("ZREV", "split", 3, 2, None, True),
        ("ZRIG", "rights", 4, 1, 500, True),
        ("ZSPL", "split", 1, 5, None, True),
        ("ZYAH", "split", 1, 4, None, False),
    ]
    stand_ins = "SELECT ticker FROM corporate_actions WHERE action IS NULL ORDER BY ALL"
    assert rows(run, stand_ins) == [("ZODD",), ("ZUNK",)]


@pytest.mark.parametrize("order", [1, -1])
def test_a_list_prevails_in_any_order_and_on_any_source(run, order):
    prices = [
        stepping("ZRIG", 1000, 900, 1.25),
        stepping("ZOUT", 1000, 1000, 1),
        stepping("ZNOT", 1000, 1000, 1),
        stepping("ZBON", 1200, 1000, 1.2),
        stepping("ZTWO", 4000, 750, 8),
    ]
    closes = [plain([1000] * 3 + [600] * 3, ticker="ZRAW"), plain([1100] * 3 + [1090] * 3)]
    listed = actions(
        f"ZRIG,rights,4,1,510,,{DAYS[9]}",
        "ZOUT,HMETD,1,1,1200,,",
        "ZNOT,rights,1,1,100,,",
        "ZBON,bonus,5,1,,,",
        "ZTWO,split,1,4,,,",
        "ZTWO,rights,1,1,500,,",
        "ZRAW,rights,1,1,200,,",
        "ABCD,Dividen Saham,10,1,,,",
    )
    loads = [[pl.concat(prices), *closes], [listed], [f"ticker,date,ratio\nZBON,{DAYS[2]},1.2"]]
    for tables in loads[::order]:
        load(run, *tables)
    assert rows(run, SHOWN) == [
        ("ABCD", "adjustment", 1.1, "1 free for every 10"),
        ("ZBON", "adjustment", 1.2, "1 free for every 5"),
        ("ZOUT", "adjustment", 1, "1 at Rp1,200 for every 1"),
        ("ZRAW", "adjustment", approx(1000 / 600), "1 at Rp200 for every 1"),
        ("ZRIG", "adjustment", approx(1000 / 900), f"1 at Rp510 for every 4, until {DAYS[9]}"),
        ("ZTWO", "adjustment", approx(4000 / 750), "1 at Rp500 for every 1; 4 in place of 1"),
    ]
    assert rows(run, "SELECT DISTINCT date, is_estimate FROM corporate_actions") == [
        (EX_DATE, False)
    ]
    assert returns_of(run, "ZRAW")[EX_DATE] == approx(0)
    assert returns_of(run)[EX_DATE] == approx(log(1090 / 1000))
    assert rows(run, "SELECT ticker FROM doubts") == [("ZNOT",)]


def test_a_parents_return_includes_its_spin_off_once_that_has_a_price(run):
    closes = [3000] * 3 + [1200] * 3
    parents = [exchange(closes, ticker="ZPAR"), stepping("ZLOW", 3000, 1200, 1), plain(closes)]
    load(run, *parents, actions(*(f"{t},spin-off,1,2,,ZKID," for t in ("ZPAR", "ZLOW", "ABCD"))))
    assert rows(run, "SELECT kind, count(*) FROM doubts GROUP BY ALL") == [("spin_off", 3)]
    load(run, exchange([930, 2000], first=3, ticker="ZKID"))
    on_the_day = f"SELECT log_return FROM returns WHERE date = '{EX_DATE}' AND ticker <> 'ZKID'"
    assert rows(run, on_the_day) == [(approx(log((1200 + 2 * 930) / 3000)),)] * 3
    assert rows(run, "SELECT DISTINCT kind, terms FROM corporate_actions") == [
        ("spin_off", "2 ZKID for every 1")
    ]
    assert rows(run, "FROM doubts") == []


def two_stocks():
    return exchange([500] * 3, ticker="ZOLD"), exchange([2000] * 6, ticker="ZNEW")


def test_a_merged_stock_keeps_its_history_and_is_delisted(run):
    merger = f"old_ticker,new_ticker,date,ratio\nZOLD,ZNEW,{EX_DATE},0.25"
    load(run, *two_stocks(), merger, actions("ZBUY,merger,,,1500,,"))
    assert rows(run, SHOWN) == [
        ("ZBUY", "merger", 1, "Rp1,500 for each share"),
        ("ZOLD", "merger", 1, "0.25 ZNEW in place of 1"),
    ]
    assert rows(run, "SELECT count(*) FROM prices GROUP BY ticker ORDER BY ticker") == [(6,), (3,)]
    delisted = "SELECT ticker, first_date FROM stock_facts WHERE fact = 'delisted' ORDER BY ALL"
    assert rows(run, delisted) == [("ZBUY", EX_DATE), ("ZOLD", EX_DATE)]


def test_a_rename_onto_a_stock_that_traded_beside_it_never_takes_effect(run):
    rename = f"old_ticker,new_ticker,date\nZOLD,ZNEW,{EX_DATE}"
    load(run, rename)
    load(run, *two_stocks())
    assert rows(run, "SELECT count(*) FROM prices GROUP BY ticker ORDER BY ticker") == [(6,), (3,)]
    assert rows(run, "SELECT ticker, kind FROM doubts") == [("ZOLD", "rename")]
    [refusal] = ingest_files(run, [write(run.home.root / "files", rename)]).unreadable
    assert "row 2: ZOLD and ZNEW both traded on 3 days" in refusal


@pytest.mark.long
def test_the_exchanges_index_shares_give_the_terms_that_were_announced(run, data):
    ingest_files(run, [data / "exchange.parquet"])
    update_returns(run)
    kinds = "SELECT action = 'rights', count(*) FROM corporate_actions GROUP BY ALL ORDER BY ALL"
    assert rows(run, kinds) == [(False, 91), (True, 93), (None, 6)]
    terms = run.warehouse.frame("SELECT ticker, date, new / old FROM internal.action_terms")
    ratios = {(ticker, day): ratio for ticker, day, ratio in terms.rows()}
    assert ratios["BBRI", date(2021, 9, 8)] == approx(0.230128553, abs=1e-9)
    assert ratios["MEGA", date(2022, 3, 10)] == 0.686
    assert ratios["BRPT", date(2019, 8, 6)] == 5
