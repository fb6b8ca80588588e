"""What the home of each release holds, and how that release made it.

To keep a new release, add its commit to `benchmarks.releases.COMMITS` and its recipe to `RECIPES`,
then run `python -m tests.releases.recipes NUMBER NEW_FOLDER`.
"""

import hashlib
import os
import shutil
import sys
import tarfile
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.releases import earlier_release
from schemas.calendar import Calendar
from schemas.home import Home

HERE = Path(__file__).parent
DAYS = Calendar().trading_days(date(2023, 11, 1), date(2025, 2, 7))
LAST_STORED = date(2025, 1, 31)
SECTORS = {"ZAAA": "Financials", "ZBBB": "Financials", "ZCCC": "Energy", "ZDDD": "Industrials"}
SPLIT_DAY = date(2025, 1, 14)
CORRECTED_DAY = date(2025, 1, 23)
SETTINGS = """\
[portfolios.default]

[portfolios.default.limits]
weight = 0.2

[portfolios.weekly]
universe = ["ZAAA", "ZBBB", "ZCCC"]
schedule = "weekly"
objective = "min_var"
model = "ewma"
"""
HOLDINGS = """\
date,ticker,shares,price
2025-01-06,ZAAA,10000,
2025-01-06,ZDDD,5000,
2025-01-06,IDR,25000000,
2025-01-20,ZAAA,20000,
2025-01-20,ZCCC,3000,
2025-01-20,ZZZZ,1000,500
2025-01-20,IDR,10000000,
"""
MANDATE = """
[models]
disabled = ["arma_gjr", "capm_armax", "apt_lagged", "historical"]

[mandates.clients]
portfolios = ["client", "margin"]
limits = {weight = 0.25, leverage = 2}
"""
LOG = """\
date,account,side,ticker,lots,price,fee,amount
2025-01-06,client,deposit,,,,,100000000
2025-01-07,client,buy,ZBBB,150,,60000,
2025-01-08,client,buy,ZAAA,20,,15000,
2025-01-21,client,sell,ZBBB,100,,70000,
2025-01-22,client,fee,,,,,25000
2025-01-24,client,withdrawal,,,,,5000000
"""
ACCOUNTS = """\
date,account,ticker,shares,price,kind,proxy,beta
2025-01-13,margin,ZCCC,40000,,,,
2025-01-13,margin,ZDDD,-5000,,,,
2025-01-13,margin,IDR,-30000000,,,,
2025-01-13,mixed,FR0098,50000000,102.15,bond,,
2025-01-13,mixed,Index Fund A,4000,1520,fund,IHSG,0.95
2025-01-13,mixed,ZBBB,3000,,,,
"""
DIVIDENDS = "ticker,ex_date,dividend,payment_date\nZBBB,2025-01-16,40,2025-02-05\n"


def market():
    """The stocks in the exchange's layout, and IHSG. ZAAA splits in two."""
    random = np.random.default_rng(1)
    index = random.normal(0.0005, 0.008, len(DAYS))
    stocks = []
    for ticker in SECTORS:
        moves = index + 0.01 * random.standard_t(6, len(DAYS))
        close = 10 * np.round(300 * np.exp(np.cumsum(moves)))
        previous = np.append(3000.0, close[:-1])
        shares = np.where((ticker == "ZAAA") & (np.array(DAYS) < SPLIT_DAY), 0.5, 1)
        prices = {"previous": previous, "close": close}
        prices |= {
            "high": np.maximum(close, previous) + 10,
            "low": np.minimum(close, previous) - 10,
        }
        columns = {name: values / shares for name, values in prices.items()}
        stocks.append(pl.DataFrame({"date": DAYS, "ticker": ticker, **columns, "volume": 5e7}))
    levels = pl.DataFrame({"date": DAYS, "close": (7000 * np.exp(np.cumsum(index))).round(2)})
    return pl.concat(stocks), levels


def first_days(idxrisk, settings=SETTINGS):
    """Load the market, two managed portfolios and a fund's snapshots, and run one evening."""
    files = Path("files")
    files.mkdir()
    for table, name in zip(market(), ("prices.csv", "IHSG.csv"), strict=True):
        table.filter(pl.col("date") <= LAST_STORED).write_csv(files / name)
    pl.DataFrame({"ticker": list(SECTORS), "sector": list(SECTORS.values())}).write_csv(
        files / "listings.csv"
    )
    (files / "mistakes.csv").write_text("date,ticker,close\n2025-01-25,ZBBB,3000\n")
    Path("idxrisk.toml").write_text(settings)
    Path("fund.csv").write_text(HOLDINGS)
    idxrisk("ingest", "files")
    idxrisk("rebalance", "--from", "2024-12-02")
    idxrisk("holdings", "fund.csv", "--portfolio", "fund")
    idxrisk("run")


def with_books(idxrisk):
    """Add a log that breaks a limit and cures it, a loan, other instruments and a correction."""
    first_days(idxrisk, SETTINGS + MANDATE)
    for name, text in {"log": LOG, "accounts": ACCOUNTS, "dividends": DIVIDENDS}.items():
        Path(f"{name}.csv").write_text(text)
    idxrisk("holdings", "log.csv")
    idxrisk("holdings", "accounts.csv")
    corrected = market()[0].filter(ticker="ZBBB", date=CORRECTED_DAY)
    corrected.with_columns(pl.col("volume") * 2).write_csv("correction.csv")
    idxrisk("run", "correction.csv", "dividends.csv")
    idxrisk("alerts", "ack", "margin", "--by", "Desk 1", "--note", "Client called")


RECIPES = {1: first_days, 2: with_books}


def unpack_home(release, folder):
    with tarfile.open(HERE / str(release) / "home.tar.xz") as packed:
        packed.extractall(folder, filter="data")
    return Home.locate(folder)


def migration_digests(source):
    """Return a line for each migration of a checkout, with its hash and its name."""
    paths = sorted((source / "warehouse" / "migrations").glob("*.sql"))
    return [f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.name}" for path in paths]


def keep(number, home):
    release, kept = earlier_release(number), HERE / str(number)
    home.mkdir(parents=True)
    kept.mkdir(exist_ok=True)
    os.chdir(home)
    RECIPES[number](partial(release.command, home))
    release.command(home, "backup")
    for unneeded in ("private/prefect", "logs", "reports"):
        shutil.rmtree(home / unneeded, ignore_errors=True)
    release.python(HERE / "public_names.py", home, kept / "names.txt")
    (kept / "migrations.txt").write_text("\n".join(migration_digests(release.source)) + "\n")
    with tarfile.open(kept / "home.tar.xz", "w:xz", preset=9) as packed:
        packed.add(home, ".")


if __name__ == "__main__":
    keep(int(sys.argv[1]), Path(sys.argv[2]).resolve())
