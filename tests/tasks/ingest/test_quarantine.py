from datetime import date
from math import log

import pytest
from pytest import approx

from schemas.errors import InputError
from tasks.ingest.quarantine import release_rows
from tasks.returns import update_returns
from tests.made_up_prices import DAYS, load, plain, quarantined, returns_of, rows


def release(run, where="true"):
    release_rows(run, [id_ for (id_,) in rows(run, f"SELECT id FROM quarantine WHERE {where}")])
    update_returns(run)


def test_a_released_crash_becomes_a_return_and_stays_released(run):
    crash = plain([1000, 1010, 450, 455])
    load(run, crash)
    release(run)
    load(run, crash, plain([460], first=4))
    assert quarantined(run) == []
    assert returns_of(run)[DAYS[2]] == approx(log(450 / 1010))


def test_a_released_saturday_is_stored_and_not_quarantined_again(run):
    text = "ticker,date,close\nABCD,2024-07-04,100\nABCD,2024-07-05,101\nABCD,2024-07-06,102\n"
    load(run, text)
    release(run)
    assert load(run, text).unchanged == 3
    assert quarantined(run) == []
    assert returns_of(run)[date(2024, 7, 6)] == approx(log(102 / 101))


def test_a_row_released_despite_its_range_loses_the_range(run):
    load(run, plain([100, 105], high=[101, 101], low=[99, 99]))
    release(run)
    assert rows(run, "SELECT close, log_high FROM returns") == [(105, None)]


def test_only_one_of_two_conflicting_rows_can_be_released(run):
    load(run, plain([100, 101, 102]).vstack(plain([103], first=2)))
    with pytest.raises(InputError, match="release only the right one"):
        release(run)
    release(run, "close = 103")
    assert returns_of(run)[DAYS[2]] == approx(log(103 / 101))


def test_a_row_without_a_usable_price_cannot_be_released(run):
    load(run, plain([100, -5]))
    with pytest.raises(InputError, match="correct row 2 of its file"):
        release(run)
    with pytest.raises(InputError, match="no quarantined row has the id abc"):
        release_rows(run, ["abc"])
    assert len(quarantined(run)) == 1


def test_a_released_dividend_counts_and_stays_released_when_its_list_comes_again(run):
    dividends = f"ticker,ex_date,dividend\nABCD,{DAYS[2]},150\n"
    load(run, plain([100, 101, 102]), dividends)
    ((held, rule),) = rows(run, "SELECT id, rule FROM quarantine")
    assert rule == "implausible_dividend"
    release_rows(run, [held])
    load(run, dividends)
    assert rows(run, "FROM quarantine") == []
    assert rows(run, "SELECT dividend_idr FROM corporate_actions") == [(150,)]
