"""The demo's pension fund: a log, a statement that shows a break, and a rights issue."""

from datetime import timedelta
from pathlib import Path

import polars as pl

from idxrisk.demo.books import Closes
from idxrisk.demo.incidents import RIGHTS_DAYS_LEFT, RIGHTS_STOCK

NAME = "pension_fund"
CAPITAL = 10_000_000_000
LOTS = {RIGHTS_STOCK: 1000, 7: 1500, 8: 1500}
FORGOTTEN_STOCK, FORGOTTEN_LOTS = 7, 200
"""The log lacks this purchase, which the statement shows."""
OPENED, FORGOTTEN, STATED, EX_DAY = -20, -12, -10, -1 - RIGHTS_DAYS_LEFT


def rights_terms(closes: Closes) -> pl.DataFrame:
    """Two new shares for each old one, at a quarter of the last close, halve the price."""
    terms = {"date": closes.days[EX_DAY], "ticker": closes.tickers[RIGHTS_STOCK], "kind": "rights"}
    price, last_date = closes.of(RIGHTS_STOCK, EX_DAY - 1) / 4, closes.days[-1] + timedelta(days=7)
    return pl.DataFrame(terms | {"old": 1, "new": 2, "price": price, "last_date": last_date})


def write_books(closes: Closes, folder: Path) -> list[Path]:
    """Write the fund's files, and return those that the demo loads. The guides load the others."""

    def purchase(stock: int, day: int, lots: int) -> dict[str, object]:
        trade = {"side": "buy", "ticker": closes.tickers[stock], "shares": 100 * lots}
        return trade | {"date": closes.days[day], "price": closes.of(stock, day)}

    deposit = {"date": closes.days[OPENED], "side": "deposit", "amount": CAPITAL}
    cost = sum(100 * lots * closes.of(stock, OPENED) for stock, lots in LOTS.items())
    cost += 100 * FORGOTTEN_LOTS * closes.of(FORGOTTEN_STOCK, FORGOTTEN)
    held = {
        closes.tickers[stock]: 100 * (lots + FORGOTTEN_LOTS * (stock == FORGOTTEN_STOCK))
        for stock, lots in LOTS.items()
    }
    held["IDR"] = round(CAPITAL - cost)
    exercise = {"side": "exercise", "ticker": f"{closes.tickers[RIGHTS_STOCK]}-R"}
    files: dict[str, list[dict[str, object]]] = {
        "pension_log": [deposit, *(purchase(stock, OPENED, lots) for stock, lots in LOTS.items())],
        "pension_statement": [
            {"date": closes.days[STATED], "ticker": ticker, "shares": shares}
            for ticker, shares in held.items()
        ],
        "forgotten_trade": [purchase(FORGOTTEN_STOCK, FORGOTTEN, FORGOTTEN_LOTS)],
        "exercise": [{"date": closes.days[-1], **exercise, "shares": 200 * LOTS[RIGHTS_STOCK]}],
    }
    paths = [folder / f"{name}.csv" for name in files]
    for path, rows in zip(paths, files.values(), strict=True):
        if not path.exists():
            pl.DataFrame(rows).with_columns(portfolio=pl.lit(NAME)).write_csv(path)
    return paths[:2]
