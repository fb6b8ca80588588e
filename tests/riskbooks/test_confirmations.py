"""What the warehouse books by itself, against what logs and statements then say of it."""

import polars as pl
import pytest

from tests.riskbooks.small_market import ledger

MILLION = 1_000_000


def bought(ticker, cash=0):
    """10,000 shares at the first close, from a deposit that leaves `cash`."""
    price = {"BONU": 1200, "CASM": 500, "OLDD": 500, "DIVA": 2000}.get(ticker, 1000)
    return (0, "deposit", "IDR", 10_000 * price + cash), (0, "buy", ticker, 10_000, price)


def statement(day, **units):
    return [(day, "hold", code.replace("_", "-"), held) for code, held in units.items()]


CASES = {
    "rights are exercised after they were taken as sold": (
        [*bought("RIGH", 5 * MILLION), (22, "buy", "RIGH", 10_000, 500)],
        {"RIGH": 20_000, "IDR": 0},
    ),
    "half of them are, and the rest stay sold": (
        [*bought("RIGH", 5 * MILLION), (22, "exercise", "RIGH", 5000)],
        {"RIGH": 15_000, "IDR": 3_750_000},
    ),
    "a much later purchase at that price is no exercise": (
        [*bought("RIGH", 5 * MILLION), (70, "buy", "RIGH", 10_000, 500)],
        {"RIGH": 20_000, "IDR": 2_500_000},
    ),
    "a purchase at the market's price leaves the rights": (
        [*bought("RIGH"), (12, "buy", "RIGH", 1000, 750)],
        {"RIGH": 11_000, "IDR": 1_750_000},
    ),
    "only a statement tells of the exercise": (
        [*bought("RIGH", 5 * MILLION), *statement(25, RIGH=20_000, IDR=0)],
        {"RIGH": 20_000, "IDR": 0},
    ),
    "only a statement tells that the rights lapsed": (
        [*bought("RIGH"), *statement(25, RIGH=10_000, IDR=0)],
        {"RIGH": 10_000, "IDR": 0},
    ),
    "only a statement tells what they fetched": (
        [*bought("RIGH"), *statement(25, RIGH=10_000, IDR=2_300_000)],
        {"RIGH": 10_000, "IDR": 2_300_000},
    ),
    "a statement leaves out rights that are then sold": (
        [*bought("RIGH"), *statement(12, RIGH=10_000, IDR=0), (14, "sell", "RIGH-R", -10_000, 240)],
        {"RIGH": 10_000, "IDR": 2_400_000},
    ),
    "a short position owes the rights": (
        [(0, "deposit", "IDR", 0), (0, "sell", "RIGH", -10_000, 1000)],
        {"RIGH": -10_000, "IDR": 7_500_000},
    ),
    "an exercise replaces the ratio that stood in": (
        [*bought("RATI", 3 * MILLION), (15, "exercise", "RATI", 5000, 400)],
        {"RATI": 15_000, "IDR": MILLION},
    ),
    "bonus shares are not yet delivered, and are logged when they are": (
        [*bought("BONU"), *statement(15, BONU=10_000, IDR=0), (25, "bonus", "BONU", 2000)],
        {"BONU": 12_000, "IDR": 0},
    ),
    "they are shown first and logged later, with one share fewer": (
        [*bought("BONU"), *statement(15, BONU=12_000, IDR=0), (25, "bonus", "BONU", 1999)],
        {"BONU": 11_999, "IDR": 0},
    ),
    "a merger is logged as two transfers": (
        [*bought("OLDD"), (12, "transfer_out", "OLDD", -10_000), (12, "transfer_in", "NEWW", 2500)],
        {"NEWW": 2500, "IDR": 0},
    ),
    "a merger for cash is logged as a sale": (
        [*bought("CASM"), (14, "sell", "CASM", -10_000, 515)],
        {"IDR": 5_150_000},
    ),
    "a dividend comes late and without its ticker": (
        [*bought("DIVA"), *statement(22, DIVA=10_000, IDR=0), (30, "dividend", "IDR", 900_000)],
        {"DIVA": 10_000, "IDR": 900_000},
    ),
    "a statement shows a dividend before the log does": (
        [*bought("DIVA"), *statement(15, DIVA=10_000, IDR=900_000), (21, "dividend", "DIVA", 9e5)],
        {"DIVA": 10_000, "IDR": 900_000},
    ),
    "one of two dividends is paid early": (
        [*bought("DIVA"), *bought("DIVB"), *statement(15, DIVA=10_000, DIVB=10_000, IDR=400_000)],
        {"DIVA": 10_000, "DIVB": 10_000, "IDR": 1_400_000},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_an_event_is_booked_once_and_leaves_no_break_wherever_the_ledger_goes_on_from(name):
    rows, expected = CASES[name]
    whole = ledger(*rows)
    last = whole.days.row(-1, named=True)
    held = dict(whole.positions.filter(row=last["row"]).select("ticker", "units").iter_rows())
    assert held | {"IDR": last["cash_idr"]} == expected
    assert whole.breaks.is_empty() and last["receivable_idr"] == 0
    assert set(whole.days["flow_idr"][1:]) == {0}
    for first in (11, 16, 21):
        resumed = ledger(*rows, stored=whole, first=first)
        assert resumed.postings.equals(whole.postings.filter(pl.col("row") >= first))


@pytest.mark.parametrize(
    ("stated", "suggestion"),
    [
        ({"NEWW": 10_000, "IDR": 250}, "deposit, dividend or interest of Rp250"),
        ({"NEWW": 9000, "IDR": 1_990_000}, "sell 1,000 NEWW for a net amount of Rp1,990,000"),
        ({"NEWW": 9000, "IDR": 0}, "transfer out or write off 1,000 NEWW"),
        ({"NEWW": 9000, "IDR": -5}, None),
    ],
)
def test_a_break_stays_out_of_the_return_and_suggests_the_entry(stated, suggestion):
    opened = (0, "deposit", "IDR", 20 * MILLION), (0, "buy", "NEWW", 10_000, 2000)
    books = ledger(*opened, *statement(5, **stated))
    assert set(books.breaks["suggestion"]) == {suggestion}
    day = books.days.row(5, named=True)
    unexplained = 2000 * (stated["NEWW"] - 10_000) + stated["IDR"]
    assert day["unexplained_idr"] == books.breaks["value_idr"].sum() == unexplained
    assert day["log_return"] == 0
