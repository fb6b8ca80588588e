"""A fund that is small enough for its period's figures to be worked out by hand."""

import io
import re
from datetime import date

import duckdb
import numpy as np
import openpyxl
import polars as pl
import pytest
from markupsafe import Markup

from riskreports.committee_report import committee_html, committee_view, committee_workbook
from riskreports.language import Language, writing_in
from riskreports.period import Usual, usual_period
from riskreports.period_story import notes_of
from riskreports.period_tables import VAR_CHANGE, VAR_MOVERS
from riskreports.view import View
from schemas.calendar import Calendar
from schemas.errors import InputError
from schemas.settings import load_settings
from tests.commands import open_commands

MON, TUE, WED, THU, FRI = (date(2024, 10, day) for day in range(7, 12))
DAYS = Calendar().trading_days(date(2024, 6, 3), FRI)
# Each stock's sector, its index shares, and its closes from Monday to Friday.
STOCKS = {
    "AAAA": ("Energy", 5e9, [1000, 1100, 1100, 1100, 1100]),
    "BBBB": ("Financials", 3e9, [1000, 950, 950, 950, 950]),
    "CCCC": ("Financials", 2e9, [1000, 1050, 1000, 1030, 1050]),
}
LOG = f"""portfolio,date,side,ticker,shares,price,fee
fund,{MON},deposit,IDR,10000000,,
fund,{MON},buy,AAAA,2000,1000,0
fund,{MON},buy,BBBB,6000,1000,0
fund,{TUE},fee,IDR,10000,,
fund,{WED},buy,CCCC,1000,1000,1500
fund,{FRI},sell,CCCC,1000,1050,2625
one,{DAYS[-9]},deposit,IDR,200000000,,
one,{DAYS[-9]},buy,AAAA,100000,1000,0
one,{TUE},buy,AAAA,50000,1100,0
called,{MON},deposit,IDR,3000000,,
called,{MON},buy,BBBB,10000,1000,0
ruined,{MON},deposit,IDR,100000,,
ruined,{MON},buy,BBBB,10000,1000,0
idle,{FRI},deposit,IDR,100000,,
"""
STATEMENT = f"""portfolio,date,ticker,shares
fund,{FRI},AAAA,1900
fund,{FRI},BBBB,6000
fund,{FRI},IDR,2055875
"""


def quotes(ticker):
    _, shares, week = STOCKS[ticker]
    earlier = 1000 + 5 * np.random.default_rng(week).integers(-4, 5, len(DAYS) - 5)
    closes = [*earlier.tolist(), *week]
    columns = {"date": DAYS, "ticker": ticker, "previous": [1000, *closes[:-1]], "close": closes}
    return pl.DataFrame(columns | {"volume": 1_000_000, "weight_for_index": shares})


@pytest.fixture(scope="module")
def desk(tmp_path_factory, empty_warehouse):
    files = {
        "prices.csv": pl.concat(map(quotes, STOCKS)),
        "listings.csv": pl.DataFrame(
            {"ticker": [*STOCKS], "sector": [s[0] for s in STOCKS.values()]}
        ),
        "dividends.csv": f"ticker,ex_date,dividend,payment_date\nCCCC,{THU},20,{FRI}\n",
    }
    with open_commands(tmp_path_factory.mktemp("fund"), empty_warehouse) as commands:
        commands.configure("[portfolios.fund]\nlimits.weight = 0.58\n")
        assert not commands.ingest(*(commands.write(*file) for file in files.items())).unreadable
        for name, text in (("log.csv", LOG), ("statement.csv", STATEMENT)):
            assert not commands.holdings(commands.write(name, text), force=True).refusals
        yield commands


def view_of(desk, first, last, name="fund"):
    whole = View(warehouse=desk.warehouse, settings=load_settings(desk.home))
    return committee_view(whole, name, first, last)


def test_allocation_and_selection_are_those_of_brinson_and_fachler(desk):
    """The fund holds 20% energy, 60% financials and 20% cash. The index is half of each sector.

    On Tuesday energy gains 10%. The index's financials earn 0.6 x -5% + 0.4 x 5% = -1%, so the
    index earns 4.5%. The fund's own bank loses 5%, and it pays a fee of 0.1%.
    """
    found = desk.rows(
        "SELECT sector, [allocation, selection] FROM attribution_between($day, $day) "
        "WHERE portfolio = 'fund'",
        day=TUE,
    )
    assert dict(found) == {
        "Energy": pytest.approx([(0.2 - 0.5) * (0.10 - 0.045), 0]),
        "Financials": pytest.approx([(0.6 - 0.5) * (-0.01 - 0.045), 0.6 * (-0.05 + 0.01)]),
        "Cash": pytest.approx([0.2 * (0 - 0.045), 0]),
        "Costs": pytest.approx([0, -0.001]),
    }


def test_a_stock_that_was_bought_and_sold_in_the_period_has_its_dividend_and_costs(desk):
    found = desk.rows(
        "SELECT ticker, price_idr, income_idr, costs_idr, pnl_idr FROM pnl_between($first, $last) "
        "WHERE portfolio = 'fund' ORDER BY ticker",
        first=TUE,
        last=FRI,
    )
    assert found == [
        ("AAAA", 200_000, 0, 0, 200_000),  # The 100 shares that the statement lacks are no loss.
        ("BBBB", -300_000, 0, 0, -300_000),
        ("CCCC", 50_000, 20_000, 1_500 + 2_625, 65_875),
        ("IDR", 0, 0, 10_000, -10_000),
    ]


