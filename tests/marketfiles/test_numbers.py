import pytest

from schemas.errors import InputError


def table(*rows, header="close"):
    return f"date\t{header}\n" + "".join(f"2024-01-{15 + n}\t{row}\n" for n, row in enumerate(rows))


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("Rp 4.790,00", 4790),
        ("Rp1.234.500,-", 1_234_500),
        ("4,790.5 IDR", 4790.5),
        ("4 790,5", 4790.5),
        ("4'790.50", 4790.5),
        ("4,79E+03", 4790),
        ('="4790"', 4790),
        ("(4790)", -4790),
        ("\u22124790", -4790),
    ],
)
def test_a_number_is_read_however_it_is_spelled(read, cell, value):
    assert read(table(cell)).prices["close"].to_list() == [value]


@pytest.mark.parametrize(("cell", "whole"), [("4.790", "comma"), ("4,790", "point")])
def test_three_digits_after_a_lone_mark_are_refused_until_the_option_settles_them(
    read, cell, whole
):
    with pytest.raises(InputError, match=f"row 3: .*--decimal {whole} for 4790"):
        read(table("995", cell))
    assert read(table("995", cell), decimal=whole).prices["close"].to_list() == [995, 4790]


def test_a_column_of_percentages_can_settle_the_mark(read):
    assert read(table("4.790\t3,01%", header="close\tPerubahan%")).prices["close"][0] == 4790


def test_another_column_cannot_make_a_price_of_four_rupiah_79(read):
    with pytest.raises(InputError, match="--decimal"):
        read(table("4.790\t3.01%", "4.650\t0.5%", header="close\tChange %"))


def test_thousands_that_excel_has_turned_into_decimals_are_refused(read):
    rows = [["Tanggal", "Terakhir", "Vol."], ["30/10/2025", 4.79, "362,65M"]]
    with pytest.raises(InputError, match="Excel has taken a thousands mark"):
        read({"Sheet1": rows}, "BMRI.xlsx")


def test_small_broken_prices_are_read_with_a_warning(read):
    assert "no whole rupiah" in read(table("4.79", "4.65")).notes[0]


def test_a_number_cell_keeps_its_point_among_text_with_decimal_commas(read):
    rows = [["Date", "Close"], ["2024-01-15", "998,50"], ["2024-01-16", 999.125]]
    assert read({"Sheet1": rows}, "BMRI.xlsx").prices["close"].to_list() == [998.5, 999.125]


def test_both_marks_in_one_file_are_refused(read):
    with pytest.raises(InputError, match=r"decimal comma, but .* decimal point"):
        read(table("4790.50", "4.790,50", "4.790"))


def test_m_is_a_million_except_beside_the_indonesian_juta(read):
    def volumes(*cells):
        content = table(*(f"9000\t{cell}" for cell in cells), header="close\tvolume")
        return read(content).prices["volume"].to_list()

    assert volumes("12,5M", "1,2B", "-") == [12.5e6, 1.2e9, None]
    assert volumes("12,5 M", "870 jt") == [12.5e9, 870e6]


def test_volume_in_lots_becomes_shares(read):
    assert read(table("9000\t25", header="close\tVolume (lot)")).prices["volume"][0] == 2500


@pytest.mark.parametrize("cell", ["9O00", "3%", "9K", "$9000", "9,00,0", "inf", "9000 9025"])
def test_a_cell_that_is_no_price_costs_only_its_row(read, cell):
    reading = read(table("9000", cell, "9050"))
    assert reading.prices["close"].to_list() == [9000, 9050]
    assert reading.unparsed.select("row", "cause").rows() == [
        (3, f'"{cell}" under close is not a number')
    ]


def test_a_rate_given_as_a_fraction_is_refused(read):
    with pytest.raises(InputError, match=r"write 0.0575 as 5.75"):
        read(table("0.0575", "0.06"), "BI_RATE.csv")
