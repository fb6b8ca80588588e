"""What the answers for a period cost: a large fund's page, and the change in VaR each evening.

`--home` is a home that `python -m benchmarks.evening --home DIR` has filled. It is not changed.
"""

import shutil
import statistics
import time
from datetime import date
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import polars as pl

from benchmarks.books import accounts
from benchmarks.dashboard import dashboard, milliseconds
from benchmarks.harness import figure, heading, options
from marketfiles.reading import ReadOptions
from riskbooks import evening
from riskbooks.measures.var_changes import VAR_CHANGES
from schemas.home import Home
from tasks.portfolios.update import add_holdings, update_portfolios
from tasks.returns import update_returns
from tasks.run import start_run
from warehouse.reader import query_snapshot

FUND, STOCKS, YEAR = "hundred", 100, 240


def copy_of(home: Home, folder: Path) -> Home:
    copy = Home.locate(folder).create()
    for file in (home.snapshot, home.settings_file):
        shutil.copy(file, folder)
    return copy


def load(home: Home, books: pl.DataFrame, as_of: date | None = None) -> None:
    books.write_csv(path := home.root / "books.csv")
    with start_run(home, "holdings", as_of) as run:
        update_returns(run)
        add_holdings(run, None, path, ReadOptions(), force=True)


def page(home: Home, quotes: pl.DataFrame, days: list[date], repeats: int) -> None:
    heading(f"A year of a fund of {STOCKS} stocks, beside a stock's page: medians")
    first = days[-YEAR - repeats - 1 :][0]
    pool = quotes.filter(pl.col("volume") > 0, pl.col("ticker") != "CASH", date=first)
    pool = pool.sort("value", "ticker").tail(STOCKS)
    lots = (1e9 / (100 * pl.col("close"))).ceil().cast(pl.Int64)
    load(home, pool.select("date", "ticker", account=pl.lit(FUND), shares=100 * lots))
    # Each request is for something new, as the server remembers its latest answers.
    addresses = {
        "A stock's page": [f"/stocks/{ticker}" for ticker in pool["ticker"].tail(repeats)],
        "The fund's page, for another period": [
            f"/portfolios/{FUND}?from={days[-YEAR - back :][0]}&to={days[-back]}"
            for back in range(1, repeats + 1)
        ],
        "The fund's page, for another day and its year": [
            f"/portfolios/{FUND}?as_of={days[-back - 1]}" for back in range(1, repeats + 1)
        ],
    }
    times: dict[str, list[tuple[float, float]]] = {name: [] for name in addresses}
    with dashboard(home) as (client, server):
        for address in (f"/portfolios/{FUND}", f"/stocks/{pool['ticker'][0]}"):
            milliseconds(client, address)
        for turn in range(repeats):
            for name, each in addresses.items():
                before = sum(server.cpu_times()[:2])
                waited = milliseconds(client, each[turn])
                times[name].append((waited, 1000 * (sum(server.cpu_times()[:2]) - before)))
    medians = {
        name: list(map(statistics.median, zip(*own, strict=True))) for name, own in times.items()
    }
    stock, stock_cpu = medians["A stock's page"]
    for name, (waited, cpu) in medians.items():
        figure(name, waited, "ms")
        figure("  CPU time", cpu, "ms")
        if waited != stock:
            figure("  time over a stock's", waited / stock, "x", at_most=2)
            figure("  CPU time over a stock's", cpu / stock_cpu, "x", at_most=2)


def change_in_var(home: Home, quotes: pl.DataFrame, days: list[date], count: int) -> None:
    heading(f"The portfolios' step of an evening with {count:,} accounts, a fifth of which trade")
    held = accounts(quotes, days[-3], count)
    traders = held.filter(pl.col("account").str.contains("[05]$"))
    more = pl.when(pl.col("ticker") != "IDR").then(pl.col("shares") + 100).otherwise("shares")
    load(home, pl.concat([held, traders.with_columns(date=days[-1], shares=more)]), days[-2])
    names, cpu = held["account"].unique().to_list(), {}
    shutil.copy(home.working, before := home.root / "before.duckdb")
    others = tuple(measure for measure in evening.MEASURES if measure is not VAR_CHANGES)
    for measures in (others, evening.MEASURES) * 3:
        shutil.copy(before, home.working)
        with patch.object(evening, "MEASURES", measures), start_run(home, "daily") as run:
            started = time.process_time()
            update_portfolios(run, names=names)
            cpu[measures] = min(time.process_time() - started, cpu.get(measures, inf))
    figure("CPU time without the change in VaR, the least of three", cpu[others], "s")
    figure("  with it", cpu[evening.MEASURES], "s")
    figure("  growth of this step alone", cpu[evening.MEASURES] / cpu[others] - 1, at_most=0.1)


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--home", type=Path, required=True, help="a home with a full history")
    parser.add_argument("--only", choices=("page", "evening"))
    chosen = parser.parse_args()
    source = Home.locate(chosen.home)
    quotes = query_snapshot(source, "SELECT *, value_idr AS value FROM returns")
    days = quotes["date"].unique().sort().to_list()
    with TemporaryDirectory() as folder:
        if chosen.only != "evening":
            page(copy_of(source, Path(folder, "page")), quotes, days, 3 if chosen.quick else 11)
        if chosen.only != "page":
            home = copy_of(source, Path(folder, "evening"))
            change_in_var(home, quotes, days, 50 if chosen.quick else 5_000)


if __name__ == "__main__":
    main()
