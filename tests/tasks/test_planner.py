from dataclasses import replace
from datetime import date

import polars as pl
import pytest

from tasks.planner import Input, Stage, observe, plan, plan_whole, record, record_whole

OWN = Input("own", "SELECT subject, date, hash(amount) AS digest FROM amounts WHERE subject <> ''")
ALL = Input("all", "SELECT subject, date, hash(amount) AS digest FROM amounts WHERE subject = ''")
STAGE = Stage("sums", 1, (OWN, ALL))


def wanted(stage, settings=""):
    fingerprint = pl.lit(stage.fingerprint(settings), pl.UInt64)
    return pl.DataFrame({"subject": ["a", "b"]}).with_columns(fingerprint=fingerprint)


def stale(warehouse, stage=STAGE, settings=""):
    observe(warehouse, OWN, ALL)
    return plan(warehouse, stage, wanted(stage, settings))["stale_from"].to_list()


@pytest.fixture
def done(run):
    run.warehouse.execute(
        "CREATE TEMP TABLE amounts AS SELECT subject, DATE '2024-01-01' + day::INT AS date, "
        "1 AS amount FROM unnest(['a', 'b', '']) AS s(subject), range(5) AS d(day)"
    )
    assert stale(run.warehouse) == [date.min, date.min]
    for stage in (STAGE, Stage("own sums", 1, (OWN,))):
        record(run.warehouse, stage, wanted(stage).with_columns(done_until=date(2024, 1, 5)))
    return run.warehouse


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE amounts SET amount = 2 WHERE {}",
        "DELETE FROM amounts WHERE {}",
        "INSERT INTO amounts FROM amounts WHERE {}",
    ],
)
def test_a_subject_is_stale_from_the_first_day_that_changed(done, change):
    assert stale(done) == [None, None]
    done.execute(change.format("subject = 'a' AND date >= '2024-01-03'"))
    assert stale(done) == [date(2024, 1, 3), None]
    done.execute(change.format("subject = '' AND date = '2024-01-04'"))
    assert stale(done) == [date(2024, 1, 3), date(2024, 1, 4)]
    assert stale(done, Stage("own sums", 1, (OWN,))) == [date(2024, 1, 3), None]


def test_new_settings_or_a_new_revision_leave_nothing_standing(done):
    assert stale(done, settings="other") == [date.min, date.min]
    assert stale(done, replace(STAGE, revision=2)) == [date.min, date.min]


def test_a_stage_without_subjects_is_stale_when_any_subject_changes(done):
    record_whole(done, STAGE, date(2024, 1, 5))
    assert plan_whole(done, STAGE) == (date(2024, 1, 5), None)
    done.execute("UPDATE amounts SET amount = if(subject = 'a', 0, 2) WHERE date = '2024-01-02'")
    observe(done, OWN)
    assert plan_whole(done, STAGE) == (date(2024, 1, 5), date(2024, 1, 2))
