from itertools import permutations
from math import log

import numpy as np
import polars as pl
import pytest
from pytest import approx

from tasks.returns import update_returns
from tests.made_up_prices import (
    DAYS,
    configure,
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

CLOSES = wander(60)
TRUE = true_returns(CLOSES)


def traded(first, stop):
    return exchange(CLOSES)[first:stop]


def adjusted(first, stop, ratio, layout=yahoo):
    return layout(CLOSES / ratio)[first:stop]


@pytest.mark.long
@pytest.mark.parametrize("ratio", [5, 1.07])
@pytest.mark.parametrize("best", ["exchange", "yahoo"])
def test_sources_on_different_bases_give_the_true_returns_in_any_order(run, ratio, best):
    configure(run, data={"precedence": [best]})
    with_hole = pl.concat([traded(15, 22), traded(25, 45)])
    sources = [with_hole, adjusted(0, 30, ratio), adjusted(40, 60, 2 * ratio, plain)]
    tickers = [f"ABC{letter}" for letter in "ABCDEF"]
    for turn in zip(*permutations(sources), strict=True):
        load(
            run,
            *(rows.with_columns(ticker=pl.lit(t)) for rows, t in zip(turn, tickers, strict=True)),
        )
    for ticker in tickers:
        assert returns_of(run, ticker) == approx(TRUE)
    assert len(rows(run, "SELECT DISTINCT date, close FROM prices")) == 60
    assert quarantined(run) == rows(run, "FROM disagreements") == []


@pytest.mark.long
@pytest.mark.parametrize("ratio", [5, 1.07])
@pytest.mark.parametrize("order", [1, -1])
def test_downloads_from_before_and_after_a_split_give_the_true_returns(run, ratio, order):
    for download in [adjusted(0, 40, 1), adjusted(30, 60, ratio)][::order]:
        load(run, download)
    load(run, yahoo([CLOSES[-1] / ratio * 1.01], first=60))
    assert returns_of(run) == approx(TRUE | {DAYS[60]: log(1.01)})
    assert rows(run, "FROM corporate_actions") == []
    assert rows(run, "SELECT date, kind, given / used FROM doubts") == [
        (DAYS[30], "step", approx(ratio))
    ]


def test_a_holding_scaled_by_the_share_ratios_earns_exactly_the_returns(run):
    split = np.where(np.arange(60) >= 30, 4, 1)
    previous = np.roll(CLOSES, 1) / split
    load(run, exchange(CLOSES / split, previous=previous)[10:50], adjusted(0, 60, 4))
    [(shares,)] = rows(run, "SELECT product(share_ratio) FROM corporate_actions")
    (first,), *_, (last,) = rows(run, "SELECT close * split_factor FROM prices ORDER BY date")
    assert (shares, first) == (4, CLOSES[0])
    assert shares * last / first == approx(CLOSES[-1] / CLOSES[0])


@pytest.mark.parametrize(("ratio", "lost"), [(1, []), (2, [30]), (1.07, [30])])
def test_sources_that_only_touch_are_linked_if_both_look_as_traded(run, ratio, lost):
    load(run, traded(1, 30), adjusted(30, 60, ratio))
    assert returns_of(run) == approx(true_returns(CLOSES, without=lost))
    assert any("No return where one source ends" in note for note in run.notes) == (ratio == 1.07)
    assert quarantined(run) == ([(DAYS[30], "unapplied_split")] if ratio == 2 else [])


def test_files_months_apart_give_no_return_across_the_gap(run):
    load(run, plain(CLOSES[:10]), plain(CLOSES[50:], first=50))
    assert returns_of(run) == approx(true_returns(CLOSES, without=range(10, 51)))


def test_a_correction_can_be_made_and_undone(run):
    halved = np.concatenate([CLOSES[:55], CLOSES[55:] * 0.9])
    load(run, plain(CLOSES))
    load(run, plain(halved)[40:])
    assert returns_of(run) == approx(true_returns(halved))
    load(run, plain(CLOSES))
    assert returns_of(run) == approx(TRUE)


def test_a_disagreement_is_reported_and_the_precedence_settles_it(run):
    other = np.concatenate([CLOSES[:-1], CLOSES[-1:] * 1.03])
    load(run, traded(1, 60), yahoo(other / 5))
    assert rows(run, "SELECT date, other_log_return - log_return FROM disagreements") == [
        (DAYS[59], approx(log(1.03)))
    ]
    assert returns_of(run) == approx(TRUE)
    configure(run, data={"precedence": ["yahoo"]})
    update_returns(run)
    assert returns_of(run) == approx(true_returns(other))


def test_an_outranked_correction_is_reported(run):
    load(run, traded(1, 60))
    load(run, plain([CLOSES[20] + 100], first=20))
    assert rows(run, "SELECT date, other_close - close FROM disagreements") == [(DAYS[20], 100)]


def test_another_source_stands_in_for_a_quarantined_day(run):
    configure(run, data={"precedence": ["yahoo"]})
    load(run, traded(1, 60), yahoo(CLOSES / 5 * np.where(np.arange(60) == 20, 3, 1)))
    assert quarantined(run) == [(DAYS[20], "spike")]
    assert returns_of(run) == approx(TRUE)
