import pytest

from tasks.ingest.from_paths import ingest_files
from tasks.run import start_run
from tests.made_up_prices import write

FILES = (
    "series,coupon,maturity,payments_a_year\nFR0901,6.5,2026-07-15,2\nZAAA01A,9,2026-07-15,4\n",
    "date,series,price\n2024-07-15,FR0901,100\n2024-07-15,FR0902,98\n",
    "date,tenor,yield\n2024-07-15,2,6.0\n2024-07-16,2,6.1\n",
)


def test_a_bonds_page_shows_its_terms_and_says_what_stands_in(serve, home, migrated_home):
    with start_run(home, "test") as run:
        ingest_files(run, [write(home.root / "files", text) for text in FILES])
    site = serve(home)
    bond = site.get("/api/bonds/fr0901").json()
    moved, published = bond["history"]
    assert (published["price"], published["yield"]) == (100, pytest.approx(0.065))
    assert published["duration"] == pytest.approx((1 - 1.0325**-4) / 0.065)
    assert (moved["origin"], moved["yield"]) == ("curve", pytest.approx(0.066))
    assert [row["coupon"] + row["repayment"] for row in bond["payments"]] == [3.25] * 3 + [103.25]
    assert "moved with the curve" in site.get("/bonds/FR0901").text
    assert "terms are not loaded" in site.get("/bonds/FR0902").text
    assert "No default risk" in site.get("/bonds/ZAAA01A").text
    assert 'href="/bonds/FR0901' in site.get("/bonds").text
    assert site.get("/stocks", params={"q": "fr0901"}).url.path == "/bonds/FR0901"
    assert site.get("/api/bonds/curve.csv").text.count("\n") == 2
    assert site.get("/bonds/FR0999").status_code == 404
