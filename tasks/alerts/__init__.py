"""Raises and closes alerts, and sends them."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

from tasks import inputs
from tasks.alerts import data, lower_limit, market, portfolios, stocks
from tasks.alerts.watch import Watch, watch_of
from tasks.notify import deliver_pending
from tasks.planner import Stage, plan_whole, record_whole
from tasks.run import Run
from tasks.step import step
from warehouse.alerts import ALL_ACCOUNTS, Alert, keep_open, settle_alerts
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


WATCH_SETTINGS = {"model", "confidence", "tickers", "var_jump"}
STAGE = Stage("alerts", 1, (inputs.RETURNS, inputs.PRICES, inputs.BOARDS, inputs.FACTORS))


@step("Raise alerts")
def raise_alerts(run: Run) -> None:
    """Raise the alerts that the figures show, and close those that they no longer show."""
    warehouse = run.warehouse
    with warehouse.transaction():
        terms = run.settings.alerts.model_dump_json(include=WATCH_SETTINGS)
        done_until, stale_from = plan_whole(warehouse, STAGE, terms)
        if done_until and stale_from == date.min:
            # Other settings say nothing about the days that were watched under the old ones.
            warehouse.execute("UPDATE internal.alert_start SET as_of = $day", day=done_until)
        watch = watch_of(run)
        corrected = _settle_events(watch, stale_from or date.max)
        corrected_from = {
            "red_light": date.min if watch.last_day <= (done_until or date.min) else date.max,
            "beyond_price_limit": stocks.first_day_of_passed_limits(watch),
        }
        for rule, state in STATES.items():
            if (held := state(watch)) is not None:
                first = corrected_from.get(rule, date.max)
                corrected += keep_open(warehouse, run.id, rule, held, watch.last_day, first)
        warehouse.execute(
            sql_file(__file__, "close_events"),
            lasting=[*STATES, *CLOSED_ELSEWHERE],
            last_day=watch.last_day,
        )
        record_whole(warehouse, STAGE, watch.last_day, terms)
    run.note_corrected(corrected)
    raised = warehouse.scalar("SELECT count(*) FROM alerts WHERE run_id = $id", id=run.id)
    run.count("alerts_raised", raised)


@step("Send alerts")
def send_alerts(run: Run) -> None:
    delivery = deliver_pending(run.warehouse, run.settings)
    run.count("messages_sent", delivery.messages)
    for fault in delivery.faults:
        run.note(fault)


def _settle_events(watch: Watch, stale_from: date) -> list[str]:
    """An old day raises nothing, but a change of its data may correct its alerts."""
    warehouse, rules = watch.run.warehouse, EVENT_RULES
    oldest_in_doubt = warehouse.scalar(
        "SELECT min(as_of) FROM alerts WHERE list_contains($rules, rule) "
        "AND as_of >= greatest($stale_from, (FROM internal.alert_start))",
        rules=rules,
        stale_from=stale_from,
    )
    since = min(watch.first_day, oldest_in_doubt or date.max)
    former = warehouse.frame(
        sql_file(__file__, "former_subjects"), since=since, rules=rules, all_accounts=ALL_ACCOUNTS
    )
    found = _events(replace(watch, first_day=since))
    found += [Alert(**row, is_folded=True) for row in former.iter_rows(named=True)]
    return settle_alerts(
        warehouse, watch.run.id, rules, found, since, watch.last_day, news_from=watch.first_day
    )


def _events(watch: Watch) -> list[Alert]:
    falls = market.falls(watch)
    replaced = {(fall.as_of, rule) for fall in falls for rule in market.REPLACED_RULES}
    others = (alert for event in EVENTS for alert in event(watch))
    return [
        *falls,
        *(replace(it, is_folded=(it.as_of, it.rule) in replaced or it.is_folded) for it in others),
    ]
