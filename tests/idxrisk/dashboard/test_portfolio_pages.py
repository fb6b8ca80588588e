"""Own books, as the page, the list, the report, the workbook and the terminal show them."""

import io
import re

import pytest
from openpyxl import load_workbook

from idxrisk.cli.portfolio_summary import print_portfolios
from idxrisk.dashboard.causes import linked_message
from marketfiles.reading import ReadOptions
from riskmath.factors.market import Market
from riskreports.view import View
from schemas.home import Home
from schemas.settings import Settings
from tasks.forecasts.plan import Period
from tasks.forecasts.stocks import forecast_stocks
from tasks.portfolios.update import add_holdings
from tasks.run import start_run
from tasks.scores import score_forecasts
from tests.idxrisk.dashboard.conftest import serving
from tests.portfolio_desk import CLOSES, DAYS, Desk, quotes
from warehouse.reader import open_snapshot, query_snapshot

LAST, PRICE = DAYS[-1], int(CLOSES[-1, 0])
ACCOUNTS = 30
BOOKS = f"""account,date,ticker,shares,price,kind
fund,{DAYS[-3]},AAAA,10000,,
fund,{DAYS[-3]},FR0100,{10_000 * PRICE},100,bond
sunk,{LAST},BBBB,100,,
sunk,{LAST},IDR,-900000000,,
""" + "".join(f"M-{number:02},{LAST},AAAA,{100 * number},,\n" for number in range(1, ACCOUNTS + 1))


@pytest.fixture(scope="module")
def books(tmp_path_factory):
    home = Home.locate(tmp_path_factory.mktemp("books")).create()
    with start_run(home, "holdings") as run:
        desk = Desk(home, run.warehouse).load(quotes())
        home.settings_file.write_text("[portfolios.fund.limits]\nweight = 0.4\n")
        forecast_stocks(desk.run(), Market(), Period(LAST, LAST), None, ["historical"])
        score_forecasts(desk.run())
        add_holdings(desk.run(), None, desk.write("books.csv", BOOKS), ReadOptions())
    with serving(home) as site:
        yield home, site


def test_the_page_answers_in_order_and_shows_what_stands_in(books):
    page = books[1].get("/portfolios/fund").raise_for_status().text
    questions = ("How much", "Against which limit", "From what", "Against the index", "How fast")
    questions = ("What needs action", *questions)
    places = [page.find(f'class="chapter">{question}') for question in questions]
    # Its one limit is broken, so that card has moved to the top and its chapter is empty.
    assert places.pop(2) == -1 and places[0] < page.index('id="limits"') < places[1]
    assert places == sorted(places)
    for words in (
        "50% is outside the VaR",
        "Own price",
        'sell <span class="cure">AAAA',
        "dividends",
    ):
        assert words in page


def test_the_list_is_sorted_searched_and_paged_over_all_its_rows(books):
    def names(query):
        page = books[1].get(f"/portfolios?{query}").text
        return re.findall(r'<td><a href="/portfolios/([\w-]+)', page)

    assert len(names("")) == 25 and len(names("found.page=1")) == ACCOUNTS + 2
    assert names("found.sort=-value_idr")[:2] == ["fund", f"M-{ACCOUNTS}"]
    assert names("found.only=over_limit") == ["fund"]


def test_whatever_is_held_has_a_page_that_names_its_holders(books):
    for code, holder in ("FR0100", "fund"), ("BBBB", "sunk"):
        page = books[1].get(f"/stocks/{code}").raise_for_status().text
        assert f'href="/portfolios/{holder}' in page


