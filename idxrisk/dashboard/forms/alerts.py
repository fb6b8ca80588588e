"""`/alerts`: the alerts that an address selects, each with a form that acknowledges it."""

from datetime import date
from typing import Annotated

import polars as pl
from fastapi import APIRouter, Form, Query, Request, Response

from idxrisk.changes.kinds import Acknowledge
from idxrisk.dashboard.forms.writing import Text, submit
from idxrisk.dashboard.site import ThisSite
from riskreports.tables import Table
from riskreports.view import View
from tasks.alerts.acknowledging import Selection, selected_alerts
from warehouse.alerts import ALL_ACCOUNTS

_LISTED = Table("alerts", "Alerts", "", (), "There is no such alert.")
router = APIRouter(include_in_schema=False)


@router.get("/alerts")
def alerts(
    request: Request,
    site: ThisSite,
    subject: str = "",
    rule: str = "",
    day: Annotated[date | None, Query(alias="date")] = None,
) -> Response:
    selection = Selection(subject.strip() or None, rule or None, day)
    with site.open() as view:
        found = selected_alerts(view.warehouse, selection)
        if subject == ALL_ACCOUNTS:
            found = pl.concat([found, _accounts(view, found)], how="diagonal_relaxed")
        rules = view.query("SELECT DISTINCT rule FROM alerts WHERE closed_on IS NULL")["rule"]
        return site.render(
            request,
            "alerts",
            view,
            selection=selection,
            rules=sorted({*rules, rule} - {""}),
            table=_LISTED,
            alerts=_with_kinds(view, found),
        )


@router.post("/alerts/acknowledgements")
def acknowledge(
    request: Request,
    subject: Text = "",
    rule: Text = "",
    day: Annotated[date | None, Form(alias="date")] = None,
    note: Text = "",
    once: Text = "",
    back: Text = "/alerts",
) -> Response:
    selection = Selection(subject or None, rule or None, day)
    return submit(request, Acknowledge(selection, note.strip()), once, back)


def _with_kinds(view: View, found: pl.DataFrame) -> pl.DataFrame:
    """Add what each alert is `about`, which tells where its cause is shown."""
    portfolios = view.query("SELECT portfolio FROM portfolios")["portfolio"]
    tickers = view.query("SELECT DISTINCT ticker FROM latest_risk")["ticker"]
    kinds = dict.fromkeys(tickers, "stock") | dict.fromkeys(portfolios, "portfolio")
    about = [kinds.get(subject, "system") for subject in found["subject"]]
    return found.with_columns(about=pl.Series(about, dtype=pl.String))


def _accounts(view: View, groups: pl.DataFrame) -> pl.DataFrame:
    return view.warehouse.frame(
        "FROM internal.account_alerts SEMI JOIN chosen USING (as_of, rule) "
        "ORDER BY acknowledged_at IS NOT NULL, severity, as_of DESC, rule, subject",
        chosen=groups.select("as_of", "rule"),
    )
