"""The what-if of the service, and the limits that are set on a page."""

import re
import shutil
from datetime import timedelta
from math import log

import pytest
from typer.testing import CliRunner

from idxrisk.changes.change import Order
from idxrisk.changes.order_queue import OrderQueue
from idxrisk.changes.worker import carry_out
from idxrisk.cli.main import build_app
from idxrisk.dashboard.forms.limit_fields import as_texts, read_limits
from riskreports.what_if_answer import answer
from riskreports.what_if_question import Question, whole_rupiah
from schemas.home import Home
from schemas.settings import load_settings
from schemas.settings.limits import Limits
from tasks.portfolios.books import newest_book
from tasks.run import start_run
from tests.mandate_desk import LAST, hold, load_market
from tests.portfolio_desk import CLOSES, DAYS, Desk
from warehouse.reader import open_snapshot, query_snapshot
from warehouse.snapshot_files import edition

SETTINGS = '[mandates.all]\nportfolios = "fund"\nlimits = {weight = 0.5, var = 0.2}\n'
CASH = 10_000_000


@pytest.fixture(scope="module")
def fund(tmp_path_factory):
    home = Home.locate(tmp_path_factory.mktemp("fund")).create()
    with start_run(home, "test") as run:
        held = {"AAAA": 1000, "BBBB": 1000, "IDR": CASH}
        desk = load_market(Desk(home, run.warehouse))
        hold(desk, [("fund", DAYS[-3], *position) for position in held.items()], SETTINGS)
    return home


def what_if(site, query):
    return site.get(f"/api/portfolios/fund/what-if?{query}")


def test_the_api_gives_the_command_s_figures_and_verdict(serve, fund):
    site, breaking = serve(fund), int(CASH / CLOSES[-1, 0] / 100)
    for lots, passes in ((1, True), (breaking, False)):
        found = what_if(site, f"buy=AAAA={lots}&sell=BBBB=2&sell=bbbb.jk=3").json()
        line = f"--home {fund.root} what-if --portfolio fund --buy AAAA={lots} --sell BBBB=5"
        command = CliRunner().invoke(build_app(), [*line.split(), "--check"])
        assert (found["passes"], command.exit_code) == (passes, int(not passes))
        assert found["verdict"] in command.stdout
        figures = {row["figure"]: row for row in found["figures"]}
        for name in ("Value", "VaR 99%"):
            assert f"Rp{figures[name]['after_idr']:,.0f}" in command.stdout

        [weight] = [row for row in found["limits"] if row["subject"] == "AAAA"]
        worth = (1000 + 100 * lots) * CLOSES[-1, 0]
        assert weight["after"] == pytest.approx(worth / figures["Value"]["after_idr"])
        assert weight["verdict"] == ("within" if passes else "breach")
    stored = "SELECT var_idr FROM portfolio_history WHERE confidence = 0.99 ORDER BY as_of"
    assert figures["VaR 99%"]["before_idr"] == query_snapshot(fund, stored)["var_idr"][-1]


def test_a_limit_with_a_remark_is_still_checked_and_keeps_its_cure(fund):
    settings = load_settings(fund)
    with open_snapshot(fund) as warehouse:
        book = newest_book(warehouse, settings, "fund")
        slow = {"volume_share_to_sell": 1e-9, "limits": Limits(weight=0.05)}
        found = answer(book, Question({"BBBB": -1}, settings=slow))
    [weight] = found.rows["limits"].filter(subject="AAAA").to_dicts()
    assert weight["verdict"] == "exceeded"
    assert re.fullmatch(r"sell AAAA=\d+; the cure takes about \d+ trading days", weight["remedy"])
    assert "could be checked" not in found.verdict


def test_a_mistake_is_named_and_never_passes(serve, fund):
    site = serve(fund)
    for query, words in {
        "": "name a trade",
        "buy=AAAA=1,000": "not a ticker and a number",
        "buy=AAAA=1&sel=BBBB=1": "no parameter sel",
        "sell=AAAA=11": "holds 10 lots",
        "buy=ZZZZ=1": "no price",
    }.items():
        reply = what_if(site, query)
        assert (reply.status_code, words in reply.json()["detail"]) == (400, True), query
    assert site.get("/api/portfolios/nobody/what-if?buy=AAAA=1").status_code == 404
    page = site.get("/portfolios/fund/what-if?sell=AAAA=11")
    assert "holds 10 lots" in page.text and 'value="AAAA=11"' in page.text


