"""Simulated prices and factors, with volatility clusters, fat tails, ticks and price limits."""

from dataclasses import dataclass
from datetime import date
from itertools import islice, product
from string import ascii_uppercase

import numpy as np
import polars as pl

from riskmath.arrays import Floats
from schemas.exchange import price_limits, tick_size

SECTORS = (
    "Financials",
    "Energy",
    "Basic Materials",
    "Consumer Non-Cyclicals",
    "Infrastructures",
    "Technology",
)
EXCHANGE_RATES = {"USDIDR": 15_000.0, "EURIDR": 16_500.0, "JPYIDR": 110.0}
LOWEST_PRICE = 50.0


@dataclass(frozen=True)
class SimulatedMarket:
    """`prices` has the exchange's columns, and each factor `date` and `close`."""

    prices: pl.DataFrame
    factors: dict[str, pl.DataFrame]
    listings: pl.DataFrame


def simulate_market(stocks: int, days: list[date], seed: int = 0) -> SimulatedMarket:
    """Each stock's return is its beta times the market's, plus a GJR-t return of its own."""
    random = np.random.default_rng(seed)
    tickers = _tickers(stocks)
    market = 0.0003 + 0.009 * _clustered_shocks(random, len(days), 1)
    own = random.uniform(0.010, 0.026, stocks) * _clustered_shocks(random, len(days), stocks)
    returns = market * random.uniform(0.6, 1.5, stocks) + own
    sectors = [SECTORS[stock % len(SECTORS)] for stock in range(stocks)]
    listings = {
        "ticker": tickers,
        "name": [f"Simulated {s} {t} Tbk." for s, t in zip(sectors, tickers, strict=True)],
        "listed": [days[0]] * stocks,
        "board": ["Utama"] * stocks,
        "sector": sectors,
        "lq45": [stock < 45 for stock in range(stocks)],
    }
    return SimulatedMarket(
        _quotes(random, tickers, days, returns),
        _factors(random, days, market[:, 0]),
        pl.DataFrame(listings),
    )


def _tickers(count: int) -> list[str]:
    """Codes from XAAA on. No listed share's code begins with X."""
    codes = product("XQV", *[ascii_uppercase] * 3)
    spacing = max(26**3 // count - 1, 1)
    return ["".join(code) for code in islice(codes, 0, count * spacing, spacing)]


def _clustered_shocks(random: np.random.Generator, days: int, series: int) -> Floats:
    """GJR(1,1) with Student t(5) errors, and a long-run variance of one."""
    alpha, gamma, beta, nu = 0.04, 0.08, 0.89, 5
    shocks = random.standard_t(nu, (days, series)) * np.sqrt((nu - 2) / nu)
    variance = np.ones(series)
    for shock in shocks:
        shock *= np.sqrt(variance)
        news = (alpha + gamma * (shock < 0)) * shock**2
        variance = (1 - alpha - gamma / 2 - beta) + news + beta * variance
    return np.asarray(shocks)


def _quotes(
    random: np.random.Generator, tickers: list[str], days: list[date], returns: Floats
) -> pl.DataFrame:
    closes = np.empty((len(days) + 1, len(tickers)))
    closes[0] = _on_tick(np.exp(random.uniform(np.log(600), np.log(12_000), len(tickers))))
    for row, day in enumerate(days):
        closes[row + 1] = _tradable(closes[row] * np.exp(returns[row]), closes[row], day)
    previous, close = closes[:-1], closes[1:]

    dates = np.array(days, dtype="datetime64[D]")[:, None]
    reach = random.exponential(0.25, (2, *returns.shape)) * (np.abs(returns) + returns.std(axis=0))
    high = _tradable(np.maximum(previous, close) * np.exp(reach[0]), previous, dates)
    low = _tradable(np.minimum(previous, close) * np.exp(-reach[1]), previous, dates)
    usual_value = np.exp(random.uniform(np.log(5e9), np.log(4e11), len(tickers)))
    activity = np.exp(random.normal(0, 0.4, returns.shape) + 15 * np.abs(returns))
    volume = 100 * np.ceil(usual_value * activity / close / 100)
    columns = {
        "previous": previous,
        "open_price": previous,
        "high": high,
        "low": low,
        "close": close,
        "volume": volume,
        "value": volume * close,
    }
    return pl.DataFrame(
        {
            "ticker": pl.Series(tickers).gather(np.repeat(np.arange(len(tickers)), len(days))),
            "date": np.tile(dates[:, 0], len(tickers)),
            **{name: column.T.ravel() for name, column in columns.items()},
        }
    )


def _on_tick(prices: Floats) -> Floats:
    tick = tick_size(prices)
    return np.asarray(np.round(prices / tick) * tick)


def _tradable(prices: Floats, previous: Floats, days: date | np.ndarray) -> Floats:
    """The nearest price that is on a tick and inside the day's limits."""
    lowest, highest = price_limits(previous, days)
    return np.asarray(np.clip(_on_tick(prices), np.maximum(lowest, LOWEST_PRICE), highest))


def _factors(
    random: np.random.Generator, days: list[date], market: Floats
) -> dict[str, pl.DataFrame]:
    def series(dates: list[date], values: Floats) -> pl.DataFrame:
        return pl.DataFrame({"date": dates, "close": values.round(2)})

    factors = {"IHSG": series(days, 6500 * np.exp(market.cumsum()))}
    rupiah = 0.003 * _clustered_shocks(random, len(days), 1)[:, 0] - 0.1 * market
    for name, level in EXCHANGE_RATES.items():
        moves = rupiah + random.normal(0, 0.002, len(days))
        factors[name] = series(days, level * np.exp(moves.cumsum()))
    months = sorted({day.replace(day=1) for day in days})[:-1]
    factors["INFLATION"] = series(months, 3 + random.normal(0, 0.15, len(months)).cumsum())
    meetings = days[::21]
    decisions = random.choice([-0.25, 0, 0.25], len(meetings), p=[0.15, 0.7, 0.15])
    factors["BI_RATE"] = series(meetings, 5.5 + decisions.cumsum())
    return factors