def test_a_break_leads_the_page_and_its_stock_s_postings_explain_the_position(migrated_home, serve):
    log = (
        f"date,side,ticker,shares,price,amount\n{DAYS[-4]},deposit,,,,9000000\n"
        f"{DAYS[-4]},buy,AAAA,1000,{PRICE},\n{DAYS[-4]},buy,BBBB,500,,\n{DAYS[-3]},sell,AAAA,300,,\n"
    )
    statement = f"date,ticker,shares\n{DAYS[-2]},AAAA,600\n{DAYS[-2]},BBBB,500\n"
    with start_run(migrated_home, "holdings") as run:
        desk = Desk(run.home, run.warehouse).load(quotes())
        for name, text in ("log.csv", log), ("statement.csv", statement):
            add_holdings(desk.run(), "fund", desk.write(name, text), ReadOptions())
    site = serve(migrated_home)
    page = site.get("/portfolios/fund").text
    assert page.index('id="breaks"') < page.index("How much can it lose?</h2>")
    assert 'href="?postings.q=AAAA' in page
    tables = site.get("/api/portfolios/fund?postings.q=aaaa").json()
    [found] = [row for row in tables["breaks"] if row["ticker"] == "AAAA"]
    assert (found["ledger_units"], found["stated_units"]) == (700, 600)
    moves = [(row["cause"], row["units"], row["units_held"]) for row in tables["postings"]]
    assert moves == [("break", -100, 600), ("sell", -300, 700), ("buy", 1000, 1000)]
    assert site.get("/api/portfolios?found.only=breaks").json()["found"][0]["portfolio"] == "fund"
    assert 'id="breaks"' not in site.get(f"/portfolios/fund?as_of={DAYS[-3]}").text


def test_an_alert_about_many_accounts_links_each_one_that_it_names(books):
    alert = {"about": "system", "rule": "no_net_value", "as_of": LAST}
    alert["message"] = "1 has it: sunk & <fund>. AAAA fell."
    with open_snapshot(books[0]) as warehouse:
        message = linked_message(View(warehouse=warehouse, settings=Settings()), alert)
    assert re.findall(r'href="(.*?)"', message) == ["/portfolios/sunk", "/stocks/AAAA"]
    assert message.striptags() == alert["message"]


def test_a_group_of_one_has_that_portfolio_s_own_var(books):
    group = books[1].get("/api/portfolios", params={"q": "fund", "joint": True}).json()
    for row in group["joint"]:
        assert row["var_idr"] == pytest.approx(row["sum_var_idr"], abs=1)
    assert group["total"][0]["var_idr"] == group["found"][0]["var_idr"]


def test_a_book_without_value_keeps_its_rupiah_and_has_no_percentages(books):
    assert books[1].get("/portfolios/sunk").is_success
    [summary] = books[1].get("/api/portfolios/sunk").json()["summary"]
    assert summary["var_idr"] > 0 and summary["var"] is None and summary["leverage"] is None


def test_the_list_is_worst_first_and_totals_the_group_that_is_found(books):
    home, site = books
    everything = site.get("/api/portfolios").json()
    assert [row["portfolio"] for row in everything["found"][:2]] == ["sunk", "fund"]
    assert everything["joint"] == []

    group = site.get("/api/portfolios", params={"q": "m-0*", "joint": True}).json()
    assert group["total"][0]["portfolios"] == 9
    assert group["total"][0]["value_idr"] == group["exposures"][0]["risk_idr"] == 4500 * PRICE
    # They hold one stock, so nothing is diversified.
    sums = (
        "SELECT sum(var_idr) FROM portfolio_history WHERE portfolio LIKE 'M-0%' GROUP BY confidence"
    )
    apart = sorted(map(float, query_snapshot(home, sums).to_series()))
    assert [row["var_idr"] for row in group["joint"]] == pytest.approx(apart, abs=10)
    assert "No portfolio has such a name" in site.get("/portfolios?q=nobody").text


def test_the_report_stays_short_and_the_workbook_has_every_position(books):
    report = books[1].get("/api/report.html").text
    assert report.count('class="chapter">Portfolio') == 5 and "Own price" in report
    assert books[1].get("/").text.count('href="/portfolios/M-') < 5
    sheet = load_workbook(io.BytesIO(books[1].get("/api/report.xlsx").content))["positions"]
    headings, *rows = sheet.values
    assert len(rows) == ACCOUNTS + 3
    [bond] = [dict(zip(headings, row, strict=True)) for row in rows if "FR0100" in row]
    assert (bond["price_origin"], bond["price_date"].date()) == ("own", DAYS[-3])


def test_the_terminal_uses_the_pages_words(books, capsys):
    print_portfolios(books[0], ["fund"])
    printed = capsys.readouterr().out
    for words in ("Largest fall", "Own price", "Over limit", "50.00% of the value"):
        assert words in printed
