import datetime as dt

import pytest

from schemas.errors import InputError


def table(*dates):
    return "date;close\n" + "".join(f"{day};{9000 + n}\n" for n, day in enumerate(dates))


@pytest.mark.parametrize(
    "cell",
    [
        "Jumat, 16 Agustus 2024",
        "16 Ags 2024",
        "Fri Aug 16 2024 00:00:00 GMT+0700 (WIB)",
        "August 16th, 2024",
        "16AUG2024",
        "16082024",
        "16/08/2024 16.00 WIB",
        "2024-8-16",
        "2024-08-16T23:59:59-11:00",
        "2024-08-16+07:00",
        "45520,6667",
        "1723741200000",
    ],
)
def test_a_day_is_read_however_it_is_spelled(closes, cell):
    assert closes(table(cell)) == {"BBCA 2024-08-16": 9000}


def test_one_telling_date_settles_the_order_of_the_whole_file(closes):
    assert list(closes(table("04/12/2024", "04/15/2024"))) == ["BBCA 2024-04-12", "BBCA 2024-04-15"]


def test_an_open_order_is_refused_with_both_meanings_and_the_option(closes):
    content = table("03/04/2024", "04/04/2024")
    with pytest.raises(
        InputError, match=r"BBCA.csv, row 2: .*3 April 2024 or 4 March.*--date-order"
    ):
        closes(content)
    assert "BBCA 2024-03-04" in closes(content, date_order="mdy")


def test_both_orders_in_one_file_are_refused(read):
    with pytest.raises(InputError, match=r"is month first, but .* is day first"):
        read(table("15/04/2024", "16/04/2024", "04/17/2024", "05/04/2024"))


def test_an_option_that_the_file_contradicts_is_refused(read):
    with pytest.raises(InputError, match="is not month first"):
        read(table("11/04/2024", "12/04/2024", "15/04/2024"), date_order="mdy")


def test_an_impossible_date_costs_only_its_row(read):
    reading = read(table("28/02/2024", "30/02/2024", "01/03/2024"))
    assert reading.prices["row"].to_list() == [2, 4]
    assert reading.unparsed.select("row", "rule", "text").rows() == [
        (3, "unreadable_date", "30/02/2024 | 9001")
    ]


def test_dates_that_excel_has_half_converted_are_refused(read):
    days = [dt.date(2024, 11, 3), dt.date(2024, 12, 3), "13/03/2024", "14/03/2024"]
    with pytest.raises(InputError, match="day and month swapped"):
        read({"Sheet1": [["Date", "Close"], *([day, 9000] for day in days)]}, "BBCA.xlsx")


def test_jakarta_midnights_written_in_utc_are_refused_not_moved(read):
    with pytest.raises(InputError, match="Sunday to Thursday"):
        read(table(*(f"2024-03-{day:02} 17:00:00+00:00" for day in (3, 4, 5, 6, 7, 10))))


@pytest.mark.parametrize(
    ("period", "dates"),
    [
        ("weekly", ["2024-01-05", "2024-01-12", "2024-01-19", "2024-01-26"]),
        ("monthly", ["2024-01-31", "2024-02-29", "2024-03-28"]),
        ("monthly", ["01/11/2023", "01/12/2023", "01/01/2024", "01/02/2024"]),
        ("monthly", ["Januari 2024", "Februari 2024"]),
        ("hourly", [f"2024-01-15 {hour}:00" for hour in (9, 10, 11)]),
        ("hourly", ["2024-01-15"] * 5),
    ],
)
def test_prices_that_are_not_daily_are_refused_as_such(read, period, dates):
    with pytest.raises(InputError, match=period):
        read(table(*dates), "prices.csv")


def test_hours_in_a_column_of_their_own_are_noticed(read):
    with pytest.raises(InputError, match="hourly"):
        read("date,time,close\n" + "".join(f"20240115,{h}0000,9000\n" for h in (10, 11, 14)))


def test_a_thinly_traded_stock_is_not_taken_for_weekly(closes):
    assert len(closes(table("2024-01-02", "2024-01-09", "2024-01-10", "2024-01-29"))) == 4


def test_inflation_is_monthly_and_dated_the_first_of_its_month(closes):
    content = "date,close\n2024-01-31,2.57\n2024-02-29,-0.1\n2024-03-31,0\n"
    assert closes(content, "inflasi.csv") == {
        "INFLATION 2024-01-01": 2.57,
        "INFLATION 2024-02-01": -0.1,
        "INFLATION 2024-03-01": 0,
    }
