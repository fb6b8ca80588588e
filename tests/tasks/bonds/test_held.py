"""Bonds, deposits and fund units in portfolios. QuantLib gives the bonds' expected figures."""

from datetime import date

import numpy as np
import pytest

from marketfiles.books.book_reader import read_books
from marketfiles.reading import ReadOptions
from riskbooks.measures.rates import RATES
from riskbooks.measures.risk import RISK
from riskbooks.what_if import what_if
from schemas.errors import InputError
from tasks.portfolios.books import newest_book
from tests.tasks.bonds.made_up_bonds import (
    CURVE,
    DAYS,
    LAST_PRICED,
    YIELDS,
    accrued,
    clean,
    duration,
)

BN, LAST, START = 10**9, DAYS[-1], date(2024, 11, 13)
SETTINGS = """
[mandates.all]
portfolios = "*"
shocks = {rates = 0.01, IHSG = -0.1}
stress_periods = {october = [2024-10-01, 2024-10-31]}
[portfolios.pension.limits]
weight = 0.25
min_kind_weight = {government_bond = 0.5}
max_kind_weight = {deposit = 0.3, stock = 0.01}
min_duration = 1
max_duration = 2
[portfolios.no_terms.limits]
max_duration = 2
"""
SNAPSHOTS = f"""date,account,ticker,shares,price,kind,rate,maturity,bank
{START},priced,FR0901,{BN},,,,,
{START},no_terms,FR0900,100000000,,,,,
{START},own_price,FR0903,{BN},{clean("FR0903", START, 0.08)},,,,
{START},coupon,FR0901,{BN},,bond,,,
{START},coupon,IDR,100000000,,,,,
2024-11-28,coupon,FR0901,{BN},,bond,,,
2024-11-28,coupon,IDR,132500000,,,,,
{START},stock,ZAAA,100000,,,,,
{START},mixed,ZAAA,100000,,,,,
{START},mixed,FR0901,{BN},,,,,
{START},units,DANAKU,1000.5,,fund,,,
{START},pension,FR0901,{BN},,,,,
{START},pension,ZAAA,100000,,,,,
{START},pension,ZAAA01A,{BN // 2},100,,,,
{START},pension,Deposito 1,{BN // 2},,deposit,7.3,2025-02-13,PT Bank Contoh
{START},renewed,Deposito 1,{BN},,deposit,7.3%,2024-11-23,
2024-11-26,renewed,Deposito 1,{BN},,deposit,0.0365,2024-12-23,
2024-11-26,renewed,IDR,2000000,,,,,
"""
LOGS = {
    "silent": "",
    "net": "2024-11-20,{0},coupon,FR0902,,,36000000",
    "on_the_day": "2024-11-17,{0},coupon,FR0902,,,40000000\n2024-11-17,{0},repayment,FR0902,,,1e9",
    "early": "2024-11-15,{0},coupon,FR0902,,,40000000",
    "together": "2024-11-19,{0},repayment,FR0902,,,1040000000",
    "sold": "2024-11-18,{0},redemption,FR0902,1000000000,100,",
}
OTHER_LOGS = f"""date,account,side,ticker,shares,price,amount,kind,rate,maturity
{START},weekend,deposit,,,,{2 * BN},,,
{START},noted,deposit,,,,{2 * BN},,,
{START},noted,buy,FR0901,{BN},,1020000000,,,
2024-11-17,weekend,buy,FR0903,{BN},100,,,,
{START},monthly,deposit,,,,{BN},,,
{START},monthly,buy,Deposito 2,{BN},,,deposit,7.3,2024-11-27
2024-11-20,monthly,interest,Deposito 2,,,1400000,,,
2024-11-27,monthly,interest,Deposito 2,,,1120000,,,
"""


@pytest.fixture(scope="module")
def books(desk):
    opening = f"{START},{{0}},deposit,,,,{2 * BN}\n{START},{{0}},buy,FR0902,{BN},100,\n"
    logs = "".join(f"{opening}{rows}\n".format(name) for name, rows in LOGS.items())
    desk.configure(SETTINGS)
    header = "date,account,side,ticker,shares,price,amount\n"
    for name, text in {"held": SNAPSHOTS, "logs": header + logs, "more": OTHER_LOGS}.items():
        assert not desk.holdings(desk.write(f"{name}.csv", text)).refusals
    return desk


def one(books, columns, table, name, day=LAST, where="true"):
    query = f"SELECT {columns} FROM portfolio_{table} WHERE portfolio = $name AND as_of = $day"
    (row,) = books.rows(f"{query} AND {where}", name=name, day=day)
    return row if len(row) > 1 else row[0]


def dirty(code, day, rate):
    return BN * (clean(code, day, rate) + accrued(code, day)) / 100


MOVED = YIELDS[LAST_PRICED] + CURVE[LAST] - CURVE[LAST_PRICED]


