"""Renames, dated facts and index weights."""

from datetime import date, timedelta

import polars as pl
import pytest
from pytest import approx

from tasks.audit import audit_prices
from tasks.ingest.from_paths import ingest_files
from tasks.returns import update_returns
from tests.made_up_prices import DAYS, exchange, load, returns_of, rows, true_returns, wander, yahoo

CLOSES = wander(40)
ONE_DAY = timedelta(days=1)


def facts(run, fact):
    return rows(
        run,
        f"SELECT ticker, value, first_date, last_date FROM stock_facts WHERE fact = '{fact}' "
        "ORDER BY ticker, first_date NULLS FIRST",
    )


@pytest.mark.parametrize("layout", [exchange, yahoo])
def test_the_history_follows_a_company_through_two_renames(run, layout):
    spans = {"OLDA": (0, 10), "OLDB": (10, 30), "ABCD": (20 if layout is yahoo else 30, 39)}
    load(run, *(layout(CLOSES, ticker=code)[first:stop] for code, (first, stop) in spans.items()))
    load(run, f"ticker,ex_date,dividend\nOLDA,{DAYS[0]},5\n", "ticker,sector\nOLDA,Energy\n")
    load(run, f"old_ticker,new_ticker,date\nOLDA,OLDB,{DAYS[10]}\nOLDB,ABCD,{DAYS[30]}\n")
    load(run, layout(CLOSES)[39:])
    assert rows(run, "SELECT ticker, count(*) FROM prices GROUP BY ticker") == [("ABCD", 40)]
    returns = {day: value for day, value in returns_of(run).items() if day > DAYS[0]}
    assert returns == approx(true_returns(CLOSES))
    assert rows(run, "SELECT ticker, kind FROM corporate_actions") == [("ABCD", "dividend")]
    assert facts(run, "sector") == [("ABCD", "Energy", None, None)]
    assert facts(run, "renamed_to") == [
        ("OLDA", "ABCD", DAYS[10], None),
        ("OLDB", "ABCD", DAYS[30], None),
    ]


def test_a_dated_board_interrupts_an_undated_one_and_sets_the_limits_of_the_audit(run):
    load(run, exchange([1000, 1150, 1150, 1320]), "ticker,board\nABCD,Utama\n")
    load(run, f"ticker,board,first_date,last_date\nABCD,Pemantauan Khusus,{DAYS[2]},{DAYS[8]}\n")
    assert facts(run, "board") == [
        ("ABCD", "main", None, DAYS[2] - ONE_DAY),
        ("ABCD", "monitoring", DAYS[2], DAYS[8]),
        ("ABCD", "main", DAYS[8] + ONE_DAY, None),
    ]
    audit_prices(run)
    assert rows(run, "SELECT first_date, failures FROM audits WHERE rule = 'jumps'") == [
        (DAYS[3], 1)
    ]


def test_a_delisted_stock_is_no_gap(run):
    stays, leaves = exchange(CLOSES[:5]), exchange(wander(3, seed=1), ticker="EFGH")
    load(run, stays, leaves, f"ticker,delisted\nEFGH,{DAYS[3]}\n")
    assert facts(run, "delisted") == [("EFGH", "true", DAYS[3], None)]
    audit_prices(run)
    assert rows(run, "SELECT passed FROM audits WHERE rule = 'gaps'") == [(True,)]


def test_an_index_weighs_that_days_members(run):
    stocks = {"ABCD": (100, 6), "EFGH": (300, 1), "IJKL": (50, 2)}
    load(
        run,
        *(exchange([p] * 2, ticker=t, index_shares=[n * 1e6] * 2) for t, (p, n) in stocks.items()),
        f"index,ticker,first_day,last_day\nIDX30,ABCD,{DAYS[0]},\nIDX30,EFGH,{DAYS[1]},\n",
    )
    weights = "SELECT index_name, date, list(weight ORDER BY ticker) FROM index_weights"
    assert rows(run, f"{weights} GROUP BY ALL ORDER BY ALL") == [
        ("IDX30", DAYS[0], [1]),
        ("IDX30", DAYS[1], approx([2 / 3, 1 / 3])),
        *(("IHSG", day, approx([0.6, 0.3, 0.1])) for day in DAYS[:2]),
    ]


@pytest.mark.long
def test_the_whole_exchange_gives_its_real_actions_and_the_published_ihsg(run, data):
    table = pl.read_parquet(data / "exchange.parquet")
    ingest_files(run, [data / "exchange.parquet", data / "factors" / "IHSG.csv"])
    update_returns(run)
    trading = table.filter(pl.col("date").dt.weekday() < 6).sort("ticker", "date")
    steps = trading.with_columns(day=pl.col("date").rank("dense")).filter(
        (pl.col("previous") != pl.col("close").shift()).over("ticker"),
        pl.col("day").diff().over("ticker") == 1,
    )
    found = rows(run, "SELECT ticker, date FROM corporate_actions ORDER BY ALL")
    assert found == steps.select("ticker", "date").rows()
    assert len(found) == 190

    errors = run.warehouse.frame(
        "SELECT date, 1 / sum(weight * previous / close) - any_value(growth) AS error "
        "FROM index_weights JOIN prices USING (ticker, date) JOIN (SELECT date, "
        "value / lag(value) OVER (ORDER BY date) AS growth FROM factors) USING (date) GROUP BY date"
    ).filter(pl.col("date") >= date(2022, 1, 1))
    assert errors.height > 750
    assert errors["error"].abs().max() < 1e-5
