from datetime import date
from itertools import permutations

import openpyxl
import pytest

from marketfiles import read_file, read_files
from schemas.errors import InputError
from schemas.settings import Settings
from tasks.ingest.from_paths import ingest_files
from tasks.ingest.preview import preview_rows
from tasks.ingest.report import IngestReport
from tasks.ingest.withdrawal import withdraw_rows
from tasks.ingest.withdrawal_plan import Selection
from tests.made_up_prices import rows

TERMS = "series,issuer,coupon,maturity,payments_a_year\nFR0901,Pemerintah,6.5,2030-07-15,2\n"
# A bond whose yield equals its coupon is worth par on a coupon's date.
PRICES = "date,series,price,yield\n2024-07-15,FR0901,100,6.5\n"
VIEWS = ("bonds", "(SELECT * EXCLUDE (source_id) FROM bond_prices)", "yield_curve")


@pytest.fixture
def file(tmp_path):
    def written(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return written


def workbook(path, *lines):
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append(line)
    book.save(path)
    return path


@pytest.fixture
def agency_prices(tmp_path):
    return workbook(
        tmp_path / "Bond-Data-15-Juli-2024.xlsx",
        [None, "Series", "TTM (Y)", "Today Yield (%)", "Today Price (%)", "Yesterday Yield (%)",
         "Yesterday Price (%)", "Coupon (%)", "type"],
        [0, "FR0901", 6.0, 6.5, 100, 6.4, 100.5, 6.5, "sbn"],
        [1, "ORI901T3", 2.25, 6.1, 100, 6.1, 100, 6.1, "retail"],
        [2, "FR0902", 6.0, 6.5, 90, 6.5, 90, 6.5, "sbn"],
    )  # fmt: skip


def stored(run):
    return [rows(run, f"FROM {view} ORDER BY ALL") for view in VIEWS]


def test_the_agencys_workbooks_give_the_day_the_curve_and_the_terms(run, tmp_path, agency_prices):
    curve = workbook(
        tmp_path / "Yield-Curve-12-Agustus-2024.xlsx",
        ["Tenor Year", "IBPA Yield", "Spot-Rate"],
        [0.1, 0.0625, 0.0625],
        [10, 0.071, 0.072],
    )
    assert ingest_files(run, [agency_prices, curve]) == IngestReport(2, added=5)
    terms, prices, points = stored(run)
    assert terms == [
        ("FR0901", "Government", 0.065, date(2030, 7, 15), 2, True),
        ("FR0902", "Government", None, None, None, None),
        ("ORI901T3", "Government", 0.061, date(2026, 10, 15), 12, True),
    ]
    assert prices[0] == ("FR0901", date(2024, 7, 15), 100, 0.065)
    assert [p[:3] for p in points] == [
        (date(2024, 8, 12), 0.1, 0.0625),
        (date(2024, 8, 12), 10, 0.071),
    ]
    assert any("No terms are loaded for FR0902." in note for note in run.notes)


def test_the_real_workbooks_agree_with_the_real_lists(run, data):
    ingest_files(run, list((data / "bonds").glob("*.xlsx")))
    terms, prices, points = stored(run)
    assert (len(terms), len(prices), len(points)) == (28, 28, 31)
    report = ingest_files(run, list((data / "bonds").glob("*.csv")))
    assert report == IngestReport(3, added=51 + 13561 + 16182 - 59, unchanged=59)
    assert {row[:5] for row in terms} <= {row[:5] for row in stored(run)[0]}
    assert not [note for note in run.notes if not note.startswith("Read")]


def test_any_order_of_files_gives_the_same_and_each_can_be_withdrawn(run, file, agency_prices):
    paths = [
        file("terms.csv", TERMS.replace("07-15", "07-16")),
        file("p.csv", PRICES),
        agency_prices,
    ]
    results = []
    for order in list(permutations(paths))[::2]:
        before = []
        for path in order:
            before.append(stored(run))
            ingest_files(run, [path])
        results.append(stored(run))
        for path in reversed(order):
            withdraw_rows(run, Selection((str(path),)))
            assert stored(run) == before.pop()
    assert results[0] == results[1] == results[2]
    assert results[0][0][0] == ("FR0901", "Government", 0.065, date(2030, 7, 16), 2, False)


def test_a_later_price_corrects_an_earlier_and_one_that_its_yield_denies_is_reported(run, file):
    ingest_files(run, [file("terms.csv", TERMS), file("a.csv", PRICES)])
    assert not any("does not follow" in note for note in run.notes)
    assert ingest_files(run, [file("b.csv", PRICES.replace("100", "101"))]).changed == 1
    assert stored(run)[1][0][2] == 101
    assert any("price of FR0901 does not follow" in note for note in run.notes)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "date,series,coupon,price,yield\n2024-10-01,FR0901,6.5,94.500,7.380\n"),
        ("a.csv", "date,ticker,close\n2024-10-01,FR0901,94.5\n"),
        ("a.csv", "Tanggal;Seri;Harga Wajar;Imbal Hasil\n1 Okt 2024;ZAAA01ACN1;94,5;7,38%\n"),
        ("FR0901.csv", "date,close\n2024-10-01,94.5\n"),
    ],
)
def test_a_bond_never_becomes_a_stock(file, name, text):
    reading = read_file(file(name, text))
    assert reading.prices.is_empty()
    assert reading.bonds.select("date", "price").rows() == [(date(2024, 10, 1), 94.5)]


