import json
from datetime import date

import pytest

from schemas.errors import InputError

EX_DATE, PAID_ON = date(2024, 3, 18), date(2024, 4, 5)
RECORD = {"ex_date": "2024-03-18", "dividend": "1227.5", "payment_date": "2024-04-05"}


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("ticker,ex_date,dividend,payment_date\nABCD,2024-03-18,1227.5,2024-04-05\n", "all.csv"),
        (json.dumps([RECORD | {"fiscal_year": "2023", "dividend_type": "final"}]), "ABCD.json"),
        (
            "Kode Saham;Tanggal Cum;Tanggal Ex;Tanggal Pencatatan;Tanggal Pembayaran;"
            "Dividen per Saham (Rp);Harga;Dividen (%)\n"
            "ABCD;15/03/2024;18/03/2024;19/03/2024;05/04/2024;Rp1.227,50;9.000;13,6\n",
            "jadwal.csv",
        ),
        ("Cum Date,Amount,Pay Date\n15 Mar 2024,1227.5,5 Apr 2024\n", "ABCD dividends.csv"),
        ({"ABCD": [["Ex-Date", "DPS", "Payment Date"], [EX_DATE, 1227.5, PAID_ON]]}, "div.xlsx"),
    ],
)
def test_a_dividend_is_read_in_every_form(read, content, name):
    events = read(content, name).events
    events = events.select("ticker", "date", "kind", "dividend_idr", "payment_date", "adjusted")
    assert events.rows() == [("ABCD", EX_DATE, "dividend", 1227.5, PAID_ON, False)]


def test_yahoos_actions_give_dividends_and_splits(read):
    content = "Date,Dividends,Stock Splits\n2024-03-18,27.5,0\n2024-06-19,0,5\n2024-09-20,0,0\n"
    reading = read(content, "ABCD.JK.csv", split_adjusted=True)
    assert reading.events.select("kind", "dividend_idr", "share_ratio", "adjusted").rows() == [
        ("dividend", 27.5, None, True),
        ("split", None, 5, False),
    ]
    assert reading.placeholders == 1


@pytest.mark.parametrize(
    ("cells", "rule"),
    [
        ("2024-09-18,-5,,IDR,final", "not_positive"),
        ("2024-09-18,0.02,,USD,final", "not_rupiah"),
        ("2024-09-18,10,,IDR,Dividen Saham", "not_cash"),
        ("2024-09-18,10,2024-09-02,IDR,final", "payment_before_ex_date"),
        ("2024-09-18,2.5%,,IDR,final", "unreadable_number"),
        ("2024-09-18,,,IDR,final", "missing_amount"),
        ("soon,10,,IDR,final", "unreadable_date"),
        ("2024-03-18,40,,IDR,final", "duplicate"),
    ],
)
def test_a_row_that_is_no_cash_dividend_in_rupiah_is_rejected(read, cells, rule):
    header = "ex_date,dividend,payment_date,currency,type\n"
    reading = read(f"{header}2024-03-18,40,,IDR,interim\n{cells}\n")
    assert reading.events["dividend_idr"].to_list() == [40]
    assert reading.unparsed.select("row", "rule").rows() == [(3, rule)]


def test_dates_that_are_years_apart_keep_their_order(read):
    events = read("ex_date,dividend\n03/02/2020,40\n29/09/2021,45\n31/01/2023,50\n").events
    assert events["date"].to_list() == [date(2020, 2, 3), date(2021, 9, 29), date(2023, 1, 31)]


def test_of_two_amounts_for_one_day_neither_is_taken(read):
    reading = read("ex_date,dividend\n2024-03-18,40\n2024-03-18,45\n")
    assert (reading.events.height, set(reading.unparsed["rule"])) == (0, {"conflicting_event"})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("payment_date,dividend\n2024-04-05,40\n", 'head that column "ex_date"'),
        ("ex_date,dividend\n15/06/21,40\n15/06/22,45\n15/06/23,50\n", "--date-order"),
        ("ex_date,dividend\n2021-05-06,40\n06/15/2022,45\n", "day and month swapped"),
        ("ex_date,dividend\n2024-03-18,1.250\n", "--decimal"),
        ("ticker,date,ratio\nABCD,2024-03-18,1:5\nEFGH,2024-03-18,4:1\n", "more shares or fewer"),
        ("date,px,ratio\n" + "".join(f"2024-03-{d},700,1.2\n" for d in range(18, 23)), "--close"),
    ],
)
def test_a_list_that_leaves_doubt_is_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("headings", "cells", "ratios"),
    [
        ("share_ratio", ["5", "0.1"], [5, 0.1]),
        ("Rasio", ["1:5", "1 : 2", "10:1"], [5, 2, 0.1]),
        ("ratio", ["5:1", "25:2", "1:1.000"], [5, 12.5, 0.001]),
        ("Stock Splits", ["1:10"], [0.1]),
        ("split", ["5-for-1", "10 menjadi 1"], [5, 0.1]),
        ("ratio,type", ["10:1,reverse split"], [0.1]),
        ("old,new", ["1,5", "4,1"], [5, 0.25]),
        ("ratio,type", ["2,split", "4:1,HMETD", "4,reverse split"], [2]),
    ],
)
def test_a_split_is_the_new_shares_for_one_old_share(read, headings, cells, ratios):
    rows = "".join(f"ABCD,202{year}-03-18,{cell}\n" for year, cell in enumerate(cells))
    events = read(f"ticker,date,{headings}\n{rows}", "splits.csv").events
    assert events["share_ratio"].to_list() == ratios


