"""The ledger agrees with a back office that shares no code with it."""

from collections import defaultdict
from random import Random

import polars as pl
import pytest

from schemas.errors import InputError
from tests.back_office.account import Account
from tests.back_office.market import DAYS, as_csv, make_market
from tests.back_office.mistakes import make_mistake
from tests.commands import open_commands
from tests.public_tables import differences, public_tables

SETTINGS = "[portfolios]\n"
LEDGER = "SELECT portfolio, as_of, cash_idr, value_idr, flow_idr FROM portfolio_ledger"
UNITS = "SELECT portfolio, as_of, ticker, units::DOUBLE AS units FROM portfolio_positions"
BREAKS = (
    "SELECT portfolio, as_of, ticker, (stated_units - ledger_units)::DOUBLE FROM portfolio_breaks"
)


@pytest.fixture
def ledgers_only(monkeypatch):
    """Measuring risk takes most of the time, and the back office has no figure for it."""
    monkeypatch.setattr("riskbooks.evening.MEASURES", ())


def accounts_of(market, seed, count):
    return [Account(market, f"A{number:04d}", seed) for number in range(count)]


def load(commands, name, rows, **options):
    loaded = commands.holdings(commands.write(name, as_csv(rows)), force=True, **options)
    assert not loaded.refusals


def load_all(commands, market, log, statements):
    commands.configure(SETTINGS)
    report = commands.ingest(*(commands.write(*file) for file in market.files().items()))
    assert not report.unreadable
    assert not commands.rows("FROM quarantine")
    load(commands, "log.csv", [entry.row() for entry in log])
    load(commands, "statements.csv", statements)


def assert_agrees(commands, accounts):
    """Units, cash, value and flows agree on every day, and there is no break."""
    closes = [(account.name, close) for account in accounts for close in account.closes]
    truths = {
        LEDGER: [(name, close.day, close.cash, close.value, close.flow) for name, close in closes],
        UNITS: [
            (name, close.day, ticker, float(units))
            for name, close in closes
            for ticker, units in close.units.items()
        ],
    }
    for query, rows in truths.items():
        found = commands.warehouse.frame(query).filter(
            pl.col("portfolio").is_in([account.name for account in accounts])
        )
        true = pl.DataFrame(rows, found.schema, orient="row")
        assert not (text := differences(found, true, tolerance=0)), text
    names = {account.name for account in accounts}
    assert [row for row in commands.rows(BREAKS) if row[0] in names] == []


def check_logs(commands, seed, count, mistaken):
    """Load whole logs, and logs with one mistake each. Then mend those."""
    market, random = make_market(seed, bonds=True), Random(seed)
    accounts = accounts_of(market, seed, count + mistaken)
    sound, faulty = accounts[:count], accounts[count:]
    mistakes = {account.name: make_mistake(market, account, random) for account in faulty}
    log = [entry for account in sound for entry in account.log]
    for account in faulty:
        mistake = mistakes[account.name]
        written = (mistake.written if entry is mistake.right else entry for entry in account.log)
        log += filter(None, written)
    load_all(commands, market, log, [row for account in accounts for row in account.statements])
    assert_agrees(commands, sound)

    assert sorted(commands.rows(BREAKS)) == sorted(
        (name, mistake.statement, ticker, size)
        for name, mistake in mistakes.items()
        for ticker, size in mistake.differences.items()
    )
    alerted = commands.rows("SELECT portfolio FROM portfolio_alerts WHERE rule = 'unreconciled'")
    assert {name for (name,) in alerted} == mistakes.keys()

    left_out = [mistake.right.row() for mistake in mistakes.values() if not mistake.written]
    load(commands, "left_out.csv", left_out, add=True)
    typed_again = [
        entry.row()
        for account in faulty
        for entry in account.log
        if mistakes[account.name].written and entry.date == mistakes[account.name].right.date
    ]
    load(commands, "typed_again.csv", typed_again)
    assert_agrees(commands, faulty)


