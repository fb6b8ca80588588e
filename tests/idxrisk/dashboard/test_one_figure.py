"""Each headline figure is the same on its page, in its download, in its JSON and in SQL."""

import io
import re
from math import expm1

import openpyxl
import polars as pl
import pytest
from markupsafe import Markup

from warehouse.reader import query_snapshot

RISK = "FROM latest_risk WHERE model = 'calibrated' AND confidence = 0.99"
DEFAULT = (
    "FROM portfolio_history JOIN portfolios USING (portfolio, confidence) "
    "WHERE portfolio = 'default' ORDER BY as_of DESC"
)
LAST_DAY = "as_of = (SELECT max(as_of) FROM portfolio_ledger)"
OF_DEFAULT = f"WHERE portfolio = 'default' AND {LAST_DAY}"


def fall(loss):
    return f"{-expm1(-loss):.2%}"


def money(amount):
    scales = ((1e12, " tn"), (1e9, " bn"), (1e6, " m"))
    large = (
        f"Rp{abs(amount) / scale:,.2f}{name}" for scale, name in scales if abs(amount) >= scale
    )
    return next(large, f"Rp{abs(amount):,.0f}")


def tile(page, name):
    value = re.search(rf'class="stat" id="{name}">.*?<dd class="value">(.*?)</dd>', page, re.DOTALL)
    return Markup(value[1].partition("<small>")[0]).striptags()


def first(name):
    return pl.col(name).first()


# The page, the tile's id, how it is written, the table, the figure in it, and the figure in SQL.
# STOCK stands for the riskiest stock, and HALTED for the one that has been suspended longest.
FIGURES = [
    ("/", "median-var", fall, "stocks", pl.col("var").filter(stale_days=0).median(),
     f"SELECT median(var) {RISK} AND stale_days = 0"),
    ("/", "open-alerts", str, "alerts", pl.len(),
     "SELECT count(*) FROM alerts WHERE closed_on IS NULL"),
    ("/", "breach-count", str, "breach_days", pl.col("breaches").last(),
     "SELECT count(*) FROM var_history WHERE model = 'calibrated' AND confidence = 0.99 AND breach "
     "AND realized_date = (SELECT max(as_of) FROM latest_risk)"),
    *(
        (f"/stocks/{stock}", name, fall, table, first(column),
         f"SELECT {column} {RISK} AND ticker = '{stock}'")
        for stock, table in (("STOCK", "risk"), ("HALTED", "risk"), ("HALTED", "models"))
        for name, column in (("var", "var"), ("es", "es"), ("ten-day", "ten_day_var"))
    ),
    ("/stocks/HALTED", "var", fall, "history", pl.col("var").filter(model="calibrated").last(),
     f"SELECT var {RISK} AND ticker = 'HALTED'"),
    *(
        ("/portfolios/default", name, money, "summary", first(column), f"SELECT {column} {DEFAULT}")
        for name, column in (("value", "value_idr"), ("var", "var_idr"), ("es", "es_idr"))
    ),
    ("/portfolios/default", "action-outcomes", money, "summary", first("day_gain_idr"),
     f"SELECT gain_idr - fees_idr + dividends_idr FROM portfolio_ledger {OF_DEFAULT}"),
    ("/portfolios/default", "tracking-error", "{:.1%}".format, "active_risk",
     first("tracking_error"), f"SELECT tracking_error FROM portfolio_active_risk {OF_DEFAULT}"),
    ("/portfolios", "value", money, "total", first("value_idr"),
     f"SELECT sum(value_idr) FROM portfolio_ledger WHERE {LAST_DAY}"),
    ("/portfolios", "var", money, "total", first("var_idr"),
     f"SELECT sum(var_idr) FROM portfolio_history WHERE {LAST_DAY} AND confidence = "
     "(SELECT if(count(DISTINCT confidence) = 1, max(confidence), 0.99) FROM portfolios)"),
    ("/portfolios", "over-limit", str, "total", first("over_limit"),
     f"SELECT count(DISTINCT portfolio) FROM portfolio_limit_checks WHERE exceeded AND {LAST_DAY}"),
    ("/data", "quarantined", str, "coverage", first("quarantined"),
     "SELECT count(*) FROM quarantine"),
]  # fmt: skip


@pytest.fixture(scope="module")
def stocks(demo_home):
    risk = query_snapshot(demo_home, RISK)
    halted = risk.filter(trapped="suspended").sort("stale_days")["ticker"][-1]
    return {"STOCK": risk.sort("var")["ticker"][-1], "HALTED": halted}


def test_each_headline_figure_is_the_same_everywhere(demo_site, demo_home, stocks):
    replies = {}

    def get(address):
        return replies.get(address) or replies.setdefault(address, demo_site.get(address))

    for *texts, write, table, figure, sql in FIGURES:
        path, name, sql = (
            re.sub("STOCK|HALTED", lambda word: stocks[word[0]], text) for text in (*texts, sql)
        )
        stored = query_snapshot(demo_home, sql).item(0, 0)
        stored = stored if isinstance(stored, float) else int(stored)
        api = "/api" + (path.rstrip("/") or "/overview")
        sheet = openpyxl.load_workbook(io.BytesIO(get(f"{api}/{table}.xlsx").content))[table]
        headings, *rows = sheet.values
        for written in (
            pl.DataFrame(get(api).json()[table], infer_schema_length=None),
            pl.read_csv(get(f"{api}/{table}.csv").content, infer_schema_length=None),
            pl.DataFrame(rows, list(headings), orient="row", infer_schema_length=None),
        ):
            assert written.select(figure).item() == pytest.approx(stored, rel=1e-12), (path, name)
        assert tile(get(path).text, name) == write(stored), (path, name)


def test_a_download_names_its_choices_follows_the_search_and_explains_its_logs(demo_site, stocks):
    ticker = stocks["STOCK"]
    query = f"?model=ewma&confidence=0.95&q={ticker.lower()}"
    reply = demo_site.get(f"/api/overview/stocks.csv{query}")
    assert "-ewma-95-" in reply.headers["Content-Disposition"]
    [row] = pl.read_csv(reply.content).to_dicts()
    assert (row["ticker"], row["model"], row["confidence"]) == (ticker, "ewma", 0.95)
    assert f">{row['var_pct']:.2f}%<" in demo_site.get(f"/{query}").text
    book = io.BytesIO(demo_site.get(f"/api/overview/stocks.xlsx{query}").content)
    about = dict(openpyxl.load_workbook(book)["about"].values)
    assert about["Model"] == "ewma" and "log return" in about["Column var"]


def test_ratios_are_of_the_figures_as_they_are_shown(desk_site):
    overview = desk_site.get("/api/overview").json()
    rise, breach = overview["rises"][0], overview["breaches"][0]
    assert 1 + rise["var_change"] == pytest.approx(
        expm1(-rise["var"]) / expm1(-rise["previous_var"])
    )
    loss = expm1(breach["log_return"]) / expm1(-breach["previous_var"])
    assert breach["times_var"] == pytest.approx(loss)