@pytest.mark.parametrize(
    "header",
    [
        "old_ticker,new_ticker,date",
        "Kode Lama,Kode Baru,Tanggal Efektif",
        "old,new,date",
        "from,to,date",
    ],
)
def test_a_rename_has_both_codes(read, header):
    events = read(f"{header}\nABCD,WXYZ,2024-03-18\n", "list.csv").events
    assert events.select("ticker", "date", "kind", "new_ticker").rows() == [
        ("ABCD", EX_DATE, "rename", "WXYZ")
    ]


def test_a_listing_gives_its_facts_and_delistings(read):
    reading = read(
        "Kode,Papan,Sektor,Grup,Syariah,Tanggal Delisting\n"
        "ABCD,Utama,Energy,Abadi,Ya,\nEFGH,,,,Tidak,2024-03-18\n"
    )
    assert reading.facts.select("ticker", "fact", "value", "first_date").rows() == [
        ("ABCD", "board", "Utama", None),
        ("ABCD", "sector", "Energy", None),
        ("ABCD", "business_group", "Abadi", None),
        ("ABCD", "sharia", "true", None),
        ("EFGH", "sharia", "false", None),
    ]
    assert reading.events.select("ticker", "date", "kind").rows() == [
        ("EFGH", EX_DATE, "delisting")
    ]


@pytest.mark.parametrize(
    ("content", "options", "last"),
    [
        ("ticker,board,from,to\nABCD,Akselerasi,2024-03-18,2024-04-05\n", {}, PAID_ON),
        ("date,ticker,board\n2024-03-18,ABCD,Akselerasi\n", {}, None),
        ("ticker,board\nABCD,Akselerasi\n", {"date": EX_DATE}, None),
    ],
)
def test_a_board_is_dated_by_a_column_or_the_option(read, content, options, last):
    facts = read(content, **options).facts
    assert facts.select("value", "first_date", "last_date").rows() == [
        ("Akselerasi", EX_DATE, last)
    ]


@pytest.mark.parametrize(
    ("content", "name", "first", "complete"),
    [
        ("index,ticker,first_day,last_day\nLQ45,ABCD,2024-03-18,\n", "a.csv", EX_DATE, False),
        ("ticker,first_day\nABCD,2024-03-18\n", "lq45_members.csv", EX_DATE, False),
        ("Indeks,Kode,Tanggal\nlq 45,ABCD,2024-03-18\n", "a.csv", EX_DATE, True),
        ("index,ticker\nLQ45,ABCD\n", "a.csv", None, True),
        ("No,Kode,Nama\n1,ABCD,Abadi Tbk.\n", "Daftar LQ45.csv", None, True),
    ],
)
def test_members_come_with_periods_or_as_a_complete_list(read, content, name, first, complete):
    assert read(content, name).facts.drop("row").rows() == [
        ("ABCD", "index", "LQ45", first, None, complete)
    ]


def test_prices_beside_a_sector_or_a_ratio_are_still_prices(closes):
    for content in (
        "date,ticker,sector,index,close\n2024-03-18,ABCD,Energy,LQ45,715\n",
        "date,ABCD.JK,ratio\n2024-03-18,715,1.2\n",
    ):
        assert closes(content, "prices.csv") == {"ABCD 2024-03-18": 715}


def test_a_screeners_table_is_a_listing_with_its_indices(read):
    reading = read(
        'Kode,Sektor,Indeks,Dividend,Ex Date\nABCD,Energy,"LQ45, IDX 30",40,2024-03-18\n'
        "EFGH,Banks,,,\n"
    )
    assert reading.facts["value"].to_list() == ["Energy", "LQ45", "IDX30", "Banks"]
    assert reading.events.is_empty() and "read as a listing" in reading.notes[0]


def test_daily_rows_with_a_sector_and_an_unknown_close_are_no_listing(read):
    days = "".join(f"2024-03-{day},ABCD,Energy,715\n" for day in range(18, 23))
    with pytest.raises(InputError, match="--close-column"):
        read("date,ticker,sector,px\n" + days)
