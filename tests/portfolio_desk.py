"""A small made-up market in a real warehouse, and the checks that every ledger must pass."""

from uuid import uuid4

import numpy as np
import polars as pl

from schemas.calendar import Calendar
from schemas.settings import load_settings
from tasks.ingest.from_paths import ingest_files
from tasks.portfolios.store import DECISIONS
from tasks.portfolios.update import update_portfolios
from tasks.returns import update_returns
from tasks.run import Run

DAYS = Calendar().trading_days(*np.array(["2023-10-02", "2025-02-14"], "datetime64[D]").tolist())
TICKERS = ["AAAA", "BBBB", "CCCC", "DDDD", "EEEE"]
DECEMBER, JANUARY, FEBRUARY = (
    next(day for day in DAYS if (day.year, day.month) == month)
    for month in ((2024, 12), (2025, 1), (2025, 2))
)
_random = np.random.default_rng(7)
MARKET = _random.normal(0.002, 0.008, len(DAYS))
_moves = MARKET[:, None] + _random.normal(0, 0.012, (len(DAYS), len(TICKERS)))
CLOSES = 10 * np.round(300 * np.exp(np.cumsum(_moves, axis=0)))


def after(day, days=1):
    return DAYS[DAYS.index(day) + days]


def quotes():
    """In the exchange's layout. Liquidity falls from AAAA to EEEE."""
    return pl.concat(
        pl.DataFrame({"date": DAYS, "close": CLOSES[:, at]}).with_columns(
            ticker=pl.lit(ticker),
            previous=pl.col("close").shift().fill_null(3000.0),
            volume=pl.lit(1e9 / 10**at),
        )
        for at, ticker in enumerate(TICKERS)
    )


def changed(table, ticker, first, last=None, **columns):
    """`table` with new values for one stock, on one day or from `first` to `last`."""
    rows = (pl.col("ticker") == ticker) & pl.col("date").is_between(first, last or first)
    return table.with_columns(
        pl.when(rows).then(value).otherwise(name).alias(name) for name, value in columns.items()
    )


def adjusted(table, ticker, day, ratio):
    """A split or rights issue: prices fall by `ratio`, and so does that day's reference price."""
    prices = {name: pl.col(name) / ratio for name in ("close", "previous")}
    return changed(table, ticker, day, DAYS[-1], **prices)


class Desk:
    def __init__(self, home, warehouse):
        self.home, self.warehouse = home, warehouse
        self.configure("")

    def configure(self, lines, name="default"):
        """A managed portfolio gets a quick model and plain fees, unless `lines` name a model."""
        plain = 'model = "ewma"\nmarket_costs = false\n'
        plain = "" if "holdings" in lines or "model" in lines else plain
        self.home.settings_file.write_text(f"[portfolios.{name}]\n{plain}{lines}\n")

    def run(self, as_of=None):
        return Run(self.home, load_settings(self.home), self.warehouse, as_of, str(uuid4()), False)

    def write(self, name, content):
        path = self.home.root / name
        path.write_text(content if isinstance(content, str) else content.write_csv())
        return path

    def load(self, table, name="prices.csv"):
        run = self.run()
        assert not ingest_files(run, [self.write(name, table)], confirmed=True).unreadable
        update_returns(run)
        return self

    def load_index(self):
        index = pl.DataFrame({"date": DAYS, "close": 7000 * np.exp(np.cumsum(MARKET))})
        return self.load(index, "IHSG.csv")

    def load_sectors(self):
        sectors = ["Banks", "Banks", "Banks", "Mining", "Retail"]
        listings = {"ticker": TICKERS, "sector": sectors, "lq45": [False, True, True, True, False]}
        return self.load(pl.DataFrame(listings), "listings.csv")

    def update(self, as_of=None, **options):
        run = self.run(as_of)
        update_portfolios(run, **options)
        return run

    def rows(self, sql, **parameters):
        return self.warehouse.frame(sql, **parameters).rows()

    def value(self, sql, **parameters):
        return self.warehouse.scalar(sql, **parameters)

    def tables(self):
        public = "holdings ledger positions history contributions stress backtests growth"
        names = [*DECISIONS.values(), "internal.fills", *(f"portfolio_{n}" for n in public.split())]
        return {name: self.warehouse.frame(f"FROM {name} ORDER BY ALL") for name in names}


def assert_ledger_balances(warehouse):
    """Works the cash out again from the orders, and the stocks from the closes."""
    days = warehouse.frame(
        """
        SELECT *,
            (SELECT coalesce(sum(round(if(side = 'buy', 100, -100) * lots * price_idr)
                                 + fee_idr), 0)
             FROM internal.fills AS o
             JOIN (SELECT portfolio, as_of AS ordered_on, ticker, side FROM internal.orders)
                USING (portfolio, ordered_on, ticker)
             WHERE o.portfolio = ledger.portfolio AND o.as_of <= ledger.as_of) AS spent,
            (SELECT coalesce(sum(round(shares * price_idr)), 0) FROM portfolio_positions AS p
             WHERE p.portfolio = ledger.portfolio AND p.as_of = ledger.as_of) AS stocks,
            sum(flow_idr + dividends_idr + in_lieu_idr) OVER so_far AS received,
            sum(sold_idr - bought_idr - fees_idr) OVER so_far AS traded,
            sum(flow_idr + gain_idr - fees_idr + dividends_idr) OVER so_far AS earned
        FROM portfolio_ledger AS ledger JOIN portfolios USING (portfolio)
        WINDOW so_far AS (PARTITION BY portfolio ORDER BY as_of)
        """
    )
    assert days.height > 1 and days["cash_idr"].min() >= 0
    for day in days.iter_rows(named=True):
        assert day["kind"] == "holdings" or day["traded"] == -day["spent"]
        money = day["cash_idr"] + day["receivable_idr"]
        assert money == day["received"] + day["traded"]
        assert day["value_idr"] == money + day["stocks"] == day["earned"]
    assert not warehouse.scalar(
        "SELECT count(*) FROM portfolio_positions JOIN prices USING (ticker) "
        "WHERE date = as_of AND volume > 0 AND abs(price_idr - close * split_factor) > 1e-6"
    )
