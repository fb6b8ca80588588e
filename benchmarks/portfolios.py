"""Portfolio risk on the whole exchange: how it holds, and how its parts agree."""

from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks.harness import (
    figure,
    heading,
    options,
)
from benchmarks.releases import earlier_release
from marketfiles.reading import ReadOptions
from riskbooks.measures.risk import RISK
from riskbooks.what_if import what_if
from riskmath.factors.market import Market
from schemas.home import Home
from tasks.forecasts.stocks import forecast_stocks, recent_period
from tasks.ingest.from_paths import ingest_files
from tasks.portfolios.books import newest_book
from tasks.portfolios.update import add_holdings
from tasks.returns import update_returns
from tasks.run import Run, start_run
from warehouse.connection import Warehouse

START, QUICK_START = date(2021, 9, 1), date(2024, 10, 1)
SEED = 20210901
KINDS = {"liquid": 100, "long-short": 50, "thin": 50}

STOCKS = """
    SELECT ticker, median(value_idr) > 1e9 AS is_liquid, max(close) FILTER (date = $day) AS close
    FROM returns GROUP BY ticker
    HAVING count(*) >= 750 AND avg((log_return = 0)::INT) < 0.5
        AND count(*) FILTER (date <= $day) >= 250 AND bool_or(date = $day)
    ORDER BY ticker
"""


def random_books(
    stocks: pl.DataFrame, kind: str, sizes: list[int], day: date, random: np.random.Generator
) -> pl.DataFrame:
    """Rp1 billion each, in random weights. Long-short books sell every other stock, beside cash."""
    chosen = np.concatenate([random.choice(stocks.height, size, replace=False) for size in sizes])
    amounts = np.concatenate([1e9 * random.dirichlet(np.ones(size)) for size in sizes])
    books = stocks[chosen].select(
        "ticker",
        portfolio=pl.Series(np.repeat([f"{kind}-{n}" for n in range(len(sizes))], sizes)),
        shares=100 * (pl.Series(amounts) / (100 * pl.col("close"))).ceil().cast(pl.Int64),
    )
    if kind == "long-short":
        side = 2 * (pl.int_range(pl.len()).over("portfolio") % 2) - 1
        cash = books.unique("portfolio").with_columns(ticker=pl.lit("IDR"), shares=10**10)
        books = pl.concat([books.with_columns(pl.col("shares") * side), cash])
    return books.with_columns(date=day)


