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
    def read_text(text, name="own", **options):
        (tmp_path / "own.csv").write_text(text)
        return read_books(tmp_path / "own.csv", name, 100, ReadOptions(date=DAY, **options))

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
        ("side,ticker,lots,price,amount\nbuy,ZAAA,10,1000,998500", "works the other way"),
        ("side,ticker,shares,price,amount\nbuy,ZAAA,10,1000,1001500", "is never so large"),
        ("side,ticker,lots,price\nsell,ZAAA,10,0", "write off as its side"),
        ("side,ticker,lots\ntransfer in,ZAAA,-10", "is negative"),
    ],
)
def test_a_faulty_row_refuses_its_portfolio(read, text, cause):
    reading = read(text)
    assert reading.entries.is_empty() and cause in reading.refusals["own"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ticker,qty\nBBCA,5", '"qty", which could be lots or shares; pass --quantity'),
        ("Kode,Jumlah\nBBCA,5", '"Jumlah", which could be lots or shares'),
        ("ticker,Available Lot,Blocked Lot\nBBCA,5,2", "head the right one lots"),
        ("ticker,Buy Lot\nBBCA,5", "as a log of trades does"),
        ("Broker Code,lots\nYP,5", 'no column of stocks. codes among "Broker Code"'),
        ("ticker,lots,Saran\nBBCA,5,Beli\nBBCA,5,Jual", '"Saran", which tells purchases from'),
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


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("Tebus,ZAAA-R,500,400,,", ("exercise", "ZAAA-R", 500, 400, 0)),
        ("exercise,ZAAA,500,,,", ("exercise", "ZAAA", 500, None, 0)),
        ("Transfer In,ZAAA,500,,,", ("transfer_in", "ZAAA", 500, None, 0)),
        ("tarik saham,ZAAA,500,,,", ("transfer_out", "ZAAA", -500, None, 0)),
        ("transfer in,,,,,7000", ("deposit", "IDR", 7000, None, 0)),
        ("write-off,ZAAA-R,500,0,,", ("write_off", "ZAAA-R", -500, None, 0)),
        ("write off,ZAAA,,,,", ("write_off", "ZAAA", None, None, 0)),
        ("buy,ZAAA,500,0,0,", ("bonus", "ZAAA", 500, None, 0)),
        ("buy,ZAAA,500,,0,0", ("bonus", "ZAAA", 500, None, 0)),
        ("dividen saham,ZAAA,500,,,", ("bonus", "ZAAA", 500, None, 0)),
        ("buy,ZAAA,500,,,", ("buy", "ZAAA", 500, None, 0)),
        ("buy,ZAAA,500,900,70,0", ("buy", "ZAAA", 500, 900, 70)),
        ("buy,ZAAA,500,,70,450000", ("buy", "ZAAA", 500, 900, 70)),
        ("buy,ZAAA,500,900,70,450000", ("buy", "ZAAA", 500, 900, 70)),
        ("buy,ZAAA,500,900,,-450675", ("buy", "ZAAA", 500, 900, 675)),
        ("sell,ZAAA,500,900,675,448875", ("sell", "ZAAA", -500, 900, 1125)),
        ("buy,ZAAA,30000,900.33,,27010000", ("buy", "ZAAA", 30000, 900.33, 0)),
        ("buy,FR0098,1000000,101.5,,1031000", ("buy", "FR0098", 1_000_000, 101.5, 0)),
        ("buy,Dana Kas,10.4,1500,,15600", ("buy", "DANA KAS", 10.4, 1500, 0)),
        ("kupon,FR0098,,,,32500", ("coupon", "FR0098", 32500, None, 0)),
        ("coupon,,,,,32500", ("interest", "IDR", 32500, None, 0)),
        ("interest,Depo A,,,,900.4", ("interest", "DEPO A", 900, None, 0)),
        ("pelunasan,FR0098,,,,1000000", ("repayment", "FR0098", 1_000_000, None, 0)),
        ("dividend,ZAAA,500,20,,", ("dividend", "ZAAA", 10000, None, 0)),
        ("fee,,,,6500,", ("fee", "IDR", -6500, None, 0)),
        ("fee,,,,6500,6500", ("fee", "IDR", -6500, None, 0)),
        ("refund,,,,,6500", ("fee", "IDR", 6500, None, 0)),
    ],
)
def test_an_entry_of_a_log_is_read_as_a_back_office_means_it(read, row, expected):
    log = read(f"side,ticker,shares,price,fee,amount\n{row}")
    assert rows(log, "action", "ticker", "shares", "price_idr", "fee_idr") == [expected]


