"""Managed portfolios on the whole exchange, with dividends and after costs, beside skfolio's."""

from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import cvxpy as cp
import numpy as np
import polars as pl
from skfolio.moments import EmpiricalCovariance, EWCovariance, LedoitWolf
from skfolio.optimization import MeanRisk
from skfolio.prior import EmpiricalPrior

from benchmarks.harness import IDXRISK, best_seconds, figure, heading, measure_process, options
from idxrisk.demo.downloads import write_market
from riskbooks.costs import Costs
from riskbooks.market import Market
from riskbooks.rebalancing.universe import choose_universe
from riskmath.arrays import Floats
from riskmath.portfolios.constraints import Constraints
from riskmath.portfolios.expected_returns import YEAR
from riskmath.portfolios.frontier import efficient_frontier
from riskmath.portfolios.problem import Problem
from schemas.home import Home
from schemas.settings.portfolios import Portfolio
from tasks.ingest.from_paths import ingest_files
from tasks.portfolios.market import open_market
from tasks.portfolios.update import update_portfolios
from tasks.returns import update_returns
from tasks.run import start_run
from warehouse.connection import Warehouse
from warehouse.reader import open_snapshot

START, QUICK_START = date(2021, 1, 4), date(2024, 10, 1)
OTHER_STARTS = date(2021, 3, 15), date(2022, 1, 3), date(2023, 1, 2)
VARIANTS = {
    "large": "capital_idr = 100_000_000_000",
    "stocks_30": "stocks = 30",
    "stocks_60": "stocks = 60",
    "tracking": "schedule = 'monthly'\nlimits = {tracking_error = 0.03}",
    "min_es": "objective = 'min_es'",
    "relative_var": "objective = 'relative_var'",
}
PEERS = {
    "sample": EmpiricalCovariance,
    "Ledoit-Wolf": LedoitWolf,
    "exponentially weighted": EWCovariance,
}
PEER_DAYS = 500


def load(home: Home, data: Path) -> None:
    """The listings' boards are left out. They are those of 2025, and would tell the replay which
    stocks were going to collapse."""
    listings = home.root / "listings.csv"
    pl.read_csv(data / "listings.csv").drop("board").write_csv(listings)
    files = data / "exchange.parquet", data / "dividends.csv", data / "factors" / "IHSG.csv"
    with start_run(home, "benchmark") as run:
        ingest_files(run, [str(path) for path in (*files, listings)])
        update_returns(run)


def replay(home: Home, sections: dict[str, str], start: date) -> None:
    text = "".join(f"[portfolios.{name}]\n{lines}\n" for name, lines in sections.items())
    home.settings_file.write_text(text)
    with start_run(home, "benchmark") as run:
        update_portfolios(run, start=start)
        for name in sections:
            report(run.warehouse, name, start)


def report(warehouse: Warehouse, name: str, start: date) -> None:
    heading(f"`{name}` from {start}")
    rows = warehouse.frame("FROM portfolio_performance WHERE portfolio = $name", name=name)
    own, index = (
        rows.row(by_predicate=pl.col("series") == s, named=True) for s in ("portfolio", "IHSG")
    )
    is_default = name == "default" or name.startswith("stocks")
    for column, label, most in (
        ("annual_volatility", "Volatility", 12),
        ("max_drawdown", "Largest fall", 20),
        ("total_return", "Return", None),
    ):
        figure(label, 100 * own[column], "%", at_most=most if is_default else None)
        figure(f"{label} of IHSG, which has no dividends", 100 * index[column], "%")
    figure(
        "Turnover a year",
        own["annual_turnover"],
        at_most=1.5 if is_default or name == "large" else None,
    )
    figure("Costs a year", 100 * own["annual_cost"], "%")
    if name in ("tracking", "relative_var"):
        realised = warehouse.scalar(
            "SELECT 100 * stddev_samp(portfolio - ihsg) * sqrt($year) FROM (PIVOT (SELECT as_of, "
            "series, log_return FROM portfolio_growth WHERE portfolio = $name AND as_of > $bought) "
            "ON series IN ('portfolio', 'IHSG') USING first(log_return))",
            name=name,
            year=YEAR,
            bought=warehouse.scalar(
                "SELECT min(filled_on) FROM portfolio_orders WHERE portfolio = $name", name=name
            ),
        )
        is_held = name == "tracking"
        figure("Realised tracking error", realised, "%", at_least=2.4 if is_held else None)
        if is_held:
            figure("Realised tracking error", realised, "%", at_most=3.6)
    if name in ("default", "large"):
        figure(
            "Volatility over IHSG's",
            own["annual_volatility"] / index["annual_volatility"],
            at_most=1,
        )
        report_exits(warehouse, name)
    failed = "SELECT count(*) FROM portfolio_rebalances WHERE status = 'infeasible'"
    figure(
        "Rebalances without weights",
        warehouse.scalar(f"{failed} AND portfolio = $name", name=name),
        at_most=0,
    )