@pytest.mark.parametrize(
    ("name", "code", "day", "rate", "origin"),
    [
        ("priced", "FR0901", LAST_PRICED, YIELDS[LAST_PRICED], "close"),
        ("priced", "FR0901", LAST, MOVED, "curve"),
        ("own_price", "FR0903", START, 0.08, "own"),
        ("own_price", "FR0903", LAST, 0.08 + CURVE[LAST] - CURVE[START], "curve"),
    ],
)
def test_a_bond_is_worth_its_price_and_accrued_interest(books, name, code, day, rate, origin):
    columns = "value_idr, accrued_idr, duration, price_origin, risk_ticker"
    assert one(books, columns, "positions", name, day) == (
        pytest.approx(dirty(code, day, rate), abs=1),
        pytest.approx(BN * accrued(code, day) / 100, abs=1),
        pytest.approx(duration(code, day, rate)),
        origin,
        code,
    )


def test_a_bond_without_terms_takes_its_loaded_price_and_stays_outside_the_var(books):
    columns = "kind, value_idr, accrued_idr, risk_ticker"
    assert one(books, columns, "positions", "no_terms") == ("bond", 94_500_000, 0, None)
    assert one(books, "figure, exceeded", "limit_checks", "no_terms") == (None, False)


def test_a_coupon_in_a_statement_is_income_and_no_flow(books):
    assert books.rows(
        "SELECT sum(dividends_idr), sum(flow_idr) FROM portfolio_ledger "
        f"WHERE portfolio = 'coupon' AND as_of > '{START}'"
    ) == [(32_500_000, 0)]


@pytest.mark.parametrize("name", LOGS)
def test_the_last_coupon_and_the_repayment_are_booked_once_whatever_the_log_repeats(books, name):
    cost, tax = round(BN * (1 + accrued("FR0902", START) / 100)), 4_000_000 * (name == "net")
    cash = 2 * BN - cost + 1_040_000_000 - tax
    assert one(books, "cash_idr, value_idr", "ledger", name) == (cash, cash)
    returns = books.rows("SELECT log_return FROM portfolio_ledger WHERE portfolio = $n", n=name)
    assert max(abs(each or 0) for (each,) in returns) < (0.0021 if tax else 0.0005)


def test_a_buyer_on_the_day_after_a_weekend_coupon_gains_nothing_from_it(books):
    paid = BN * (1 + accrued("FR0903", date(2024, 11, 17)) / 100)
    assert one(books, "cash_idr", "ledger", "weekend") == pytest.approx(2 * BN - paid, abs=1)


def test_a_trade_that_states_only_its_amount_pays_no_more_interest(books):
    assert one(books, "cash_idr", "ledger", "noted", START) == 2 * BN - 1_020_000_000


def test_a_deposit_accrues_until_it_is_repaid_or_renewed(books):
    """At 7.3%, a billion earns Rp200,000 a day."""
    assert one(books, "accrued_idr", "positions", "renewed", date(2024, 11, 22)) == 1_800_000
    assert one(books, "cash_idr", "ledger", "renewed", date(2024, 11, 25)) == BN + 2_000_000
    assert one(books, "value_idr", "positions", "renewed") == BN + 600_000
    assert one(books, "accrued_idr", "positions", "monthly", date(2024, 11, 22)) == 400_000
    assert one(books, "cash_idr, value_idr", "ledger", "monthly") == (BN + 2_520_000,) * 2


def test_bonds_and_fund_units_are_inside_the_var_and_diversify_a_stock(books):
    def var(name):
        return one(books, "var_idr", "history", name, where="confidence = 0.99")

    one_point = one(books, "basis_point_idr", "rates", "priced")
    assert 5 * one_point < var("priced") < 25 * one_point
    assert max(var("stock"), var("priced")) < var("mixed") < var("stock") + var("priced")
    assert one(books, "outside_var_idr", "ledger", "units") == 0 < var("units")
    volatility = one(books, "volatility", "active_risk", "priced")
    assert 0.02 < volatility < 0.08


def test_the_var_says_what_it_lacks_of_a_bond(books):
    reason = one(books, "reason", "history", "pension", where="confidence = 0.99")
    assert "missing prices of ZAAA01A" in reason
    assert "default of ZAAA01A" in reason
    assert one(books, "reason", "history", "priced", where="confidence = 0.99") is None


