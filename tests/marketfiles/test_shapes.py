"""Files whose dates or series are not where a plain table has them."""

import datetime as dt
import io
import json
import zipfile

import pytest

from schemas.errors import InputError
from tests.marketfiles.old_workbooks import xls

MONTHS = "Januari,Februari,Maret"


def test_an_xls_with_a_zipped_theme_is_no_archive(closes):
    content = xls([["Date", "Close"], ["2024-03-18", 715], ["2024-03-19", 720]])
    assert zipfile.is_zipfile(io.BytesIO(content))
    assert closes(content, "ABCD.xls") == {"ABCD 2024-03-18": 715, "ABCD 2024-03-19": 720}


def test_swapped_dates_are_refused_beside_a_true_date_that_was_typed_in(read):
    swapped = [[dt.date(2024, day, 3), 700] for day in (5, 6, 7, 8)]
    texts = [[f"03/{day}/2024", 700] for day in (13, 14, 15)]
    with pytest.raises(InputError, match="day and month swapped"):
        read(
            {"A": [["Date", "Close"], *swapped, *texts, [dt.date(2024, 3, 18), None]]}, "ABCD.xlsx"
        )


@pytest.mark.parametrize(
    "content",
    [
        "Close,Volume,sesi_bursa\n715,20240101,2024-03-18 00:00:00\n",
        "kolom1;Close\n18 Maret 2024;715\n",
        "Close,Cap,epoch_s\n715,1500000000,1710727200\n",
        "Sesi,ABCD.JK\n2024-03-18,715\n",
        "Tahun,Bulan,Tanggal,Close\n2024,3,18,715\n",
    ],
)
def test_dates_are_found_without_a_known_heading(closes, content):
    assert closes(content, "ABCD.csv") == {"ABCD 2024-03-18": 715}


def test_neither_large_numbers_nor_two_rival_columns_are_taken_for_the_dates(read):
    for content in (
        "Close,Cap\n715,1710727200\n720,1710813600\n",
        "Close,a,b\n715,2024-03-18,2024-03-20\n720,2024-03-19,2024-03-21\n",
    ):
        with pytest.raises(InputError, match="no date column"):
            read(content)


def test_other_dates_in_a_days_summary_do_not_date_its_rows(closes):
    content = "Kode,Close,RUPS terakhir\nABCD,715,2023-05-02\nEFGH,90,2023-06-14\n"
    assert closes(content, "2024-03-18.csv") == {"ABCD 2024-03-18": 715, "EFGH 2024-03-18": 90}


@pytest.mark.parametrize(
    "header",
    [
        [["ABCD", None, "EFGH", None]],
        [["Date", "ABCD", "Date", "EFGH"]],
        [["ABCD", None, "EFGH", None], ["Date", "Close", "Date", "Close"]],
    ],
)
def test_each_stock_keeps_the_dates_beside_it(closes, header):
    rows = [["03/18/2024", 715, "03/19/2024", 90], ["03/19/2024", 720, None, None]]
    assert closes({"Sheet1": [*header, *rows]}, "saham.xlsx") == {
        "ABCD 2024-03-18": 715,
        "ABCD 2024-03-19": 720,
        "EFGH 2024-03-19": 90,
    }


def test_a_summary_of_indices_gives_levels_and_never_stocks(read):
    levels = {"COMPOSITE": 7300.5, "LQ45": 990.25, "SMinfra18": 310.0, "NEWONE": 100.0}
    records = [
        {"Date": "2024-03-18T00:00:00", "IndexCode": code, "Previous": 1, "Close": level}
        for code, level in levels.items()
    ]
    reading = read(json.dumps(records), "indices.json")
    assert reading.factors.select("name", "value").rows() == [
        ("IHSG", 7300.5),
        ("LQ45", 990.25),
        ("SMINFRA18", 310.0),
    ]
    assert (reading.prices.height, reading.unparsed["row"].to_list()) == (0, [4])


