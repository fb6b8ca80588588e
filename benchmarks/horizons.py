"""Portfolios' VaR over 5, 10 and 20 days, before and after each horizon's own correction.

The later years of each market are also reported apart, to show whether the gain lasts.
"""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks.harness import figure, heading, options
from riskbooks.market import Market
from riskbooks.measures.risk import HORIZON_DAYS
from riskmath.arrays import Floats
from riskmath.scenarios.book_risk import book_risk, next_levels
from riskmath.scenarios.horizon_correction import HorizonCorrection
from schemas.home import Home
from tasks.ingest.from_paths import ingest_files
from tasks.portfolios.market import open_market
from tasks.returns import update_returns
from tasks.run import start_run

CONFIDENCES = (0.95, 0.99)
BOOKS, SEED = 60, 1
FALL, PEAK_DAYS = 0.1, 250
"""The market is falling while IHSG is this far below its highest close of so many days."""


@dataclass(frozen=True)
class Trial:
    title: str
    files: list[Path]
    first: date
    later: date


def forecasts(market: Market, first: int) -> tuple[Floats, Floats]:
    """Return random books' VaR, and their returns. Each book keeps its weights.

    The VaR has the axes days, without and with the correction, horizons, books and confidences.
    """
    random, engine = np.random.default_rng(SEED), market.scenarios
    moves = np.isfinite(market.log_return[first:]) & (market.log_return[first:] != 0)
    tickers = np.array(market.tickers)[moves.mean(axis=0) > 0.5].tolist()
    weights = np.zeros((BOOKS, len(tickers)))
    for book in weights:
        size = random.integers(3, min(26, len(tickers) - 1))
        book[random.choice(len(tickers), size, replace=False)] = random.dirichlet(np.ones(size))
    engine.load(tickers, first)
    days, longer = range(first, len(market.days)), HORIZON_DAYS[1:]
    returns = np.array([weights @ engine.returns_on(day, tickers) for day in days])
    var = np.empty((len(days), 2, len(longer), BOOKS, len(CONFIDENCES)))
    states = [HorizonCorrection.blank(BOOKS, len(CONFIDENCES), horizon) for horizon in longer]
    levels = one_day = np.zeros((BOOKS, len(CONFIDENCES)))
    for at, day in enumerate(days):
        if at:
            levels = next_levels(levels, -returns[at, :, None] > one_day, CONFIDENCES)
        scenarios = engine.on(day, tickers)
        one_day = book_risk(scenarios, weights, CONFIDENCES, levels).var
        for place, horizon in enumerate(longer):
            state = states[place].after(-returns[at], CONFIDENCES)
            for version, own in enumerate((levels, levels + state.level)):
                risk = book_risk(scenarios, weights, CONFIDENCES, own, horizon)
                var[at, version, place] = risk.var
            states[place] = state.with_forecast(var[at, 1, place])
    return var, returns


def report(market: Market, trial: Trial) -> None:
    first = market.on_or_after(trial.first)
    var, returns = forecasts(market, first)
    index = pl.Series(market.market_return).cum_sum()
    is_falling = (index - index.rolling_max(PEAK_DAYS, min_samples=1) < np.log1p(-FALL)).to_numpy()
    is_later = market.dates >= np.datetime64(trial.later)
    periods = {
        "falling markets": is_falling,
        "other days": ~is_falling,
        f"all days from {trial.later.year}": is_later,
    }
    growth = np.cumsum(np.log1p(returns), axis=0)
    for place, horizon in enumerate(HORIZON_DAYS[1:]):
        losses = -np.expm1(growth[horizon:] - growth[:-horizon])[:, None]
        for column, confidence in enumerate(CONFIDENCES):
            excess = losses - var[:-horizon, :, place, :, column]
            pinball = ((excess > 0) - (1 - confidence)) * excess
            heading(f"{trial.title}: {horizon} days at {confidence:.0%}")
            for name, flags in periods.items():
                if (days := flags[first:-horizon]).any():
                    before, after = 100 * (excess[days] > 0).mean(axis=(0, 2))
                    figure(f"Breached in {name} ({days.sum():,} days), before", before, "%")
                    figure("  after", after, "%")
                    before, after = pinball[days].mean(axis=(0, 2))
                    figure("  pinball loss, after over before", after / before)


def liquid_stocks(data: Path, path: Path, every: int) -> Path:
    """Write a sample of the exchange's liquid stocks, among those that have the whole history."""
    table = pl.read_parquet(data / "exchange.parquet")
    is_liquid = (pl.len() > 1300) & ((pl.col("close") * pl.col("volume")).median() > 1e9)
    tickers = table.group_by("ticker").agg(is_liquid=is_liquid).filter("is_liquid")["ticker"]
    table.filter(pl.col("ticker").is_in(tickers.sort()[::every].implode())).write_parquet(path)
    return path


def main() -> None:
    arguments = options(__doc__).parse_args()
    data, index = arguments.data, arguments.data / "factors" / "IHSG.csv"
    with TemporaryDirectory() as folder:
        liquid = liquid_stocks(data, Path(folder) / "liquid.parquet", 10 if arguments.quick else 2)
        trials = [
            Trial("The exchange's liquid stocks", [liquid], date(2020, 9, 1), date(2023, 1, 1)),
            Trial("Large stocks since 2006", [data / "yahoo"], date(2006, 1, 2), date(2016, 1, 1)),
        ]
        for number, trial in enumerate(trials[:1] if arguments.quick else trials):
            with start_run(Home.locate(Path(folder) / str(number)), "benchmark") as run:
                ingest_files(run, [*trial.files, index], confirmed=True)
                update_returns(run)
                report(open_market(run.warehouse, run.settings), trial)


if __name__ == "__main__":
    main()
