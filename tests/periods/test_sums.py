"""Over random periods of the back office's accounts, the parts add up to the whole."""

from collections import Counter
from datetime import timedelta
from random import Random
from unittest.mock import patch

import pytest

from riskbooks import evening
from riskbooks.measures.active_risk import ACTIVE_RISK
from riskbooks.measures.risk import RISK
from riskbooks.measures.var_changes import VAR_CHANGES
from tests.back_office.account import Account
from tests.back_office.market import DAYS, as_csv, make_market
from tests.commands import open_commands

SEED, ACCOUNTS = 3, 6
_random = Random(SEED)
PERIODS = [sorted(_random.sample(DAYS[20:], 3)) for _ in range(5)] + [(DAYS[0], DAYS[99], DAYS[-1])]
"""The first day, a day on which the period is cut in two, and the last day."""
periods = pytest.mark.parametrize(("first", "cut", "last"), PERIODS, ids=str)


@pytest.fixture(scope="module")
def office(tmp_path_factory, empty_warehouse):
    market = make_market(SEED)
    accounts = [Account(market, f"A{number}", SEED) for number in range(ACCOUNTS)]
    tickers = sorted({quote["ticker"] for quote in market.quotes})
    sectors = [{"ticker": t, "sector": f"Sector {at % 4}"} for at, t in enumerate(tickers[1:])]
    with open_commands(tmp_path_factory.mktemp("office"), empty_warehouse) as commands:
        commands.configure("[portfolios]\n")
        files = market.files() | {"listings.csv": as_csv(sectors)}
        assert not commands.ingest(*(commands.write(*file) for file in files.items())).unreadable
        log = [entry.row() for account in accounts for entry in account.log]
        statements = [row for account in accounts for row in account.statements]
        # A year of the other measures would only take time.
        loads = ("log", log, ()), ("statements", statements, (ACTIVE_RISK,))
        for name, rows, measures in loads:
            with patch.object(evening, "MEASURES", measures):
                path = commands.write(f"{name}.csv", as_csv(rows))
                assert not commands.holdings(path, force=True).refusals
        yield commands, accounts


def by_name(commands, query, first, last):
    return dict(commands.rows(query, first=first, last=last))


def returns(commands, series, first, last):
    source = f"performance_between($first, $last) WHERE series = '{series}'"
    return by_name(commands, f"SELECT portfolio, total_return FROM {source}", first, last)


@periods
def test_the_stocks_rupiah_add_up_to_the_back_offices_gain(office, first, cut, last):
    commands, accounts = office
    expected = {}
    for account in accounts:
        before = [close.value for close in account.closes if close.day < first]
        within = [close for close in account.closes if first <= close.day <= last]
        flows = sum(close.flow for close in within)
        expected[account.name] = within[-1].value - (before[-1] if before else 0) - flows
    query = "SELECT portfolio, sum(pnl_idr) FROM pnl_between($first, $last) GROUP BY ALL"
    assert by_name(commands, query, first, last) == expected


@periods
def test_the_contributions_add_up_to_the_return(office, first, cut, last):
    query = "SELECT portfolio, sum(contribution) FROM pnl_between($first, $last) GROUP BY ALL"
    expected = returns(office[0], "portfolio", first, last)
    assert len(expected) == ACCOUNTS
    assert by_name(office[0], query, first, last) == pytest.approx(expected, rel=0, abs=1e-9)


@periods
def test_the_effects_add_up_to_the_return_above_the_benchmark(office, first, cut, last):
    own, index = (returns(office[0], series, first, last) for series in ("portfolio", "benchmark"))
    query = (
        "SELECT portfolio, sum(allocation + selection) FROM attribution_between($first, $last) "
        "GROUP BY ALL"
    )
    expected = {name: own[name] - index[name] for name in own}
    assert by_name(office[0], query, first, last) == pytest.approx(expected, rel=0, abs=1e-9)


@periods
def test_two_adjoining_periods_link_to_the_whole(office, first, cut, last):
    commands, spans = office[0], [(first, cut), (cut + timedelta(days=1), last), (first, last)]
    for series in ("portfolio", "benchmark"):
        early, late, whole = (returns(commands, series, *span) for span in spans)
        linked = {name: (1 + early[name]) * (1 + late[name]) - 1 for name in whole}
        assert linked == pytest.approx(whole, rel=0, abs=1e-9)
    query = "SELECT portfolio || ticker, pnl_idr FROM pnl_between($first, $last)"
    early, late, whole = (Counter(by_name(commands, query, *span)) for span in spans)
    early.update(late)
    assert early == whole


@pytest.mark.long
def test_the_steps_add_up_to_each_days_change_in_var(office):
    with patch.object(evening, "MEASURES", (VAR_CHANGES, RISK)):
        office[0].update_portfolios()
    days, wrong, by_trades, idle = office[0].rows(
        """
        SELECT count(*),
            count(*) FILTER (change IS DISTINCT FROM
                trades_idr + prices_idr + volatility_idr + correlation_idr),
            count(*) FILTER (trades_idr <> 0),
            count(*) FILTER (trades_idr <> 0 AND (portfolio, as_of) NOT IN (
                SELECT (portfolio, as_of) FROM portfolio_postings
                WHERE cause IN ('buy', 'sell', 'exercise', 'transfer')))
        FROM (
            SELECT *, coalesce(var_idr, 0) - coalesce(lag(var_idr) OVER days, 0) AS change
            FROM portfolio_history
            WINDOW days AS (PARTITION BY portfolio, confidence ORDER BY as_of)
        ) FULL JOIN portfolio_var_changes USING (portfolio, as_of, confidence)
        """
    )[0]
    assert (wrong, idle) == (0, 0)
    assert days > by_trades > 100


def test_the_benchmarks_return_is_that_of_the_active_risk(office):
    [(days, gap)] = office[0].rows(
        "SELECT count(*), max(abs(exp(log_return) - 1 - benchmark_return)) "
        "FROM portfolio_growth JOIN portfolio_active_risk USING (portfolio, as_of) "
        "WHERE series = 'benchmark' AND benchmark_return IS NOT NULL"
    )
    assert days > 1000 and gap < 1e-11