def check_any_order(folder, working, seed, count, parts):
    """Each kind of file is cut into `parts` periods, and a log also into trades and cash."""
    market, random = make_market(seed, bonds=True), Random(seed)
    accounts = accounts_of(market, seed, count)
    log = [entry for account in accounts for entry in account.log]
    statements = [row for account in accounts for row in account.statements]
    with open_commands(folder / "at once", working) as commands:
        load_all(commands, market, log, statements)
        expected = public_tables(commands.warehouse, "portfolio")

    cuts, pieces = random.sample(DAYS[20:], parts - 1), defaultdict(list)
    dated = [("prices", row) for row in market.quotes] + [("statements", row) for row in statements]
    dated += [("trades" if entry.ticker else "cash", entry.row()) for entry in log]
    for kind, row in dated:
        pieces[f"{kind}-{sum(cut <= row['date'] for cut in cuts)}.csv"].append(row)
    files = market.files() | {name: as_csv(rows) for name, rows in pieces.items()}
    del files["prices.csv"]
    with open_commands(folder / "in pieces", working) as commands:
        commands.configure(SETTINGS)
        order = random.sample(sorted(files), len(files))
        too_early = [name for name in order if not is_taken(commands, name, files[name])]
        assert all(is_taken(commands, name, files[name]) for name in too_early)
        commands.update_portfolios()
        assert_agrees(commands, accounts)
        found = public_tables(commands.warehouse, "portfolio")
    for name, table in expected.items():
        assert not (text := differences(found[name], table)), f"{name}, after {order}: {text}"


def is_taken(commands, name, text):
    """Holdings that come before their stocks' prices are refused, and must be loaded again."""
    path = commands.write(name, text)
    if not name.startswith(("statements", "trades", "cash")):
        assert not commands.ingest(path).unreadable
        commands.update_portfolios()
        return True
    try:
        is_log = not name.startswith("statements")
        return not commands.holdings(path, force=True, add=is_log).refusals
    except InputError:
        return False


@pytest.mark.usefixtures("ledgers_only")
def test_whole_logs_agree_and_a_mistake_gives_a_break_of_its_size(tmp_path, empty_warehouse):
    with open_commands(tmp_path, empty_warehouse) as commands:
        check_logs(commands, seed=0, count=25, mistaken=12)


@pytest.mark.usefixtures("ledgers_only")
def test_a_banks_interest_is_not_taken_for_a_coupon_of_about_its_size(tmp_path, empty_warehouse):
    """FR0901 pays Rp331,250 on Rp10 million of par on 15 February, or Rp298,125 after tax."""
    log = ["account,date,side,ticker,shares,amount"]
    for name, amount in {"bank": 280_000, "coupon": 298_125}.items():
        rows = (
            "01-10,deposit,,,20000000",
            "01-10,buy,FR0901,10000000,",
            f"02-20,interest,,,{amount}",
        )
        log += (f"{name},2024-{row}" for row in rows)
    with open_commands(tmp_path, empty_warehouse) as commands:
        commands.configure(SETTINGS)
        files = make_market(0, bonds=True).files()
        commands.ingest(*(commands.write(*file) for file in files.items()))
        commands.holdings(commands.write("log.csv", "\n".join(log)))
        received = commands.rows(
            "SELECT portfolio, sum(cash_idr) FROM portfolio_postings "
            "WHERE month(as_of) = 2 GROUP BY ALL"
        )
    assert dict(received) == {"bank": 331_250 + 280_000, "coupon": 298_125}


@pytest.mark.usefixtures("ledgers_only")
def test_files_in_any_order_give_the_same_tables(tmp_path, empty_warehouse):
    check_any_order(tmp_path, empty_warehouse, seed=0, count=3, parts=2)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(1, 11))
@pytest.mark.usefixtures("ledgers_only")
def test_ten_thousand_years_agree(tmp_path, empty_warehouse, seed):
    with open_commands(tmp_path / "logs", empty_warehouse) as commands:
        check_logs(commands, seed, count=900, mistaken=100)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(1, 4))
def test_files_in_any_order_give_the_same_risk_too(tmp_path, empty_warehouse, seed):
    check_any_order(tmp_path, empty_warehouse, seed, count=30, parts=3)
