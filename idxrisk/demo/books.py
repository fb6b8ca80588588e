"""The demo's own books: a fund, a few margin accounts, and the dividends that their stocks pay."""

from datetime import date, timedelta
from pathlib import Path

import polars as pl

from idxrisk.demo.bonds import SERIES
from marketfiles.reading import ReadOptions
from schemas.home import Home
from tasks.portfolios.loading import load_file
from tasks.portfolios.market import open_market
from tasks.run import start_run

FUND_DAYS, ACCOUNT_DAYS = 20, 10
DIVIDEND_YIELD = 0.01
LOANS_TO_VALUE = (0.4, 0.72, 0.86)
"""Each margin account at the last close, after haircuts: safe, in call, and in a forced sale."""
HAIRCUTS = (0.25, 0.3, 0.35)


class Closes:
    """The simulated files' closes. Stocks go by their place in the listings, days from the end."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.tickers: list[str] = pl.read_csv(folder / "listings.csv")["ticker"].to_list()
        self.days: list[date] = self._read("IHSG")["date"].to_list()

    def of(self, stock: int, day: int) -> float:
        return float(self._read(self.tickers[stock]).filter(date=self.days[day])["close"].item())

    def lots(self, stock: int, day: int, rupiah: float) -> int:
        return int(rupiah // (100 * self.of(stock, day)))

    def _read(self, name: str) -> pl.DataFrame:
        return pl.read_csv(self._folder / f"{name}.csv", try_parse_dates=True)


def dividends(closes: Closes) -> pl.DataFrame:
    """One for each stock. The last stock's, which the fund holds, is not yet paid."""
    rows = []
    for stock, ticker in enumerate(closes.tickers):
        day = -4 - 2 * (len(closes.tickers) - 1 - stock)
        amount, ex_date = round(DIVIDEND_YIELD * closes.of(stock, day)), closes.days[day]
        rows.append((ticker, ex_date, amount, ex_date + timedelta(days=21)))
    return pl.DataFrame(rows, ["ticker", "ex_date", "dividend", "payment_date"], orient="row")


def desk_holdings(closes: Closes, day: int) -> pl.DataFrame:
    """Six stocks, the one that later splits among them, and too much of the last."""
    wanted = {0: 4e8, 5: 3e8, 6: 3e8, 7: 3e8, 8: 3e8, 9: 9e8}
    rows = [(closes.tickers[s], closes.lots(s, day, rupiah)) for s, rupiah in wanted.items()]
    return pl.DataFrame(rows, ["ticker", "lots"], orient="row").with_columns(date=closes.days[day])


def fund_holdings(closes: Closes) -> pl.DataFrame:
    """Ten stocks, three bonds and a deposit, with cash owed for settlement."""
    stocks = [
        {"ticker": closes.tickers[stock], "lots": closes.lots(stock, -FUND_DAYS, 7e8)}
        for stock in range(-10, 0)
    ]
    bonds = [{"ticker": series, "shares": 1_000_000_000} for series in SERIES]
    deposit = {"ticker": "DEPOSIT 1", "shares": 200_000_000, "kind": "deposit", "rate": 5.25}
    deposit |= {"maturity": closes.days[-FUND_DAYS] + timedelta(91), "bank": closes.tickers[-6]}
    rows = pl.DataFrame([*stocks, *bonds, deposit, {"ticker": "IDR", "shares": -250_000_000}])
    return rows.with_columns(portfolio=pl.lit("balanced_fund"), date=closes.days[-FUND_DAYS])


def haircuts(closes: Closes) -> pl.DataFrame:
    """A broker's list, which began the day before the last. It leaves out the first stock."""
    percent = [round(100 * _haircut(stock)) for stock in range(len(closes.tickers))]
    rows = pl.DataFrame({"date": closes.days[-2], "ticker": closes.tickers, "haircut": percent})
    return rows[1:]


def _haircut(stock: int) -> float:
    return HAIRCUTS[stock % len(HAIRCUTS)]


def account_trades(closes: Closes) -> pl.DataFrame:
    """Each account pays in, and buys three stocks partly on a loan. The first also sells short."""
    rows: list[dict[str, object]] = []
    for number, ratio in enumerate(LOANS_TO_VALUE, start=1):
        account, spent, collateral = f"margin-{number}", 0.0, 0.0
        amounts = dict.fromkeys(range(3 * number + 3, 3 * number + 6), 2e8)
        for stock, rupiah in (amounts | ({5: -5e7} if number == 1 else {})).items():
            price, fee = closes.of(stock, -ACCOUNT_DAYS), round(0.0015 * abs(rupiah))
            lots = closes.lots(stock, -ACCOUNT_DAYS, rupiah)
            spent += 100 * lots * price + fee
            collateral += 100 * lots * closes.of(stock, -1) * (1 - _haircut(stock) * (lots > 0))
            trade = {"ticker": closes.tickers[stock], "lots": abs(lots), "price": price, "fee": fee}
            rows.append({"account": account, "side": "buy" if lots > 0 else "sell", **trade})
        deposit = round(spent - ratio * collateral, -6)
        rows.append({"account": account, "side": "deposit", "amount": int(deposit)})
    return pl.DataFrame(rows).with_columns(date=closes.days[-ACCOUNT_DAYS])


def load_books(home: Home, files: list[Path]) -> None:
    """As `idxrisk holdings` does, but the next flow measures them with the other portfolios."""
    with start_run(home, "holdings") as run:
        market = open_market(run.warehouse, run.settings)
        for file in files:
            for refusal in load_file(run, market, file, None, ReadOptions()).refusals.values():
                raise refusal
