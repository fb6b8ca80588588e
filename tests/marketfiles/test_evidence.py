"""A file is read as prices only if nothing speaks against that."""

from datetime import date, timedelta

import pytest

from schemas.errors import InputError
from tests.made_up_prices import DAYS

STOCKS = ("ABCD", "EFGH", "IJKL", "MNOP")


def table(header, *lines):
    return "\n".join((header, *lines)) + "\n"


def scattered(header, cells):
    """Each stock on a day of its own."""
    lines = (f"{DAYS[3 * n]},{stock},{cells(n + 1)}" for n, stock in enumerate(STOCKS))
    return table(f"Date,Stock,{header}", *lines)


def one_day(header, cells):
    lines = (f"{DAYS[0]},{stock},{cells(n + 1)}" for n, stock in enumerate(STOCKS))
    return table(f"Tanggal,Kode,{header}", *lines)


def wide(*days):
    return table("Date,ABCD.JK,EFGH.JK,IJKL.JK", *(f"{DAYS[n]},{x}" for n, x in enumerate(days)))


OTHER_RECORDS = [
    (scattered("Lot,Price,Total Dividend", lambda n: f"{n},{9 * n},{900 * n * n}"), "dividends"),
    (one_day("Lbr,Harga,Diterima", lambda n: f"{n}00,{9 * n},{810 * n * n}"), '"Lbr" times'),
    (one_day("Aksi,Harga", lambda n: f"{'Beli' if n % 2 else 'Jual'},{n}50"), "trades"),
    (one_day("Avg Price,Last", lambda n: f"{n}43,{n}50"), "holdings"),
    (one_day("Price,Target", lambda n: f"{n}50,{n}90"), "targets"),
    (one_day("Sec. Num,Price,Local ID", lambda n: f"9000,{n}50,{n}"), "depository"),
    (one_day("Jenis,Harga", lambda n: f"Obligasi,10{n}"), "other securities"),
    (one_day("Quantity,Price", lambda n: f"{n}00,{n}50"), "heading Quantity"),
    (table("Date,ABCD,EFGH,Cash", "2024-01-15,10000,25000,5000000"), "heading Cash"),
    (scattered("Price,Memo", lambda n: f"{n}50,x"), "scattered days"),
    (scattered("Price", lambda n: f"{n}533.5"), "scattered days"),
    (table("Date,Price", "2022-04-05,120", "2022-12-02,135", "2023-03-29,170"), "scattered days"),
    (wide("50.2,30.2,19.1", "50.4,30.0,19.1"), "weights"),
    (wide("0.5,0.3,0.2", "0.52,0.29,0.19"), "weights"),
    (wide("50,30,20", "51,31,18"), "weights"),
    (wide("9.1,8.2,5.5", "9.2,8.1,5.4"), "weights or ratios"),
    (wide("0.01,-0.02,0", "-0.01,0.02,0.01"), "returns"),
    (wide("8100,52000,300", "31000,9000,1200", "7000,45000,100"), "volumes"),
    (wide("8100000000,5200000000,300000000"), "sums of money"),
    (wide("100,100,100", "101.3,99.2,100.4", "101.9,98.7,100.1"), "starts at 100"),
    (table("Date,Code,Price", "2024-01-15,USD,15500", "2024-01-15,SGD,11600"), "SGD, USD"),
    (table("Date,Code,Close", "2024-01-15,ABCD,715", "2024-01-15,ABCD02ACN1,101"), "bonds"),
]


@pytest.mark.parametrize(("content", "kind"), OTHER_RECORDS, ids=[x[1] for x in OTHER_RECORDS])
def test_another_record_is_refused_for_what_it_seems_to_be_unless_confirmed(read, content, kind):
    name = "ABCD.csv" if content.startswith("Date,Price") else "saved.csv"
    with pytest.raises(InputError, match=rf"{kind}.*--yes"):
        read(content, name)
    assert read(content, name, confirmed=True).prices.height


@pytest.mark.parametrize(
    "content",
    [
        scattered("Price", lambda n: f"{n}50"),
        scattered("Close,Memo", lambda n: f"{n}50,corrected"),
        one_day("Harga,Saham Beredar,Market Cap", lambda n: f"{n}50,1000,{n}50000"),
        one_day("Harga,Volume,Nilai,Sektor", lambda n: f"{n}50,1000,{n}50000,Energy"),
        wide("5631.27,3010.55,48.3", "5640.1,3001.2,48.3"),
        one_day("Last,Chg,Lot", lambda n: f"{n}50,5,1000"),
        wide("50,50,50", "50,50,50"),
        wide("7,12,31", "8,11,30"),
        table("Date,Stock,Price,Target", *(f"{day},ABCD,715,1" for day in DAYS[:30])),
    ],
)
def test_prices_under_a_weak_heading_are_read_where_nothing_speaks_against_them(read, content):
    assert read(content, "saved.csv").prices.height


def test_a_funds_value_for_one_unit_is_its_price(closes):
    assert closes("date,nav\n2024-10-01,1432.1187\n", "fund.csv", ticker="RDAB") == {
        "RDAB 2024-10-01": 1432.1187
    }
    both = "Tanggal;NAB;NAB/UP\n2024-10-01;81.000.000.000;1.432,11\n"
    assert closes(both, "RDAB.csv") == {"RDAB 2024-10-01": 1432.11}
    assert closes("date,close,nav\n2024-10-01,510,512.3\n", "XABC.csv") == {"XABC 2024-10-01": 510}


@pytest.mark.parametrize("is_all_dates", [False, True])
def test_swapped_dates_are_refused_whatever_rows_without_prices_stand_above(read, is_all_dates):
    def as_excel_left_it(day):
        if day.day <= 12:
            return date(day.year, day.day, day.month)
        return day if is_all_dates else f"{day:%m/%d/%Y}"

    calendar = [[date(2022, 1, 1) + timedelta(days=n), None, None] for n in range(365)]
    priced = [[as_excel_left_it(day), 715, 2040] for day in DAYS[:45]]
    with pytest.raises(InputError, match="day and month swapped"):
        read({"Sheet1": [["DATE", "ABCD", "EFGH"], *calendar, *priced]}, "saved.xlsx")
