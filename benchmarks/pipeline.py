"""First runs and backfills, up to ten times the exchange, beside a plain loop over `arch`."""

import shutil
import time
import warnings
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
from arch import arch_model

import idxrisk
from benchmarks.harness import IDXRISK, Usage, figure, heading, measure_process, options
from idxrisk.demo.simulation import simulate_market
from riskmath.arrays import Floats
from riskmath.checks import MIN_RETURNS
from schemas.calendar import Calendar

WINDOW = 1000
SAMPLED_FITS = 400
PARTS = ("index", "backfill", "scale")


def command(home: Path, *arguments: object) -> Usage:
    return measure_process([IDXRISK, "--home", home, *arguments])


def stock_returns(home: Path) -> list[Floats]:
    """Of each stock that has enough returns for a fit."""
    query = (
        "SELECT list(log_return ORDER BY date) AS r FROM returns GROUP BY ticker ORDER BY ticker"
    )
    stocks = [returns.to_numpy() for returns in idxrisk.query(query, home)["r"]]
    return [returns for returns in stocks if len(returns) >= MIN_RETURNS]


def arch_loop_seconds(windows: list[Floats]) -> float:
    """The loop that a user of `arch` would write, after one fit to warm it up."""

    def fit(returns: Floats) -> None:
        arch_model(100 * returns[-WINDOW:], p=1, o=1, q=1, dist="t").fit(
            disp="off", show_warning=False
        )

    with warnings.catch_warnings(action="ignore"):
        fit(windows[0])
        started = time.perf_counter()
        for returns in windows:
            fit(returns)
        return time.perf_counter() - started


def index_run(data: Path, scratch: Path) -> None:
    heading("A first run on the LQ45 stocks, with every model")
    files = data / "lq45", data / "factors", data / "listings.csv"
    usage = command(scratch / "index", "run", *files)
    figure("Time, with starting Prefect's server and any compilation", usage.seconds, "s")
    figure("Peak memory, with Prefect's server", usage.peak_gb, "GB", at_most=2)


def timed_backfill(prices: pl.DataFrame, home: Path) -> Usage:
    home.mkdir()
    prices.write_parquet(home / "prices.parquet")
    command(home, "ingest", home / "prices.parquet")
    return command(home, "backfill", "--models", "calibrated")


def exchange_backfill(exchange: pl.DataFrame, scratch: Path) -> Usage:
    heading("idxrisk backfill --models calibrated, on the whole exchange")
    usage = timed_backfill(exchange, scratch / "backfill")
    windows = [
        returns[:seen]
        for returns in stock_returns(scratch / "backfill")
        for seen in range(MIN_RETURNS, len(returns) + 1)
    ]
    sample = np.random.default_rng(0).choice(len(windows), SAMPLED_FITS, replace=False)
    seconds_a_fit = arch_loop_seconds([windows[day] for day in sample]) / SAMPLED_FITS
    figure("Stock-days with a fit", len(windows))
    figure(f"arch, mean of {SAMPLED_FITS} of them drawn at random", 1e3 * seconds_a_fit, "ms")
    figure("Time, with start-up, scoring and writing", usage.seconds, "s")
    speed_up = seconds_a_fit * len(windows) / usage.seconds
    figure("Times as fast as the arch loop", speed_up, "x", at_least=300)
    figure("Peak memory", usage.peak_gb, "GB", at_most=4)
    return usage


def larger_market(exchange: pl.DataFrame, scratch: Path, real: Usage | None) -> None:
    heading("The same backfill on simulated markets of the exchange's size and of ten times that")
    stocks = exchange["ticker"].n_unique()
    days = Calendar().trading_days(date(2020, 1, 1), date(2025, 12, 31))
    days = days[: round(exchange.height / stocks)]
    small = timed_backfill(simulate_market(stocks, days).prices, scratch / "small")
    large = timed_backfill(simulate_market(10 * stocks, days).prices, scratch / "large")
    figure(f"{stocks:,} stocks over {len(days):,} days", small.seconds, "s")
    figure(f"{10 * stocks:,} stocks over {len(days):,} days", large.seconds, "s")
    figure("Growth in time", large.seconds / small.seconds, "x", at_most=12)
    if real:
        figure("  and from the real exchange's time", large.seconds / real.seconds, "x", at_most=12)
    figure("Peak memory", large.peak_gb, "GB", at_most=8)


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    chosen = parser.parse_args()
    exchange = pl.read_parquet(chosen.data / "exchange.parquet")
    if chosen.quick:
        exchange = exchange.filter(pl.col("ticker") < "AL")
    with TemporaryDirectory() as folder:
        scratch, real = Path(folder), None
        if "index" in chosen.only:
            index_run(chosen.data, scratch)
        if "backfill" in chosen.only:
            real = exchange_backfill(exchange, scratch)
            shutil.rmtree(scratch / "backfill")
        if "scale" in chosen.only:
            larger_market(exchange, scratch, real)


if __name__ == "__main__":
    main()
