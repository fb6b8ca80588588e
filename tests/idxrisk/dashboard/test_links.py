"""No link on the demo's pages is a dead end."""

import re
from functools import cache
from html import unescape
from urllib.parse import parse_qsl, urljoin, urlsplit

import pytest

from idxrisk.dashboard.causes import cause_of

SUBJECT = re.compile(r"/(stocks|portfolios|bonds|holders|quarantine|changes)/[^/]+")


def links_of(page):
    return [unescape(link) for link in re.findall(r'<a [^>]*?href="([^"]*)"', page)]


def kind_of(address):
    """Give what a link has in common with those that differ only by stock, day, column or file."""
    parts = urlsplit(address)
    path = re.sub(r"/\w+\.(csv|xlsx)$", r"/table.\1", SUBJECT.sub(r"/\1/one", parts.path))
    names = {name.rpartition(".")[2] for name, _ in parse_qsl(parts.query)}
    return path, frozenset(names), parts.fragment if not names - {"as_of"} else ""


def dead_ends(site, starts, key):
    """Follow one link of each `key`. Pages without a query are searched for more."""

    @cache
    def fetch(address):
        reply = site.get(address)
        is_page = "text/html" in reply.headers["content-type"] and "/api/" not in address
        return reply.status_code, reply.text if is_page else ""

    waiting, seen, faults = [(start, "") for start in starts], set(), []
    for address, source in waiting:
        target, _, card = address.partition("#")
        status, page = fetch(target)
        if status != 200 or "card problem" in page or (card and f'id="{card}"' not in page):
            faults.append((source, address, status))
        if "?" in target and source:
            continue
        for link in links_of(page):
            whole = urljoin(target, link)
            if whole.startswith("/") and key(whole) not in seen:
                seen.add(key(whole))
                waiting.append((whole, target))
    assert len(seen) > 50
    return faults


def starts_of(site):
    overview = site.get("/api/overview").json()
    portfolios = [f"/portfolios/{row['portfolio']}" for row in overview["portfolios"]]
    return ["/", f"/?as_of={overview['breach_days'][-3]['date']}", *portfolios[:3]]


def test_every_kind_of_link_leads_to_its_page_and_card(demo_site):
    assert dead_ends(demo_site, starts_of(demo_site), kind_of) == []


@pytest.mark.long
def test_every_link_on_every_page_leads_to_its_page_and_card(demo_site):
    assert dead_ends(demo_site, starts_of(demo_site), str) == []


@pytest.mark.parametrize(
    ("rule", "subject", "about", "cause"),
    [
        ("limit_weight", "fund", "portfolio", "/portfolios/fund#limits"),
        ("margin_call", "M-1", "portfolio", "/portfolios/M-1#margin"),
        ("breach", "AAAA", "stock", "/stocks/AAAA#outcomes"),
        ("beyond_price_limit", "prices", "system", "/data#beyond_limit"),
        ("margin_call", "portfolios", "system", "/margin"),
        ("limit_var", "portfolios", "system", "/alerts?subject=portfolios&rule=limit_var"),
        ("yahoo_failed", "yahoo", "system", "/runs#runs"),
    ],
)
def test_an_alert_leads_to_its_cause(rule, subject, about, cause):
    alert = {"rule": rule, "subject": subject, "about": about, "as_of": "2025-01-02"}
    assert cause_of(alert).startswith(cause)
