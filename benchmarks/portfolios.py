"""Portfolios: the frontier's speed, a large rebalance's memory, and how their VaR holds."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import cvxpy as cp
import numpy as np
import polars as pl

from benchmarks.harness import IDXRISK, best_seconds, figure, heading, measure_process, options
from idxrisk.demo.downloads import write_market
from marketfiles.reading import ReadOptions
from riskmath.portfolios.constraints import Constraints
from riskmath.portfolios.frontier import efficient_frontier
from riskmath.portfolios.problem import Problem
from schemas.home import Home
from tasks.ingest.from_paths import ingest_files
from tasks.portfolios.update import add_holdings, update_portfolios
from tasks.returns import update_returns
from tasks.run import Run, start_run
from warehouse.reader import open_snapshot

START, QUICK_START = date(2021, 1, 4), date(2024, 10, 1)
SEED = 20210104


def load(run: Run, paths: Sequence[Path]) -> None:
    ingest_files(run, [str(path) for path in paths])
    update_returns(run)


def replay_default(run: Run, start: date) -> None:
    heading(f"The default portfolio over the LQ45 files, from {start}")
    update_portfolios(run, start=start)
    scores = run.warehouse.frame(
        "FROM portfolio_backtests WHERE measure = 'var' ORDER BY confidence"
    )
    for row in scores.iter_rows(named=True):
        level = f"{row['confidence']:.0%}"
        figure(f"{level} VaR: breaches in {row['observations']:,} days", row["breaches"])
        figure(f"{level} VaR: Kupiec's p-value", row["kupiec_p"], at_least=0.05)
    for row in run.warehouse.frame("FROM portfolio_performance ORDER BY series").rows(named=True):
        for column in ("total_return", "annual_volatility", "max_drawdown", "annual_cost"):
            figure(f"{row['series']}: {column.replace('_', ' ')}", 100 * row[column], "%")


def frontier_speed(run: Run) -> None:
    """On the inputs of the last rebalance over 45 stocks: its means, covariance, caps and costs."""
    heading("A 50-point frontier over 45 stocks")
    inputs = run.warehouse.frame(
        "FROM portfolio_inputs WHERE as_of = (SELECT max(as_of) FROM portfolio_inputs) "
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


def random_holdings(run: Run, start: date, portfolios: int) -> None:
    """Ten stocks that traded on the first day, bought in random amounts and held to the end."""
    heading(f"{portfolios} random ten-stock holdings from the LQ45 files, from {start}")
    prices = run.warehouse.frame(
        "SELECT ticker, close FROM returns WHERE date = $day ORDER BY ticker", day=start
    )
    random, path = np.random.default_rng(SEED), run.home.root / "holdings.csv"
    for number in range(portfolios):
        chosen = prices[random.choice(prices.height, 10, replace=False)]
        lots = np.ceil(random.dirichlet(np.ones(10)) * 1e9 / (100 * chosen["close"].to_numpy()))
        pl.DataFrame({"ticker": chosen["ticker"], "lots": lots.astype(int)}).write_csv(path)
        add_holdings(run, f"random{number}", path, ReadOptions(date=start))
    shares = run.warehouse.frame(
        "SELECT confidence, 100 * avg((kupiec_p >= 0.05)::INT), "
        "100 * avg((conditional_coverage_p >= 0.05)::INT), 100 * sum(breaches) / sum(observations) "
        "FROM portfolio_backtests WHERE measure = 'var' AND portfolio LIKE 'random%' "
        "GROUP BY ALL ORDER BY ALL"
    )
    for confidence, kupiec, conditional, breached in shares.iter_rows():
        figure(f"{confidence:.0%} VaR: pass Kupiec", kupiec, "%", at_least=90)
        figure(f"{confidence:.0%} VaR: pass conditional coverage", conditional, "%")
        figure(f"{confidence:.0%} VaR: days breached", breached, "%")


def large_rebalance(folder: Path, stocks: int) -> None:
    """Simulated, because on no day do 900 of the exchange's stocks trade."""
    heading(f"`idxrisk rebalance` over {stocks} simulated stocks, with Prefect's server")
    home = Home.locate(folder / "large").create()
    home.settings_file.write_text(f"[portfolios.default]\nstocks = {stocks}\n")
    write_market(folder / "market", date(2025, 2, 21), stocks + 20, 1000)
    with start_run(home, "benchmark") as run:
        load(run, [folder / "market"])
    usage = measure_process([IDXRISK, "--home", home.root, "rebalance"])
    with open_snapshot(home) as warehouse:
        figure("Stocks optimised", warehouse.scalar("SELECT stocks FROM portfolio_rebalances"))
    figure("Time", usage.seconds, "s")
    figure("Peak memory", usage.peak_gb, "GB", at_most=2)


def main() -> None:
    arguments = options(__doc__).parse_args()
    start = QUICK_START if arguments.quick else START
    with TemporaryDirectory() as name:
        with start_run(Home.locate(Path(name) / "lq45"), "benchmark") as run:
            load(run, [arguments.data / part for part in ("lq45", "factors", "listings.csv")])
            replay_default(run, start)
            frontier_speed(run)
            random_holdings(run, start, 5 if arguments.quick else 100)
        large_rebalance(Path(name), 60 if arguments.quick else 900)


if __name__ == "__main__":
    main()