def report_exits(warehouse: Warehouse, name: str) -> None:
    """Report whether the market could have given the fills, and could take the positions back."""
    largest, trapped = warehouse.frame(
        "SELECT max(abs(trades.units) / volume), count(trapped) FILTER (cause = 'buy') "
        "FROM portfolio_postings AS trades "
        "JOIN prices ON (prices.ticker, prices.date) = (trades.ticker, trades.as_of) "
        "LEFT JOIN portfolio_positions AS held "
        "ON held.portfolio = $name AND (held.as_of, held.ticker) = (trades.as_of, trades.ticker) "
        "WHERE trades.portfolio = $name AND cause IN ('buy', 'sell')",
        name=name,
    ).row(0)
    figure("Largest fill, as a share of the day's volume", 100 * largest, "%", at_most=20)
    figure("Purchases of a trapped stock", trapped, at_most=0)
    days = warehouse.scalar(
        "SELECT 100 * avg((share_sold >= 0.9)::INT) FROM portfolio_liquidity "
        "WHERE portfolio = $name AND days = 20",
        name=name,
    )
    figure("Days on which 90% can be sold within 20 days", days, "%", at_least=95)


def peer_returns(market: Market, start: date, covariance: type) -> Floats:
    """skfolio's least variance over the 45 most traded stocks, with the same cap, dates and costs.

    As in the ledger, weights are bought at the next close. Lots are not whole, and every order is
    filled.
    """
    portfolio, first = Portfolio(universe="liquid"), market.on_or_after(start)
    weights, target = np.zeros(len(market.tickers)), None
    log_returns = []
    for day in range(first, len(market.days)):
        growth = 1 + weights @ market.total_return[day]
        weights = weights * (1 + market.total_return[day]) / growth
        if target is not None:
            buy, sell, impact = Costs(market, day - 1, portfolio, True).rates(
                np.arange(len(weights)), portfolio.capital_idr
            )
            size = np.abs(target - weights)
            growth *= 1 - np.nansum(
                size * (np.where(target > weights, buy, sell) + impact * size**0.5)
            )
            weights, target = target, None
        log_returns.append(np.log(growth))
        if day == first or market.days[day].month != market.days[day - 1].month:
            stocks = market.columns_of(choose_universe(market, portfolio, day, ())[0])
            prior = EmpiricalPrior(covariance_estimator=covariance())
            past = market.total_return[max(day + 1 - PEER_DAYS, 1) : day + 1, stocks]
            target = np.zeros(len(weights))
            target[stocks] = MeanRisk(prior_estimator=prior, max_weights=0.1).fit(past).weights_
    return np.array(log_returns[1:])


def compare_with_peer(home: Home, start: date) -> None:
    heading(f"skfolio's least variance on the 45 most traded stocks, from {start}")
    with start_run(home, "benchmark") as run:
        market, volatilities = open_market(run.warehouse, run.settings), []
        for name, covariance in PEERS.items():
            volatilities.append(peer_returns(market, start, covariance).std(ddof=1) * YEAR**0.5)
            figure(f"Volatility with the {name} covariance", 100 * volatilities[-1], "%")
        ours, index = run.warehouse.frame(
            "SELECT annual_volatility FROM portfolio_performance "
            "WHERE portfolio = 'default' AND series <> 'equal_weights' ORDER BY series DESC"
        )["annual_volatility"]
    figure("The volatility of `default` over skfolio's best", ours / min(volatilities), at_most=1)
    figure("The volatility of `default` over IHSG's", ours / index, at_most=1)


