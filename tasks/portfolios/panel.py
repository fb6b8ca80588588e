"""Stocks' prices, corporate actions and returns, each as an array over the same trading days."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from riskmath.arrays import Flags, Floats, Integers
from riskmath.portfolios.risk import with_stand_ins
from schemas.exchange import lower_limit, tick_size, upper_limit
from schemas.settings.exchange import ExchangeSettings
from warehouse.connection import Warehouse, sql_file

VOLUME_DAYS = 20
SPLIT_ROUNDING = 0.005


@dataclass(frozen=True)
class Stock:
    """No value depends on a later day. NaN marks one that is unknown.

    `price` is the last close, adjusted for any split since. `last_trade` is that close's day, or
    -1. `risk_return` is simple and has no gaps: it is the market's where `stood_in`.
    """

    price: Floats
    traded: Flags
    last_trade: Integers
    locked: Flags
    share_ratio: Floats
    dividend: Floats
    average_volume: Floats
    tick_loss: Floats
    log_return: Floats
    total_return: Floats
    risk_return: Floats
    stood_in: Flags


class Panel:
    """Reads each stock once, when it is first wanted. An unknown ticker is a stock without data."""

    def __init__(self, warehouse: Warehouse, rules: ExchangeSettings, as_of: date | None) -> None:
        days = warehouse.frame(sql_file(__file__, "market_days"), as_of=as_of or date.max)
        self.warehouse = warehouse
        self.rules = rules
        self.days: list[date] = days["date"].to_list()
        self.dates = days["date"].to_numpy(writable=True)
        self._market = days["market"].to_numpy()
        self._stocks: dict[str, Stock] = {}

    def __getitem__(self, ticker: str) -> Stock:
        if ticker not in self._stocks:
            self.load([ticker])
        return self._stocks[ticker]

    def on_or_after(self, day: date) -> int:
        return int(np.searchsorted(self.dates, np.datetime64(day)))

    def on_or_before(self, day: date) -> int:
        """-1 before the first trading day."""
        return int(np.searchsorted(self.dates, np.datetime64(day), side="right")) - 1

    def columns(
        self, field: str, tickers: Sequence[str], rows: int | slice = slice(None)
    ) -> Floats:
        """One field of `Stock` on some days, with a column for each ticker."""
        self.load(tickers)
        return np.array([getattr(self[ticker], field)[rows] for ticker in tickers]).T

    def load(self, tickers: Iterable[str]) -> None:
        if not (missing := sorted(set(tickers) - self._stocks.keys())):
            return
        wanted = pl.DataFrame({"ticker": missing})
        quotes = self.warehouse.frame(
            "SELECT ticker, date, prices.close, high, low, previous, prices.volume, log_return "
            "FROM prices SEMI JOIN wanted USING (ticker) LEFT JOIN returns USING (ticker, date)",
            wanted=wanted,
        ).filter(pl.col("date").is_in(self.days))
        actions = self.warehouse.frame(
            "SELECT ticker, date, share_ratio, dividend_idr FROM corporate_actions "
            "SEMI JOIN wanted USING (ticker) WHERE date <= $last ORDER BY ALL",
            wanted=wanted,
            last=self.days[-1],
        )
        quotes_of = quotes.partition_by("ticker", as_dict=True)
        actions_of = actions.partition_by("ticker", as_dict=True)
        for ticker in missing:
            self._stocks[ticker] = self._stock(
                quotes_of.get((ticker,), quotes.clear()), actions_of.get((ticker,), actions.clear())
            )

    def _stock(self, quotes: pl.DataFrame, actions: pl.DataFrame) -> Stock:
        fields = ("close", "high", "low", "previous", "volume", "log_return")
        table = np.full((len(fields), len(self.days)), np.nan)
        table[:, self._rows(quotes)] = [quotes[field].to_numpy() for field in fields]
        close, high, low, previous, volume, log_return = table
        ratio, dividend = np.ones(len(self.days)), np.zeros(len(self.days))
        np.multiply.at(ratio, self._rows(actions), actions["share_ratio"].to_numpy())
        np.add.at(dividend, self._rows(actions), actions["dividend_idr"].to_numpy())
        ratio = whole_split(ratio)

        traded = np.isfinite(close) & (volume != 0)
        last_trade = _latest(traded)
        # Before its first trade, a stock is worth the close that the exchange quotes for it.
        marked = np.where(last_trade >= 0, last_trade, _latest(np.isfinite(close)))
        shares = np.asarray(np.cumprod(ratio), dtype=np.float64)
        price = np.where(marked >= 0, close[marked] * (shares[marked] / shares), np.nan)
        reference = np.append(np.nan, price[:-1]) / ratio
        previous = np.where(np.isnan(previous), reference, previous)
        floor = np.fmax(price, 2.0)
        risk_return, stood_in = with_stand_ins(log_return, self._market)
        return Stock(
            price=price,
            traded=traded,
            last_trade=last_trade,
            locked=self._at_limit(close, high, low, previous),
            share_ratio=ratio,
            dividend=dividend,
            average_volume=_average_volume(volume, shares),
            tick_loss=np.where(
                np.isnan(price), 0, tick_size(floor, self.dates, self.rules) / floor
            ),
            log_return=log_return,
            total_return=np.nan_to_num((price + dividend) / reference - 1),
            risk_return=risk_return,
            stood_in=stood_in,
        )

    def _rows(self, frame: pl.DataFrame) -> Integers:
        return np.searchsorted(self.dates, frame["date"].to_numpy())

    def _at_limit(self, close: Floats, high: Floats, low: Floats, previous: Floats) -> Flags:
        """Whether the close is the day's extreme, and one more tick would pass the limit."""
        dates, rules = self.dates, self.rules
        ceiling = previous * (1 + upper_limit(previous, dates, rules))
        floor = previous * (1 - lower_limit(previous, dates, rules))
        next_up = close + tick_size(close, dates, rules)
        next_down = close - tick_size(close - 0.5, dates, rules)
        up = (close > previous) & (next_up > ceiling + 1e-6) & ~(high > close)
        down = (close < previous) & (next_down < floor - 1e-6) & ~(low < close)
        return np.asarray(up | down)


def whole_split(ratio: Floats) -> Floats:
    """The exchange rounds a split's reference price to a tick, so one into five shows as 4.997."""
    larger = np.maximum(ratio, 1 / ratio)
    whole = np.rint(larger)
    is_split = (whole >= 2) & (np.abs(larger / whole - 1) < SPLIT_ROUNDING)
    return np.where(is_split, np.where(ratio > 1, whole, 1 / whole), ratio)


def _latest(flags: Flags) -> Integers:
    return np.maximum.accumulate(np.where(flags, np.arange(len(flags)), -1))


def _average_volume(volume: Floats, shares: Floats) -> Floats:
    """In each day's own shares, so a split does not show. Days without trades count as zero."""

    def recent_sum(values: Floats) -> Floats:
        return np.convolve(values, np.ones(VOLUME_DAYS))[: len(values)]

    known = np.isfinite(volume)
    days = np.maximum(recent_sum(np.maximum.accumulate(known).astype(float)), 1)
    average = recent_sum(np.nan_to_num(volume) / shares) / days * shares
    return np.where(recent_sum(known.astype(float)) > 0, average, np.nan)
