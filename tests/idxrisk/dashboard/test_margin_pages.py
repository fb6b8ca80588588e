import io

import polars as pl


def test_the_call_list_is_a_page_and_a_workbook_with_the_worst_first(demo_site):
    page = demo_site.get("/margin").text
    assert page.index("margin-3") < page.index("margin-2") and "margin-1" not in page
    assert "No haircut was applied" not in page
    assert "margin-3" not in demo_site.get("/margin", params={"q": "margin-2"}).text
    sheet = pl.read_excel(
        io.BytesIO(demo_site.get("/api/margin/calls.xlsx").content), engine="openpyxl"
    )
    assert sheet.select("portfolio", "state").rows() == [
        ("margin-3", "forced_sale"),
        ("margin-2", "call"),
    ]


def test_a_day_before_the_first_list_says_that_no_haircut_was_applied(demo_site):
    days = demo_site.get("/api/portfolios/margin-2").json()["history"]
    first = min(row["as_of"] for row in days)
    for path in ("/margin", "/margin/firm", "/portfolios/margin-2"):
        assert "No haircut was applied" in demo_site.get(path, params={"as_of": first}).text


def test_a_pledged_stock_leads_to_its_holders_and_to_the_cost_of_its_fall(demo_site):
    ticker = demo_site.get("/api/margin/firm").json()["pledged"][0]["ticker"]
    stock = demo_site.get(f"/api/margin/stocks/{ticker}").json()
    assert stock["holders"] and len(stock["falls"]) == 10
    assert demo_site.get(f"/margin/stocks/{ticker}").status_code == 200
    assert demo_site.get("/margin/stocks/NONE").status_code == 404
