"""Where on the dashboard the cause of each alert is shown."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, urlencode

_STOCK_CARDS = {"breach": "outcomes", "var_jump": "volatility", "red_light": "verdicts"}
_PORTFOLIO_CARDS = {
    "limit": "limits",
    "margin": "margin",
    "forced": "margin",
    "portfolio_breach": "outcomes",
    "unreconciled": "breaks",
    "rights_assumed_sold": "postings",
    "stress_skipped": "stress",
}
_SYSTEM_CARDS = {
    "market_fall": "/{query}#breaches",
    "beyond_price_limit": "/data#beyond_limit",
    "tighter_price_limit": "/data#beyond_limit",
    "stale_data": "/data#sources",
    "stale_factor": "/data#factors",
    "saved_early": "/data#repairs",
    "shifted_days": "/data#quarantine",
    "failed_audit": "/data#audits",
}


def cause_of(alert: Mapping[str, Any], query: str = "") -> str:
    """Give the address of the card behind a row of the table of alerts.

    `query` chooses the day. What is about no stock, portfolio or data is in the notes of a run.
    """
    rule, subject = alert["rule"], quote(alert["subject"], safe="")
    if alert["about"] == "portfolio":
        card = _PORTFOLIO_CARDS.get(rule) or _PORTFOLIO_CARDS.get(rule.split("_")[0], "positions")
        return f"/portfolios/{subject}{query}#{card}"
    if alert["about"] == "stock":
        return f"/stocks/{subject}{query}#{_STOCK_CARDS.get(rule, 'warnings')}"
    if alert["subject"] == "portfolios":
        return own_page(alert)
    return _SYSTEM_CARDS.get(rule, "/runs#runs").format(query=query)


def own_page(alert: Mapping[str, Any]) -> str:
    """Give the address at which the alert is acknowledged, and which lists a group's accounts."""
    which = {"subject": alert["subject"], "rule": alert["rule"], "date": alert["as_of"]}
    return f"/alerts?{urlencode(which)}"
