"""Where on the dashboard the cause of each alert is shown."""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, urlencode

from markupsafe import Markup, escape

from riskreports.cells import PROSE
from riskreports.view import View

_MARKUP_OR_WORD = re.compile(r"<[^>]*>|&#?\w+;|[\w-]+")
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
    if alert["subject"] == "portfolios" and rule in ("margin_call", "forced_sale"):
        return f"/margin{query}"
    if alert["subject"] == "portfolios":
        return own_page(alert)
    return _SYSTEM_CARDS.get(rule, "/runs#runs").format(query=query)


def linked_message(view: View, alert: Mapping[str, Any], query: str = "") -> Markup:
    """Write an alert's message. In one about many accounts or stocks, each name is a link."""
    message = PROSE.show(alert["message"])
    if alert["about"] != "system":
        return message
    pages = dict(
        view.query(
            "SELECT DISTINCT ticker, 'stocks' FROM latest_risk WHERE list_contains($words, ticker) "
            "UNION ALL SELECT DISTINCT portfolio, 'portfolios' FROM portfolio_alerts "
            "WHERE as_of = $day AND rule = $rule AND list_contains($words, portfolio)",
            words=re.findall(r"[\w-]+", alert["message"]),
            day=alert["as_of"],
            rule=alert["rule"],
        ).rows()
    )

    def link(word: re.Match[str]) -> str:
        name = word[0]
        if name not in pages:
            return name
        return f'<a href="/{pages[name]}/{quote(name)}{escape(query)}">{name}</a>'

    return Markup(_MARKUP_OR_WORD.sub(link, str(message)))


def own_page(alert: Mapping[str, Any]) -> str:
    """Give the address at which the alert is acknowledged, and which lists a group's accounts."""
    which = {"subject": alert["subject"], "rule": alert["rule"], "date": alert["as_of"]}
    return f"/alerts?{urlencode(which)}"