@pytest.mark.parametrize(
    ("name", "series"),
    [
        ("LQ45.csv", "LQ45"),
        ("^JKLQ45.csv", "LQ45"),
        ("Jakarta Stock Exchange LQ45 Historical Data (1).csv", "LQ45"),
        ("Data Historis IDX 30.csv", "IDX30"),
        ("jii70_2024.csv", "JII70"),
        ("Harga ABCD LQ45.csv", "ABCD"),
        ("IDX_DLY_ABCD, 1D.csv", "ABCD"),
        ("IDX_ABCD, 1D_3fa2c.csv", "ABCD"),
        ("IDX_DLY_COMPOSITE, 1D.csv", "IHSG"),
        ("FX_IDC_USDIDR, 1D.csv", "USDIDR"),
    ],
)
def test_indices_and_tradingviews_symbols_are_known_in_a_files_name(closes, name, series):
    assert closes("time,close\n1710727200,990.25\n", name) == {f"{series} 2024-03-18": 990.25}


def test_bloombergs_names_of_indices_and_currencies_are_known(closes):
    header = "Dates,JCI Index,USDIDR BGN Curncy,LQ45 Index,EURIDR Curncy,ABCD IJ Equity\n"
    assert closes(header + "2024-03-18,7300,15700,990,17100,715\n", "export.csv") == {
        "ABCD 2024-03-18": 715,
        "IHSG 2024-03-18": 7300,
        "USDIDR 2024-03-18": 15700,
        "LQ45 2024-03-18": 990,
        "EURIDR 2024-03-18": 17100,
    }


@pytest.mark.parametrize(
    "content",
    [
        "Bulan;Tahun;BI-Rate\nNovember;2021;3,5\nDecember;2021;3,75\nJanuary;2022;4\n",
        "Year,Month,Rate\n2021,11,3.5\n,12,3.75\n2022,1,4\n",
        "Tahun,Jan,Nov,Des\n2021,-,3.5,3.75\n2022,4,-,-\n",
    ],
)
def test_a_month_and_a_year_make_one_date(closes, content):
    assert closes(content, "BI_Rate.csv") == {
        "BI_RATE 2021-11-01": 3.5,
        "BI_RATE 2021-12-01": 3.75,
        "BI_RATE 2022-01-01": 4,
    }


def statistics_office(title, national="INDONESIA"):
    return (
        f"Wilayah,,,,,,,\n,{title} (Persen),,,,,,\n,2021,,,,2022,,\n,{MONTHS},Tahunan,{MONTHS}\n"
        f"KOTA A,9.1,9.2,9.3,9,9.4,9.5,-\n{national},1.55,1.38,1.37,2,2.18,2.06,-\n"
    )


def test_the_statistics_offices_table_gives_its_national_row(closes):
    assert closes(statistics_office("Inflasi Tahunan (Y-on-Y)"), "tabel.csv") == {
        "INFLATION 2021-01-01": 1.55,
        "INFLATION 2021-02-01": 1.38,
        "INFLATION 2021-03-01": 1.37,
        "INFLATION 2022-01-01": 2.18,
        "INFLATION 2022-02-01": 2.06,
    }


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (statistics_office("Inflasi Bulanan (M-to-M)"), "over a year"),
        (statistics_office("Inflasi (Umum)"), "over a year"),
        (statistics_office("Inflasi Tahun Kalender (Y-to-D)"), "over a year"),
        (statistics_office("Inflasi Tahunan (Y-on-Y)", "KOTA B"), "national row"),
    ],
)
def test_other_inflation_is_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content, "inflasi.csv")


def test_the_exchanges_details_are_kept_and_never_cost_a_row(read):
    reading = read(
        "date,close,Frekuensi,Bid,Offer,Listed Shares,Weight For Index\n"
        "2024-03-18,715,412,710,0,5000000,0\n2024-03-19,720,harian,715,720,5000000,900000\n"
    )
    details = reading.prices.select("trades", "bid", "offer", "listed_shares", "index_shares")
    assert details.rows() == [(412, 710, None, 5e6, 0), (None, 715, 720, 5e6, 9e5)]
    assert "Frekuensi" in reading.notes[0]
