"""Books: the time and memory to load thousands of accounts, and the price limits of the ledger."""

import shutil
import time
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks.harness import IDXRISK, figure, heading, measure_process, options
from marketfiles.reading import ReadOptions
from schemas.home import Home
from tasks.ingest.from_paths import ingest_files
from tasks.portfolios.books.entries import load_own_books
from tasks.portfolios.books.loading import load_file
from tasks.portfolios.books.own import value_own_books
from tasks.portfolios.panel import Panel
from tasks.portfolios.progress import plan_work
from tasks.portfolios.roster import roster
from tasks.returns import update_returns
from tasks.run import Run, start_run

SEED = 13
STOCKS, CHOSEN_FROM = 10, 300
LOG_DAYS = 20


def accounts(panel: Panel, count: int) -> pl.DataFrame:
    """Each holds ten of the most traded stocks at the last close. Every third has a loan."""
    random = np.random.default_rng(SEED)
    traded = np.nan_to_num(panel.quoted("value_idr")[-LOG_DAYS:]).min(axis=0)
    liquid = np.argsort(-traded)[: min(CHOSEN_FROM, np.count_nonzero(traded))]
    columns = liquid[random.random((count, len(liquid))).argsort(axis=1)[:, :STOCKS]].ravel()
    lots = np.ceil(random.uniform(1e6, 2e7, len(columns)) / (100 * panel.price[-1, columns]))
    names = pl.Series([f"A{number:06d}" for number in range(count)])
    stocks = {"account": names.gather(np.arange(count).repeat(STOCKS)), "shares": 100 * lots}
    cash = {"account": names, "shares": np.where(np.arange(count) % 3, 5e6, -2e7), "ticker": "IDR"}
    stocks["ticker"] = pl.Series(panel.tickers).gather(columns)
    rows = pl.concat([pl.DataFrame(stocks), pl.DataFrame(cash)])
    return rows.with_columns(pl.col("shares").cast(pl.Int64), date=panel.days[-1])


def load_by_command(home: Home, rows: pl.DataFrame, folder: Path) -> tuple[float, float]:
    """Seconds and gigabytes, with every figure of risk, in a copy of the home."""
    copy = Path(shutil.copytree(home.root, folder / "copy"))
    rows.write_csv(file := folder / "accounts.csv")
    usage = measure_process([IDXRISK, "--home", copy, "holdings", file])
    shutil.rmtree(copy)
    return usage.seconds, usage.peak_gb


def value_a_log(run: Run, panel: Panel, rows: pl.DataFrame, file: Path) -> None:
    heading(f"The same stocks, bought on random days of the last {LOG_DAYS}")
    trades = rows.filter(pl.col("ticker") != "IDR")
    days = np.random.default_rng(SEED).choice(panel.dates[-LOG_DAYS:], trades.height)
    trades.with_columns(date=days, side=pl.lit("buy")).write_csv(file)
    started = time.perf_counter()
    names = load_file(run, panel, file, None, ReadOptions()).names
    figure(f"reading, checking and storing {trades.height:,} trades", _since(started), "s")
    members = {member.name: member for member in roster(run.warehouse, run.settings, names)}
    books, _ = load_own_books(run, panel, plan_work(panel, run.settings, members))
    started = time.perf_counter()
    balances, _ = value_own_books(panel, books)
    figure(f"valuing {balances.days.height:,} days of accounts", _since(started), "s")


def special_boards(panel: Panel) -> None:
    """The closes are picked by the rule as the exchange words it, not by the ledger's function."""
    heading("Closes at the limit of the special boards, since the call auction began in March 2024")
    first = panel.on_or_after(date(2024, 3, 25))
    close, previous = panel.close, panel.previous
    tick = np.select([close < 200, close < 500, close < 2000, close < 5000], [1, 2, 5, 10], 25)
    move, most = np.abs(close - previous), np.maximum(0.1 * previous, 1) + 1e-9
    is_extreme = ~np.where(
        close > previous, panel.quoted("high") > close, panel.quoted("low") < close
    )
    at_limit = panel.special & panel.traded & is_extreme & (move > 0)
    at_limit &= (move <= most) & (move + tick > most)
    found = [panel.locked(day, np.flatnonzero(at_limit[day])) for day in range(first, len(close))]
    figure("such closes", sum(map(len, found)))
    figure("that the ledger takes for locked", sum(map(np.count_nonzero, found)))


def _since(started: float) -> float:
    return time.perf_counter() - started


def main() -> None:
    arguments = options(__doc__).parse_args()
    prices = "lq45" if arguments.quick else "exchange.parquet"
    counts = (500,) if arguments.quick else (5_000, 50_000)
    with TemporaryDirectory() as name:
        folder = Path(name)
        home = Home.locate(folder / "home").create()
        home.settings_file.write_text("[portfolios]\n")
        with start_run(home, "benchmark") as run:
            files = prices, "factors", "listings.csv", "dividends.csv"
            ingest_files(run, [str(arguments.data / file) for file in files])
            update_returns(run)
            panel = Panel(run.warehouse, run.settings.exchange, None)
            special_boards(panel)
            books = [accounts(panel, count) for count in counts]

        heading(f"`idxrisk holdings` with accounts of {STOCKS} stocks")
        # One account that holds all their stocks needs the same forecasts, and nothing else.
        pooled = books[0].with_columns(account=pl.lit("pooled"))
        alone, memory = load_by_command(home, pooled, folder)
        figure("one account with all their stocks: time", alone, "s")
        figure("one account with all their stocks: memory", memory, "GB")
        for count, rows in zip(counts, books, strict=True):
            seconds, memory = load_by_command(home, rows, folder)
            figure(f"{count:,} accounts: time", seconds, "s")
            figure(f"{count:,} accounts: time over that of the one", seconds / alone, "x")
            figure(f"{count:,} accounts: memory", memory, "GB", at_most=4)

        with start_run(home, "benchmark") as run:
            panel = Panel(run.warehouse, run.settings.exchange, None)
            value_a_log(run, panel, books[0], folder / "trades.csv")


if __name__ == "__main__":
    main()
