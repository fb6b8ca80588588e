"""A broker's 50,000 margin accounts: what their calls add to the evening, and the call list."""

import shutil
from datetime import date
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter, process_time

import numpy as np
import polars as pl
from fastapi.testclient import TestClient

import idxrisk
from benchmarks.books import SEED, accounts, prepare
from benchmarks.harness import figure, heading, options
from benchmarks.releases import THIS_RELEASE
from idxrisk.dashboard.app import create_app
from idxrisk.prefect_server.session import prefect_session
from schemas.home import Home

VISITS = 9
EVENING = """
import sys
from idxrisk.cli.main import main
from riskbooks import evening

if sys.argv.pop(1) == "without":
    evening.MEASURES = tuple(one for one in evening.MEASURES if "margin" not in one.name)
main()
"""
"""The peer is the same evening without any figure of margin, not even those of release 2."""


def margin_accounts(quotes: pl.DataFrame, day: date, count: int) -> tuple[pl.DataFrame, ...]:
    """Return the accounts and the haircuts. All have a loan, and about a tenth have a call."""
    random = np.random.default_rng(SEED)
    held = accounts(quotes, day, count).filter(pl.col("ticker") != "IDR")
    tickers = held["ticker"].unique().sort()
    percent = random.choice([10, 20, 30, 50, 100], len(tickers))
    haircuts = pl.DataFrame({"date": day, "ticker": tickers, "haircut": percent})
    counted = pl.col("shares") * pl.col("close") * (1 - pl.col("haircut") / 100)
    collateral = (
        held.join(quotes.filter(date=day).select("ticker", "close"), "ticker")
        .join(haircuts, "ticker")
        .group_by("account")
        .agg(shares=counted.sum())
        .sort("account")
    )
    ratios = pl.Series(random.lognormal(np.log(0.4), 0.38, count))
    loans = collateral.with_columns(
        (-ratios * pl.col("shares")).cast(pl.Int64).alias("shares"), ticker=pl.lit("IDR"), date=day
    )
    return pl.concat([held, loans], how="diagonal"), haircuts


def pages(home: Path) -> None:
    """The pages take turns, so that a busy machine slows all of them alike."""
    paths = ("/stocks/BBCA", "/margin", "/margin?calls.sort=-loan_to_value&q=a01", "/margin/firm")
    paths += ("/margin/stocks/BBCA",)
    times: dict[str, list[tuple[float, float]]] = {path: [] for path in paths}
    with TestClient(create_app(Home(home)), base_url="http://127.0.0.1") as client:
        for path in paths * VISITS:
            wall, cpu = perf_counter(), process_time()
            client.get(path).raise_for_status()
            times[path].append((perf_counter() - wall, process_time() - cpu))
        listed = len(client.get("/api/margin/calls.csv").text.splitlines()) - 1
    query = (
        "SELECT count(*) FROM portfolio_margin WHERE state <> 'ok' GROUP BY as_of ORDER BY as_of"
    )
    figure("Accounts in call", called := idxrisk.query(query, home).item(-1, 0))
    figure("  that the call list lacks", called - listed, at_most=0)
    wall, cpu = ({path: median(t[at] for t in times[path]) for path in paths} for at in (0, 1))
    for path in paths:
        figure(path, wall[path], "s")
    figure("The call list over a stock's page", wall["/margin"] / wall[paths[0]], "x", at_most=2)
    figure("  in CPU time", cpu["/margin"] / cpu[paths[0]], "x", at_most=2)


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--accounts", type=int, default=50_000)
    chosen = parser.parse_args()
    count = 200 if chosen.quick else chosen.accounts
    heading(f"{count:,} margin accounts of ten stocks on the whole exchange, and one new day")
    quotes = pl.read_parquet(chosen.data / "exchange.parquet")
    quotes = quotes.filter(pl.col("ticker") < "BC") if chosen.quick else quotes
    days = quotes["date"].unique().sort()
    with TemporaryDirectory() as name, prefect_session(Home(Path(name) / "server").create()):
        folder = Path(name)
        quotes.filter(pl.col("date") < days[-1]).write_parquet(before := folder / "before.parquet")
        quotes.filter(date=days[-1]).write_parquet(last := folder / "last.parquet")
        books, haircuts = folder / "accounts.csv", folder / "haircuts.csv"
        for rows, path in zip(
            margin_accounts(quotes, days[-2], count), (books, haircuts), strict=True
        ):
            rows.write_csv(path)
        lists = chosen.data / "factors", chosen.data / "listings.csv", haircuts
        home = prepare(THIS_RELEASE, folder, before, *lists)
        THIS_RELEASE.command(home, "holdings", books)
        peer = shutil.copytree(home, folder / "peer")
        without, whole = (
            THIS_RELEASE.python("-c", EVENING, mode, "--home", each, "run", last)
            for mode, each in (("without", peer), ("with", home))
        )
        figure("The evening without margin", without.seconds, "s")
        figure("  with it", whole.seconds, "s")
        figure("  its growth", whole.seconds / without.seconds - 1, at_most=0.1)
        figure("  in CPU time", whole.cpu_seconds / without.cpu_seconds - 1, at_most=0.1)
        pages(home)


if __name__ == "__main__":
    main()
