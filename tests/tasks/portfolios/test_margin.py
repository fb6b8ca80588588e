"""Margin accounts in a real warehouse, whose stocks stand at round prices on the last days."""

import shutil

import polars as pl
import pytest

from idxrisk.dashboard.pages.margin_stock import FALLS, PledgedChoice
from marketfiles.reading import ReadOptions
from riskbooks.measures.margin import MARGIN
from riskbooks.what_if import what_if
from riskreports import margin_tables
from riskreports.portfolio_view import portfolios_view
from riskreports.view import View
from riskreports.what_if_answer import answer
from riskreports.what_if_question import read_question
from schemas.home import Home
from tasks.portfolios.books import newest_book
from tasks.portfolios.update import add_holdings
from tests.portfolio_desk import DAYS, Desk, changed, quotes
from warehouse.writer import open_working

LAST = DAYS[-1]
SETTINGS = """
[mandates.fund]
portfolios = ["fund"]
limits = {weight = 0.1}
[mandates.patient]
portfolios = ["patient"]
margin_call_days = 10
"""
ACCOUNTS = {
    "margin": {"AAAA": 1_000_000, "IDR": -540_000_000},
    "near": {"AAAA": 1_000_000, "IDR": -463_600_000},
    "patient": {"AAAA": 1_000_000, "IDR": -540_000_000},
    "short": {"AAAA": -1_000_000, "IDR": 920_000_000},
    "stuck": {"AAAA": 100_000, "CCCC": 1_000_000, "IDR": -1_200_000_000},
    "unlisted": {"BBBB": 100_000, "DDDD": 100_000, "IDR": -40_000_000},
    "sunk": {"IDR": -5_000_000, "DDDD": 1000},
    "fund": {"AAAA": 100_000, "FR0001": 900_000_000, "IDR": 10_000_000},
    "no_cash": {"AAAA": 1000},
}


@pytest.fixture(scope="module")
def desk(tmp_path_factory, empty_warehouse):
    """AAAA stands at 900 and the others at 1,000, and CCCC is suspended for the last two days."""
    home = Home.locate(tmp_path_factory.mktemp("margin")).create()
    home.working.parent.mkdir(exist_ok=True)
    shutil.copyfile(empty_warehouse, home.working)
    flat = pl.when(ticker="AAAA").then(900).otherwise(1000)
    close, still = pl.col("close"), pl.col("date") >= DAYS[-8]
    scaled = (close / close.filter(still).first() * flat).round().over("ticker")
    prices = quotes().with_columns(close=pl.when(still).then(flat).otherwise(scaled))
    prices = prices.with_columns(previous=close.shift().over("ticker").fill_null(close))
    rows = [
        (name, DAYS[-7], ticker, units, *((100, "bond") if ticker == "FR0001" else (None, None)))
        for name, held in ACCOUNTS.items()
        for ticker, units in held.items()
    ]
    books = pl.DataFrame(
        rows, ["portfolio", "date", "ticker", "shares", "price", "kind"], orient="row"
    )
    with open_working(home) as warehouse:
        desk = Desk(home, warehouse)
        home.settings_file.write_text(SETTINGS)
        desk.load(changed(prices, "CCCC", DAYS[-2], LAST, volume=0)).load_index()
        haircuts = "".join(f"{DAYS[-5]},{x}\n" for x in ("AAAA,20%", "BBBB,40%", "CCCC,50%"))
        desk.load(f"date,ticker,haircut\n{haircuts}", "haircuts.csv")
        desk.load("ticker,free_float\nAAAA,32000000\n", "floats.csv")
        assert not add_holdings(
            desk.run(), None, desk.write("b.csv", books), ReadOptions()
        ).refusals
        yield desk


def margin(desk, name, day=LAST):
    query = "FROM portfolio_margin WHERE portfolio = $name AND as_of = $day"
    return desk.warehouse.frame(query, name=name, day=day).row(0, named=True)


def trade(desk, name, paid_in=0, **lots):
    book = newest_book(desk.warehouse, desk.run().settings, name)
    return what_if(book, lots, paid_in=paid_in)


