from datetime import date

import pytest

HEADER = "date,ticker,kind,old,new,price,new_ticker,last_date\n"
TERMS = ("kind", "old", "new", "price_idr", "new_ticker")


@pytest.mark.parametrize(
    ("content", "name", "expected"),
    [
        (
            "Kode;Tanggal Ex;Rasio;Harga Pelaksanaan\nABCD;18/03/2024;100.000 : 23.013;3.400,00",
            "list.csv",
            ("rights", 100_000, 23_013, 3400, None),
        ),
        (
            "ticker,date,ratio,price\nABCD,2024-03-18,1 for 4,90",
            "hmetd.csv",
            ("rights", 4, 1, 90, None),
        ),
        (
            "ticker,date,ratio\nABCD,2024-03-18,10:1",
            "saham bonus.csv",
            ("bonus", 10, 1, None, None),
        ),
        ("ticker,date,ratio\nABCD,2024-03-18,1.1", "bonus.csv", ("split", None, None, None, None)),
        (
            "ticker,date,type,price\nABCD,2024-03-18,Akuisisi,90",
            "a.csv",
            ("merger", 1, 0, 90, None),
        ),
        (HEADER + "2024-03-18,ABCD,merger,4,1,,WXYZ,", "a.csv", ("merger", 4, 1, None, "WXYZ")),
        (HEADER + "2024-03-18,ABCD,spin_off,2,1,,WXYZ,", "a.csv", ("spin_off", 2, 1, None, "WXYZ")),
        (HEADER + "2024-03-18,ABCD,split,1,5,,,", "a.csv", ("split", None, None, None, None)),
        (HEADER + "2024-03-18,ABCD,rename,,,,WXYZ,", "a.csv", ("rename", None, None, None, "WXYZ")),
    ],
)
def test_an_action_is_read_with_its_terms(read, content, name, expected):
    events = read(content, name).events
    assert events.select("date", *TERMS).row(0) == (date(2024, 3, 18), *expected)


@pytest.mark.parametrize(
    ("cells", "rule"),
    [
        ("rights,4,1,,,", "missing_price"),
        ("rights,4,1,500,,2024-03-01", "ends_before_it_starts"),
        ("bonus,,1,,,", "missing_terms"),
        ("bonus,0,1,,,", "not_positive"),
        ("spin off,1,1,,,", "missing_new_ticker"),
        ("merger,1,1,,ABCD,", "renamed_to_itself"),
        ("Tanpa HMETD,10,1,500,,", "not_a_split"),
    ],
)
def test_an_action_whose_terms_are_not_whole_is_rejected(read, cells, rule):
    reading = read(f"{HEADER}2024-03-18,WXYZ,bonus,5,1,,,\n2024-03-18,ABCD,{cells}\n", "a.csv")
    assert reading.events["ticker"].to_list() == ["WXYZ"]
    assert reading.unparsed.select("row", "rule").rows() == [(3, rule)]
