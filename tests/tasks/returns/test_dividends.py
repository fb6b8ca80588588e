from datetime import date
from math import log

import polars as pl
import pytest
from pytest import approx

from marketfiles.reading import ReadOptions
from tasks.ingest.from_paths import ingest_files
from tasks.ingest.quarantine import release_rows
from tasks.returns import update_returns
from tests.made_up_prices import (
    DAYS,
    configure,
    exchange,
    load,
    quarantined,
    returns_of,
    rows,
    write,
    yahoo,
)

PAID = "SELECT date, dividend_idr FROM corporate_actions WHERE kind = 'dividend' ORDER BY date"


def listed(day, amount, payment=""):
    return f"ticker,ex_date,dividend,payment_date\nABCD,{DAYS[day]},{amount},{payment}\n"


def test_a_listed_dividend_counts_in_the_return_unless_price_returns_are_asked_for(run):
    load(run, exchange([1000, 1000, 950]))
    load(run, listed(2, 60, "2024-07-25"))
    assert rows(run, "SELECT dividend_idr, payment_date FROM corporate_actions") == [
        (60, date(2024, 7, 25))
    ]
    assert rows(run, "SELECT log_return, log_low, dividend_idr FROM returns ORDER BY date")[2] == (
        approx((log(1010 / 1000), log((940.5 + 60) / 1000), 60))
    )
    configure(run, data={"total_returns": False})
    update_returns(run)
    assert returns_of(run)[DAYS[2]] == approx(log(950 / 1000))
    assert rows(run, PAID) == [(DAYS[2], 60)]


def test_yahoos_adjusted_dividend_is_given_as_paid_and_a_list_prevails_over_it(run):
    load(run, exchange([1000, 1000, 950]), yahoo([200, 200, 190], dividends=[0, 0, 12]))
    assert rows(run, PAID) == [(DAYS[2], 60)]
    load(run, listed(1, 61))
    assert rows(run, PAID) == [(DAYS[1], 61)]


def test_a_dividend_as_paid_fits_prices_that_are_adjusted(run):
    load(run, yahoo([200, 190, 190], splits=[0, 0, 5]), listed(1, 60))
    assert returns_of(run)[DAYS[1]] == approx(log(1010 / 1000))


@pytest.mark.parametrize(("is_adjusted", "paid"), [(False, 12), (True, 60)])
def test_the_stocks_for_which_the_basis_of_a_list_matters_are_named(run, is_adjusted, paid):
    load(run, exchange([1000, 950, 190], previous=[1000, 1000, 190]))
    file = write(run.home.root / "files", listed(1, 12) + f"EFGH,{DAYS[1]},7,\n")
    ingest_files(run, [file], ReadOptions(split_adjusted=is_adjusted))
    update_returns(run)
    assert sorted(amount for _, amount in rows(run, PAID)) == [7, paid]
    assert "stocks that split later: ABCD." in " ".join(run.notes)


def test_a_dividend_on_a_day_without_trades_counts_at_the_next_trade(run):
    load(run, yahoo([200, 200, 190], dividends=[0, 12, 0], volume=[5, 0, 5]))
    assert returns_of(run) == approx({DAYS[2]: log(202 / 200)})
    assert rows(run, PAID) == [(DAYS[1], 12)]


def test_a_dividend_on_a_missing_day_is_paid_and_is_no_gain_on_the_next(run):
    load(run, exchange([1000, 900, 905]).filter(pl.col("date") != DAYS[1]), listed(1, 100))
    assert returns_of(run)[DAYS[2]] == approx(log(905 / 900))
    assert rows(run, PAID) == [(DAYS[1], 100)]


@pytest.mark.parametrize(
    "files", [[exchange([1000, 990]), listed(1, 700)], [yahoo([1000, 990], dividends=[0, 700])]]
)
def test_an_implausible_dividend_is_quarantined_until_it_is_released(run, files):
    load(run, *files)
    assert quarantined(run) == [(DAYS[1], "implausible_dividend")]
    assert (rows(run, PAID), returns_of(run)[DAYS[1]]) == ([], approx(log(0.99)))
    release_rows(run, [name for (name,) in rows(run, "SELECT id FROM quarantine")])
    update_returns(run)
    assert (rows(run, PAID), returns_of(run)[DAYS[1]]) == ([(DAYS[1], 700)], approx(log(1.69)))
    assert quarantined(run) == []