@pytest.mark.parametrize(
    ("lines", "cash"),
    [
        ("fee,,,,,500 fee,,,,,-200", [-500, 200]),
        ("deposit,,,,,900 fee,,,,,-200", [900, 200]),
        ("withdrawal,,,,,-900 fee,,,,,-500 fee,,,,,200", [-900, -500, 200]),
        ("withdrawal,,,,,-900 fee,,,,,500", [-900, -500]),
        ("buy,ZAAA,100,50,,-5000 fee,,,,,-200", [-5000, -200]),
        ("fee,,,,,-500 fee,,,,,-200", [-500, -200]),
        ("withdrawal,,,,,900 fee,,,,,-500 fee,,,,,-200 fee,,,,,-100", [-900, 500, 200, 100]),
        ("buy,ZAAA,100,50,-8, sell,ZAAA,100,50,-13,", [-5008, 4987]),
        ("buy,ZAAA,100,50,8, buy,ZAAA,100,50,-3,", [-5008, -4997]),
        ("buy,ZAAA,200,50,8, sell,ZAAA,100,50,-13, sell,ZAAA,100,50,-13,", [-10008, 4987, 4987]),
    ],
)
def test_a_minus_sign_is_a_refund_unless_the_log_uses_it_for_money_paid(read, lines, cash):
    log = read("\n".join(["side,ticker,shares,price,fee,amount", *lines.split()]))
    paid = rows(log, "shares", "price_idr", "fee_idr")
    assert [(-size * price if price else size) - fee for size, price, fee in paid] == cash


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("commission,vat,levy,sales tax", "5500,605,2365,5500"),
        ("commission,vat,levy,sales tax,net amount", "5500,605,2365,5500,5486030"),
        ("Biaya Broker,PPh Final,Total Biaya", "8470,5500,13970"),
        ("Fee (%),Broker Fee,Tax ID,Cost", "0.25,13970,123456789,5200000"),
        ("Nilai Bruto,Nilai Bersih", "5500000,5486030"),
    ],
)
def test_costs_count_once_under_any_heading(read, headings, cells):
    log = read(f"side,ticker,lots,price,{headings}\nsell,ZAAA,50,1100,{cells}")
    assert rows(log, "fee_idr") == [(13_970,)]


def test_tax_is_not_taken_again_from_a_net_dividend(read):
    log = read("side,ticker,tax,net amount\ndividend,ZAAA,100,900")
    assert rows(log, "shares", "fee_idr") == [(1000, 100)]


@pytest.mark.parametrize(
    ("text", "shares", "price"),
    [
        ("Symbol;Available Lot;Average Price\nZAAA;1,005;1,980.25", 100_500, None),
        ("Kode Emiten,Lot Tersedia,Saldo Lot,Harga Beli,Harga Pasar\nZAAA,2,3,90,95", 300, 95),
        ("StockCode,BalanceShares,AvgPrice,LastPrice\nZAAA,300,90,0", 300, None),
        ("ticker,lots,Maturity Date,Purchase Date\nZAAA,3,2030-01-02,2020-01-02", 300, None),
        ("ticker,shares,Available Lot\nZAAA,300,1", 300, None),
        ("Tgl Transaksi;Kode;B/S;Lot;Harga\n14/02/2025;ZAAA;S;12;1100", -1200, 1100),
        ("Arah,Saham,Done Lot,Order Lot,Avg Price,Close\nBeli,ZAAA,2,5,90,95", 200, 90),
        ("side,ticker,qty,price,value\nbuy,ZAAA,3,90,27000", 300, 90),
        ("side,ticker,Total Qty,price,value\nbuy,ZAAA,300,90,27000", 300, 90),
    ],
)
def test_a_heading_is_known_by_its_words_and_its_cells(read, text, shares, price):
    found = rows(read(text), "as_of", "ticker", "shares", "price_idr")
    assert found == [(DAY, "ZAAA", shares, price)]


@pytest.mark.parametrize(("unit", "shares"), [("lots", 500), ("shares", 5)])
def test_the_option_says_what_a_quantity_counts_and_cash_stays_rupiah(read, unit, shares):
    assert rows(read("ticker,qty\nZAAA,5\nIDR,70", quantity=unit), "shares") == [(shares,), (70,)]
