"""Raises and closes alerts, and sends them."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime

from tasks.alerts import data, lower_limit, market, portfolios, stocks
from tasks.alerts.watch import Watch, watch_of
from tasks.notify import deliver_pending
from tasks.run import Run
from tasks.step import step
from warehouse.alerts import Alert, keep_open, store_alerts
from warehouse.connection import sql_file

EVENTS: tuple[Callable[[Watch], list[Alert]], ...] = (
    stocks.breaches,
    stocks.var_jumps,
    portfolios.breaches,
)
"""Things that happened on a day. Their alerts are open until a later day is forecast."""

EVENT_RULES = ["breach", "var_jump", "portfolio_breach", "market_fall"]

STATES: dict[str, Callable[[Watch], list[Alert] | None]] = {
    "red_light": stocks.red_lights,
    "beyond_price_limit": stocks.limits_passed,
    "tighter_price_limit": lower_limit.tighter_limits,
    "stale_data": data.stale_data,
    "failed_audit": data.failed_audits,
}
"""Things that last. Their alerts are open while the rule gives them; None means it cannot tell."""

CLOSED_ELSEWHERE = ("failed_run", "missed_run", "stale_factor")


@step("Raise alerts")
def raise_alerts(run: Run) -> None:
    warehouse = run.warehouse
    with warehouse.transaction():
        watch = watch_of(run)
        store_alerts(warehouse, run.id, _events(watch))
        for rule, state in STATES.items():
            if (held := state(watch)) is not None:
                keep_open(warehouse, run.id, rule, held, watch.last_day)
        warehouse.execute(
            sql_file(__file__, "close_events"),
            lasting=[*STATES, *CLOSED_ELSEWHERE],
            last_day=watch.last_day,
        )
    raised = warehouse.scalar("SELECT count(*) FROM alerts WHERE run_id = $id", id=run.id)
    run.count("alerts_raised", raised)


@step("Retract alerts")
def retract_alerts(run: Run, raised_since: datetime) -> None:
    """Remove the alerts of events that never happened, because their data has been withdrawn."""
    raised = run.warehouse.frame(
        "SELECT as_of, subject, rule, message FROM alerts "
        "WHERE list_contains($rules, rule) AND raised_at >= $since ORDER BY ALL",
        rules=EVENT_RULES,
        since=raised_since,
    )
    watch = watch_of(run)
    watch = replace(watch, first_day=min([watch.first_day, *raised["as_of"]]))
    true = {(alert.as_of, alert.subject, alert.rule) for alert in _events(watch)}
    false = raised.filter([row[:3] not in true for row in raised.iter_rows()] or False)
    run.warehouse.execute(
        sql_file(__file__, "retract_events"),
        retracted=false,
        rules=EVENT_RULES,
        last_day=watch.last_day,
    )
    for message in false["message"]:
        run.note(f"Retracted the alert: {message}")


@step("Send alerts")
def send_alerts(run: Run) -> None:
    delivery = deliver_pending(run.warehouse, run.settings)
    run.count("messages_sent", delivery.messages)
    for fault in delivery.faults:
        run.note(fault)


def _events(watch: Watch) -> list[Alert]:
    falls = market.falls(watch)
    replaced = {(fall.as_of, rule) for fall in falls for rule in market.REPLACED_RULES}
    others = (alert for event in EVENTS for alert in event(watch))
    return [*falls, *(alert for alert in others if (alert.as_of, alert.rule) not in replaced)]