def frontier_speed(warehouse: Warehouse) -> None:
    """On the inputs of the last rebalance over 45 stocks: its means, covariance, caps and costs."""
    heading("A 50-point frontier over 45 stocks")
    inputs = warehouse.frame(
        "FROM portfolio_inputs WHERE portfolio = 'default' QUALIFY as_of = max(as_of) OVER () "
        "ORDER BY ticker"
    )
    kept = (inputs["role"] == "universe").to_numpy()
    mean, held = (inputs[name].to_numpy()[kept] for name in ("mean", "held_weight"))
    covariance = np.array(inputs["covariances"].to_list())[np.ix_(kept, kept)]
    problem = Problem(mean, covariance, held, 0.95, Constraints(max_weight=0.1), 7.5e-5, 1.25e-4)
    frontier = efficient_frontier(problem)
    root = np.linalg.cholesky(covariance)

    def one_by_one() -> list[float]:
        """Each point as a user of cvxpy would write it."""
        vars_at_risk = []
        for point in frontier:
            weights = cp.Variable(len(mean))
            costs = problem.buy_cost * cp.pos(weights - held)
            costs += problem.sell_cost * cp.neg(weights - held)
            net = mean @ weights - cp.sum(costs)
            var = problem.quantile * cp.norm(root.T @ weights) - net
            cp.Problem(
                cp.Maximize(2 * point.tolerance * net - var),
                [weights >= 0, weights <= 0.1, cp.sum(weights) == 1],
            ).solve()
            vars_at_risk.append(var.value)
        return vars_at_risk

    difference = np.abs(np.array(one_by_one()) / [point.var for point in frontier] - 1).max()
    ours, theirs = best_seconds(lambda: efficient_frontier(problem)), best_seconds(one_by_one)
    figure(f"idxrisk, {len(frontier)} points over {len(mean)} stocks", 1000 * ours, "ms")
    figure("cvxpy, each problem built and solved", 1000 * theirs, "ms")
    figure("Largest relative difference in VaR", difference, at_most=1e-3)
    figure("Speed-up", theirs / ours, "x", at_least=5)


def large_rebalance(folder: Path, stocks: int) -> None:
    """Simulated, because on no day do 900 of the exchange's stocks trade."""
    heading(f"`idxrisk rebalance` over {stocks} simulated stocks, with Prefect's server")
    home = Home.locate(folder / "large").create()
    home.settings_file.write_text(f"[portfolios.default]\nstocks = {stocks}\n")
    write_market(folder / "market", date(2025, 2, 21), stocks + 20, 1000)
    with start_run(home, "benchmark") as run:
        ingest_files(run, [str(folder / "market")])
        update_returns(run)
    usage = measure_process([IDXRISK, "--home", home.root, "rebalance"])
    with open_snapshot(home) as warehouse:
        figure("Stocks optimised", warehouse.scalar("SELECT stocks FROM portfolio_rebalances"))
    figure("Time", usage.seconds, "s")
    figure("Peak memory", usage.peak_gb, "GB", at_most=2)


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--sizes", action="store_true", help="only `default`, small and large")
    arguments = parser.parse_args()
    start = QUICK_START if arguments.quick else START
    with TemporaryDirectory() as folder:
        home = Home.locate(Path(folder) / "exchange").create()
        load(home, arguments.data)
        variants = {"large": VARIANTS["large"]} if arguments.sizes else VARIANTS
        replay(home, {"default": ""} | variants, start)
        if arguments.sizes:
            return
        compare_with_peer(home, start)
        with open_snapshot(home) as warehouse:
            frontier_speed(warehouse)
        for other in () if arguments.quick else OTHER_STARTS:
            replay(home, {"default": ""}, other)
        large_rebalance(Path(folder), 60 if arguments.quick else 900)


if __name__ == "__main__":
    main()
