"""The oracle is a warehouse that never had the withdrawn file."""

from random import Random

import polars as pl
import pytest

from schemas.errors import InputError
from tasks.ingest.from_paths import ingest_files
from tasks.ingest.quarantine import release_rows
from tasks.ingest.withdrawal import withdraw_rows
from tasks.ingest.withdrawal_plan import Selection, plan_withdrawal
from tasks.returns import update_returns
from tests.made_up_prices import DAYS, exchange, load, plain, rows, wander, write, yahoo
from tests.published import published, undone

CLOSES = {"ABCD": wander(45), "EFGH": wander(45, start=900, seed=1), "IHSG": wander(45, 7000, 2)}


def any_prices(pick):
    """Some days of a stock, as they were or on another basis, mistyped, or of another stock."""
    ticker, first = pick(["ABCD", "ABCD", "ABCD", "EFGH", "IHSG"]), pick([0, 0, 25, 38])
    closes = CLOSES[pick([ticker, ticker, ticker, "EFGH"])] * pick([1, 1, 0.2])
    closes[pick([30, 39])] *= pick([1, 1.02, 0.1, -1])
    table = pick([exchange, exchange, yahoo, plain])(closes[first : pick([40, 45])], first, ticker)
    return table.with_columns(trades=7.0) if pick([True, False]) else table


def any_list(pick):
    tickers, days = ["ABCD", "ABCD", "EFGH"], DAYS[30:45:3]
    header, *cells = pick(
        [
            ("ticker,ex_date,dividend", tickers, days, [20, 35, -1, 99999]),
            ("ticker,date,ratio", tickers, days, [5, 0.5]),
            ("old_ticker,new_ticker,date", tickers, ["WXYZ"], days),
            ("ticker,sector,lq45", tickers, ["Banks", "Energy"], [True, False]),
            ("index,ticker,date", ["LQ45"], tickers, days),
        ]
    )
    lines = (",".join(str(pick(each)) for each in cells) for _ in range(pick([1, 2, 3])))
    return "\n".join([header, *lines])


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(1, 40))]
)
def test_any_file_that_is_withdrawn_leaves_every_published_row_as_without_it(run, seed):
    pick = Random(seed).choice
    tables = [pick([any_prices, any_prices, any_list])(pick) for _ in range(5)]
    paths = [write(run.home.root / "files", table) for table in tables]
    unwanted = pick(paths)

    def ingest(paths):
        for path in paths:
            assert not ingest_files(run, [path], confirmed=True).unreadable
        update_returns(run)

    with undone(run):
        ingest(path for path in paths if path != unwanted)
        expected = published(run)
    ingest(paths)
    withdraw(run, files=(str(unwanted),))
    assert published(run) == expected


def withdraw(run, **selection):
    plan = withdraw_rows(run, Selection(**selection))
    update_returns(run)
    return plan


def test_what_was_replaced_comes_back_and_what_a_later_file_repeated_stays(run):
    load(run, exchange([100, 101, 102]))
    load(run, exchange([100, 101, 105, 106]))
    load(run, exchange([100, 101, 105, 106])[3:].select("ticker", "date", "previous", "close"))
    withdraw(run, source_ids=(2,))
    assert rows(run, "SELECT close, volume IS NULL, source_id FROM prices ORDER BY date") == [
        (100, False, 1),
        (101, False, 1),
        (102, False, 1),
        (106, True, 3),
    ]
    assert rows(run, "SELECT source_id, ticker, removed FROM withdrawals") == [(2, None, 4)]
    assert rows(run, "SELECT count(*) FROM sources") == [(3,)]
    with pytest.raises(InputError, match="withdrawn already"):
        withdraw(run, source_ids=(2,))


def test_a_row_that_the_withdrawn_file_had_corrected_is_in_quarantine_again(run):
    for closes in ([100, -101], [100, -101], [100, 101]):
        load(run, plain(closes))
    withdraw(run, source_ids=(1, 3))
    assert rows(run, "SELECT rule, source_id FROM quarantine") == [("non_positive_price", 2)]


def test_a_ticker_goes_from_every_source_and_the_others_stay(run):
    load(run, pl.concat([plain([100, 101]), plain([50, 51], ticker="EFGH")]))
    load(run, "ticker,ex_date,dividend\nABCD,2024-07-02,5\nABCD,2024-08-02,oops\n")
    assert withdraw(run, ticker="abcd.jk").removed["removed"].to_list() == [2, 2]
    assert rows(run, "SELECT DISTINCT ticker FROM prices") == [("EFGH",)]
    assert rows(run, "FROM corporate_actions") == rows(run, "FROM quarantine") == []


def test_a_file_is_found_by_its_name_once_it_has_moved(run):
    load(run, plain([100, 101]), name="july.parquet")
    found = plan_withdrawal(run.warehouse, Selection(files=("inbox/july.parquet",)))
    assert found.removed["source_id"].to_list() == [1]
    with pytest.raises(InputError, match="has not been ingested"):
        plan_withdrawal(run.warehouse, Selection(files=("august.parquet",)))


def test_for_a_source_of_release_1_the_files_to_ingest_again_are_named(run):
    load(run, plain([100, 101]), name="right.parquet")
    load(run, plain([50, 51], ticker="EFGH"), name="other.parquet")
    load(run, plain([700, 701]), name="wrong.parquet")
    run.warehouse.execute(
        "DELETE FROM internal.replaced_quotes; "
        "INSERT INTO internal.untraced_sources SELECT source_id FROM sources"
    )
    (again,) = withdraw(run, source_ids=(3,)).to_ingest_again
    assert again.endswith("right.parquet")
    assert rows(run, "SELECT DISTINCT ticker FROM prices") == [("EFGH",)]


def test_details_are_filled_in_by_a_second_ingest_which_keeps_a_release(run):
    closes = [*wander(30), 100.0]
    load(run, yahoo(closes))
    release_rows(run, [held for (held,) in rows(run, "SELECT id FROM quarantine")])
    assert load(run, yahoo(closes).with_columns(frequency=7.0)).changed == 31
    assert load(run, yahoo(closes)).unchanged == 31
    assert rows(run, "SELECT count(*) FROM prices WHERE trades = 7") == [(31,)]
