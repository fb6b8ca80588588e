from datetime import date

import polars as pl
import pytest

from marketfiles import size_limits
from marketfiles.books.book_reader import read_books
from marketfiles.reading import ReadOptions
from schemas.errors import InputError

DAY = date(2025, 2, 14)


@pytest.fixture
def read(tmp_path):
    def read_text(text, name="own"):
        (tmp_path / "own.csv").write_text(text)
        return read_books(tmp_path / "own.csv", name, 100, ReadOptions(date=DAY))

    return read_text


def rows(reading, *columns):
    assert not reading.refusals
    return reading.entries.select(columns).rows()


def test_a_workbook_is_dated_by_its_name_and_rows_of_one_stock_are_added(tmp_path):
    path = tmp_path / "fund 2025-02-14.xlsx"
    cells = {"Account": 1001.0, "Code": ["BBCA.JK", "TLKM", "bbca"], "Lots": [10.0, 2.5, 1.0]}
    pl.DataFrame(cells).write_excel(path)
    assert rows(read_books(path, None, 100, ReadOptions()), "portfolio", "as_of", "shares") == [
        ("1001", DAY, 1100),
        ("1001", DAY, 250),
    ]


def test_an_indonesian_log_gives_signed_trades_flows_and_the_sum_of_its_fees(read):
    log = read(
        "Tanggal;Jenis;Kode Saham;Lot;Harga;Nominal;Komisi;Pajak\n"
        "13 Feb 2025;Setor;;;;5.000.000,00;;\n"
        "13 Feb 2025;BELI;zaaa;12;1.250;;2.250;\n"
        "14 Feb 2025;Jual;ZAAA;-2;1.300;;390;260\n"
        "14 Feb 2025;Tarik dana;;;;100.000;;\n"
    )
    assert rows(log, "action", "ticker", "shares", "price_idr", "fee_idr") == [
        ("deposit", "IDR", 5_000_000, None, 0),
        ("buy", "ZAAA", 1200, 1250, 2250),
        ("sell", "ZAAA", -200, 1300, 650),
        ("withdrawal", "IDR", -100_000, None, 0),
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ticker,shares,price\nCash,25000000,1", ("IDR", 25_000_000, None, None)),
        ("ticker,lots\nCASH,5", ("CASH", 500, None, None)),
        ("ticker,lots,side\nZAAA,5,Short", ("ZAAA", -500, None, None)),
        ("ticker,shares,price,currency,FX Rate\nZEEE,9,0.2,USD,15500", ("ZEEE", 9, 3100, None)),
        ("ticker,shares,currency,kurs\nUSD,70,USD,15500", ("USD", 70, 15500, "deposit")),
        ("ticker,shares,value,type\nDana Kas,40,60000,Reksa Dana", ("DANA KAS", 40, 1500, "fund")),
        ("ticker,shares,type,beta\nZAAA,100,Blue chip,1.2", ("ZAAA", 100, None, None)),
    ],
)
def test_a_holding_is_read_as_it_was_meant(read, text, expected):
    assert rows(read(text), "ticker", "shares", "price_idr", "kind") == [expected]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ticker,lots\nBBCA,1\nTLKM,", "row 3: has neither"),
        ("ticker,lots\nBBCA,many", 'row 2: "many" under lots is not a number'),
        ("ticker,lots\nIDR,5", "under shares"),
        ("ticker,lots,shares\nBBCA,5,5", "disagree"),
        ("date,ticker,lots\n2092-01-02,BBCA,5", "in the future"),
        ("ticker,shares\nCash,25000000", "write IDR for cash"),
        ("ticker,lots,side\nBBCA,5,buy\nBBCA,5,Buy cancel", 'row 3: "Buy cancel" under side'),
        ("ticker,lots,side\nBBCA,5,buy\nBBCA,5,", "row 3: has no side"),
        ("ticker,lots,side\nBBCA,-5,buy", "is negative"),
        ("ticker,lots,price,currency\nBBCA,5,0.6,USD", "fx rate"),
        ("ticker,shares,price,kind\nFR0098,1000000,1021500,bond", "percent of par"),
        ("ticker,shares,price,kind,proxy\nZF,10,1500,fund,IHSG", "no beta"),
    ],
)
def test_a_faulty_row_refuses_its_portfolio(read, text, cause):
    reading = read(text)
    assert reading.entries.is_empty() and cause in reading.refusals["own"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ticker,qty\nBBCA,5", "lots or shares"),
        ("ticker,lots,Arah\nBBCA,5,Beli\nBBCA,5,Jual", '"Arah", which tells purchases from sales'),
        ("ticker,lots,price,Denom\nBBCA,5,0.6,USD", '"Denom", which names currencies'),
        ("ticker,lots,Price (USD)\nBBCA,5,0.6", "not in rupiah"),
        ("ticker,lots,commission\nBBCA,5,7000", "as a log of trades does"),
        ("ticker,lots,side,status\nBBCA,5,buy,Cancelled", "not done"),
        ("account,ticker,lots\nA1,BBCA,5\n,TLKM,5", "row 3: has no account"),
    ],
)
def test_a_column_that_changes_the_meaning_is_never_passed_over(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, None if "account" in text else "own")


def test_a_bad_account_is_named_and_the_others_load(read):
    text = "account,ticker,lots\n007,ZAAA,1\nB2,ZAAA,1\nB2,ZBBB,x\n=cmd|x,ZAAA,1\n../up,ZAAA,1"
    reading = read(text, None)
    assert reading.entries["portfolio"].to_list() == ["007"]
    assert set(reading.refusals) == {"B2", "=cmd|x", "../up"}
    assert rows(read(text, "007"), "portfolio", "shares") == [("007", 100)]


def test_the_limits_on_a_files_size_hold(read, monkeypatch):
    monkeypatch.setattr(size_limits, "ROWS", size_limits.Limit(5, "rows"))
    with pytest.raises(InputError, match="over the limit"):
        read("ticker,lots\n" + "ZAAA,1\n" * 10)
