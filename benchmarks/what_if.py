"""A what-if on a fund of 50 stocks through the service, beside release 2's command and a page.

Release 2 makes a home of the whole exchange with the fund in it. This release takes over a copy.
"""

import shutil
import statistics
from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import numpy as np
import polars as pl
import psutil

from benchmarks.books import prepare
from benchmarks.dashboard import dashboard, milliseconds
from benchmarks.harness import figure, heading, options
from benchmarks.releases import THIS_RELEASE, earlier_release
from schemas.home import Home

STOCKS, SEED = 50, 27
LIMITS = """
[mandates.fund]
portfolios = "fund"
limits = {var = 0.03, weight = 0.1, sector_weight = 0.4, tracking_error = 0.1, days_to_sell = 20}
"""


def write_fund(quotes: pl.DataFrame, file: Path) -> list[str]:
    """Save Rp9 billion of each of the most traded stocks, and some cash. Gives the stocks."""
    last = quotes.filter(pl.col("date") == pl.col("date").max(), pl.col("ticker") != "CASH")
    stocks = last.sort("value", "ticker").tail(STOCKS)
    rows = stocks.select("date", "ticker", shares=100 * (9e7 / pl.col("close")).cast(pl.Int64))
    cash = rows.head(1).with_columns(ticker=pl.lit("IDR"), shares=pl.lit(10**10))
    pl.concat([rows, cash]).write_csv(file)
    return stocks["ticker"].to_list()


def trades(tickers: Sequence[str], count: int) -> list[tuple[str, str]]:
    """Each is another purchase and sale, so that no answer can be remembered."""
    random = np.random.default_rng(SEED)
    pairs = (random.choice(tickers, 2, replace=False) for _ in range(count))
    return [tuple(f"{ticker}={random.integers(10, 500)}" for ticker in pair) for pair in pairs]


def timed(client: httpx.Client, server: psutil.Process, address: str) -> tuple[float, float]:
    """The time to the last byte and the server's CPU time, both in milliseconds."""
    before = sum(server.cpu_times()[:2])
    return milliseconds(client, address), 1000 * (sum(server.cpu_times()[:2]) - before)


def report(name: str, times: Sequence[tuple[float, float]]) -> tuple[float, float]:
    wall, cpu = map(statistics.median, zip(*times, strict=True))
    figure(f"{name}: the median time", wall, "ms")
    figure("  CPU time", cpu, "ms")
    return wall, cpu


def compare(old: Path, new: Path, tickers: Sequence[str], count: int) -> None:
    """Time release 2 in the home `old`, and the service in `new`. Both have the fund."""
    release_2 = earlier_release(2)
    asked = trades(tickers, count + 1)
    heading(f"A what-if on a fund of {STOCKS} stocks with five limits")
    usages = [
        release_2.command(old, "what-if", "--portfolio=fund", "--buy", buy, "--sell", sell)
        for buy, sell in asked[:4]
    ]
    command = report(
        "Release 2's command", [(1e3 * u.seconds, 1e3 * u.cpu_seconds) for u in usages[1:]]
    )
    kinds: dict[str, Callable[[int], str]] = {
        "The what-if as JSON": lambda n: "/api/portfolios/fund/what-if?buy={}&sell={}".format(
            *asked[n]
        ),
        "The what-if as a page": lambda n: "/portfolios/fund/what-if?buy={1}&sell={0}".format(
            *asked[n]
        ),
        # Its answer also has the largest size that passes, which is found by bisection.
        "A trade that fails": lambda n: f"/api/portfolios/fund/what-if?buy=BBCA={90_000 + n}",
        "A stock's page": lambda n: f"/stocks/{tickers[n]}",
    }
    with dashboard(Home.locate(new)) as (client, server):
        client.get("/published")  # waits for the server to start
        # They take turns, so that other work on the machine slows them alike.
        first, *later = [
            [timed(client, server, address(n)) for address in kinds.values()]
            for n in range(count + 1)
        ]
    figure("The first what-if after the service starts", first[0][0], "ms")
    json, page, failing, stock = map(report, kinds, zip(*later, strict=True))
    for name, times in {"JSON": json, "page": page, "failing trade": failing}.items():
        for clock, own, old_time, other in zip(
            ("time", "CPU time"), times, command, stock, strict=True
        ):
            figure(
                f"Release 2's command over the {name}, in {clock}", old_time / own, "x", at_least=25
            )
            figure(f"The {name} over a stock's page, in {clock}", own / other, "x", at_most=2)


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--home", type=Path, help="a home of the exchange that release 2 has made")
    chosen, release_2 = parser.parse_args(), earlier_release(2)
    prices, count = chosen.data / "exchange.parquet", 5 if chosen.quick else 21
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if chosen.home:
            old = shutil.copytree(chosen.home, folder / "old")
        else:
            old = prepare(
                release_2, folder, prices, chosen.data / "factors", chosen.data / "listings.csv"
            )
        with (old / "idxrisk.toml").open("a") as settings:
            settings.write(LIMITS)
        newest = release_2.command(old, "sql", "SELECT max(as_of) FROM latest_risk").output.split()[
            -1
        ]
        quotes = pl.read_parquet(prices).filter(pl.col("date").cast(pl.String) <= newest)
        tickers = write_fund(quotes, fund := folder / "fund.csv")
        new = shutil.copytree(old, folder / "new")
        release_2.command(old, "holdings", fund, "--portfolio", "fund")
        THIS_RELEASE.command(new, "holdings", fund, "--portfolio", "fund")

        compare(old, new, tickers, count)


if __name__ == "__main__":
    main()
