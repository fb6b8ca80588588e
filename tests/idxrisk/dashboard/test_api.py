import io
import shutil

import jsonschema
import openpyxl
import polars as pl
import pytest

import idxrisk
from idxrisk.dashboard.api import attachment
from idxrisk.dashboard.console import examples
from idxrisk.dashboard.pages import PAGES
from schemas.home import Home
from tasks.run import start_run
from tasks.scores import score_forecasts
from warehouse import console_worker
from warehouse.reader import query_snapshot


@pytest.fixture(scope="module")
def spec(demo_site):
    return demo_site.get("/api/openapi.json").json()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_s_json_fits_its_description_and_its_files(demo_site, spec, page):
    listing, kind = ("bonds", "bonds") if page.name == "bond" else ("overview", "stocks")
    ticker = demo_site.get(f"/api/{listing}").json()[kind][0]["ticker"]
    route = page.api_path.replace(":path", "")
    path = route.format(ticker=ticker, name="default", code=ticker)
    body = demo_site.get(path).raise_for_status().json()
    assert body["simulated"] is True
    described = spec["paths"][route]["get"]["responses"]["200"]["content"]
    schema = described["application/json"]["schema"] | {"components": spec["components"]}
    first_rows = {key: rows[:20] if isinstance(rows, list) else rows for key, rows in body.items()}
    jsonschema.validate(first_rows, schema)
    for table in page.tables:
        reply = demo_site.get(f"{path}/{table.name}.csv").raise_for_status()
        assert 'filename="simulated-' in reply.headers["Content-Disposition"]
        rows = pl.read_csv(reply.content, infer_schema=False)
        assert rows.columns[: len(table.columns)] == [column.name for column in table.columns]
        assert rows.height == len(body[table.name])


@pytest.mark.parametrize("confidence", [0.95, 0.99])
def test_the_overview_s_figures_are_the_warehouse_s(demo_site, demo_home, confidence):
    body = demo_site.get(f"/api/overview?confidence={confidence}&model=arma_gjr").json()
    series = f"model = 'arma_gjr' AND confidence = {confidence}"
    risk = query_snapshot(demo_home, f"SELECT ticker, var, es FROM latest_risk WHERE {series}")
    assert {(row["ticker"], row["var"], row["es"]) for row in body["stocks"]} == set(risk.rows())

    outcomes = query_snapshot(demo_home, f"FROM var_history WHERE {series}")
    for day in body["breach_days"]:
        known = outcomes.filter(pl.col("realized_date").cast(pl.String) == day["date"])
        assert day["breaches"] == (known["realized_return"] < -known["var"]).sum()
        assert day["expected"] == pytest.approx(known.height * (1 - confidence))


def test_the_ranking_counts_the_stocks_that_pass(demo_site, demo_home):
    tests = query_snapshot(
        demo_home, "FROM backtests WHERE measure = 'var' AND confidence = 0.95"
    ).filter((pl.col("observations") >= 100) | (pl.col("breaches") >= 10))
    body = demo_site.get("/api/models?confidence=0.95").json()
    assert {row["model"] for row in body["var"]} == set(tests["model"])
    for row in body["var"]:
        own = tests.filter(model=row["model"])
        assert row["pass_kupiec"] == pytest.approx((own["kupiec_p"] >= 0.05).mean())
        groups = pl.DataFrame(body["scores"]).filter(model=row["model"], measure="var")
        assert groups.filter(pl.col("liquidity") != "all")["stocks"].sum() == own.height


def test_models_with_records_of_different_lengths_are_compared_on_the_days_they_share(
    serve, desk, tmp_path
):
    home = Home(shutil.copytree(desk.now.root, tmp_path / "copy"))
    with start_run(home, "daily") as run:
        run.warehouse.execute(
            "DELETE FROM var_history WHERE model = 'historical' AND as_of < $day; "
            "DELETE FROM internal.stage_progress",
            day=desk.day,
        )
        score_forecasts(run)
    shared = query_snapshot(
        home,
        f"FROM var_history WHERE ticker = 'AAAA' AND confidence = 0.95 AND as_of >= '{desk.day}' "
        "AND realized_return IS NOT NULL",
    )
    for row in serve(home).get("/api/stocks/AAAA?confidence=0.95").json()["models"]:
        own = shared.filter(model=row["model"])
        expected = idxrisk.backtest(own["realized_return"].to_numpy(), own["var"].to_numpy(), 0.95)
        assert row["shared_pinball"] == pytest.approx(expected.pinball)


def test_on_a_short_history_the_breaches_of_all_stocks_decide_the_verdict(demo_site):
    ranking = demo_site.get("/api/models?confidence=0.99").json()["var"]
    assert max(row["days"] for row in ranking) < 500
    for row in ranking:
        assert (row["verdict"] == "holds") == (0.0075 <= row["breach_rate"] <= 0.0125)
        assert (row["verdict"] == "fails") != (0.005 <= row["breach_rate"] <= 0.015)
    assert {"holds", "mostly"} & {row["verdict"] for row in ranking}


def test_a_name_that_looks_like_a_formula_stays_text_in_files(desk, desk_site):
    rows = pl.read_csv(desk_site.get("/api/overview/stocks.csv").content).filter(ticker="AAAA")
    assert rows.select("name", "sector").row(0) == (desk.company, f"'{desk.sector}")
    for path, sheet in (("overview/stocks", "stocks"), ("report", "sectors")):
        book = openpyxl.load_workbook(io.BytesIO(desk_site.get(f"/api/{path}.xlsx").content))
        kinds = {cell.data_type for row in book[sheet] for cell in row if cell.value == desk.sector}
        assert kinds == {"s"}


def test_a_name_cannot_leave_its_header():
    reply = attachment(b"", 'a"b\r\nSet-Cookie: é', "csv", simulated=False)
    assert reply.headers["Content-Disposition"] == 'attachment; filename="a_b_Set-Cookie_.csv"'


def test_a_query_comes_back_as_json_or_as_a_refusal(desk_site):
    query = "SELECT max(confidence) AS level, 'nan'::DOUBLE AS odd, sum(0) AS n FROM latest_risk"
    assert desk_site.get("/api/sql", params={"query": query}).json() == {
        "simulated": False,
        "truncated": False,
        "rows": [{"level": 0.99, "odd": None, "n": 0}],
    }
    refusal = desk_site.get("/api/sql", params={"query": "DROP TABLE prices"})
    assert refusal.status_code == 400
    assert "one SELECT" in refusal.json()["detail"]


def test_a_download_is_refused_rather_than_cut_short(desk_site):
    reply = desk_site.get("/api/sql.csv", params={"query": "FROM range(10001)"})
    assert reply.status_code == 400
    assert "idxrisk sql --output" in reply.json()["detail"]


@pytest.mark.parametrize("title", examples())
def test_each_example_query_finds_rows(demo_home, title):
    with console_worker.connect(str(demo_home.snapshot), 1000) as connection:
        console_worker.check(connection, examples()[title])
        assert console_worker.fetch(connection, examples()[title], 10).num_rows > 0