def hold(run: Run, books: pl.DataFrame) -> None:
    """Whole lots are given as lots, which tells the stock CASH from cash."""
    shares = pl.col("shares")
    in_lots = (pl.col("ticker") != "IDR") & (shares % 100 == 0)
    books = books.with_columns(
        lots=pl.when(in_lots).then(shares // 100), shares=pl.when(~in_lots).then(shares)
    )
    books.write_csv(path := run.home.root / "books.csv")
    if refusals := add_holdings(run, None, path, ReadOptions()).refusals:
        raise next(iter(refusals.values()))


def release_1_var(books: pl.DataFrame, data: Path, start: date, scratch: Path) -> pl.DataFrame:
    books.write_csv(scratch / "holdings.csv")
    earlier_release(1).python(Path(__file__).with_name("release_1_var.py"), scratch, data, start)
    return pl.read_parquet(scratch / "release_1.parquet")


def pinball(warehouse: Warehouse, old: pl.DataFrame) -> None:
    """Both are judged on the same days and outcomes."""

    def loss(var: str) -> str:
        return (
            f"avg((1 - confidence - (realized_return < -{var})::INT) * (realized_return + {var}))"
        )

    ratios = warehouse.frame(
        f"""
        SELECT confidence, median(ratio) FROM (
            SELECT confidence, {loss("var")} / {loss("old_var")} AS ratio
            FROM portfolio_history JOIN old USING (portfolio, as_of, confidence)
            GROUP BY portfolio, confidence
        ) GROUP BY ALL ORDER BY ALL
        """,
        old=old,
    )
    for confidence, ratio in ratios.iter_rows():
        name = f"Liquid, {confidence:.0%}: pinball loss over release 1's, median"
        figure(name, ratio, at_most=0.985)


def coverage(warehouse: Warehouse) -> None:
    rows = warehouse.frame(
        """
        SELECT regexp_replace(portfolio, '-[0-9]+$', '') AS kind, horizon_days, confidence,
            100 * avg((kupiec_p >= 0.05)::INT), 100 * avg((conditional_coverage_p >= 0.05)::INT),
            100 * sum(breaches) / sum(observations),
            sum(es_ratio * breaches) / sum(breaches) FILTER (es_ratio IS NOT NULL)
        FROM (SELECT *, 1 AS horizon_days FROM portfolio_backtests WHERE measure = 'var'
              UNION ALL BY NAME FROM portfolio_horizon_backtests)
        GROUP BY ALL ORDER BY horizon_days, kind, confidence
        """
    )
    for kind, days, confidence, kupiec, conditional, breached, shortfall in rows.iter_rows():
        name = f"{kind.capitalize()}, {days}-day {confidence:.0%}"
        if (kind, days) == ("liquid", 1):
            figure(f"{name}: pass conditional coverage", conditional, "%", at_least=90)
        figure(f"{name}: pass Kupiec", kupiec, "%", at_least=85 if days in (1, 10) else None)
        figure("  periods breached", breached, "%")
        figure("  loss on those over ES", shortfall or np.nan)


def agreement(run: Run, random: np.random.Generator) -> None:
    heading("One method: a single stock, contributions and what-if")
    warehouse = run.warehouse
    last = warehouse.scalar("SELECT max(date) FROM returns")
    stocks = warehouse.frame(STOCKS, day=last)
    singles = stocks.select("ticker", portfolio="ticker", shares=10**6, date=last)
    forecast_stocks(
        run, Market(), recent_period(run), stocks["ticker"][::10].to_list(), ["calibrated"]
    )
    hold(run, singles[::10])
    gap = warehouse.scalar(
        "SELECT max(abs(own.var / stock.var - 1)) FROM portfolio_history AS own "
        "JOIN var_history AS stock USING (as_of, confidence) WHERE portfolio = ticker"
    )
    figure(
        f"Largest gap to the stock's own VaR, of {singles[::10].height}", 100 * gap, "%", at_most=2
    )
    gap = warehouse.scalar(
        "SELECT max(abs(parts - var_idr)) FROM portfolio_history JOIN (SELECT portfolio, as_of, "
        "confidence, sum(var_idr) AS parts FROM portfolio_contributions GROUP BY ALL) "
        "USING (portfolio, as_of, confidence)"
    )
    figure("Largest gap between the contributions and the total", gap, "Rp", at_most=1)

    gaps = []
    for name in ("liquid-0", "long-short-0", "thin-0"):
        lots = {stocks["ticker"][int(random.integers(stocks.height))]: 500}
        after = what_if(newest_book(warehouse, run.settings, name), lots).after
        traded = pl.concat(
            [
                after.positions.select("ticker", shares=pl.col("units").cast(pl.Int64)),
                pl.DataFrame({"ticker": ["IDR"], "shares": after.portfolios["cash_idr"]}),
            ]
        )
        hold(run, traded.with_columns(portfolio=pl.lit(name), date=last))
        loaded = warehouse.frame(
            "SELECT var_idr, es_idr FROM portfolio_history WHERE portfolio = $name "
            "AND as_of = $last ORDER BY confidence",
            name=name,
            last=last,
        )
        gaps.append(np.abs(after.figures(RISK).select(loaded.columns) - loaded).max())
    figure("Largest gap between a what-if and the loaded trade", max(gaps), "Rp", at_most=1)


def calibration(data: Path, scratch: Path, is_quick: bool) -> None:
    start, random = QUICK_START if is_quick else START, np.random.default_rng(SEED)
    heading(f"Random holdings of 3 to 25 stocks, bought on {start} and kept")
    with start_run(Home.locate(scratch / "calibration"), "benchmark") as run:
        files = "exchange.parquet", "factors", "listings.csv"
        ingest_files(run, [str(data / name) for name in files])
        update_returns(run)
        stocks, books = run.warehouse.frame(STOCKS, day=start), {}
        for kind, count in KINDS.items():
            sizes = random.integers(3, 26, 2 if is_quick else count).tolist()
            pool = stocks.filter(pl.col("is_liquid") != (kind == "thin"))
            books[kind] = random_books(pool, kind, sizes, start, random)
        old = release_1_var(books["liquid"], data, start, scratch)
        hold(run, pl.concat(books.values()))
        pinball(run.warehouse, old)
        coverage(run.warehouse)
        agreement(run, random)


def main() -> None:
    chosen = options(__doc__).parse_args()
    with TemporaryDirectory() as folder:
        calibration(chosen.data, Path(folder), chosen.quick)


if __name__ == "__main__":
    main()
