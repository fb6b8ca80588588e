"""The dashboard in headless Chromium, on the demo's data."""

from math import expm1

import polars as pl
import pytest
from playwright.sync_api import expect

from warehouse.reader import query_snapshot

HEADLINE = "model = 'calibrated' AND confidence = 0.99"
DRAWN = "[...document.querySelectorAll('figure.chart')].every((f) => f.querySelector('.main-svg'))"
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def risk(demo_home):
    """The headline forecasts, the riskiest first."""
    return query_snapshot(
        demo_home,
        f"FROM latest_risk JOIN listings USING (ticker) WHERE {HEADLINE} ORDER BY var DESC",
    )


def test_every_page_draws_is_labelled_and_fits_a_phone(visit, demo_site, risk):
    stock = f"/stocks/{risk.filter(status='ok')['ticker'][0]}"
    charts = {"/": 2, stock: 3, "/portfolios/default": 4, "/models": 1}
    for path in (*charts, "/portfolios", "/data", "/runs", "/sql", "/api"):
        page = visit(demo_site, path)
        page.set_viewport_size({"width": 380, "height": 800})
        expect(page.get_by_role("note")).to_contain_text("Simulated data")
        expect(page.locator("figure.chart")).to_have_count(charts.get(path, 0))
        assert page.evaluate(DRAWN)
        assert page.evaluate("document.documentElement.scrollWidth") <= 380, path


@pytest.mark.long
def test_the_overview_shows_searches_sorts_and_downloads(visit, demo_site, demo_home, risk):
    page = visit(demo_site, "/")
    median = risk.filter(stale_days=0)["var"].median()
    expect(page.locator("#median-var .value")).to_have_text(f"{-expm1(-median):.2%}")
    breaches = query_snapshot(
        demo_home,
        f"FROM var_history WHERE {HEADLINE} AND breach AND realized_date = '{risk['as_of'].max()}'",
    )
    assert page.locator("#breach-count .value").inner_text().split()[0] == str(breaches.height)
    alerts = query_snapshot(demo_home, "FROM alerts WHERE closed_on IS NULL")
    expect(page.locator("#open-alerts .value")).to_have_text(str(alerts.height))

    stocks = page.locator("#stocks")
    tickers = stocks.locator("tbody tr:visible td:first-child")
    stocks.get_by_role("link", name="Show all").click()
    stocks.get_by_role("link", name="VaR", exact=True).click()
    expect(tickers).to_have_text(risk["ticker"].to_list())

    last = risk.row(-1, named=True)
    stocks.get_by_role("searchbox").fill(f"{last['ticker']} {last['name']}".lower())
    page.keyboard.press("Enter")
    expect(tickers).to_have_text([last["ticker"]])
    expect(stocks.locator("tbody tr:visible")).to_contain_text(f"{-expm1(-last['var']):.2%}")

    with page.expect_download() as download:
        stocks.get_by_role("link", name="as CSV").click()
    assert pl.read_csv(download.value.path())["var"].to_list() == [last["var"]]
    page.go_back()
    expect(tickers).to_have_text(risk["ticker"].to_list())
    expect(stocks.get_by_role("searchbox")).to_have_value("")


@pytest.mark.long
def test_the_map_leads_to_a_stock_whose_chart_marks_its_breaches(visit, demo_site, demo_home):
    page = visit(demo_site, "/?confidence=0.95")
    ticker = page.locator("#stocks td a").first.inner_text()
    page.locator("#sectors .slice", has_text=ticker).locator("path").click()
    page.wait_for_url(f"**/stocks/{ticker}?*")
    history = query_snapshot(
        demo_home,
        f"FROM var_history WHERE ticker = '{ticker}' AND model = 'calibrated' "
        "AND confidence = 0.95 ORDER BY as_of",
    )
    expect(page.locator("#var .value")).to_have_text(f"{-expm1(-history['var'][-1]):.2%}")

    chart = page.locator("#outcomes figure")
    crosses = chart.locator(".scatterlayer .point")
    breaches = history.filter("breach")
    expect(crosses).to_have_count(breaches.height)
    crosses.last.hover(force=True)
    fall = -expm1(breaches["realized_return"][-1])
    expect(chart.locator(".hoverlayer")).to_contain_text(f"{fall:.2%}")
    chart.locator(".traces", has_text="Breach").locator(".legendtoggle").click()
    expect(crosses).to_have_count(0)


@pytest.mark.long
def test_a_chosen_day_shows_that_day_s_portfolio(visit, demo_site, demo_home):
    history = query_snapshot(
        demo_home,
        "FROM portfolio_history JOIN portfolios USING (portfolio, confidence) "
        "WHERE portfolio = 'default' ORDER BY as_of",
    )
    past = history.row(-4, named=True)
    page = visit(demo_site, "/portfolios/default")
    page.get_by_label("Day", exact=True).fill(str(past["as_of"]))
    expect(page.locator("#day")).to_have_text(f"{past['as_of'].day} {past['as_of']:%b %Y}")
    expect(page.locator("#var .value")).to_have_text(f"Rp{past['var_idr'] / 1e6:,.2f} m")
    page.go_back()
    expect(page.get_by_label("Day", exact=True)).to_have_value(str(history["as_of"][-1]))


def test_the_keyboard_runs_a_query_switches_the_theme_and_finds_a_stock(visit, demo_site, risk):
    page = visit(demo_site, "/sql")
    page.get_by_label("Query").fill(f"SELECT count(*) AS n FROM latest_risk WHERE {HEADLINE}")
    page.keyboard.press("Control+Enter")
    expect(page.locator("#result td")).to_have_text(str(risk.height))

    light = page.evaluate("getComputedStyle(document.body).backgroundColor")
    page.locator("#theme").press("Enter")
    page.keyboard.press("/")
    page.keyboard.type(risk["ticker"][0].lower() + "\n")
    expect(page.get_by_role("heading", level=1)).to_contain_text(risk["name"][0])
    expect(page.locator("body")).not_to_have_css("background-color", light)


def test_names_stay_text_in_tables_charts_and_the_report(visit, desk, desk_site, tmp_path):
    page = visit(desk_site, "/")
    expect(page.locator("#stocks tbody tr", has_text="AAAA")).to_contain_text(desk.company)
    expect(page.locator("#sectors .slice", has_text=desk.sector)).to_have_count(1)
    page.locator("#sectors .slice", has_text="AAAA").locator("path").hover()
    expect(page.locator("#sectors .hoverlayer")).to_contain_text(desk.company)
    expect(page).to_have_title("Market risk · idxrisk")

    with page.expect_download() as download:
        page.get_by_role("link", name="Report", exact=True).click()
    download.value.save_as(tmp_path / "report.html")
    page = visit((tmp_path / "report.html").as_uri())
    expect(page.get_by_role("cell", name=desk.company).first).to_be_visible()
    assert page.locator("script, b, i").count() == 0
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 1000})  # A4 within its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 700
