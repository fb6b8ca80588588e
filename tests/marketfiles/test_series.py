"""Layouts, and whose prices a file holds."""

import datetime as dt

import pytest

from schemas.errors import InputError

PLAIN = "date,close\n2024-01-15,9000\n"
TWO_STOCKS = {"BBCA 2024-01-15": 9000, "TLKM 2024-01-15": 3900}


@pytest.mark.parametrize(
    ("name", "series"),
    [
        ("bbca", "BBCA"),
        ("BBCA.JK (1)", "BBCA"),
        ("harga saham bbca 2019-2024", "BBCA"),
        ("Data Historis TLKM", "TLKM"),
        ("Bukit Asam PTBA", "PTBA"),
        ("GOLD.JK", "GOLD"),
        ("^JKSE", "IHSG"),
        ("IDR=X", "USDIDR"),
        ("Data Historis EUR_IDR", "EURIDR"),
        ("BI-Rate", "BI_RATE"),
        ("core_inflation", "CORE_INFLATION"),
    ],
)
def test_a_file_name_can_name_the_series(closes, name, series):
    found = closes(PLAIN, f"{name}.csv", factors=frozenset({"CORE_INFLATION"}))
    assert list(found) == [f"{series} 2024-01-15"]


@pytest.mark.parametrize(
    "name",
    [
        *("data", "DATA", "prices", "Book1", "test", "harga saham", "download (3)", "IDR_USD"),
        *("PT BUKIT ASAM", "Bank Central Asia Stock Price History", "BBCA vs TLKM"),
        *("inflasi inti", "SGD_IDR", "Kurs Transaksi SGD"),
    ],
)
def test_no_ticker_is_made_up_from_a_file_name(closes, name):
    with pytest.raises(InputError, match="--ticker"):
        closes(PLAIN, f"{name}.csv")
    assert closes(PLAIN, f"{name}.csv", ticker="bbri.jk") == {"BBRI 2024-01-15": 9000}


def test_the_exchanges_own_file_may_be_named_after_a_code_that_is_a_word(closes):
    assert closes("date,previous,close\n2024-01-15,90,91\n", "DATA.csv") == {"DATA 2024-01-15": 91}


def test_a_title_names_the_series_and_must_agree_with_the_file_name(closes):
    assert closes("Kode Saham: TLKM\n\n" + PLAIN, "export.csv") == {"TLKM 2024-01-15": 9000}
    with pytest.raises(InputError, match="could be BBCA or TLKM"):
        closes("Kode Saham: TLKM\n\n" + PLAIN)


def test_the_ticker_option_never_renames_what_the_cells_name(read):
    with pytest.raises(InputError, match=r"names its own series \(TLKM\)"):
        read("ticker,date,close\nTLKM,2024-01-15,3900\n", ticker="BBCA")


@pytest.mark.parametrize(
    "content",
    [
        "Kode,Tanggal,Harga\nbbca,2024-01-15,9000\nIDX:TLKM,2024-01-15,3900",
        "date,bbca,tlkm\n2024-01-15,9000,3900",
        ",BBCA.JK,TLKM.JK\n2024-01-15,9000,3900",
        "Date,Close_BBCA.JK,Open_BBCA.JK,Close_TLKM.JK\n2024-01-15,9000,1,3900",
        "Date,\"('Close', 'BBCA.JK')\",\"('Close', 'TLKM.JK')\"\n2024-01-15,9000,3900",
        "Price,Close,Close,Low,Low\nTicker,BBCA.JK,TLKM.JK,BBCA.JK,TLKM.JK\nDate,,,,\n"
        "2024-01-15,9000,3900,1,2",
        "Ticker,BBCA.JK,,TLKM.JK,\nPrice,Low,Close,Low,Close\nDate,,,,\n2024-01-15,1,9000,2,3900",
        "Date,Close,Close\n,BBCA.JK,TLKM.JK\n2024-01-15,9000,3900",
        "Ringkasan 15 Januari 2024\nKode Saham,Penutupan\nBBCA,9000\nTLKM,3900",
        "Stock Code,Last Trading Date,Close\nBBCA,15 Jan 2024,9000\nTLKM,03 Nov 2023,3900",
    ],
)
def test_several_stocks_are_read_in_any_layout(closes, content):
    assert closes(content, "download.csv") == TWO_STOCKS


def test_a_daily_summary_takes_its_day_from_its_name_or_the_option(closes):
    content = "Stock Code,Previous,Close\nBBCA,1,9000\nTLKM,1,3900\n"
    assert closes(content, "Ringkasan Saham-20240115.csv") == TWO_STOCKS
    with pytest.raises(InputError, match="--date-order"):
        closes(content, "summary 03-04-2024.csv")
    with pytest.raises(InputError, match=r"pass --date$"):
        closes(content, "summary.csv")
    assert closes(content, "summary.csv", date=dt.date(2024, 1, 15)) == TWO_STOCKS


@pytest.mark.parametrize(
    "header", ["Close,Close", "Last,Price", "Bid,Offer", "Open,MACD", "Value,Volume", "Close %,Net"]
)
def test_the_close_is_never_guessed(closes, header):
    content = f"Date,{header}\n2024-01-15,8000,9000\n"
    with pytest.raises(InputError, match="--close-column"):
        closes(content)
    assert closes(content, close_column="3") == {"BBCA 2024-01-15": 9000}


