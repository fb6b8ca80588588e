import datetime as dt
import gzip
import io
import zipfile

import pandas as pd
import pytest
from openpyxl import Workbook

from marketfiles import read_file, size_limits
from schemas.errors import InputError

EXPECTED = {"BBCA 2024-01-15": 9000, "BBCA 2024-01-16": 9025.5}
ROWS = [["Date", "Close"], [dt.date(2024, 1, 15), 9000], [dt.date(2024, 1, 16), 9025.5]]
FRAME = pd.DataFrame(
    {"Close": [9000, 9025.5]},
    pd.date_range("2024-01-15", periods=2, tz="Asia/Jakarta", name="Date"),
)


@pytest.mark.parametrize(
    "content",
    [
        "sep=;\rdate;close\r2024-01-15;9000\r2024-01-16;9025,5\r\x1a",
        "date | close\n2024-01-15 | 9000\n2024-01-16 | 9025.5",
        "Date         Adj Close\n15 Jan 2024       9000\n16 Jan 2024     9025.5",
        '"date,""close""";;\n"2024-01-15,""9,000.0""";;\n"2024-01-16,""9,025.5""";;',
        'date,close\n2024-01-15,"9000\n2024-01-16,9025.5"\n',
        'date,"close\n(Rp)",note\n2024-01-15,9000,"two\nlines"\n2024-01-16,9025.5,\n',
        "date,close\n2024-01-15,9000,\ndate,close\n2024-01-16,9025.5,\nAverage,9012.75\n",
        ",,\n,date,close\n,2024-01-15,9000\n,,\n,2024-01-16,9025.5\n",
    ],
)
def test_untidy_text_is_read(read, closes, content):
    assert closes(content) == EXPECTED
    assert read(content).unparsed.is_empty()


def test_rows_are_numbered_as_an_editor_numbers_them(read):
    reading = read('Title\n\ndate,close,note\n2024-01-15,1,"a\nb"\n\n2024-01-16,2,\n')
    assert reading.prices["row"].to_list() == [4, 7]


@pytest.mark.parametrize("line", ["2024-01-16,9,025,100", "2024-01-16,90"])
def test_a_row_with_more_or_fewer_cells_is_rejected_not_shifted(read, line):
    reading = read(f"date,close,volume\n2024-01-15,9000,100\n{line}\n2024-01-17,9050,100\n")
    assert reading.prices["close"].to_list() == [9000, 9050]
    assert reading.unparsed.select("row", "rule").rows() == [(3, "ragged_row")]


def test_decimal_commas_between_bare_commas_are_refused(read):
    with pytest.raises(InputError, match="needs quotes"):
        read("date,close\n2024-01-15,9000,5\n2024-01-16,9025,5\n")


def test_a_second_header_in_another_order_is_refused(read):
    with pytest.raises(InputError, match="row 3: a second table"):
        read("date,open,close\n2024-01-15,1,2\ndate,close,open\n2024-01-16,2,1\n")


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table"])
def test_pandas_json_is_read(closes, orient):
    content = FRAME.tz_localize(None).to_json(orient=orient, date_format="iso")
    assert closes(content, "BBCA.json") == EXPECTED


@pytest.mark.parametrize(
    "content",
    [
        '{"date": "2024-01-15", "close": 9000}\n{"date": "2024-01-16", "close": 9025.5}',
        '{"ok": 1, "result": {"rows": [["date", "close"], [20240115, 9000], [20240116, 9025.5]]}}',
        '{"chart": {"result": [{"meta": {"symbol": "BBCA.JK"}, '
        '"timestamp": [1705284000, 1705370400],'
        ' "indicators": {"quote": [{"close": [9000, 9025.5]}]}}], "error": null}}',
        '{"date": [1705251600000, 1705338000000], "close": [9000, "9.025,5"]}',
    ],
)
def test_other_shapes_of_json_are_read(closes, content):
    assert closes(content, "BBCA.json") == EXPECTED


def test_a_ticker_beside_json_records_names_them(closes):
    content = '{"symbol": "TLKM.JK", "data": [{"date": "2024-01-15", "close": 3900}]}'
    assert closes(content, "reply.json") == {"TLKM 2024-01-15": 3900}
    with pytest.raises(InputError, match="BBCA or TLKM"):
        closes(content, "BBCA.json")


def test_parquet_keeps_the_day_of_its_own_time_zone(closes):
    assert closes(FRAME.to_parquet(), "BBCA.parquet") == EXPECTED


def test_content_outranks_the_suffix(closes):
    assert closes({"Sheet1": ROWS}, "BBCA.csv") == EXPECTED
    assert closes("date\tclose\n2024-01-15\t9000\n2024-01-16\t9025.5", "BBCA.xls") == EXPECTED


def test_each_sheet_can_hold_a_stock_and_the_others_are_named(read):
    reading = read({"About": [["Made in May"]], "BBCA": ROWS, "TLKM": ROWS}, "stocks.xlsx")
    assert reading.prices["ticker"].to_list() == ["BBCA", "BBCA", "TLKM", "TLKM"]
    assert "About" in reading.notes[0]


def test_sheets_that_overlap_need_the_option(closes):
    book = {"Sheet1": [ROWS[0], ["2024-01-15", 1]], "Sheet2": ROWS}
    with pytest.raises(InputError, match="--sheet"):
        closes(book, "BBCA.xlsx")
    assert closes(book, "BBCA.xlsx", sheet="sheet2") == EXPECTED


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"date,close\n", "a header and no rows"),
        (b"2024-01-15,9000\n", "no header row"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "is not text"),
        (b"<!DOCTYPE html><title>Too many requests</title>", "web page"),
        (gzip.compress(b"date,close"), "compressed"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"PAR1 cut short", "damaged"),
        (b'[{"date": "2024-01-15", "clo', "not valid JSON"),
        (b"[" * 100_000, "nested too deeply"),
        (b"date," * 10_001 + b"close", "10,000 columns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_table_is_refused_with_its_name_and_cause(read, content, cause):
    with pytest.raises(InputError, match=f"BBCA.csv.*{cause}"):
        read(content)


def test_an_oversized_file_is_refused_unopened(tmp_path):
    path = tmp_path / "BBCA.csv"
    with path.open("wb") as sparse:
        sparse.truncate(1_001_000_000)
    with pytest.raises(InputError, match="1,000 MB"):
        read_file(path)


def test_too_many_rows_are_refused(read):
    with pytest.raises(InputError, match="20,000,000 rows"):
        read(b"date,close\n" + b",\n" * 20_000_002)


def test_a_workbook_that_unpacks_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(size_limits, "UNPACKED_SIZE", size_limits.Limit(1, "MB unpacked"))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 2_000_000)
    with pytest.raises(InputError, match="1 MB unpacked"):
        read(packed.getvalue(), "BBCA.xlsx")


def test_a_cell_in_a_far_corner_is_refused_before_its_rectangle_is_built(read):
    book, saved = Workbook(), io.BytesIO()
    book.active["A1"], book.active["ZZ1000000"] = "Date", 1
    book.save(saved)
    with pytest.raises(InputError, match="cells a sheet"):
        read(saved.getvalue(), "BBCA.xlsx")
