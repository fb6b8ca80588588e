from math import log

import numpy as np
import polars as pl
import pytest
from pytest import approx

from marketfiles import read_files
from schemas.settings import Settings
from tasks.ingest.validation import validate
from tasks.returns.screening import held_rows
from tests.made_up_prices import (
    DAYS,
    exchange,
    load,
    plain,
    quarantined,
    returns_of,
    rows,
    true_returns,
    wander,
    write,
    yahoo,
)

CLOSES = wander(20)


def spoiled(days, factor):
    closes = CLOSES.copy()
    closes[days] *= factor
    return closes


def without(days):
    """The returns of CLOSES had those days never been."""
    kept = np.delete(np.arange(len(CLOSES)), days)
    return dict(zip([DAYS[day] for day in kept[1:]], np.diff(np.log(CLOSES[kept])), strict=True))


@pytest.mark.long
@pytest.mark.parametrize(
    ("days", "factor", "rule"),
    [
        ([10], 1.5, "spike"),
        ([10], 0.65, "spike"),
        ([10], 0.1, "spike"),
        ([10], 100, "wrong_scale"),
        ([10, 11, 12], 100, "wrong_scale"),
        ([10], 0.001, "wrong_scale"),
    ],
)
def test_a_bad_close_is_quarantined_and_the_next_return_skips_it(run, days, factor, rule):
    load(run, yahoo(spoiled(days, factor)))
    assert quarantined(run) == [(DAYS[day], rule) for day in days]
    assert returns_of(run) == approx(without(days))
    assert rows(run, "FROM corporate_actions") == []


@pytest.mark.long
@pytest.mark.parametrize("layout", [plain, yahoo, exchange])
@pytest.mark.parametrize("ratio", [2, 0.1])
def test_an_unapplied_split_costs_one_return_and_makes_none_up(run, layout, ratio):
    load(run, layout(spoiled(slice(10, None), 1 / ratio)))
    assert quarantined(run) == [(DAYS[10], "unapplied_split")]
    first_day = {DAYS[0]: 0} if layout is exchange else {}
    assert returns_of(run) == approx(first_day | true_returns(CLOSES, without=[10]))
    assert rows(run, "FROM corporate_actions") == []
    assert rows(run, "SELECT kind, given / used FROM doubts") == [("step", approx(ratio, rel=0.05))]


@pytest.mark.long
@pytest.mark.parametrize("closes", [CLOSES, spoiled(slice(10, None), 0.2)], ids=["yes", "no"])
def test_a_listed_split_gives_the_true_return_whether_applied_or_not(run, closes):
    load(run, yahoo(closes, splits=np.where(np.arange(20) == 10, 5, 0)))
    assert quarantined(run) == []
    assert returns_of(run) == approx(true_returns(CLOSES))


@pytest.mark.long
@pytest.mark.parametrize("is_whole_row", [False, True])
def test_a_hundredfold_row_of_the_exchange_is_caught(run, is_whole_row):
    previous = np.roll(spoiled([9], 100) if is_whole_row else CLOSES, 1)
    load(run, exchange(spoiled([10], 100), previous=[CLOSES[0], *previous[1:]]))
    assert quarantined(run) == [(DAYS[10], "wrong_scale")]
    assert returns_of(run) == approx({DAYS[0]: 0} | true_returns(CLOSES, without=[10]))


def test_a_lasting_change_of_unit_is_accepted_after_a_week(run):
    load(run, plain(spoiled(slice(5, None), 100)))
    assert returns_of(run) == approx(true_returns(CLOSES, without=range(5, 10)))


@pytest.mark.long
@pytest.mark.parametrize(
    "closes",
    [
        [100, 135, 88, 118, 77],
        [4000, 5000, 3750, 2820, 2120],
        [9000, 10800, 8650, 6925, 8300],
        [2, 1, 2, 1, 2],
        [9000, 9000, 6500, 6500, 6500],
    ],
    ids=["35%", "25%", "20%", "one rupiah", "somewhat past the limit"],
)
def test_limit_moves_are_kept_even_where_they_reverse(run, closes):
    load(run, plain(closes))
    assert returns_of(run) == approx(true_returns(closes))


@pytest.mark.long
@pytest.mark.parametrize("layout", [yahoo, exchange])
def test_a_frozen_feed_gives_no_zero_returns(run, layout):
    repeated = [*range(11), 10, 10, 10, *range(14, 20)]
    load(run, layout(CLOSES)[repeated].with_columns(date=pl.Series(DAYS[:20])))
    assert quarantined(run) == [(DAYS[day], "frozen") for day in (11, 12, 13)]
    assert 0 not in [returns_of(run).get(DAYS[day]) for day in (11, 12, 13, 14)]


@pytest.mark.long
@pytest.mark.parametrize("volume", [[None] * 20, [5e6] * 20, [900, *[500] * 19], range(1, 21)])
def test_a_stock_that_stands_still_is_not_a_frozen_feed(run, volume):
    load(run, plain([50] * 20, volume=volume))
    assert list(returns_of(run).values()) == [0] * 19


def test_a_day_without_trades_is_a_price_but_no_return(run):
    load(run, plain([100, 100, 104], volume=[5, 0, 5]))
    assert returns_of(run) == approx({DAYS[2]: log(1.04)})
    assert len(rows(run, "FROM prices")) == 3


def test_an_exchange_rate_is_screened_but_a_rate_may_triple(run):
    load(run, plain([16000, 160, 16010], ticker="USDIDR"), plain([1, 3, -0.5], ticker="BI_RATE"))
    assert quarantined(run) == [(DAYS[1], "wrong_scale")]
    assert len(rows(run, "FROM factors")) == 5


def test_a_preview_holds_the_same_rows_without_a_warehouse(tmp_path):
    readings = read_files([write(tmp_path, yahoo(spoiled([10], 100)))])
    held = held_rows(validate(readings, Settings()).accepted, Settings())
    assert held.select("date", "rule").rows() == [(DAYS[10], "wrong_scale")]