def test_limits_from_the_page_begin_on_their_day_and_reach_the_kept_market(
    serve, fund, tmp_path, monkeypatch
):
    home = Home(shutil.copytree(fund.root, tmp_path / "copy"))
    site, orders = serve(home), list[Order]()
    monkeypatch.setattr(OrderQueue, "add", lambda _, order, back: orders.append(order))

    def save(first_day, **texts):
        form = {"first_day": first_day, "var": "18.1269", **texts}
        reply = site.post("/portfolios/fund/limits", data=form, follow_redirects=False)
        while orders:
            assert carry_out(home, orders.pop()).state == "done"
        return reply

    assert "The limits in idxrisk.toml are in force" in site.get("/portfolios/fund/limits").text
    assert what_if(site, "buy=AAAA=1").json()["passes"]
    assert "have been judged already" in save(DAYS[-2], weight="5").text
    assert "outside its range" in save(LAST, weight="150").text
    save(LAST, weight="2,5%")
    save(LAST + timedelta(30), weight="90")

    bounds = "SELECT DISTINCT as_of, bound FROM portfolio_limit_checks WHERE rule = '{}' ORDER BY 1"
    assert query_snapshot(home, bounds.format("weight"))["bound"].to_list() == [0.5, 0.5, 0.025]
    assert query_snapshot(home, bounds.format("var"))["bound"].to_list() == [0.2] * 3
    assert not what_if(site, "buy=AAAA=1").json()["passes"]
    page = site.get("/portfolios/fund/limits").text
    for words in (
        "set on this page are in force",
        "local user",
        "50 \u2192 2.5",
        "Other limits begin",
    ):
        assert words in page
    assert home.settings_file.read_text() == SETTINGS


def test_a_preview_names_the_option_that_it_needs_and_stores_nothing(serve, fund):
    site, before = serve(fund), edition(fund)

    def upload(kind, text):
        return site.post("/files", data={"kind": kind}, files={"files": ("../sent.csv", text)})

    refused = upload("holdings", f"date,ticker,lots\n{LAST},AAAA,12\n{LAST},BBBB,10\n")
    assert "sent.csv: names no portfolio; set \u201cPortfolio\u201d" in refused.text
    assert "Confirm and load" not in refused.text
    settled = site.get(f"{refused.url}&portfolio=fund").text
    changed = settled.partition("Positions that will change")[2].partition("</table>")[0]
    assert re.findall(r"<td[^>]*>([^<]*)", changed) == ["fund", "AAAA", "1,000", "1,200"]

    prices = upload("market", f"ticker,date,close\nAAAA,{LAST},-5\nZZZZ,{LAST},500\n").text
    assert "1 rows added" in prices and "a price is zero or negative" in prices
    assert edition(fund) == before
    assert re.search(r"books.csv.*Holdings of fund.*WIB", site.get("/files").text)


def test_every_limit_of_the_settings_can_be_typed_as_the_form_shows_it():
    examples = Limits(**{rule: field.examples[0] for rule, field in Limits.model_fields.items()})
    typed, faults = read_limits(as_texts(examples))
    assert faults == {}
    for rule, bound in examples:
        expected = pytest.approx(bound, abs=1e-6) if isinstance(bound, float) else bound
        assert getattr(typed, rule) == expected

    typed, faults = read_limits({"var": "10", "allowed": "LQ45", "forbidden": "ggrm", "es": "100"})
    assert (typed.var, typed.allowed, typed.forbidden) == (
        pytest.approx(-log(0.9)),
        "lq45",
        ("GGRM",),
    )
    assert list(faults) == ["es"]


@pytest.mark.parametrize(
    ("text", "amount"),
    [
        ("Rp 5.000.000", 5_000_000),
        ("5,000", 5000),
        ("5000000", 5_000_000),
        ("2,5", None),
        ("1,000.500", None),
        ("-1", None),
    ],
)
def test_rupiah_may_have_marks_only_between_thousands(text, amount):
    assert whole_rupiah(text) == amount
