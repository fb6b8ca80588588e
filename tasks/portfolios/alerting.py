"""Keeps what was found about each portfolio, and raises few alerts for many accounts."""

from collections.abc import Iterable
from datetime import date

import polars as pl

from riskreports.formats import listed
from tasks.portfolios.store import Span
from tasks.run import Run
from warehouse.alerts import ALL_ACCOUNTS, MOST_ACCOUNTS, Alert, open_alerts

_FOUND = dict.fromkeys(("portfolio", "rule", "severity", "message"), pl.String) | {"as_of": pl.Date}


def settle_alerts(run: Run, spans: pl.DataFrame, alerts: Iterable[Alert], today: date) -> None:
    """Make `alerts` all that was found about each `portfolio` of `spans` from its date `since` on.

    They come worst first. An alert of `today` that is no longer borne out is closed.
    """
    if spans.is_empty():
        return
    rows = [(each.subject, each.rule, each.severity, each.message, each.as_of) for each in alerts]
    found = pl.DataFrame(rows, schema=_FOUND, orient="row").unique(
        ["portfolio", "as_of", "rule"], keep="first", maintain_order=True
    )
    since = min(spans["since"].unique())
    with run.warehouse.transaction():
        before = _folded(run, since)
        for (day,), own in spans.partition_by("since", as_dict=True).items():
            its = found.join(own, "portfolio", "semi", maintain_order="left")
            Span(run, own["portfolio"], day).store("portfolio_alerts", its, keep=None)
        after = _folded(run, since)
        ended = [key for key in before if key not in after and key[0] >= today]
        run.warehouse.execute(
            "UPDATE alerts SET closed_on = as_of WHERE closed_on IS NULL "
            "AND (as_of, subject, rule) IN (SELECT (as_of, subject, rule) FROM ended)",
            ended=pl.DataFrame(
                ended, {"as_of": pl.Date, "subject": pl.String, "rule": pl.String}, orient="row"
            ),
        )
        fresh = [alert for key, alert in after.items() if key not in before or key[0] == today]
        open_alerts(run.warehouse, run.id, fresh)
    names, rules = set(found["portfolio"]), set(found["rule"])
    for alert in fresh:
        if alert.as_of == today and alert.subject in names | {ALL_ACCOUNTS} and alert.rule in rules:
            run.note(alert.message)


def _folded(run: Run, since: date) -> dict[tuple[date, str, str], Alert]:
    """A portfolio with its own section in the settings always has its own alert."""
    found = run.warehouse.frame(
        "FROM portfolio_alerts WHERE as_of >= $since ORDER BY rowid", since=since
    )
    is_account = ~pl.col("portfolio").is_in(list(run.settings.portfolios))
    is_folded = is_account & (is_account.sum().over("as_of", "rule") > MOST_ACCOUNTS)
    single = found.filter(~is_folded).select("as_of", "portfolio", "rule", "message", "severity")
    alerts = [Alert(*row) for row in single.iter_rows()]
    for (as_of, rule), many in found.filter(is_folded).group_by("as_of", "rule"):
        message = (
            f"{many.height:,} portfolios have the alert {rule}: {listed(many['portfolio'])}. "
            f"{many['message'][0]} The table portfolio_alerts has them all."
        )
        is_critical = "critical" in many["severity"]
        alerts.append(
            Alert(as_of, ALL_ACCOUNTS, rule, message, "critical" if is_critical else "warning")
        )
    return {(alert.as_of, alert.subject, alert.rule): alert for alert in alerts}
