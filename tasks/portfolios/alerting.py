"""Keeps what was found about each portfolio, and raises few alerts for many accounts."""

from collections.abc import Collection, Iterable
from datetime import date

import polars as pl

from riskreports.formats import listed
from tasks.portfolios.store import Span
from tasks.run import Run
from warehouse.alerts import ALL_ACCOUNTS, MOST_ACCOUNTS, Alert, settle_alerts
from warehouse.connection import sql_file

OF_RUNS = ("portfolio_failed", "stress_skipped", "unknown_ticker")
"""The rules that can tell what a run could not do, which a later correction does not undo."""

_KEY = ("portfolio", "as_of", "rule")
_FOUND = dict.fromkeys(("portfolio", "rule", "severity", "message"), pl.String) | {"as_of": pl.Date}


def with_corrected_days(run: Run, spans: pl.DataFrame) -> pl.DataFrame:
    """Move each `since` back to the portfolio's first alert whose figures this run has changed."""
    doubted = run.warehouse.frame(sql_file(__file__, "doubted_alerts"), run_id=run.id)
    return spans.join(doubted, "portfolio", "left").select(
        "portfolio", since=pl.min_horizontal("since", "doubted_from")
    )


def store_findings(
    run: Run,
    spans: pl.DataFrame,
    alerts: Iterable[Alert],
    today: date,
    looked_at: pl.DataFrame | None = None,
    ended: Collection[str] = (),
) -> None:
    """Make `alerts` all that was found about each `portfolio` of `spans` from its date `since` on.

    They come worst first. `looked_at` may give earlier dates. Those days raise nothing new, but an
    alert of theirs that is not found again closes as corrected. The portfolios in `ended` are
    renamed or deleted, which corrects nothing.
    """
    if spans.is_empty():
        return
    rows = [(each.subject, each.rule, each.severity, each.message, each.as_of) for each in alerts]
    found = pl.DataFrame(rows, schema=_FOUND, orient="row").unique(
        _KEY, keep="first", maintain_order=True
    )
    whole = spans if looked_at is None else pl.concat([spans, looked_at])
    whole = whole.group_by("portfolio").agg(pl.min("since"))
    since, news_from = min(whole["since"].unique()), min(spans["since"].unique())
    with run.warehouse.transaction():
        stored = _stored(run, since)
        found = _news_and_known(found, stored, spans)
        for (day,), own in whole.partition_by("since", as_dict=True).items():
            its = found.join(own, "portfolio", "semi", maintain_order="left")
            its = its.filter(pl.col("as_of") >= day)
            Span(run, own["portfolio"], day).store("portfolio_alerts", its, keep=None)
        before, after = _folded(run, stored), _folded(run, _stored(run, since))
        rules = {alert.rule for alert in (*before, *after)}
        subjects = {alert.subject for alert in (*before, *after)}.difference(ended)
        run.note_corrected(
            settle_alerts(
                run.warehouse,
                run.id,
                rules,
                after,
                since,
                today,
                news_from=news_from,
                subjects=subjects,
            )
        )
    names, rules = {*found["portfolio"], ALL_ACCOUNTS}, set(found["rule"])
    for alert in after:
        is_shown = alert.as_of == today and not alert.is_folded
        if is_shown and alert.subject in names and alert.rule in rules:
            run.note(alert.message)


def _stored(run: Run, since: date) -> pl.DataFrame:
    return run.warehouse.frame(
        "FROM portfolio_alerts WHERE as_of >= $since ORDER BY rowid", since=since
    ).select(list(_FOUND))


def _news_and_known(found: pl.DataFrame, stored: pl.DataFrame, spans: pl.DataFrame) -> pl.DataFrame:
    """Before `since`, keep only what was found then, and what no figure of that day can show."""
    past = stored.join(spans, "portfolio", maintain_order="left")
    past = past.filter(pl.col("as_of") < pl.col("since")).select(stored.columns)
    dated = found.join(spans, "portfolio", maintain_order="left")
    news = dated.filter(pl.col("as_of") >= pl.col("since")).select(stored.columns)
    known = found.join(past, _KEY, "semi", maintain_order="left")
    of_runs = past.filter(pl.col("rule").is_in(OF_RUNS)).join(known, _KEY, "anti")
    return pl.concat([known, of_runs, news])


def _folded(run: Run, found: pl.DataFrame) -> list[Alert]:
    """A portfolio with its own section in the settings always has its own alert."""
    is_account = ~pl.col("portfolio").is_in(list(run.settings.portfolios))
    is_folded = is_account & (is_account.sum().over("as_of", "rule") > MOST_ACCOUNTS)
    single = found.select("as_of", "portfolio", "rule", "message", "severity", is_folded=is_folded)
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
    return alerts
