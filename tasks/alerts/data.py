"""Rules about the data as a whole."""

from tasks.alerts.watch import Watch
from warehouse.alerts import Alert
from warehouse.health import read_health


def stale_data(watch: Watch) -> list[Alert] | None:
    """One alert for each trading day on which the data is behind."""
    run = watch.run
    health = read_health(run.warehouse, run.settings)
    if health.staleness is None:
        return []
    if run.as_of is not None:  # a past day was asked for, so old figures are no surprise
        return None
    return [Alert(health.due_date, "prices", "stale_data", health.staleness, "critical")]


def failed_audits(watch: Watch) -> list[Alert] | None:
    """The checks that stopped forecasts. A run that made no audit cannot tell."""
    audit = watch.run.warehouse.frame(
        "SELECT coalesce(first_date, as_of), rule, message, severity = 'blocking' AND NOT passed "
        "FROM audits WHERE run_id = $id",
        id=watch.run.id,
    )
    if audit.is_empty():
        return None
    return [
        Alert(day, check, "failed_audit", f"Forecasts stop before {day}. {message}", "critical")
        for day, check, message, blocks in audit.iter_rows()
        if blocks
    ]
