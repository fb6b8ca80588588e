"""Raises and closes alerts, and sends them."""

from collections.abc import Callable

from tasks.alerts import data, market, portfolios, stocks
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

STATES: dict[str, Callable[[Watch], list[Alert] | None]] = {
    "red_light": stocks.red_lights,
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
