import re
import shutil
from datetime import UTC, datetime, timedelta
from html import unescape
from uuid import uuid4

import pytest

from idxrisk.dashboard.app import Scheduler
from schemas.home import Home
from tasks.run import start_run
from warehouse.snapshot_files import published_file

PAGES = ("/", "/stocks/AAAA", "/portfolios", "/models", "/data", "/runs", "/sql")


def figures(reply):
    """The tables of a reply. Staleness is of the present, and so are the alerts about it."""
    tables = reply.raise_for_status().json()
    del tables["freshness"]
    if "alerts" in tables:
        tables["alerts"] = [alert for alert in tables["alerts"] if alert["rule"] != "stale_data"]
    return tables


@pytest.mark.long
@pytest.mark.parametrize("path", ["overview", "stocks/AAAA", "stocks/DDDD", "portfolios/default"])
def test_a_past_day_shows_what_was_shown_on_that_day(serve, desk, desk_site, path):
    then = figures(serve(desk.then).get(f"/api/{path}"))
    now = figures(desk_site.get(f"/api/{path}", params={"as_of": str(desk.day)}))
    assert now.keys() == then.keys()
    for name, table in then.items():
        expected = [pytest.approx(row) for row in table] if isinstance(table, list) else table
        assert now[name] == expected, name
    assert figures(desk_site.get(f"/api/{path}")) != now


def test_the_first_day_of_forecasts_and_of_a_portfolio_can_be_shown(desk_site):
    for path in ("stocks/AAAA", "portfolios/default"):
        first = desk_site.get(f"/api/{path}").json()["history"][0]["as_of"]
        assert "no outcomes to draw yet" in desk_site.get(f"/{path}?as_of={first}").text
        assert "No run watched this day" in desk_site.get(f"/?as_of={first}").text


def test_the_menu_the_search_and_the_controls_keep_the_state_of_the_page(desk, desk_site):
    chosen = f"as_of={desk.day}&confidence=0.95"
    page = unescape(desk_site.get(f"/?{chosen}&q=aaaa&stocks.sort=-es").text)
    assert f'href="/portfolios?as_of={desk.day}"' in page
    assert f'href="/stocks/AAAA?{chosen}"' in page
    assert 'type="hidden" name="stocks.sort" value="-es"' in page
    assert "stocks.sort=-es&stocks.q=aaaa" in re.search(r'href="([^"]*stocks.csv[^"]*)', page)[1]
    assert desk_site.get(f"/stocks?q=bbbb&{chosen}").url.query.decode() == chosen


def test_a_day_that_is_partly_forecast_says_so(serve, desk, desk_site, tmp_path):
    home = Home(shutil.copytree(desk.now.root, tmp_path / "copy"))
    with start_run(home, "daily") as run:
        run.warehouse.execute(
            "DELETE FROM var_history WHERE ticker <> 'AAAA' AND as_of <= $day", day=desk.day
        )
    assert "has a forecast for 1 of the" in serve(home).get(f"/?as_of={desk.day}").text
    assert "not the whole market" not in desk_site.get(f"/?as_of={desk.day}").text


def test_a_weekend_shows_the_close_before_it(desk, desk_site):
    sunday = desk.day - timedelta(desk.day.isoweekday())
    shown = desk_site.get(f"/api/overview?as_of={sunday}").json()["as_of"]
    days = [day["date"] for day in desk_site.get("/api/overview").json()["breach_days"]]
    assert shown == max(day for day in days if day < str(sunday))


def test_a_crash_and_a_broken_limit_lead_the_overview(desk_site):
    overview = desk_site.get("/api/overview").json()
    assert overview["breaches"][0]["ticker"] == overview["rises"][0]["ticker"] == "AAAA"
    assert overview["portfolios"][0]["limit_used"] > 1
    assert overview["alerts"][0]["subject"] == "default"
    assert "1 over a limit" in desk_site.get("/").text


@pytest.mark.parametrize(
    ("path", "status", "cure"),
    [
        ("/stocks/ZZZZ", 404, "There is no forecast for ZZZZ"),
        ("/stocks/A'%3Cb%3E", 404, "A&#x27;&lt;B&gt;"),
        ("/portfolios/other", 404, "idxrisk rebalance"),
        ("/?as_of=1999-01-04", 404, "idxrisk backfill"),
        ("/?as_of=9999-12-31", 404, "newer prices"),
        ("/?as_of=yesterday", 400, "as_of"),
        ("/?confidence=0.9", 404, "choose from 0.99, 0.95"),
        ("/?confidence=nan", 400, "confidence"),
        ("/?model=other", 404, "choose from calibrated, historical"),
        ("/?stocks.sort=other", 400, "choose from ticker, name"),
        ("/?stocks.page=-1", 400, "give a whole number"),
        ("/elsewhere", 404, "use the menu"),
        ("/api/stocks/ZZZZ", 404, '{"detail":"There is no forecast'),
        ("/api/overview/other.csv", 400, "'alerts', 'portfolios'"),
    ],
)
def test_a_wrong_address_is_told_what_to_do(desk_site, path, status, cure):
    reply = desk_site.get(path)
    assert reply.status_code == status
    assert cure in reply.text


def test_an_empty_home_says_how_to_fill_it_and_is_shown_once_filled(serve, home, desk):
    site = serve(home)
    for path in PAGES:
        assert "<code>idxrisk run PATH</code>" in site.get(path).raise_for_status().text
    assert site.get("/api/overview").status_code == 404

    with start_run(home, "daily"):
        pass
    for path in PAGES[:-1]:
        assert "<code>idxrisk " in site.get(path).raise_for_status().text
    assert "Nothing has been ingested" in site.get("/data").text

    days = []
    for published in (desk.then, desk.now):
        shutil.copy(published.snapshot, home.root / "draft")
        (home.root / "draft").replace(published_file(home))
        days.append(site.get("/api/overview").json()["as_of"])
    assert str(desk.day) == days[0] < days[1]


def test_old_figures_say_so_on_every_page(serve, desk):
    site = serve(desk.then)
    for path in PAGES:
        assert "These figures are out of date" in site.get(path).text
    assert site.get("/api/overview").json()["freshness"]["state"] == "stale"


def test_a_failed_run_is_shown_with_its_error_and_a_link_into_prefect(serve, desk, tmp_path):
    home = Home(shutil.copytree(desk.now.root, tmp_path / "copy"))
    with pytest.raises(RuntimeError), start_run(home, "daily", flow_run_id=str(uuid4())) as run:
        raise RuntimeError("the feed is <down>")
    upcoming = [("daily", datetime(2031, 3, 4, 10, 30, tzinfo=UTC))]
    site = serve(home, scheduler=Scheduler("http://localhost:4200/", lambda: upcoming))
    runs = site.get("/runs").text
    assert "the feed is &lt;down&gt;" in runs
    assert f'href="http://localhost:4200/runs/flow-run/{run.id}"' in runs
    assert "4 Mar 2031 17:30 WIB" in runs
    assert "The last run failed" in site.get("/").text


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("bbbb.jk", "/stocks/BBBB"),
        ("Default", "/portfolios/default"),
        ("jerry's", "/stocks/AAAA"),
        ("x&y", "/?q=x%26y"),
    ],
)
def test_the_search_leads_to_a_stock_or_to_the_table(desk_site, text, found):
    assert desk_site.get("/stocks", params={"q": text}).url.raw_path.decode() == found