def test_a_day_is_judged_by_the_haircuts_then_in_force(desk):
    before, after = margin(desk, "margin", DAYS[-6]), margin(desk, "margin", DAYS[-5])
    assert (before["loan_to_value"], before["state"], before["has_haircuts"]) == (0.6, "ok", False)
    assert (after["loan_to_value"], after["state"], after["has_haircuts"]) == (0.75, "call", True)
    assert (after["top_up_idr"], after["to_sell"]) == (72_000_000, "AAAA=1676")


def test_a_stock_that_the_list_lacks_counts_for_nothing_and_is_sold_first(desk):
    row = margin(desk, "unlisted")
    assert (row["collateral_idr"], row["top_up_idr"]) == (60_000_000, 1_000_000)
    assert row["to_sell"] == "DDDD=11"


def test_a_call_that_is_not_met_within_its_days_becomes_a_forced_sale(desk):
    query = (
        "SELECT state, days_in_call, due_on FROM portfolio_margin WHERE portfolio = $name "
        "AND as_of >= $first ORDER BY as_of"
    )
    assert desk.rows(query, name="margin", first=DAYS[-6]) == [
        ("ok", 0, None),
        *(("call", days, DAYS[-2]) for days in (1, 2, 3)),
        *(("forced_sale", days, DAYS[-2]) for days in (4, 5)),
    ]
    assert margin(desk, "patient")["state"] == "call"


def test_a_thinly_covered_short_position_is_bought_back_by_force(desk):
    row = margin(desk, "short", DAYS[-7])
    assert (row["state"], row["short_cover"]) == ("forced_sale", pytest.approx(920 / 900))
    # 1.35 x 900 - 920 = 295, and each rupiah bought back costs 1.0015 and frees 1.35.
    assert (row["top_up_idr"], row["to_buy"], row["to_sell"]) == (295_000_000, "AAAA=9406", None)
    alerts = "SELECT rule FROM portfolio_alerts WHERE portfolio = 'short' AND as_of = $day"
    assert {("margin_call",), ("forced_sale",)} <= set(desk.rows(alerts, day=LAST))


def test_a_suspended_stock_is_not_sold_and_the_rest_is_left_owing(desk):
    row = margin(desk, "stuck")
    assert (row["to_sell"], row["deficit_idr"]) == ("AAAA=1000", 110_000_000)
    repaid = 90_000_000 - 225_000 - 10_000
    assert row["left_owing_idr"] == 1_200_000_000 - repaid - 0.65 * 500_000_000


def test_the_stated_sale_or_payment_ends_the_call_in_a_what_if_and_less_does_not(desk):
    def state(name, **change):
        return trade(desk, name, **change).after.figures(MARGIN)["state"][0]

    assert state("margin", AAAA=-1676) == state("margin", paid_in=72_000_000) == "ok"
    assert state("short", AAAA=9406) == "ok"
    assert state("margin", AAAA=-1675) == state("margin", paid_in=71_999_999) == "forced_sale"


def test_a_trade_that_worsens_a_call_fails_and_one_that_eases_it_passes(desk):
    assert trade(desk, "margin", AAAA=-10).passes
    worse = trade(desk, "margin", AAAA=1)
    assert (worse.passes, worse.largest_passing) == (False, {})


def test_a_trade_that_brings_a_call_fails_and_the_largest_that_passes_is_given(desk):
    # The account is Rp4,400,000 from a call, and a lot takes 90,135 - 0.65 x 72,000 = 43,335.
    outcome = trade(desk, "near", AAAA=2000)
    assert not outcome.passes and outcome.largest_passing == {"AAAA": 101}


def test_missing_cash_is_owed_where_the_files_state_the_cash(desk):
    owed, paid = trade(desk, "fund", BBBB=1050), trade(desk, "fund", 100_000_000, BBBB=1050)
    fees = 157_500 + 10_000
    assert (owed.borrowed, owed.new_money) == (95_000_000 + fees, 0)
    assert owed.after.value[0] == 1_000_000_000 - fees
    assert owed.checks.filter(subject="BBBB")["by_trade"].all()
    assert paid.passes and paid.borrowed == 0
    unstated = trade(desk, "no_cash", BBBB=10)
    assert (unstated.borrowed, unstated.new_money, unstated.passes) == (0, 1_001_500, True)


