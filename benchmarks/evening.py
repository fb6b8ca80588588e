"""One new day: beside a loop over `arch`, with ten times the history, and beside release 1.

Leaves every model's full history in --home, for the calibration and dashboard benchmarks.
"""

import os
import time
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

import idxrisk
from benchmarks.harness import Usage, figure, heading, options
from benchmarks.pipeline import arch_loop_seconds, command, stock_returns
from benchmarks.releases import THIS_RELEASE, Release, earlier_release
from idxrisk.prefect_server.session import prefect_session
from riskmath.checks import MIN_RETURNS
from schemas.home import Home

INDEX_STOCKS = 100
PARTS = ("exchange", "index")
DAY = pl.col("date").cast(pl.String).str.head(10).str.to_date()


class Files:
    """The real prices and factors, cut into folders as they would have come."""

    def __init__(self, prices: pl.DataFrame, data: Path, scratch: Path) -> None:
        self.tables = {path.stem: pl.read_csv(path) for path in (data / "factors").glob("*.csv")}
        self.tables["prices"] = prices
        self.listings = data / "listings.csv"
        self.lists = self.listings, data / "dividends.csv"
        self.scratch = scratch
        self.days: list[date] = prices.select(DAY.unique().sort())["date"].to_list()

    def between(self, first: date, last: date) -> Path:
        folder = self.scratch / f"{first}_{last}"
        folder.mkdir(parents=True, exist_ok=True)
        for name, table in self.tables.items():
            if not (rows := table.filter(DAY.is_between(first, last))).is_empty():
                rows.write_parquet(folder / f"{name}.parquet")
        return folder

    def of(self, day: date) -> Path:
        return self.between(day, day)


def quickest(usages: list[Usage]) -> Usage:
    return min(usages, key=lambda usage: usage.seconds)


def show(name: str, usage: Usage) -> None:
    figure(name, usage.seconds, "s")
    figure("  CPU time", usage.cpu_seconds, "s")


def forecast_rows(home: Path) -> int:
    return int(idxrisk.query("SELECT count(*) FROM var_history", home).item())


def whole_exchange(files: Files, long: Path, scratch: Path, *, to_the_end: bool) -> None:
    """Both homes have all the prices, which the fits need. One has a tenth of the forecasts."""
    heading("One new day for the whole exchange, with every model, on a running Prefect server")
    month = [day for day in files.days if day >= files.days[-1].replace(day=1)]
    before = files.days[: -len(month)]
    tenth = (len(before) - MIN_RETURNS) // 11  # later days have more stocks
    short, evenings = scratch / "short", {}
    with prefect_session(Home(scratch / "server").create()):
        for home in (short, long):
            command(home, "ingest", files.between(date.min, before[-1]), *files.lists)
        Home(short).settings_file.write_text(f"[forecasts]\nfirst_run_days = {tenth}")
        command(long, "backfill")
        for home in (short, long):
            command(home, "run")
            evenings[home] = [command(home, "run", files.of(day)) for day in month[:3]]
        history = forecast_rows(long) / forecast_rows(short)
        if to_the_end:
            command(long, "run", files.between(month[3], month[-1]))
    stocks = stock_returns(long)
    started = time.process_time()
    loop = arch_loop_seconds(stocks)
    figure(f"arch, one model once for each of {len(stocks)} stocks", loop, "s")
    figure("  CPU time", time.process_time() - started, "s")

    ordinary, with_less = quickest(evenings[long][1:]), quickest(evenings[short][1:])
    show("An ordinary evening, with the full history", ordinary)
    figure("  as a multiple of the arch loop", ordinary.seconds / loop, "x", at_most=0.5)
    show(f"With a history {history:.1f} times shorter", with_less)
    figure("  as a multiple of the arch loop", with_less.seconds / loop, "x")
    figure("Growth with the history", ordinary.seconds / with_less.seconds, "x", at_most=2)
    month_start = evenings[long][0]
    show("A month's first evening, which chooses orders and rebalances", month_start)
    figure("  as a multiple of the arch loop", month_start.seconds / loop, "x", at_most=2)
    figure("Peak memory", max(usage.peak_gb for usage in evenings[long]), "GB")
    figure("The snapshot", Home(long).snapshot.stat().st_size / 1e9, "GB")


def index_without_a_server(files: Files, scratch: Path) -> None:
    """The two take turns, each in a home of its own, with the libraries that are installed here."""
    heading("One new day for an index, with starting a Prefect server, beside release 1")
    releases = earlier_release(1), THIS_RELEASE

    def run(release: Release, *paths: Path) -> Usage:
        return release.command(scratch / release.name, "run", *paths)

    for release in releases:
        run(release, files.between(date.min, files.days[-4]), files.listings)
    turns = [[run(release, files.of(day)) for release in releases] for day in files.days[-3:]]
    old, new = (quickest(list(usages)) for usages in zip(*turns, strict=True))
    stocks = files.tables["prices"]["ticker"].n_unique()
    show(f"Release 1, {stocks} stocks", old)
    show("This release", new)
    figure("As a share of release 1's time", new.seconds / old.seconds, "x", at_most=0.6)


def most_traded(exchange: pl.DataFrame, stocks: int) -> pl.DataFrame:
    listed = exchange.filter(pl.col("date").max().over("ticker") == pl.col("date").max())
    traded = listed.group_by("ticker").agg(pl.sum("value")).top_k(stocks, by="value")
    return exchange.join(traded, "ticker", "semi")


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--home", type=Path, help="a folder in which to leave the history")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    chosen = parser.parse_args()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    exchange = pl.read_parquet(chosen.data / "exchange.parquet")
    if chosen.quick:
        exchange = most_traded(exchange, 6)
    with TemporaryDirectory() as folder:
        scratch = Path(folder)
        if "exchange" in chosen.only:
            files = Files(exchange, chosen.data, scratch / "all")
            home = chosen.home or scratch / "long"
            whole_exchange(files, home, scratch, to_the_end=chosen.home is not None)
        if "index" in chosen.only:
            files = Files(most_traded(exchange, INDEX_STOCKS), chosen.data, scratch / "index")
            index_without_a_server(files, scratch)


if __name__ == "__main__":
    main()