def test_the_close_outranks_an_adjusted_close_and_a_last_price(read):
    reading = read("Date,Adj Close,Last,Close\n2024-01-15,8000,8975,9000\n")
    assert (reading.kind, *reading.prices.select("close", "adj_close").row(0)) == (
        "yahoo",
        9000,
        8000,
    )


def test_dividends_already_in_the_closes_are_not_offered_again(read):
    reading = read("Date,Close,Dividends,Stock Splits\n2024-01-15,8731.2,42.5,0\n")
    assert (reading.kind, reading.prices["dividend"][0]) == ("other", None)
    assert "adjusted for dividends" in reading.notes[0]


def test_the_exchanges_zeros_mean_none(read):
    reading = read("date,previous,open_price,high,low,close,volume\n2024-01-15,50,0,0,0,50,0\n")
    assert reading.kind == "exchange"
    assert reading.prices.select("open", "high", "low", "volume").row(0) == (None, None, None, 0)


def test_rows_without_values_are_counted_and_events_join_their_day(read):
    reading = read(
        "Date,Open,Close\n2024-01-15,null,null\n2024-01-16,50.00 Dividend,\n"
        "2024-01-16,5:1 Stock Splits,\n2024-01-16,8975,9000\n"
    )
    assert reading.prices.select("close", "dividend", "split", "row").rows() == [(9000, 50, 5, 5)]
    assert (reading.placeholders, reading.unparsed.height) == (3, 0)


def test_bank_indonesias_yen_is_the_mid_rate_for_one_yen(closes):
    rows = [["Kurs Transaksi JPY"], ["NO", "Nilai", "Kurs Jual", "Kurs Beli", "Tanggal"]]
    rows.append([1, 100, 10_560, 10_440, "1/15/2024 12:00:00 AM"])
    assert closes({"Sheet1": rows}, "download.xlsx") == {"JPYIDR 2024-01-15": 105}


def test_stocks_and_factors_can_share_a_file(read):
    reading = read(
        "Date,BBCA.JK,^JKSE,Brent\n2024-01-15,9000,7200,78\n",
        "all.csv",
        factors=frozenset({"BRENT"}),
    )
    assert reading.prices["ticker"].to_list() == ["BBCA"]
    assert reading.factors.select("name", "value").rows() == [("IHSG", 7200), ("BRENT", 78)]


def test_a_table_of_volumes_is_not_taken_for_closes(read):
    with pytest.raises(InputError, match=r'"volume" in its name.*--yes'):
        read("Date,BBCA,TLKM\n2024-01-15,81000,52000\n", "lq45_volume.csv")


def test_the_exchanges_list_of_companies_is_read_as_listings(read):
    reading = read(
        "No;Kode;Nama Perusahaan;Tanggal Pencatatan;Saham;Papan Pencatatan\n"
        "1;ABCD;Abadi Cahaya Tbk.;09 Des 1997;1.924.688;Utama\n"
        "2;EFGH;Eka Graha Tbk.;segera;5.000;Utama\n"
        "3;IJKL;=Indah Jaya Tbk.;;5.000;Akselerasi\n",
        "Daftar Saham.csv",
    )
    assert reading.listings.rows() == [
        ("ABCD", "Abadi Cahaya Tbk.", dt.date(1997, 12, 9), "Utama", None, None, 2),
        ("IJKL", "=Indah Jaya Tbk.", None, "Akselerasi", None, None, 4),
    ]
    assert reading.unparsed["row"].to_list() == [3]


def test_an_unknown_series_in_a_yfinance_header_is_left_out_and_not_given_the_files_name(closes):
    content = "Price,Close,Close,Close\nTicker,^GSPC,BBCA.JK,TLKM.JK\n\nDate,,,\n"
    assert closes(content + "2024-01-15,4780,9000,3900") == TWO_STOCKS


def test_codes_that_are_also_words_head_columns_among_other_codes(read):
    reading = read("Date,BBCA,BUKA,TLKM,GOOD,Mean\n2024-01-15,1,2,3,4,5\n", "closes.csv")
    assert reading.prices["ticker"].to_list() == ["BBCA", "BUKA", "TLKM", "GOOD"]
    assert "Mean" in reading.notes[0]


@pytest.mark.parametrize("name", ["SGDIDR", "IDXNEW30", "BANK BCA"])
def test_a_currency_or_index_is_not_stored_as_a_stock(read, name):
    with pytest.raises(InputError, match="nor a factor in the settings"):
        read(PLAIN, ticker=name)


def test_yen_by_the_hundred_are_refused(read):
    with pytest.raises(InputError, match="for one yen"):
        read("Tanggal,Kurs Tengah\n2024-01-15,10712.5\n", "JPYIDR.csv")


def test_dates_without_any_price_are_refused(read):
    with pytest.raises(InputError, match="no prices"):
        read("date,close\n2024-01-15,\n2024-01-16,null\n")


@pytest.mark.parametrize("title", ["Harga Saham", "BBCA"])
def test_a_title_merged_across_the_columns_is_no_part_of_the_header(closes, title):
    content = f",{title},{title},{title}\n\n,Tanggal,Terakhir,Frekuensi\n,2024-01-15,9000,4855\n"
    assert closes(content) == {"BBCA 2024-01-15": 9000}
