"""How home.tar.xz and names.txt were made. Run it with release 1 (commit ca6f905) installed:

python -m tests.release_1.make_home NEW_FOLDER
"""

import shutil
import subprocess
import sys
import tarfile
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from schemas.calendar import Calendar
from tests.release_1.public_names import public_names

HERE = Path(__file__).parent
DAYS = Calendar().trading_days(date(2023, 11, 1), date(2025, 2, 7))
LAST_STORED = date(2025, 1, 31)
SECTORS = {"ZAAA": "Financials", "ZBBB": "Financials", "ZCCC": "Energy", "ZDDD": "Industrials"}
SPLIT_DAY = date(2025, 1, 14)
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


def make(home):
    def idxrisk(*arguments):
        program = Path(sys.executable).with_name("idxrisk")
        subprocess.run([program, "--home", home, *arguments], check=True, cwd=home)

    files = home / "files"
    files.mkdir(parents=True)
    for table, name in zip(market(), ("prices.csv", "IHSG.csv"), strict=True):
        table.filter(pl.col("date") <= LAST_STORED).write_csv(files / name)
    pl.DataFrame({"ticker": list(SECTORS), "sector": list(SECTORS.values())}).write_csv(
        files / "listings.csv"
    )
    (files / "mistakes.csv").write_text("date,ticker,close\n2025-01-25,ZBBB,3000\n")
    (home / "idxrisk.toml").write_text(SETTINGS)
    (home / "fund.csv").write_text(HOLDINGS)
    idxrisk("ingest", "files")
    idxrisk("rebalance", "--from", "2024-12-02")
    idxrisk("holdings", "fund.csv", "--portfolio", "fund")
    idxrisk("run")
    idxrisk("backup")
    for unneeded in ("private/prefect", "logs", "reports"):
        shutil.rmtree(home / unneeded)
    (HERE / "names.txt").write_text("".join(f"{name}\n" for name in sorted(public_names(home))))
    with tarfile.open(HERE / "home.tar.xz", "w:xz", preset=9) as packed:
        packed.add(home, ".")


if __name__ == "__main__":
    make(Path(sys.argv[1]).resolve())
