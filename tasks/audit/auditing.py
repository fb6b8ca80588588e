"""Runs the Great Expectations suite over the days that changed, and stores its results."""

from datetime import date, timedelta
from hashlib import sha256

import polars as pl

from schemas.audit import CHECKS, Check, passed_checks
from schemas.calendar import Calendar
from tasks.audit.faults import find_faults
from tasks.run import Run
from tasks.side_process import call_aside
from tasks.step import step
from warehouse.alerts import Alert, store_alerts

RECENT = timedelta(days=14)
"""So many of the newest days are audited even where they did not change."""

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
    changed, audited = warehouse.frame(
        "SELECT unaudited_since, audited FROM internal.price_state"
    ).row(0)
    conditions = sha256(repr((newest, due, run.settings.data, CHECKS)).encode()).hexdigest()

    if conditions == audited and (changed is None or changed > until):
        results, alerts = _last_results(run), []
    else:
        since = min(changed or newest, newest - RECENT)
        faults = find_faults(run, since, newest, due)
        results, alerts = _judge(faults), _alerts(faults)

    with warehouse.transaction():
        store_alerts(warehouse, run.id, alerts)
        warehouse.execute(
            "DELETE FROM audits WHERE run_id = $run_id; INSERT INTO audits BY NAME "
            "SELECT *, $run_id AS run_id, $as_of AS as_of, now() AS audited_at FROM results; "
            "UPDATE internal.price_state SET audited = $audited, unaudited_since = $unaudited",
            results=results,
            run_id=run.id,
            as_of=newest,
            audited=conditions,
            unaudited=max(changed, run.as_of + timedelta(1)) if changed and run.as_of else None,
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


def _alerts(faults: pl.DataFrame) -> list[Alert]:
    return [
        Alert(found["date"][0], "prices", check.rule, f"{_message(check, found)}.")
        for check in CHECKS
        if check.alerts
        for found in faults.filter(rule=check.rule).iter_slices(1)
    ]


def _message(check: Check, found: pl.DataFrame) -> str:
    day, count, example = found.select("date", "count", "example").row(-1)
    others = f" and {count - 1:,} more" if count > 1 else ""
    message = check.found.format(day=day, count=f"{count:,}", example=example, others=others)
    if found.height > 1:
        message += f" ({found.height:,} such days since {found['date'][0]})"
    return message
