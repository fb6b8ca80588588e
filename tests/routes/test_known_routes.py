"""Orders of commands that are easy to get wrong, each with its right result."""

import polars as pl
import pytest

from tests.commands import open_commands
from tests.public_tables import differences, public_tables
from tests.routes.small_market import (
    DAYS,
    IHSG,
    QUOTES,
    RECENT,
    RENAME_DAY,
    RENAMES,
    RUPIAH_RATE,
    settings,
)

LATE_DAY, LAST_DAY = RECENT[14], RECENT[-1]
ON_TIME = QUOTES.filter(~pl.col("date").is_in([LATE_DAY, LAST_DAY]))


@pytest.fixture(scope="module")
def started(tmp_path_factory, empty_warehouse):
    with open_commands(tmp_path_factory.mktemp("started"), empty_warehouse) as commands:
        commands.configure(settings())
        commands.run(commands.write("prices.csv", ON_TIME), commands.write("IHSG.csv", IHSG))
    return commands.home.working


@pytest.fixture
def desk(tmp_path, started):
    """A home that has run up to the day before the last, and lacks one earlier day."""
    with open_commands(tmp_path, started) as commands:
        commands.configure(settings())
        yield commands


def hold(desk, *rows, header="date,ticker,lots"):
    desk.holdings(desk.write("fund.csv", "\n".join([header, *rows])), "fund", force=True)


def limit_weight(desk, bound):
    desk.configure(settings(more=f"[portfolios.fund.limits]\nweight = {bound}"))


def correct(desk, ticker, day, **columns):
    row = QUOTES.filter(ticker=ticker, date=day).with_columns(**columns)
    desk.run(desk.write(f"correction {desk.start().id}.csv", row))


def portfolio_tables(desk):
    return public_tables(desk.warehouse, "portfolio_")


def assert_same_tables(found, expected):
    assert {name: differences(found[name], table) for name, table in expected.items()} == (
        dict.fromkeys(expected, "")
    )


def test_a_sale_on_a_day_whose_prices_come_late_is_booked_once(desk):
    rows = f"{RECENT[10]},buy,ZAAA,1000", f"{LATE_DAY},sell,ZAAA,300"
    hold(desk, *rows, header="date,side,ticker,lots")
    desk.run(desk.write("late.csv", QUOTES.filter(date=LATE_DAY)))
    held = "SELECT as_of >= $day, list(DISTINCT shares) FROM portfolio_positions GROUP BY ALL"
    assert dict(desk.rows(held, day=LATE_DAY)) == {False: [100_000], True: [70_000]}


def test_a_past_breach_outlasts_a_wider_limit_and_a_correction(desk):
    limit_weight(desk, 0.25)
    hold(
        desk, f"{RECENT[4]},ZAAA,100000", f"{RECENT[4]},IDR,600000000", header="date,ticker,shares"
    )
    desk.run(as_of=RECENT[-3])
    breaches = "SELECT count(*), list(DISTINCT bound) FROM portfolio_limit_checks WHERE exceeded"
    assert desk.rows(breaches) == [(15, [0.25])]

    # A change of the settings applies from the newest day on.
    limit_weight(desk, 0.5)
    correct(desk, "ZCCC", DAYS[100], volume=pl.col("volume") * 2)
    assert desk.rows(breaches) == [(14, [0.25])]


def test_a_kind_that_is_taken_back_is_as_if_never_said(desk):
    header = "date,ticker,shares,price,kind"
    hold(desk, f"{RECENT[0]},ZAAA,1000,,", f"{RECENT[5]},ZAAA,2000,,", header=header)
    expected = portfolio_tables(desk)
    hold(desk, f"{RECENT[5]},ZAAA,2000,4000,fund", header=header)
    hold(desk, f"{RECENT[5]},ZAAA,2000,,", header=header)
    assert desk.value("SELECT max(outside_var_idr) FROM portfolio_ledger") == 0
    assert_same_tables(portfolio_tables(desk), expected)


def test_a_breach_dates_from_the_first_snapshot_that_is_left(desk):
    limit_weight(desk, 0.25)
    hold(desk, f"{RECENT[2]},ZAAA,100", f"{RECENT[6]},ZAAA,200")
    desk.remove_holdings("fund", RECENT[2])
    checks = "SELECT DISTINCT since, cause FROM portfolio_limit_checks WHERE exceeded"
    assert desk.rows(checks) == [(RECENT[6], "start")]


