"""Logs and statements as back offices keep them, each with the result that a custodian gives.

The market stands still in October 2024, but for the steps in `STOCKS`.
"""

from dataclasses import dataclass, field
from datetime import date

import polars as pl
import pytest

from schemas.calendar import Calendar
from schemas.errors import InputError
from tests.commands import open_commands

DAYS = Calendar().trading_days(date(2024, 10, 1), date(2024, 11, 8))
EX_DATE = date(2024, 10, 10)
STOCKS = {  # the close before and from a day, that day's reference price, and the shares' growth
    "ZAAA": (1000, date(2024, 10, 8), 1100, 1000, 1),
    "ZDIV": (2000, EX_DATE, 1900, 2000, 1),
    "ZOWE": (940, date(2024, 10, 25), 900, 940, 1),
    "ZRIG": (1000, EX_DATE, 750, 750, 2),
    "ZBON": (1200, EX_DATE, 1000, 1000, 1.2),
    "ZOLD": (500, EX_DATE, None, None, 1),
    "ZNEW": (2000, EX_DATE, 2000, 2000, 1.25),
    "ZPAR": (3000, EX_DATE, 2400, 3000, 1),
    "ZKID": (None, EX_DATE, 600, 600, 1),
    "ZSUS": (1000, EX_DATE, 1000, 1000, 1),
}
DIVIDENDS = """\
ticker,ex_date,dividend,payment_date
ZDIV,2024-10-10,100,2024-11-05
ZOWE,2024-10-25,40,2024-11-15
"""
ACTIONS = """\
date,ticker,kind,old,new,price,new_ticker,last_date
2024-10-10,ZRIG,rights,1,1,500,,2024-10-22
2024-10-10,ZBON,bonus,5,1,,,
2024-10-10,ZOLD,merger,4,1,,ZNEW,
2024-10-10,ZPAR,spin_off,1,1,,ZKID,
"""
MERGERS = "old_ticker,new_ticker,date,ratio\nZOLD,ZNEW,2024-10-10,0.25\n"
LOG_HEADER = "account,date,side,ticker,shares,price,fee,amount"
STATEMENT_HEADER = "account,date,ticker,shares,price,kind"


@dataclass(frozen=True)
class Case:
    """An account's rows, which begin with a day of 2024, and its figures on the last day."""

    log: str = ""
    statements: str = ""
    units: dict = field(default_factory=dict)
    cash: int = 0
    value: int | None = None
    total_return: float = 0
    breaks: tuple = ()


def bought(ticker, shares, price, paid_in=None):
    deposit = f"10-02,deposit,,,,,{paid_in or shares * price}"
    return f"{deposit} | 10-02,buy,{ticker},{shares},{price},0,"


