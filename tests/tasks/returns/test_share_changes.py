"""A holder's shares change on evidence, and on nothing else."""

from math import log

import numpy as np
import polars as pl
import pytest
from pytest import approx

from tasks.returns import update_returns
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
    yahoo,
)

ADJUSTED = wander(40)
IS_BEFORE = np.arange(40) < 35
TRADED = ADJUSTED * np.where(IS_BEFORE, 5, 1)
SPLIT_COLUMN = np.where(np.arange(40) == 35, 5, 0)
SPLIT_LIST = f"ticker,date,ratio\nABCD,{DAYS[35]},5\n"


def actions(run):
    return rows(run, "SELECT date, share_ratio FROM corporate_actions ORDER BY ticker, date")


def doubts(run):
    return rows(run, "SELECT date, kind FROM doubts ORDER BY ALL")


def as_traded(run):
    return [
        price for (price,) in rows(run, "SELECT close * split_factor FROM prices ORDER BY date")
    ]


def exchange_with_split(**columns):
    previous = np.append(ADJUSTED[0], ADJUSTED[:-1]) * np.where(IS_BEFORE, 5, 1)
    return exchange(TRADED, previous=previous, **columns)


@pytest.mark.long
@pytest.mark.parametrize(
    "files",
    [
        [yahoo(ADJUSTED, splits=SPLIT_COLUMN)],
        [yahoo(TRADED, splits=SPLIT_COLUMN)],
        [yahoo(ADJUSTED, splits=SPLIT_COLUMN + np.roll(SPLIT_COLUMN, 2))],
        [yahoo(TRADED, splits=SPLIT_COLUMN + np.roll(SPLIT_COLUMN, -1))],
        [plain(TRADED), SPLIT_LIST],
        [plain(ADJUSTED), SPLIT_LIST],
        [exchange(TRADED), SPLIT_LIST],
        [exchange_with_split()[10:], yahoo(ADJUSTED, splits=SPLIT_COLUMN), SPLIT_LIST],
        [exchange_with_split()[:30], yahoo(ADJUSTED, splits=SPLIT_COLUMN)[25:]],
        [yahoo(ADJUSTED)[:33], yahoo(ADJUSTED, splits=SPLIT_COLUMN)[33:]],
    ],
    ids=[
        "applied by the source",
        "listed by the source and not applied",
        "applied, and listed again two days later",
        "not applied, and listed a day early too",
        "a list, and prices as traded",
        "a list, and adjusted prices",
        "a list, and an unadjusted reference price",
        "all three kinds of evidence",
        "Yahoo after the exchange",
        "the split comes in a later file",
    ],
)
def test_a_split_counts_once_and_prices_as_traded_are_known(run, files):
    for file in files:
        load(run, file)
    assert actions(run) == [(DAYS[35], 5)]
    assert as_traded(run) == approx(TRADED)
    assert returns_of(run)[DAYS[35]] == approx(true_returns(ADJUSTED)[DAYS[35]])
    assert doubts(run) == quarantined(run) == []


def test_a_split_that_the_source_applied_twice_counts_once_and_is_in_doubt(run):
    load(run, yahoo(ADJUSTED / np.where(IS_BEFORE, 5, 1), splits=SPLIT_COLUMN))
    assert actions(run) == [(DAYS[35], 5)]
    assert as_traded(run) == approx(TRADED)
    assert returns_of(run) == approx(true_returns(ADJUSTED))
    assert doubts(run) == [(DAYS[35], "split")]


def test_a_listed_split_that_the_exchange_does_not_show_is_only_a_doubt(run):
    load(run, exchange(ADJUSTED), SPLIT_LIST)
    assert (actions(run), doubts(run)) == ([], [(DAYS[35], "split")])
    assert as_traded(run) == approx(ADJUSTED)


@pytest.mark.parametrize(
    "resumed",
    [
        exchange([810], 30, previous=[800]),
        pl.concat([exchange([4000] * 28, 2, volume=[0] * 28), exchange([810], 30, previous=[800])]),
        yahoo([4000] * 28 + [810], 2, volume=[0] * 28 + [9]),
    ],
    ids=["no rows", "the exchange's rows", "a feed's rows"],
)
def test_a_stock_halted_over_its_split_gets_the_new_shares_with_the_new_price(run, resumed):
    layout = exchange if "previous" in resumed else yahoo
    load(run, layout([3990, 4000]), f"ticker,date,ratio\nABCD,{DAYS[10]},5\n")
    assert actions(run) == []
    load(run, resumed)
    assert actions(run) == [(DAYS[30], 5)]
    assert returns_of(run)[DAYS[30]] == approx(log(810 / 800))
    assert doubts(run) == []


@pytest.mark.parametrize(
    ("previous", "columns", "ratio"),
    [
        (805, {}, 5),
        (3500, {}, 4030 / 3500),
        (4020, {"index_shares": [1e9, 1e9, 1.2e9]}, 4030 / 4020),
        (4020, {}, None),
        (3700, {"index_shares": [1e9] * 3}, None),
        (4300, {}, None),
    ],
    ids=["a split", "deep rights", "new shares", "within the range", "no new shares", "a rise"],
)
def test_one_stocks_reference_price_counts_where_its_other_data_bears_it_out(
    run, previous, columns, ratio
):
    load(run, exchange([4000, 4030, previous], previous=[4000, 4000, previous], **columns))
    assert actions(run) == ([(DAYS[2], approx(ratio))] if ratio else [])
    assert doubts(run) == ([] if ratio else [(DAYS[2], "step")])


def test_a_split_on_a_missing_day_is_found_from_the_listed_shares(run):
    table = exchange_with_split(listed_shares=np.where(IS_BEFORE, 1e9, 5e9))
    load(run, table.filter(pl.col("date") != DAYS[35]))
    assert (actions(run), doubts(run)) == ([(DAYS[36], 5)], [])


def test_without_listed_shares_the_ratio_of_such_a_split_is_an_estimate(run):
    load(run, exchange([5000, 1040, 1050], previous=[5000, 1000, 1040])[::2])
    assert (actions(run), doubts(run)) == ([(DAYS[2], 5)], [(DAYS[2], "split")])


def test_a_typo_in_a_second_source_is_quarantined_and_the_next_price_carries_on(run):
    load(run, exchange([2640, 2660]))
    load(run, plain([266], 2))
    assert quarantined(run) == [(DAYS[2], "jump")]
    load(run, plain([2700], 3))
    assert quarantined(run) == [(DAYS[2], "spike")]
    assert returns_of(run)[DAYS[3]] == approx(log(2700 / 2660))
    assert actions(run) == doubts(run) == []


def test_an_action_that_earlier_rules_booked_goes_at_the_next_run(run):
    load(run, exchange(ADJUSTED))
    run.warehouse.execute(
        "INSERT INTO corporate_actions (ticker, date, kind, share_ratio, dividend_idr) "
        "VALUES ('ABCD', $day, 'adjustment', 0.99, 0); "
        "DELETE FROM internal.stage_progress",
        day=DAYS[3],
    )
    update_returns(run)
    assert actions(run) == []
