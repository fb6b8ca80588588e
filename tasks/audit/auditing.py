"""Runs the Great Expectations suite over the days that changed, and stores its results."""

from datetime import date, timedelta

import polars as pl

from schemas.audit import CHECKS, Check, passed_checks
from schemas.calendar import Calendar
from tasks import inputs
from tasks.audit.faults import find_faults
from tasks.planner import Input, Stage, observe, plan_whole, record_whole
from tasks.run import Run
from tasks.side_process import call_aside
from tasks.step import step
from warehouse.alerts import Alert, settle_alerts

RECENT = timedelta(days=14)
"""So many of the newest days are audited even where they did not change."""
EARLIEST = date(1900, 1, 1)

AUDITED = (inputs.PRICES, inputs.BOARDS, inputs.FINDINGS, inputs.DAY_VERDICTS)

RESULTS = pl.Schema(
    {
        "rule": pl.String,
        "severity": pl.String,
        "passed": pl.Boolean,
        "failures": pl.Int64,
        "first_date": pl.Date,
        "message": pl.String,
    }
)


@step("Audit prices")
def audit_prices(run: Run) -> date | None:
    """Gives the first day that must not be forecast, or None where nothing blocks."""
    warehouse = run.warehouse
    until = run.as_of or date.max
    newest = warehouse.scalar("SELECT max(date) FROM prices WHERE date <= $until", until=until)
    if newest is None:
        return None
    due = min(until, Calendar.of(run.settings.exchange).last_closed_day())
    # Prices that stay the same grow late, so the day that is due is an input too.
    due_day = Input("due day", f"SELECT '' AS subject, DATE '{due}' AS date, 1 AS digest")
    observe(warehouse, due_day)
    stage = Stage("audit", 1, (*AUDITED, due_day))
    terms = repr((run.settings.data, run.settings.exchange, CHECKS))
    done_until, stale_from = plan_whole(warehouse, stage, terms)

    with warehouse.transaction():
        if done_until == newest and stale_from is None:
            results = _last_results(run)
        else:
            unaudited = done_until + timedelta(1) if done_until else date.max
            since = max(min(stale_from or date.max, unaudited, newest - RECENT), EARLIEST)
            faults = find_faults(run, since, newest, due)
            results = _judge(faults)
            _settle_alerts(run, faults, since)
            record_whole(warehouse, stage, newest, terms)
        warehouse.execute(
            "DELETE FROM audits WHERE run_id = $run_id; INSERT INTO audits BY NAME "
            "SELECT *, $run_id AS run_id, $as_of AS as_of, now() AS audited_at FROM results",
            results=results,
            run_id=run.id,
            as_of=newest,
        )
    for result in results.filter(passed=False).iter_rows(named=True):
        stop = f"The audit stops forecasts from {result['first_date']} on"
        run.note(f"{stop if result['severity'] == 'blocking' else 'Audit'}: {result['message']}.")
    return _first_blocked(results)


def blocked_from(run: Run) -> date | None:
    """The first day that the last audit holds back, if any."""
    return _first_blocked(_last_results(run))


def _first_blocked(results: pl.DataFrame) -> date | None:
    blocking = results.filter(severity="blocking", passed=False)
    first: date | None = blocking.select(pl.min("first_date")).item()
    return first


def _last_results(run: Run) -> pl.DataFrame:
    """Great Expectations takes seconds to import, so the same data is not judged twice."""
    return run.warehouse.frame(
        "SELECT * FROM audits WHERE run_id = (SELECT arg_max(run_id, audited_at) FROM audits)"
    ).select(RESULTS.names())


def _judge(faults: pl.DataFrame) -> pl.DataFrame:
    """`faults` has `rule`, `date`, `count` and `example`. Gives a result for each check."""
    days = faults.group_by("date").agg(
        pl.col("count").filter(rule=check.rule).sum().alias(check.rule) for check in CHECKS
    )
    passed = call_aside(passed_checks, days.drop("date").to_dict(as_series=False))
    rows = []
    for check in CHECKS:
        found = faults.filter(pl.col("count") > check.allowed, rule=check.rule).sort("date")
        message = check.expected if passed[check.rule] else _message(check, found)
        first = found["date"].min()
        rows.append((check.rule, check.severity, passed[check.rule], found.height, first, message))
    return pl.DataFrame(rows, schema=RESULTS, orient="row")


def _settle_alerts(run: Run, faults: pl.DataFrame, since: date) -> None:
    alerts = [
        Alert(found["date"][0], "prices", check.rule, f"{_message(check, found)}.")
        for check in CHECKS
        if check.alerts
        for found in faults.filter(rule=check.rule).iter_slices(1)
    ]
    rules = [check.rule for check in CHECKS if check.alerts]
    today = run.warehouse.scalar("SELECT max(as_of) FROM latest_risk") or date.min
    until = run.as_of or date.max
    run.note_corrected(
        settle_alerts(run.warehouse, run.id, rules, alerts, since, today, until=until)
    )


def _message(check: Check, found: pl.DataFrame) -> str:
    day, count, example = found.select("date", "count", "example").row(-1)
    others = f" and {count - 1:,} more" if count > 1 else ""
    message = check.found.format(day=day, count=f"{count:,}", example=example, others=others)
    if found.height > 1:
        message += f" ({found.height:,} such days since {found['date'][0]})"
    return message
