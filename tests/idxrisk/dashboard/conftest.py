import os
import shutil
import socket
import threading
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import date

import httpx
import polars as pl
import pytest
import uvicorn
from playwright.sync_api import sync_playwright

from idxrisk.dashboard.app import create_app
from riskmath.factors.market import Market
from schemas.home import Home
from tasks.alerts import raise_alerts
from tasks.forecasts.stocks import forecast_stocks, recent_period
from tasks.ingest.from_paths import ingest_files
from tasks.portfolios.update import update_portfolios
from tasks.returns import update_returns
from tasks.run import start_run
from tasks.scores import score_forecasts
from tests.markets import small_market

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


@contextmanager
def serving(home, **options):
    """A client of the dashboard, served on a free loopback port."""
    server = uvicorn.Server(uvicorn.Config(create_app(home, **options), log_config=None))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        try:
            with httpx.Client(
                base_url=address, timeout=120, trust_env=False, follow_redirects=True
            ) as client:
                yield client
        finally:
            server.should_exit = True
            thread.join()


@pytest.fixture
def serve():
    with ExitStack() as servers:
        yield lambda home, **options: servers.enter_context(serving(home, **options))


@pytest.fixture(scope="session")
def demo_site(demo_home):
    with serving(demo_home) as client:
        yield client


@dataclass(frozen=True)
class Desk:
    """`then` is the home as it stood on `day`, its first rebalance but one; `now` has gone on."""

    then: Home
    now: Home
    day: date
    company = '<b>Tom & "Jerry\'s"</b></script><script>document.title="taken"</script>'
    sector = "=1+1 <i>x</i>"


@pytest.fixture(scope="session")
def desk(tmp_path_factory):
    """A small market with awkward names, in which DDDD is suspended around `day`."""
    folder = tmp_path_factory.mktemp("desk")
    now = Home.locate(folder / "now").create()
    now.settings_file.write_text(
        '[models]\ndisabled = ["arma_garch", "arma_gjr", "ewma"]\n'
        '[portfolios.default]\nmodel = "historical"\nschedule = "weekly"\n'
        "limits.var_idr = 1_000_000\n"
    )
    prices = small_market(days=330)
    days = prices["date"].unique().sort()
    last = next(
        i for i in range(-20, 0) if days[i].isocalendar()[1] != days[i - 1].isocalendar()[1]
    )
    suspended = (pl.col("ticker") == "DDDD") & pl.col("date").is_in(
        days[last - 2 : last + 3].implode()
    )
    prices = prices.filter(~suspended)
    listing = {"ticker": "AAAA", "name": Desk.company, "sector": "Energy"}
    pl.DataFrame([listing]).write_csv(folder / "listings.csv")

    def evening(known, *more, start=None):
        known.write_csv(folder / "prices.csv")
        with start_run(now, "daily") as run:
            ingest_files(run, [str(path) for path in (folder / "prices.csv", *more)])
            update_returns(run)
            run.warehouse.execute("UPDATE listings SET sector = $sector", sector=Desk.sector)
            forecast_stocks(run, Market(), recent_period(run))
            score_forecasts(run)
            update_portfolios(run, start=start)
            raise_alerts(run)

    evening(
        prices.filter(pl.col("date") <= days[last]), folder / "listings.csv", start=days[last - 4]
    )
    then = Home(shutil.copytree(now.root, folder / "then"))
    evening(prices)
    return Desk(then, now, days[last])


@pytest.fixture(scope="session")
def desk_site(desk):
    with serving(desk.now) as client:
        yield client


@pytest.fixture(scope="module")
def browser():
    """One profile for all the tests, so that Plotly is fetched and compiled once."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        why = "chromium is not on PATH"
        pytest.fail(why) if os.environ.get("CI") else pytest.skip(why)
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=OFFLINE)
        yield chromium.new_context(viewport={"width": 1400, "height": 900})


@pytest.fixture
def visit(browser):
    """Opens an address. The test fails on any console error or request to another server."""
    page = browser.new_page()
    page.set_default_timeout(60_000)
    faults, allowed = [], ["data:"]
    page.on("console", lambda said: said.type == "error" and faults.append(said.text))
    page.on("pageerror", faults.append)
    page.on("request", lambda ask: ask.url.startswith(tuple(allowed)) or faults.append(ask.url))

    def go(site, path=""):
        allowed.append(str(getattr(site, "base_url", site)))
        page.goto(allowed[-1] + path)
        return page

    yield go
    page.close()
    assert faults == []
