"""One new day: beside a loop over `arch`, beside earlier releases, and with ten times the history.

Leaves every model's full history in --home, for the calibration and dashboard benchmarks.
"""

import os
import shutil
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
PARTS = ("exchange", "release", "index")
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
        self.last_month = [day for day in self.days if day >= self.days[-1].replace(day=1)]
        self.history = self.days[: -len(self.last_month)]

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
    heading("One new day for the whole exchange, with every model, on a running Prefect server")
    month = files.last_month
    with prefect_session(Home(scratch / "server").create()):
        command(long, "ingest", files.between(date.min, files.history[-1]), *files.lists)
        command(long, "backfill")
        command(long, "run")
        evenings = [command(long, "run", files.of(day)) for day in month[:3]]
        if to_the_end:
            command(long, "run", files.between(month[3], month[-1]))
    stocks = stock_returns(long)
    started = time.process_time()
    loop = arch_loop_seconds(stocks)
    figure(f"arch, one model once for each of {len(stocks)} stocks", loop, "s")
    figure("  CPU time", time.process_time() - started, "s")

    ordinary = quickest(evenings[1:])
    show("An ordinary evening, with the full history", ordinary)
    figure("  as a multiple of the arch loop", ordinary.seconds / loop, "x", at_most=0.5)
    month_start = evenings[0]
    show("A month's first evening, which chooses orders and rebalances", month_start)
    figure("  as a multiple of the arch loop", month_start.seconds / loop, "x", at_most=2)
    figure("Peak memory", max(usage.peak_gb for usage in evenings), "GB")
    figure("The snapshot", Home(long).snapshot.stat().st_size / 1e9, "GB")


def make_homes(release: Release, files: Files, folder: Path) -> None:
    """Both homes have all the prices, which the fits need. One has a tenth of the forecasts."""
    short, long = folder / "short", folder / "long"
    for home in (short, long):
        release.command(home, "ingest", files.between(date.min, files.history[-1]), *files.lists)
    tenth = (len(files.history) - MIN_RETURNS) // 11  # later days have more stocks
    Home(short).settings_file.write_text(f"[forecasts]\nfirst_run_days = {tenth}")
    release.command(long, "backfill")
    for home in (short, long):
        release.command(home, "run", files.of(files.last_month[0]))


def beside_release_2(files: Files, made: Path, scratch: Path, turns: int) -> None:
    """The releases take turns, each in its own copy of the homes that release 2 has `made`."""
    heading("The whole exchange, with every model, on a running Prefect server, beside release 2")
    old = earlier_release(2)
    entrants = (old, "long"), (THIS_RELEASE, "long"), (THIS_RELEASE, "short")
    homes = [scratch / f"{release.name} {size}" for release, size in entrants]

    def take_turns(count: int, *paths: Path) -> list[Usage]:
        pairs = list(zip(entrants, homes, strict=True))[:count]
        return [release.command(home, "run", *paths) for (release, _), home in pairs]

    with prefect_session(Home(scratch / "server").create()):
        if not made.exists():
            make_homes(old, files, made)
        for (release, size), home in zip(entrants, homes, strict=True):
            shutil.copytree(made / size, home)
            if release == THIS_RELEASE:
                release.command(home, "run")  # It upgrades the home.
        evenings, idle = [], []
        for day in files.last_month[1 : 1 + turns]:
            evenings.append(take_turns(3, files.of(day)))
            idle.append(take_turns(2))
    before, now, with_less = (quickest(list(each)) for each in zip(*evenings, strict=True))
    idle_before, idle_now = (quickest(list(each)) for each in zip(*idle, strict=True))
    history = forecast_rows(homes[1]) / forecast_rows(homes[2])
    for name, usage, peer_name, peer, target in (
        ("One new day", now, "in release 2", before, 0.6),
        ("Nothing to do", idle_now, "in release 2", idle_before, 1 / 3),
        ("One new day", now, f"with {history:.1f} times fewer forecasts", with_less, 1.15),
    ):
        show(name, usage)
        show(f"The same {peer_name}", peer)
        figure("Ratio of the times", usage.seconds / peer.seconds, "x", at_most=target)
        figure("  of the CPU times", usage.cpu_seconds / peer.cpu_seconds, "x")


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
    parser.add_argument(
        "--release-2-homes", type=Path, help="a folder that keeps release 2's homes for next time"
    )
    parser.add_argument("--turns", type=int, default=2, help="evenings beside release 2")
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
        if "release" in chosen.only:
            files = Files(exchange, chosen.data, scratch / "all")
            made = chosen.release_2_homes or scratch / "release 2"
            beside_release_2(files, made, scratch, chosen.turns)
        if "index" in chosen.only:
            files = Files(most_traded(exchange, INDEX_STOCKS), chosen.data, scratch / "index")
            index_without_a_server(files, scratch)


if __name__ == "__main__":
    main()
