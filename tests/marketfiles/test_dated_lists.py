"""Lists are known by their headings and names, and none passes for another."""

from datetime import date

import pytest

from schemas.errors import InputError

FIRST, LAST = date(2024, 5, 1), date(2024, 7, 31)


def facts(reading):
    return reading.facts.select("ticker", "fact", "value", "first_date", "last_date").rows()


@pytest.mark.parametrize(
    "ends",
    ["effective_from,effective_until", "Tgl Masuk,Tgl Keluar", "dateAdded,dateRemoved", "in,out"],
)
def test_a_membership_ends_under_any_heading_that_says_so(read, ends):
    rows = "ABCD,LQ45,2024-05-01,2024-07-31\nEFGH,LQ45,2024-05-01,sekarang\n"
    assert facts(read(f"ticker,index,{ends}\n{rows}", "a.csv")) == [
        ("ABCD", "index", "LQ45", FIRST, LAST),
        ("EFGH", "index", "LQ45", FIRST, None),
    ]


def test_the_end_of_a_membership_may_be_a_day_as_excel_numbers_it(read):
    reading = read("ticker,index,first_day,effective_until\nABCD,LQ45,45413,45504\n", "a.csv")
    assert facts(reading) == [("ABCD", "index", "LQ45", FIRST, LAST)]


def test_an_unused_column_of_dates_is_refused_in_a_membership_and_named_in_a_listing(read):
    with pytest.raises(InputError, match=r'dates under d2 .*"last_day"'):
        read("ticker,index,first_day,d2\nABCD,LQ45,2024-05-01,2024-07-31\n", "a.csv")
    [note] = read("ticker,sector,founded\nABCD,Energy,1990-05-01\n", "a.csv").notes
    assert note == "These columns of dates are not used: founded."


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (
            '[{"KodeEmiten":"ABCD","TanggalPencatatan":"2024-10-24T00:00:00",'
            '"JenisTindakan":"waran","JumlahSaham":9000}]',
            "corporate actions",
        ),
        ("Kode,Listing Date\nABCD,2020-01-15\nABCD,2023-06-19\n", "several rows"),
        ("Kode,Nama\nABCD,Holder One\nABCD,Holder Two\n", "several rows"),
        ("Kode,Nama,Sektor,Jabatan\nABCD,Holder One,Energy,Direktur\n", "people"),
        ("Kode,Listing Date,Ket\nABCD,2020-01-15,Private Placement\n", "corporate actions"),
        ("Kode,Nama\nAB,Broker One\n", "brokers"),
        ("Kode,Papan\nABCD,RG\nEFGH,NG\n", '"RG" is no board'),
    ],
)
def test_another_list_under_a_listings_headings_is_refused(read, content, kind):
    with pytest.raises(InputError, match=rf"{kind}.*--yes"):
        read(content, "a.csv")


@pytest.mark.parametrize(
    ("name", "content", "fact"),
    [
        ("syariah.csv", "No.;Kode;Nama Emiten;Ket\n1;ABCD;Abadi Tbk.;\n", ("sharia", "true", None)),
        ("DES.csv", "Daftar Efek Syariah 1 Mei 2024\nKode\nABCD\n", ("sharia", "true", FIRST)),
        (
            "pemantauan_khusus.csv",
            "Kode;Catatan\nABCD;1 : Harga saham di bawah Rp51,00. |7 : Nilai dan volume rendah.\n",
            ("board", "monitoring", None),
        ),
        (
            "FCA.csv",
            "Kode,Papan,Tanggal Masuk\nABCD,Utama,2024-05-01\n",
            ("board", "monitoring", FIRST),
        ),
        ("Papan Akselerasi.csv", "Kode\nABCD\n", ("board", "acceleration", None)),
    ],
)
def test_a_list_is_known_by_its_name(read, name, content, fact):
    assert facts(read(content, name)) == [("ABCD", *fact, None)]