RIGHTS, BONUS = bought("ZRIG", 10000, 1000), bought("ZBON", 10000, 1200)
TAKEN_UP = bought("ZRIG", 10000, 1000, paid_in=15_000_000)
SUSPENDED = bought("ZSUS", 10000, 1000, paid_in=20_000_000)
ALSO_WITHOUT_A_LIST = {
    "rights_bought": Case(
        f"{TAKEN_UP} | 10-17,buy,ZRIG,10000,500,0,", units={"ZRIG": 20000}, value=15_000_000
    ),
    "rights_exercised": Case(
        f"{TAKEN_UP} | 10-17,exercise,ZRIG-R,10000,500,,", units={"ZRIG": 20000}, value=15_000_000
    ),
    "rights_stated": Case(
        f"{TAKEN_UP} | 10-17,buy,ZRIG,10000,500,0,",
        "10-31,ZRIG,20000,, | 10-31,IDR,0,,",
        units={"ZRIG": 20000},
    ),
    "rights_only_stated": Case(
        TAKEN_UP, "10-18,ZRIG,20000,, | 10-18,IDR,0,,", units={"ZRIG": 20000}
    ),
    "rights_sold": Case(
        f"{RIGHTS} | 10-17,sell,ZRIG-R,10000,250,0,", units={"ZRIG": 10000}, cash=2_500_000
    ),
    "rights_lapsed": Case(
        f"{RIGHTS} | 10-22,write off,ZRIG-R,10000,,, | 10-28,sell,ZRIG,10000,750,0,",
        cash=7_500_000,
        total_return=-0.25,
    ),
    "rights_silent": Case(RIGHTS, units={"ZRIG": 10000}, cash=2_500_000),
    "bonus_price_zero": Case(f"{BONUS} | 10-24,buy,ZBON,2000,0,0,", units={"ZBON": 12000}),
    "bonus_no_price": Case(f"{BONUS} | 10-24,buy,ZBON,2000,,0,0", units={"ZBON": 12000}),
    "bonus_entry": Case(f"{BONUS} | 10-24,bonus,ZBON,2000,,,", units={"ZBON": 12000}),
    "merger": Case(bought("ZOLD", 10000, 500), units={"ZNEW": 2500}, value=5_000_000),
}
CASES = ALSO_WITHOUT_A_LIST | {
    "spin_off_log": Case(
        bought("ZPAR", 1000, 3000) + " | 10-10,buy,ZKID,1000,0,0,",
        units={"ZPAR": 1000, "ZKID": 1000},
        value=3_000_000,
    ),
    "spin_off_stated": Case(
        statements="10-02,ZPAR,1000,, | 10-10,ZPAR,1000,, | 10-10,ZKID,1000,,",
        units={"ZPAR": 1000, "ZKID": 1000},
        value=3_000_000,
    ),
    "transfer": Case("10-02,transfer in,ZAAA,1000,,,", units={"ZAAA": 1000}, total_return=0.1),
    "round_trip": Case(
        "10-02,buy,ZSUS,200,1000,0, | 10-03,buy,ZAAA,100000,990,0, | 10-03,sell,ZAAA,100000,980,0,",
        units={"ZSUS": 200},
        total_return=-1_000_000 / 99_200_000,
    ),
    "round_trip_only": Case(
        "10-02,buy,ZAAA,1000,990,1485, | 10-02,sell,ZAAA,1000,1020,2550,",
        total_return=(30_000 - 1485 - 2550) / 991_485,
    ),
    "deposit_and_fee": Case(
        "10-02,deposit,,,,,10000 | 10-04,deposit,,,,,100000000 | 10-04,fee,,,,,6500",
        cash=100_003_500,
        total_return=-6500 / 100_010_000,
    ),
    "deposit_and_purchase": Case(
        "10-02,deposit,,,,,100000 | 10-04,deposit,,,,,100000000 | 10-04,buy,ZAAA,99000,,148500,",
        units={"ZAAA": 99000},
        cash=951_500,
        total_return=109_851_500 / 100_100_000 - 1,
    ),
    "first_day": Case(
        "10-02,deposit,,,,,10000000 | 10-02,buy,ZAAA,9000,1040,14040,",
        units={"ZAAA": 9000},
        cash=625_960,
        total_return=0.052596,
    ),
    "fee_refund": Case(
        "10-02,deposit,,,,,20000000 | 10-03,fee,,,,,100000 | 10-04,fee,,,,,-100000",
        cash=20_000_000,
    ),
    "net_amount": Case(
        "10-02,deposit,,,,,10000000 | 10-02,buy,ZSUS,1000,1000,,1001500",
        units={"ZSUS": 1000},
        cash=8_998_500,
        total_return=-0.00015,
    ),
    "weekend": Case(
        "10-05,deposit,,,,,10000000 | 10-06,buy,ZSUS,1000,1000,0,",
        units={"ZSUS": 1000},
        cash=9_000_000,
    ),
    "fund_units": Case(
        statements="10-02,DANA UJI,10.4,150000,fund", units={"DANA UJI": 10.4}, value=1_560_000
    ),
    "net_dividend": Case(
        bought("ZDIV", 10000, 2000) + " | 11-05,dividend,ZDIV,,,,900000",
        units={"ZDIV": 10000},
        cash=900_000,
        value=19_900_000,
        total_return=-0.005,
    ),
    "early_dividend": Case(
        f"{bought('ZDIV', 10000, 2000)} | {bought('ZOWE', 10000, 940)} | "
        "10-21,dividend,ZDIV,,,,1000000",
        "10-31,ZDIV,10000,, | 10-31,ZOWE,10000,, | 10-31,IDR,1000000,,",
        units={"ZDIV": 10000, "ZOWE": 10000},
        cash=1_000_000,
        value=29_400_000,
    ),
    "early_dividend_only_stated": Case(
        bought("ZDIV", 10000, 2000),
        "10-31,ZDIV,10000,, | 10-31,IDR,1000000,,",
        units={"ZDIV": 10000},
        cash=1_000_000,
        value=20_000_000,
    ),
    "half_is_missing": Case(
        SUSPENDED,
        "10-31,IDR,10000000,,",
        cash=10_000_000,
        breaks=((date(2024, 10, 31), "ZSUS", 10000, 0, 10_000_000),),
    ),
    "written_off": Case(
        f"{SUSPENDED} | 10-30,write off,ZSUS,10000,,,",
        "10-31,IDR,10000000,,",
        cash=10_000_000,
        total_return=-0.5,
    ),
}