def test_a_rise_in_yields_values_each_bond_again(books):
    def loss(scenario):
        return one(books, "loss_idr", "stress", "priced", where=f"scenario = '{scenario}'")

    value = dirty("FR0901", LAST, MOVED)
    assert loss("rates +1%") == pytest.approx(value - dirty("FR0901", LAST, MOVED + 0.01), abs=2)
    october = CURVE[date(2024, 10, 31)] - CURVE[date(2024, 9, 30)]
    assert loss("october") == pytest.approx(value - dirty("FR0901", LAST, MOVED + october), abs=2)
    largest_rise = np.diff([YIELDS[day] for day in DAYS if day <= LAST_PRICED]).max()
    worst = value - dirty("FR0901", LAST, MOVED + largest_rise)
    assert loss("worst_day") == pytest.approx(worst, abs=2)
    years = duration("FR0901", LAST, MOVED)
    weight = value / one(books, "value_idr", "ledger", "priced")
    assert one(books, "from_years, duration, basis_point_idr", "rates", "priced") == (
        5,
        pytest.approx(years * weight),
        pytest.approx(value * years / 1e4, abs=1),
    )


def test_an_issuers_shares_bonds_and_deposits_count_together(books):
    checks = {
        (rule, subject): rest
        for rule, subject, *rest in books.rows(
            "SELECT rule, subject, figure, exceeded, cure FROM portfolio_limit_checks "
            f"WHERE portfolio = 'pension' AND as_of = '{LAST}'"
        )
    }
    company = one(books, "sum(weight)", "positions", "pension", where="ticker <> 'FR0901'")
    government = one(books, "weight", "positions", "pension", where="ticker = 'FR0901'")
    years = one(books, "sum(weight * duration)", "positions", "pension")
    assert [subject for rule, subject in checks if rule == "weight"] == ["ZAAA"]
    assert checks["weight", "ZAAA"][:2] == [pytest.approx(company), True]
    assert checks["min_kind_weight", "government_bond"][:2] == [pytest.approx(government), True]
    assert checks["max_kind_weight", "deposit"][1:] == [False, None]
    assert checks["max_kind_weight", "stock"][2].startswith("sell ZAAA=")
    assert checks["min_duration", "portfolio"][:2] == [pytest.approx(years), False]
    assert checks["max_duration", "portfolio"][2].startswith("sell FR0901=")
    par = int(checks["min_kind_weight", "government_bond"][2].removeprefix("buy FR0901="))
    assert government * (1 + (par - 10**6) / BN) < 0.5 <= government * (1 + par / BN)


def test_a_what_if_trades_a_bond_by_its_par_value(books):
    def newest(name):
        return newest_book(books.warehouse, books.start().settings, name)

    bought = what_if(newest("stock"), {"FR0901": BN}, paid_in=round(dirty("FR0901", LAST, MOVED)))
    assert bought.after.portfolios["cash_idr"][0] == pytest.approx(0, abs=1)
    assert bought.after.figures(RATES)["basis_point_idr"][0] == one(
        books, "basis_point_idr", "rates", "mixed"
    )
    held = one(books, "max(var_idr)", "history", "mixed")
    assert bought.after.figures(RISK)["var_idr"].max() == pytest.approx(held, rel=0.02)
    cure = one(books, "cure", "limit_checks", "pension", where="rule = 'max_duration'")
    par = int(cure.removeprefix("sell FR0901="))
    for sold, is_broken in ((par, False), (par - 3 * 10**6, True)):
        checks = what_if(newest("pension"), {"FR0901": -sold}).checks
        assert checks.filter(rule="max_duration")["exceeded"][0] == is_broken
    for trade, cure in (({"FR0901": 10}, "par value"), ({"FR0900": BN}, "lacks its terms")):
        with pytest.raises(InputError, match=cure):
            what_if(newest("stock"), trade)


@pytest.mark.long
def test_figures_follow_a_withdrawal_and_do_not_depend_on_the_day_they_start_from(books):
    tables = ("ledger", "positions", "history", "rates", "stress", "postings")

    def stored():
        return [books.rows(f"FROM portfolio_{name} ORDER BY ALL") for name in tables]

    before = stored()
    late = books.write(
        "late.csv", "date,series,price\n2024-11-18,FR0902,99\n2024-11-18,FR0901,90\n"
    )
    books.ingest(late)
    books.update_portfolios()
    assert one(books, "price_idr", "positions", "priced", date(2024, 11, 18)) == 90
    books.withdraw(late)
    assert stored() == before


@pytest.mark.parametrize(
    ("rows", "cure"),
    [
        ("A,1000,deposit,550,2025-01-15", "give the percent for a year"),
        ("A,1000,deposit,5,soon", "cannot be read"),
        ("A,1000,deposit,5,2025-01-15\nA,1000,deposit,5,2025-02-15", "a name of its own"),
        ("A,1000,deposit,5.475,2025-01-15", None),
        ("ZAAA,1000,,550,soon", None),
    ],
)
def test_a_deposits_faulty_terms_are_refused_and_a_stocks_are_not_read(tmp_path, rows, cure):
    (path := tmp_path / "held.csv").write_text(f"ticker,shares,kind,rate,maturity\n{rows}\n")
    refusals = read_books(path, "fund", 100, ReadOptions(date=START)).refusals
    assert cure in refusals["fund"] if cure else not refusals