@pytest.mark.parametrize("coupon", ["6.625", "6,625"])
def test_a_coupon_with_three_decimals_is_never_thousands(file, coupon):
    reading = read_file(file("a.csv", f"series;coupon;maturity\nFR0901;{coupon};2030-07-15\n"))
    assert reading.bonds["coupon"].to_list() == [0.06625]


def test_stocks_with_a_yield_stay_stocks(file):
    reading = read_file(file("a.csv", "date,ticker,close,yield\n2024-10-01,ZAAA,94,7.4\n"))
    assert (reading.prices.height, reading.bonds.height) == (1, 0)


def test_a_companys_code_names_its_issuer_and_words_give_the_payments(file):
    text = (
        "kode,kupon,jatuh tempo,frekuensi\nZAAA01ACN1,8%,15 Mei 2029,\n"
        "SMZBBB02B,8%,15 Mei 2029,Semi-annual\nPBS901,0,15 Mei 2029,0\n"
    )
    terms = read_file(file("a.csv", text)).bonds.select("issuer", "coupon", "payments_a_year")
    assert terms.rows() == [("ZAAA", 0.08, 4), ("ZBBB", 0.08, 2), ("Government", 0, 2)]


def test_each_faulty_row_is_previewed_with_its_rule(file):
    faults = {
        "2024-07-16,FR0901,1000000,6.5": "not_a_bond_price",
        "2024-07-17,FR0901,,0.065": "not_a_rate",
        "2024-07-18,FR0901,abc,6.5": "unreadable_number",
        "2099-07-20,FR0901,100,6.5": "future_date",
        "2024-07-19,ZAAA,100,6.5": "not_a_bond",
        "2024-07-22,FR0902,100,6.5": "conflicting_bond",
        "2024-07-22,FR0902,101,6.5": "conflicting_bond",
    }
    shown = preview_rows(read_files([file("a.csv", PRICES + "\n".join(faults))]), Settings())
    assert shown.sort("row")["rule"].to_list() == [None, *faults.values()]
    assert shown.filter(status="accepted")["price"].to_list() == [100]


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("series,price,yield\nFR0901,100,6.5\n", "pass --date"),
        ("series,coupon\nFR0901,6.5\n", '"coupon" and "maturity"'),
        ("coupon,maturity\n6.5,2030-07-15\n", 'headed "series"'),
        ("date,series,yield,ytm\n2024-07-15,FR0901,6.5,6.6\n", "rename or remove"),
    ],
)
def test_a_file_that_is_unclear_is_refused_with_the_cure(file, text, cure):
    with pytest.raises(InputError, match=cure):
        read_file(file("a.csv", text))