def quotes():
    rows = []
    for ticker, (before, day_of_step, after, reference, growth) in STOCKS.items():
        for day in DAYS:
            close, shares = (before, 1e9) if day < day_of_step else (after, 1e9 * growth)
            if close:
                previous = reference if day == day_of_step else close
                high, low = max(previous, close) + 50, min(previous, close) - 50
                volume = 0 if ticker == "ZSUS" and day >= EX_DATE else 5e6 + 100 * len(rows)
                rows.append((day, ticker, previous, high, low, close, volume, shares, shares))
    columns = "date ticker previous high low close volume listed_shares weight_for_index"
    return pl.DataFrame(rows, columns.split(), orient="row", infer_schema_length=None)


def load_cases(commands, cases, events):
    commands.configure("[portfolios]\n")
    files = {"prices.csv": quotes(), "dividends.csv": DIVIDENDS, "events.csv": events}
    assert not commands.ingest(*(commands.write(*file) for file in files.items())).unreadable
    for part, header in {"log": LOG_HEADER, "statements": STATEMENT_HEADER}.items():
        rows = [
            f"{name},2024-{row}"
            for name, case in cases.items()
            for row in filter(None, getattr(case, part).split(" | "))
        ]
        assert not commands.holdings(
            commands.write(f"{part}.csv", "\n".join([header, *rows]))
        ).refusals
    return commands


@pytest.fixture(scope="module")
def listed(tmp_path_factory, empty_warehouse):
    with open_commands(tmp_path_factory.mktemp("listed"), empty_warehouse) as commands:
        yield load_cases(commands, CASES, ACTIONS)


@pytest.fixture(scope="module")
def unlisted(tmp_path_factory, empty_warehouse):
    """No list gives the rights and the bonus, and the merger is a rename with a ratio."""
    with open_commands(tmp_path_factory.mktemp("unlisted"), empty_warehouse) as commands:
        yield load_cases(commands, ALSO_WITHOUT_A_LIST, MERGERS)


def units_of(commands, name):
    query = "SELECT ticker, units::DOUBLE FROM portfolio_positions WHERE portfolio = $name"
    return dict(commands.rows(f"{query} AND as_of = $day", name=name, day=DAYS[-1]))


def ledger_of(commands, name, figure):
    query = f"SELECT {figure} FROM portfolio_ledger WHERE portfolio = $name"
    return commands.value(query, name=name)


def assert_right(commands, name):
    case = CASES[name]
    assert units_of(commands, name) == case.units
    assert ledger_of(commands, name, "arg_max(cash_idr, as_of)") == case.cash
    assert case.value in (None, ledger_of(commands, name, "arg_max(value_idr, as_of)"))
    total_return = ledger_of(commands, name, "exp(coalesce(sum(log_return), 0)) - 1")
    assert total_return == pytest.approx(case.total_return, rel=2e-3, abs=1e-9)
    assert list(case.breaks) == commands.rows(
        "SELECT as_of, ticker, ledger_units, stated_units, abs(value_idr) FROM portfolio_breaks "
        "WHERE portfolio = $name",
        name=name,
    )


@pytest.mark.parametrize("name", CASES)
def test_the_ledger_gives_the_custodians_figures(listed, name):
    assert_right(listed, name)


@pytest.mark.long
@pytest.mark.parametrize("name", ALSO_WITHOUT_A_LIST)
def test_the_exchanges_own_file_gives_the_same_terms(unlisted, name):
    assert_right(unlisted, name)


@pytest.mark.parametrize("warehouse", ["listed", "unlisted"])
def test_only_an_assumed_sale_of_rights_raises_an_alert(request, warehouse):
    about_rights = "SELECT DISTINCT portfolio FROM portfolio_alerts WHERE message LIKE '%ZRIG-R%'"
    assert request.getfixturevalue(warehouse).rows(about_rights) == [("rights_silent",)]


@pytest.mark.parametrize("warehouse", ["listed", "unlisted"])
def test_a_merged_stock_keeps_its_own_history(request, warehouse):
    closes = "SELECT DISTINCT ticker, close FROM prices WHERE ticker IN ('ZOLD', 'ZNEW')"
    assert dict(request.getfixturevalue(warehouse).rows(closes)) == {"ZOLD": 500, "ZNEW": 2000}