def test_the_answer_gives_both_states_the_debt_and_the_largest_size(desk):
    book = newest_book(desk.warehouse, desk.run().settings, "near")
    found = answer(book, read_question(["AAAA=2000"]))
    assert found.rows["margin"].row(0)[:3] == ("State", "No call", "Margin call")
    assert "bring a margin call" in found.verdict and "pass is: buy AAAA=101." in found.verdict
    assert "The trade needs Rp180,280,000 more than the cash, which is owed." in found.remarks
    assert answer(book, read_question(["AAAA=2000"], paid_in="Rp180.280.000")).passes


def test_a_stress_test_names_the_accounts_that_it_would_leave_in_call(desk):
    loss, top_up = desk.rows(
        "SELECT loss_idr, top_up_idr FROM portfolio_stress JOIN portfolio_margin_stress "
        "USING (portfolio, as_of, scenario) WHERE portfolio = 'margin' AND as_of = $day "
        "AND scenario = 'IHSG -10%'",
        day=LAST,
    )[0]
    assert loss > 0 and top_up == pytest.approx(540e6 - 0.65 * 0.8 * (900e6 - loss), abs=2)


def table(desk, declared):
    return portfolios_view(desk.warehouse, desk.run().settings, None).rows(declared)


def test_the_call_list_has_every_call_and_begins_with_who_owes_more_than_it_holds(desk):
    assert table(desk, margin_tables.CALLS).select("portfolio", "state").rows() == [
        *((name, "forced_sale") for name in ("stuck", "sunk", "short", "margin", "unlisted")),
        ("patient", "call"),
    ]


def test_one_account_of_many_is_acknowledged_alone(desk):
    assert desk.rows("SELECT DISTINCT subject FROM alerts WHERE rule = 'margin_call'") == [
        ("portfolios",)
    ]
    desk.warehouse.execute(
        "INSERT INTO alert_acknowledgements "
        "VALUES ($day, 'patient', 'margin_call', 'a', now(), NULL)",
        day=LAST,
    )
    calls = table(desk, margin_tables.CALLS)
    assert calls.filter("acknowledged")["portfolio"].to_list() == ["patient"]


def test_what_is_pledged_is_set_against_the_float_and_the_volume(desk):
    pledged = table(desk, margin_tables.PLEDGED).row(0, named=True)
    assert (pledged["ticker"], pledged["accounts"], pledged["haircut"]) == ("AAAA", 4, 0.2)
    assert (pledged["float_share"], pledged["float_from"]) == (3.1 / 32, "list")
    assert pledged["days_of_volume"] == pytest.approx(3.1e6 / 1e9, rel=0.05)


def test_under_stress_no_clients_equity_or_gain_offsets_anothers_debt(desk):
    [(debts,)] = desk.rows(
        "SELECT sum(greatest(loss_idr - value_idr, 0)) FROM portfolio_stress JOIN portfolio_ledger "
        "USING (portfolio, as_of) WHERE as_of = $day AND scenario = 'IHSG -10%'",
        day=LAST,
    )
    fall = table(desk, margin_tables.FIRM_STRESS).filter(scenario="IHSG -10%").row(0, named=True)
    assert (fall["accounts"], fall["calls"], fall["new_calls"], fall["deficits"]) == (7, 7, 1, 2)
    assert fall["deficit_idr"] == pytest.approx(float(debts), abs=1)


def test_a_stock_that_falls_by_the_limit_for_days_costs_what_its_holders_cannot_pay(desk):
    whole = View(warehouse=desk.warehouse, settings=desk.run().settings)
    falls = PledgedChoice("aaaa").view(whole).rows(FALLS)
    # The limit was then 25%, on ticks of Rp5 and then of Rp2.
    assert falls["price"].to_list()[:3] == [675, 510, 384]
    debts = 2 * (540e6 - 510e6) + (1200e6 - 1000e6 - 51e6)
    assert falls.select("new_calls", "deficits", "deficit_idr").row(1) == (1, 3, debts)


def test_the_fall_of_a_stock_that_nobody_has_pledged_costs_nothing(desk):
    whole = View(warehouse=desk.warehouse, settings=desk.run().settings)
    falls = PledgedChoice("EEEE").view(whole).rows(FALLS)
    assert falls.select("calls", "deficit_idr").unique().rows() == [(0, 0)]
