"""Thousands of accounts, beside release 2: loading them, an evening, and an old correction."""

import shutil
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

import idxrisk
from benchmarks.harness import Usage, figure, heading, options
from benchmarks.releases import THIS_RELEASE, Release, earlier_release
from idxrisk.prefect_server.session import prefect_session
from schemas.home import Home
from schemas.settings.models import BUILT_IN_MODELS

PARTS = ("correction", "evening")
SEED, STOCKS = 13, 10
OLD_DAYS, RECENT_DAYS = 250, 5
"""The days of history that the accounts have before the correction, and before the evening."""
SETTINGS = f"""\
[portfolios]
[forecasts]
first_run_days = 20
[models]
disabled = {[name for name in BUILT_IN_MODELS if name != "calibrated"]}
"""
"""The other models cost the same with and without accounts, and would hide what accounts cost."""


def accounts(quotes: pl.DataFrame, day: date, count: int) -> pl.DataFrame:
    """Each holds ten of the 300 most traded stocks at that day's close. Every fifth has a loan."""
    random = np.random.default_rng(SEED)
    traded = quotes.filter(pl.col("volume") > 0, pl.col("ticker") != "CASH", date=day)
    pool = traded.sort("value", "ticker").tail(300)
    chosen = random.random((count, pool.height)).argsort(axis=1)[:, :STOCKS].ravel()
    names = pl.Series("account", [f"A{number:06d}" for number in range(count)])
    amounts = pl.Series(random.uniform(5e6, 2e7, len(chosen)))
    stocks = pool[chosen].select(
        names.gather(np.arange(count).repeat(STOCKS)),
        "ticker",
        shares=100 * (amounts / (100 * pl.col("close"))).ceil().cast(pl.Int64),
    )
    cash = np.where(np.arange(count) % 5, 5_000_000, -40_000_000)
    money = pl.DataFrame({"account": names, "ticker": "IDR", "shares": cash})
    return pl.concat([stocks, money]).with_columns(date=day)


def prepare(release: Release, folder: Path, *files: Path) -> Path:
    """Return a home in which this release has run on these files."""
    home = Home.locate(folder / release.name).create()
    home.settings_file.write_text(SETTINGS)
    release.command(home.root, "run", *files)
    return home.root


def compare(name: str, old: Usage, new: Usage, at_most: float | None = 1) -> None:
    for release, usage in {"release 2": old, "this release": new}.items():
        figure(f"{name}, {release}", usage.seconds, "s")
        figure("  CPU time", usage.cpu_seconds, "s")
        figure("  peak memory", usage.peak_gb, "GB")
    figure("  time over release 2's", new.seconds / old.seconds, "x", at_most=at_most)
    figure("  CPU time over release 2's", new.cpu_seconds / old.cpu_seconds, "x", at_most=at_most)


def correction(data: Path, folder: Path, count: int) -> None:
    heading(f"A close of a year ago is corrected by one tick, with {count} accounts on LQ45 stocks")
    stocks = [path.stem for path in (data / "lq45").glob("*.csv")]
    quotes = pl.read_parquet(data / "exchange.parquet").filter(pl.col("ticker").is_in(stocks))
    days = quotes["date"].unique().sort()
    quotes.write_parquet(prices := folder / "prices.parquet")
    accounts(quotes, days[-OLD_DAYS], count).write_csv(books := folder / "accounts.csv")
    row = quotes.filter(ticker="BBCA", date=days[-OLD_DAYS + 5])
    tick = pl.when(pl.col("close") < pl.col("high")).then(25).otherwise(-25)
    row.with_columns(pl.col("close") + tick).write_csv(corrected := folder / "corrected.csv")

    usages, bytes_a_day, growth = [], [], []
    for release in (earlier_release(2), THIS_RELEASE):
        home = prepare(release, folder, prices, data / "factors", data / "listings.csv")
        sizes = [Home(home).snapshot.stat().st_size]
        for arguments in (("holdings", books), ("run", corrected)):
            usage = release.command(home, *arguments)
            sizes.append(Home(home).snapshot.stat().st_size)
        assert idxrisk.query("SELECT count(*) FROM superseded_portfolio_rows", home).item()
        usages.append(usage)
        bytes_a_day.append((sizes[1] - sizes[0]) / (count * OLD_DAYS))
        growth.append(sizes[2] / sizes[1] - 1)
        figure(f"{release.name}: the warehouse with the accounts", sizes[1] / 1e6, "MB")
        figure("  after the correction", sizes[2] / 1e6, "MB")
        figure("  the working database then", Home(home).working.stat().st_size / 1e6, "MB")
        figure("  an account's day", bytes_a_day[-1], "bytes")
    figure("An account's day, over release 2's", bytes_a_day[1] / bytes_a_day[0], "x", at_most=0.5)
    figure("Growth of the warehouse by the correction", growth[1], at_most=0.25)
    compare("The correction", *usages, at_most=None)
    figure("  this release's peak memory", usages[1].peak_gb, "GB", at_most=2)


def evening(data: Path, folder: Path, counts: list[int], is_quick: bool) -> None:
    heading("Accounts of ten stocks on the whole exchange: `holdings`, and then one new day")
    quotes = pl.read_parquet(data / "exchange.parquet")
    quotes = quotes.filter(pl.col("ticker") < "AL") if is_quick else quotes
    days = quotes["date"].unique().sort()
    quotes.filter(pl.col("date") < days[-1]).write_parquet(before := folder / "before.parquet")
    quotes.filter(date=days[-1]).write_parquet(last := folder / "last.parquet")
    lists = data / "factors", data / "listings.csv", data / "dividends.csv"
    releases = earlier_release(2), THIS_RELEASE
    ready = {release: prepare(release, folder, before, *lists) for release in releases}

    for count in counts:
        accounts(quotes, days[-RECENT_DAYS - 1], count).write_csv(books := folder / "accounts.csv")
        loads, evenings = [], []
        for release in releases:
            home = shutil.copytree(ready[release], folder / "copy")
            loads.append(release.command(home, "holdings", books))
            evenings.append(release.command(home, "run", last))
            measured = "SELECT count(DISTINCT portfolio) FROM portfolio_history WHERE as_of = "
            assert idxrisk.query(f"{measured} '{days[-1]}'", home).item() == count
            shutil.rmtree(home)
        compare(f"Loading {count:,} accounts", *loads)
        compare(f"The evening with {count:,} accounts", *evenings)


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--accounts", nargs="+", type=int, help="default: 5000 and 50000")
    chosen = parser.parse_args()
    with TemporaryDirectory() as name, prefect_session(Home(Path(name) / "server").create()):
        for part in chosen.only:
            (folder := Path(name) / part).mkdir()
            if part == "correction":
                correction(chosen.data, folder, 10 if chosen.quick else 400)
            else:
                counts = chosen.accounts or ([50] if chosen.quick else [5_000, 50_000])
                evening(chosen.data, folder, counts, chosen.quick)


if __name__ == "__main__":
    main()