def test_a_name_does_not_vouch_for_stocks_that_are_said_not_to_belong(read):
    with pytest.raises(InputError, match='"non" in its name'):
        read("Kode\nABCD\n", "non_syariah.csv")
    with pytest.raises(InputError, match="Status seems to say"):
        read("Kode,Status\nABCD,Masuk\nEFGH,Keluar\n", "syariah.csv")


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("date,ticker,haircut\n2024-05-01,ABCD,12.5%\n2024-05-01,EFGH,100%\n", "a.csv"),
        ("date,ticker,haircut\n2024-05-01,ABCD,0.125\n2024-05-01,EFGH,1\n", "a.csv"),
        (
            "Berlaku 1 Mei 2024\nNo;Kode Efek;Nama Efek;Grup;Harga;Haircut KPEI (%)\n"
            "1;ABCD;ABADI;A;715;12,5\n2;EFGH;ELOK;E;50;100\n",
            "a.csv",
        ),
        ("Kode,HC Lama,HC Baru\nABCD,20,12.5\nEFGH,80,100\n", "margin 2024-05.csv"),
        ("Kode,%\nABCD,12.5\nEFGH,100\n", "Haircut Mei 2024.csv"),
        ({"a": [["Stock", "Haircut (%)"], ["ABCD", 0.125], ["EFGH", 1]]}, "20240501.xlsx"),
    ],
)
def test_haircuts_are_read_as_brokers_save_them(read, content, name):
    reading = read(content, name)
    assert facts(reading) == [
        ("ABCD", "haircut", "0.125", FIRST, None),
        ("EFGH", "haircut", "1.0", FIRST, None),
    ]
    assert reading.listings.is_empty()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("ticker,haircut\nABCD,20\n", "pass --date"),
        ("date,ticker,haircut\n2024-05-01,ABCD,0.2\n2024-05-01,EFGH,35\n", "row 2: 0.2 here"),
        ("date,ticker,Nilai Jaminan\n2024-05-01,ABCD,80\n", "has no column of them"),
        ("date,ticker,Haircut KPEI,Haircut AB\n2024-05-01,ABCD,20,30\n", "several columns"),
    ],
)
def test_haircuts_that_leave_doubt_are_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content, "haircuts.csv")


def test_a_list_of_haircuts_outlasts_its_end_but_a_stocks_own_period_does_not(read):
    header, row = "ticker,haircut,valid_from,valid_until\n", "ABCD,20,2024-05-01,2024-07-31\n"
    assert read(header + row).facts.select("last_date", "complete").rows() == [(None, True)]
    periods = read(header + row + "EFGH,30,2024-06-03,\n").facts
    assert periods.select("last_date", "complete").rows() == [(LAST, False), (None, False)]


def test_an_impossible_or_contradicted_haircut_is_rejected(read):
    rows = "ABCD,20\nEFGH,120\nIJKL,\nMNOP,30\nMNOP,40\n"
    reading = read(f"ticker,haircut\n{rows}", "a.csv", date=FIRST)
    assert reading.facts["ticker"].to_list() == ["ABCD"]
    assert reading.unparsed["rule"].to_list() == [
        *("not_a_proportion", "missing_amount", "conflicting_fact", "conflicting_fact")
    ]


@pytest.mark.parametrize(
    ("headings", "cells", "values"),
    [
        ("free_float", ("42.5", "0.8"), ["0.425", "0.008"]),
        ("Rasio Free Float", ("0.425", "1"), ["0.425", "1.0"]),
        ("Saham Free Float", ("1.250.000.000", "900.000"), ["1250000000", "900000"]),
        ("Float (juta)", ("1250", "0.9"), ["1250000000", "900000"]),
        ("Free Float Shares,Free Float (%)", ("1250000000,42.5", "900000,8"), ["0.425", "0.08"]),
    ],
)
def test_a_free_float_is_a_fraction_or_a_number_of_shares(read, headings, cells, values):
    reading = read(f"ticker,{headings}\nABCD,{cells[0]}\nEFGH,{cells[1]}\n", "a.csv")
    assert reading.facts.select("fact", "value").rows() == [("free_float", x) for x in values]


def test_one_split_that_a_list_gives_twice_with_rounding_is_one_split(read):
    rows = "ABCD,stockSplit,2024-05-01,4.0000000027\nABCD,stockSplit,2024-05-01,4.0\n"
    events = read(f"ticker,action,date,ratio\n{rows}", "a.csv").events
    assert events["share_ratio"].to_list() == [pytest.approx(4)]
