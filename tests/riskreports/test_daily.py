import shutil

from riskreports.daily_report import keep_daily_report
from tasks.run import start_run
from warehouse.reader import query_snapshot


def test_a_warehouse_without_forecasts_has_no_report(home):
    with start_run(home, "daily"):
        pass
    assert keep_daily_report(home) is None


def test_missed_days_are_caught_up_and_kept_ones_left_alone(home, demo_home):
    shutil.copy(demo_home.snapshot, home.snapshot)
    days = query_snapshot(home, "SELECT DISTINCT as_of FROM var_history ORDER BY 1")["as_of"][-3:]
    kept, missed, newest = (home.reports / f"risk-{day}.html" for day in days)
    assert keep_daily_report(home) == newest
    assert list(home.reports.iterdir()) == [newest]

    newest.unlink()
    kept.write_text("as it was sent")
    keep_daily_report(home)
    assert sorted(home.reports.iterdir()) == [kept, missed, newest]
    assert kept.read_text() == "as it was sent"
    assert f"Market risk on {days[1].day} {days[1]:%b %Y}" in missed.read_text()