def test_a_rename_and_its_withdrawal_keep_every_backfilled_forecast(desk):
    desk.configure(settings().replace(f"first_run_days = {len(DAYS)}", "first_run_days = 10"))
    days = "SELECT DISTINCT as_of FROM var_history WHERE ticker = $ticker AND as_of < $day"
    expected = set(desk.rows(days, ticker="ZDDD", day=RENAME_DAY))
    assert len(expected) > 250
    renames = desk.write("renames.csv", RENAMES)
    desk.run(renames)
    assert set(desk.rows(days, ticker="ZREN", day=RENAME_DAY)) == expected
    desk.withdraw(renames)
    assert set(desk.rows(days, ticker="ZDDD", day=RENAME_DAY)) == expected


def test_the_alerts_of_a_wrong_close_are_closed_as_corrected(desk):
    hold(desk, f"{RECENT[0]},ZAAA,100")
    last = QUOTES.filter(date=LAST_DAY).with_columns(close="previous")
    fallen = pl.when(ticker="ZAAA").then((pl.col("close") * 0.085).round() * 10).otherwise("close")
    alerts = (
        "SELECT rule, closed_on IS NULL, message ILIKE '%corrected%' FROM alerts "
        "WHERE rule LIKE '%breach' AND subject IN ('ZAAA', 'fund') AND as_of = $day ORDER BY rule"
    )
    desk.run(desk.write("wrong.csv", last.with_columns(close=fallen)))
    assert desk.rows(alerts, day=LAST_DAY) == [
        ("breach", True, False),
        ("portfolio_breach", True, False),
    ]
    desk.run(desk.write("right.csv", last))
    assert desk.rows(alerts, day=LAST_DAY) == [
        ("breach", False, True),
        ("portfolio_breach", False, True),
    ]


def test_a_disabled_model_is_not_shown_as_current(desk, tmp_path, empty_warehouse):
    desk.configure(without := settings(disabled=["ewma"]))
    correct(desk, "ZAAA", RECENT[-3], close=pl.col("close") + 20)
    assert desk.rows("SELECT DISTINCT model FROM latest_risk ORDER BY 1") == [
        ("calibrated",),
        ("historical",),
    ]
    with open_commands(tmp_path / "fresh", empty_warehouse) as fresh:
        fresh.configure(without)
        correction = next(desk.home.root.glob("correction*"))
        fresh.ingest(fresh.write("prices.csv", ON_TIME), fresh.write("IHSG.csv", IHSG))
        fresh.run(correction)
        ranks = "SELECT ticker, model, measure, confidence, confidence_set_p FROM backtests"
        ranks += " WHERE confidence_set_p IS NOT NULL ORDER BY ALL"
        assert desk.rows(ranks) == fresh.rows(ranks) != []


def test_a_factor_that_no_portfolio_uses_values_no_ledger_again(desk):
    hold(desk, f"{RECENT[0]},ZAAA,100")
    assert desk.last_run.counts["portfolio_days"] > 0
    desk.run(desk.write("EURIDR.csv", RUPIAH_RATE))
    assert desk.value("SELECT count(*) FROM factors WHERE name = 'EURIDR'") == len(DAYS)
    assert desk.last_run.counts["portfolio_days"] == 0


def test_an_old_correction_keeps_only_the_reported_rows_that_changed(desk):
    """benchmarks/books.py has its time, memory and size with 400 accounts."""
    hold(desk, f"{RECENT[0]},ZAAA,100")
    before = portfolio_tables(desk)
    correct(desk, "ZAAA", RECENT[5], close=pl.col("close") + 10)
    ledger = portfolio_tables(desk)["portfolio_ledger"]
    moved = before["portfolio_ledger"].join(ledger, ledger.columns, "anti", nulls_equal=True)
    kept = desk.rows(
        "SELECT as_of, (content->>'value_idr')::BIGINT FROM superseded_portfolio_rows "
        "WHERE kind LIKE '%ledger' ORDER BY 1"
    )
    assert kept == moved.sort("as_of").select("as_of", "value_idr").rows()
    assert 0 < len(kept) <= 2


def test_a_section_with_only_a_confidence_takes_a_log(desk):
    desk.configure(settings(more="[portfolios.fund]\nconfidence = 0.99"))
    desk.run()
    hold(desk, f"{RECENT[0]},buy,ZAAA,10", header="date,side,ticker,lots")
    assert desk.rows("SELECT kind, confidence::DOUBLE FROM portfolios") == [("holdings", 0.99)]
    assert desk.rows("SELECT DISTINCT ticker, shares FROM portfolio_positions") == [("ZAAA", 1000)]
