"""`idxrisk status`"""

import typer

from idxrisk.cli.alerts import print_alerts
from idxrisk.cli.console import results
from idxrisk.cli.options import home_of
from schemas.home import Home

SHOWN_ALERTS = 15


def status(context: typer.Context) -> None:
    """Show freshness, the last run and open alerts. Exits 1 when stale or failed."""
    from schemas.settings import load_settings
    from warehouse.health import check_health
    from warehouse.lock import holder, is_locked
    from warehouse.reader import has_snapshot
    from warehouse.service_record import find_service

    home = home_of(context)
    health = check_health(home)
    service = find_service(home)
    _line("Status", health.state.upper(), "green" if health.state == "ok" else "red")
    for problem in filter(None, (health.failure, health.service_fault, health.staleness)):
        _line("", problem)
    for warning in filter(None, (*health.delivery_faults, health.unconfirmed_rule)):
        _line("Warning", warning, "yellow")
    _line("Home", f"{home.root}{' (simulated data)' if load_settings(home).simulated else ''}")
    _line("Prices", f"to {health.price_date}" if health.price_date else "none")
    _line("Service", f"running at {service.dashboard_url}" if service else "not running")
    if is_locked(home):
        _line("Writing", holder(home))
    if has_snapshot(home):
        _show_snapshot(home)
    if health.state != "ok":
        raise typer.Exit(1)


def _show_snapshot(home: Home) -> None:
    from riskreports.formats import duration, moment, plural
    from tasks.alerts.acknowledging import Selection, find_alerts
    from warehouse.reader import open_snapshot

    with open_snapshot(home) as warehouse:
        forecasts = warehouse.frame(
            "SELECT as_of, count(DISTINCT ticker), "
            "count(DISTINCT ticker) FILTER (status = 'fallback') "
            "FROM latest_risk WHERE stale_days = 0 GROUP BY ALL"
        )
        last_run = warehouse.frame(
            "SELECT flow, state, started_at, epoch(ended_at) - epoch(started_at), error "
            "FROM runs ORDER BY started_at DESC LIMIT 1"
        )
    alerts = find_alerts(home, Selection())
    for day, stocks, fallbacks in forecasts.iter_rows():
        simpler = f", {fallbacks:,} with a model that fell back" if fallbacks else ""
        _line("Forecasts", f"of {day} for {plural(stocks, 'stock')}{simpler}")
    for flow, state, started_at, seconds, error in last_run.iter_rows():
        took = f" after {duration(seconds)}" if state != "crashed" else ""
        _line("Last run", f"{flow} of {moment(started_at)}, {state}{took}")
        if error:
            _line("", error)
    seen = alerts["acknowledged_at"].count()
    _line("Alerts", f"{alerts.height:,} open{f', {seen:,} acknowledged' if seen else ''}")
    if alerts.height:
        results.print()
        print_alerts(alerts.head(SHOWN_ALERTS))
    if alerts.height > SHOWN_ALERTS:
        results.print("`idxrisk alerts` lists all of them.")


def _line(label: str, text: str, style: str | None = None) -> None:
    results.print(f"{label:<10} {text}", style=style, soft_wrap=True)
