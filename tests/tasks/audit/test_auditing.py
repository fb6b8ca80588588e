from datetime import date

import polars as pl
import pytest

from schemas.audit import CHECKS
from tasks.audit import audit_prices
from tasks.ingest.from_paths import ingest_files
from tasks.returns import update_returns
from tests.made_up_prices import DAYS, configure, exchange, load, plain, rows, wander, yahoo

TICKERS = ["AAAA", "BBBB", "CCCC", "DDDD", "EEEE", "FFFF"]


def market(*lengths, layout=exchange):
    """The first stocks, each with so many days."""
    return pl.concat(
        layout(wander(40, seed=seed), ticker=TICKERS[seed])[:days]
        for seed, days in enumerate(lengths)
    )


def failures(run):
    return dict(rows(run, "SELECT rule, first_date FROM audits WHERE NOT passed"))


def test_an_empty_warehouse_has_nothing_to_audit(run):
    assert audit_prices(run) is None
    assert rows(run, "FROM audits") == []


def test_sound_data_passes_every_check_and_old_data_only_warns(run):
    load(run, market(*[20] * 6))
    run.as_of = DAYS[19]
    assert audit_prices(run) is None
    assert rows(run, "SELECT count(*), bool_and(passed) FROM audits") == [(len(CHECKS), True)]
    run.as_of = None
    assert audit_prices(run) is None
    assert failures(run) == {"freshness": DAYS[19]}


@pytest.mark.long
@pytest.mark.parametrize(
    ("lengths", "blocked"),
    [
        ((21, 21, 21, 20, 20, 20), DAYS[20]),
        ((21, 21, 21, 21, 20, 20), None),
        ((23, 23, 20, 20, 20, 20), DAYS[20]),
        ((26, 26, 20, 20, 20, 20), None),
        ((21, 20), None),
    ],
    ids=["half", "a third", "three short days", "a smaller list by now", "one stock"],
)
def test_the_newest_days_are_blocked_while_half_the_stocks_are_missing(run, lengths, blocked):
    load(run, market(*lengths))
    assert audit_prices(run) == blocked
    assert "gaps" in failures(run)


@pytest.mark.parametrize("day", [20, 21], ids=["the rest of the day", "a full day after it"])
def test_a_block_ends_when_the_stocks_are_back(run, day):
    load(run, market(21, 21, 20, 20, 20, 20))
    assert audit_prices(run) == DAYS[20]
    assert f"stops forecasts from {DAYS[20]} on: 4 stocks" in " ".join(run.notes)
    load(run, market(*[22] * 6).filter(date=DAYS[day]))
    assert audit_prices(run) is None


def test_a_short_day_after_as_of_or_with_blocking_off_does_not_block(run):
    load(run, market(21, 21, 20, 20, 20, 20))
    run.as_of = DAYS[19]
    assert audit_prices(run) is None
    run.as_of = None
    configure(run, data={"blocking_days": 0})
    assert audit_prices(run) is None


def test_a_feed_that_runs_ahead_with_all_of_its_own_stocks_does_not_block(run):
    load(run, market(*[20] * 6), market(22, 22, layout=yahoo))
    assert audit_prices(run) is None


def test_a_duplicate_blocks(run):
    load(run, market(20, 20))
    run.warehouse.execute(f"INSERT INTO prices FROM prices WHERE date = '{DAYS[15]}' LIMIT 1")
    assert audit_prices(run) == DAYS[15]


@pytest.mark.long
@pytest.mark.parametrize(
    ("table", "rule", "day"),
    [
        (market(20, 20).filter(pl.col("date") != DAYS[5]), "missing_days", DAYS[5]),
        (plain([9000, 9000, 6900, 6900]), "jumps", DAYS[2]),
        (plain([900] * 12), "frozen", DAYS[9]),
        (plain([900, 905, 90_000]), "implausible", DAYS[2]),
        (
            "ticker,date,close\nABCD,2024-12-24,9\nABCD,2024-12-25,9",
            "holiday_trades",
            date(2024, 12, 25),
        ),
        ("ticker,date,close\nABCD,2018-07-02,9\nABCD,2018-07-03,9", "calendar", date(2018, 7, 3)),
    ],
    ids=lambda value: value if isinstance(value, str) and "," not in value else "",
)
def test_a_fault_warns_under_its_rule(run, table, rule, day):
    load(run, table)
    assert audit_prices(run) is None
    assert {name: first for name, first in failures(run).items() if name != "freshness"} == {
        rule: day
    }


def test_unchanged_data_keeps_its_verdict_without_great_expectations(run, monkeypatch):
    load(run, market(21, 20, 20))
    audit_prices(run)
    monkeypatch.setattr("tasks.audit.auditing.passed_checks", None)
    run.id = "next"
    assert audit_prices(run) == DAYS[20]
    assert rows(run, "SELECT count(*) FROM audits") == [(2 * len(CHECKS),)]


def test_real_files_that_end_on_different_days_do_not_block(run, data):
    ingest_files(run, [data / "lq45", data / "yahoo"])
    update_returns(run)
    assert audit_prices(run) is None