def test_the_var_of_one_stock_moves_with_its_units_its_price_and_its_forecast(desk):
    """Half as many shares again are bought, and the price rises by 10%."""
    where = "WHERE portfolio = 'one' AND confidence = 0.99 AND as_of = $day"
    before, after = (
        desk.value(f"SELECT var_idr FROM portfolio_history {where}", day=day) for day in (MON, TUE)
    )
    [steps] = desk.rows(f"SELECT COLUMNS('_idr') FROM portfolio_var_changes {where}", day=TUE)
    assert after > 1.7 * before
    assert steps == pytest.approx([0.5 * before, 0.15 * before, after - 1.65 * before, 0], abs=3)


@pytest.mark.parametrize(("first", "before"), [(MON, None), (TUE, MON), (THU, WED)])
def test_a_periods_steps_and_its_positions_add_up_to_its_change_in_var(desk, first, before):
    var = dict(
        desk.rows(
            "SELECT as_of, var_idr FROM portfolio_history "
            "WHERE portfolio = 'fund' AND confidence = 0.95"
        )
    )
    view, change = view_of(desk, first, FRI), var[FRI] - var.get(before, 0)
    assert view.rows(VAR_CHANGE)["var_idr"][1:-1].sum() == change
    assert view.rows(VAR_MOVERS)["change_idr"].sum() == pytest.approx(change)


@pytest.mark.parametrize(
    ("first", "last", "note"),
    [
        (date(2024, 1, 1), TUE, "The portfolio began on 7 Oct 2024"),
        (TUE, date(2024, 10, 13), "13 Oct 2024 was no trading day"),
        (TUE, date(2024, 10, 31), "no figures after 11 Oct 2024"),
        # Rp110,000 is missing from the Rp9,938,500 that the fund had on Thursday.
        (FRI, FRI, "could be wrong by 1.11%"),
    ],
)
def test_an_awkward_period_says_what_was_done(desk, first, last, note):
    assert note in " ".join(notes_of(view_of(desk, first, last)))
    assert note not in " ".join(notes_of(view_of(desk, TUE, THU)))


@pytest.mark.parametrize(
    ("first", "last", "fault"),
    [(THU, TUE, "change their order"), (date(2024, 10, 5), date(2024, 10, 6), "no trading day")],
)
def test_a_period_without_days_is_refused_in_a_report_and_in_sql(desk, first, last, fault):
    with pytest.raises(InputError, match=fault):
        view_of(desk, first, last)
    for macro in ("performance", "pnl", "attribution"):
        with pytest.raises(duckdb.Error, match=fault):
            desk.rows(f"FROM {macro}_between('{first}', '{last}') WHERE portfolio = 'fund'")


@pytest.mark.parametrize(
    ("usual", "day", "first", "last"),
    [
        (Usual.WEEK, "2024-10-10", "2024-10-07", "2024-10-10"),
        (Usual.QUARTER, "2024-11-12", "2024-10-01", "2024-11-12"),
        (Usual.LAST_MONTH, "2024-11-28", "2024-10-01", "2024-10-31"),
        (Usual.LAST_MONTH, "2024-11-29", "2024-11-01", "2024-11-30"),
        (Usual.LAST_QUARTER, "2025-02-21", "2024-10-01", "2024-12-31"),
        (Usual.ONE_YEAR, "2024-02-29", "2023-03-01", "2024-02-29"),
    ],
)
def test_a_usual_period_is_counted_back_from_its_day(usual, day, first, last):
    found = usual_period(usual, date.fromisoformat(day), DAYS, Calendar())
    assert tuple(map(str, found)) == (first, last)


def words_of(html):
    return Markup(re.sub(r"(?s)<(style|code)>.*?</\1>", "", html).replace("><", "> <")).striptags()


def test_the_report_has_the_periods_figures_and_each_breach_with_its_acknowledgement(desk):
    desk.warehouse.execute(
        "INSERT INTO alert_acknowledgements "
        "VALUES ($day, 'fund', 'limit_weight', 'Desk 2', '2024-10-08 09:00+07', 'Will sell')",
        day=MON,
    )
    words = words_of(committee_html(view_of(desk, MON, FRI)))
    desk.warehouse.execute("DELETE FROM alert_acknowledgements")
    assert "Total return \N{MINUS SIGN}0.44%" in words  # Rp44,125 is lost of Rp10,000,000.
    assert "Weight BBBB 7 Oct 2024 7 Oct 2024 60.00% 58.00%" in words
    assert "Desk 2, 8 Oct 2024: Will sell" in words
    assert "AAAA \N{MINUS SIGN}Rp110,000 11 Oct 2024 2,000 1,900" in words


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("called", "Forced sale"),
        ("ruined", "the net value was not above zero"),
        ("idle", "The portfolio began on 11 Oct 2024"),
    ],
)
def test_an_account_in_call_without_value_or_of_one_day_has_a_report(desk, name, said):
    assert said in words_of(committee_html(view_of(desk, MON, FRI, name)))


def test_the_indonesian_report_has_no_english_in_either_form(desk):
    english = re.compile(r"(?i)\b(the|of|and|is|in|to|on|for|by|with|days?|return|value|Oct)\b")
    with writing_in(Language.INDONESIAN):
        words = words_of(committee_html(view_of(desk, MON, FRI)))
        book = openpyxl.load_workbook(io.BytesIO(committee_workbook(view_of(desk, MON, FRI))))
    assert "Imbal hasil total \N{MINUS SIGN}0,44%" in words
    cells = [cell for sheet in book for row in sheet.values for cell in row if type(cell) is str]
    for text in (words, *book.sheetnames, *cells):
        assert not (found := english.search(text)), text[max(found.start() - 60, 0) :][:120]
    assert "Teks lengkapnya" not in words
    assert sum(row[4] for row in list(book["Laba rugi per saham"].values)[1:]) == -44_125