def test_only_a_break_raises_the_alert_unreconciled(listed):
    alerted = "SELECT DISTINCT portfolio FROM portfolio_alerts WHERE rule = 'unreconciled'"
    assert listed.rows(alerted) == [("half_is_missing",)]
    assert ledger_of(listed, "half_is_missing", "sum(unexplained_idr)") == -10_000_000


def test_shares_from_another_broker_are_a_flow(listed):
    assert ledger_of(listed, "transfer", "sum(flow_idr)") == 1_000_000


def test_an_entry_on_a_weekend_counts_from_monday(listed):
    assert ledger_of(listed, "weekend", "min(as_of)") == date(2024, 10, 7)


def test_a_second_file_adds_to_a_days_entries_once(listed):
    trades = "split,2024-10-02,deposit,,,,,10000000\nsplit,2024-10-03,buy,ZAAA,5000,1000,0,"
    listed.holdings(listed.write("trades.csv", f"{LOG_HEADER}\n{trades}"))
    cash = listed.write("cash.csv", f"{LOG_HEADER}\nsplit,2024-10-03,deposit,,,,,2000000")
    for _ in range(2):
        listed.holdings(cash, add=True)
        assert units_of(listed, "split") == {"ZAAA": 5000}
        assert ledger_of(listed, "split", "arg_max(cash_idr, as_of)") == 7_000_000
    assert "already" in " ".join(listed.last_run.notes)


def test_costs_count_under_any_heading(listed):
    log = """\
date,account,side,ticker,lots,price,commission,vat,levy,sales tax,net amount
2024-10-02,taxed,buy,ZAAA,200,1000,20000,2200,8600,0,20030800
2024-10-08,taxed,sell,ZAAA,100,1100,11000,1210,4730,11000,10972060
"""
    listed.holdings(listed.write("taxed.csv", log))
    assert ledger_of(listed, "taxed", "list(fees_idr ORDER BY as_of) FILTER (fees_idr > 0)") == [
        30_800,
        27_940,
    ]


@pytest.mark.parametrize(
    ("text", "day", "units"),
    [
        (
            "Symbol;Available Lot;Average Price\nZAAA;15;1,087.5\nZNEW;1,020;1,975.25\n",
            DAYS[-1],
            {"ZAAA": 1500, "ZNEW": 102_000},
        ),
        (
            "Tgl Transaksi;Kode;B/S;Lot\n15/10/2024;ZAAA;B;40\n22/10/2024;ZAAA;S;15\n",
            None,
            {"ZAAA": 2500},
        ),
    ],
)
def test_usual_headings_are_read(listed, text, day, units):
    name = text[:3]
    listed.holdings(listed.write("broker.csv", text), name, day)
    assert units_of(listed, name) == units


def test_a_quantity_without_a_unit_is_asked_about(listed):
    path = listed.write("unit.csv", "date,ticker,side,qty,price\n2024-10-03,ZAAA,BUY,300,1000\n")
    with pytest.raises(InputError, match=r"(?is)qty.*(lots.*shares|shares.*lots)"):
        listed.holdings(path, "unit")


def test_a_rename_onto_a_code_that_traded_on_the_same_days_is_refused(tmp_path, empty_warehouse):
    with open_commands(tmp_path, empty_warehouse) as commands:
        commands.ingest(commands.write("prices.csv", quotes()))
        rename = "old_ticker,new_ticker,date\nZOLD,ZNEW,2024-10-10\n"
        report = commands.ingest(commands.write("renames.csv", rename))
        assert report.unreadable or commands.rows("FROM quarantine")
        assert not commands.rows("FROM stock_facts WHERE fact = 'renamed_to'")
        assert commands.value("SELECT count(*) FROM prices WHERE ticker = 'ZOLD'") == 7


def test_closes_adjusted_for_an_unstated_split_give_no_gain(listed):
    bars = pl.DataFrame({"Date": DAYS, "High": 1010, "Low": 990, "Close": 1000, "Adj Close": 1000})
    listed.ingest(
        listed.write("ZADJ.csv", bars.with_columns(Volume=pl.int_range(pl.len()) + 10**6))
    )
    rows = f"{bought('ZADJ', 1000, 2000)} | 10-08,sell,ZADJ,1000,2000,0,".split(" | ")
    path = listed.write(
        "early.csv", "\n".join([LOG_HEADER, *(f"early,2024-{row}" for row in rows)])
    )
    try:
        listed.holdings(path)
    except InputError as refusal:
        assert "split" in str(refusal)
    else:
        assert ledger_of(listed, "early", "coalesce(max(abs(log_return)), 0)") == 0
