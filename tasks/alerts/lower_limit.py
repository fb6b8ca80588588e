"""The rule that notices prices stopping at a tighter limit than the one that is only assumed."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from schemas.exchange import how_to_set_limit, price_limits, unconfirmed_since
from schemas.settings.exchange import ExchangeSettings, Rule
from tasks.alerts.watch import Watch
from warehouse.alerts import Alert
from warehouse.connection import sql_file

CANDIDATES = np.arange(5, 25) / 100
"""The limits that are tried. The exchange has always set whole percentages."""
LOOK_BACK_DAYS = 90
FEWEST_STOPS, FEWEST_STOCKS, FEWEST_DAYS = 6, 3, 2
STOPS_FOR_EACH_PASS = 10
"""A few prices pass any limit, because of a wrong close or an unknown corporate action."""


@dataclass(frozen=True)
class TighterLimit:
    limit: float
    stops: int
    stocks: int


def tighter_limits(watch: Watch) -> list[Alert]:
    """Raise one alert, which stays open until the user sets the limit or prices pass it."""
    rules = watch.run.settings.exchange
    since = unconfirmed_since(rules)
    if since is None or watch.last_day < since:
        return []
    falls = watch.run.warehouse.frame(
        sql_file(__file__, "falls_in_price"),
        since=since,
        last_day=watch.last_day,
        days=LOOK_BACK_DAYS,
    )
    if (found := find_tighter_limit(falls, rules)) is None:
        return []
    message = (
        f"Since {since}, the prices of {found.stocks:,} stocks have stopped {found.stops:,} times "
        f"at a fall of {found.limit:.0%}, and hardly any fell further. The forecasts assume a "
        f"wider limit, so they overstate the risk. If the exchange's limit is {found.limit:.0%}, "
        f"{how_to_set_limit(since, found.limit)}"
    )
    return [Alert(since, "prices", "tighter_price_limit", message)]


def find_tighter_limit(falls: pl.DataFrame, rules: ExchangeSettings) -> TighterLimit | None:
    """Find the limit at which lows pile up. `falls` has the columns of falls_in_price.sql."""
    if falls.is_empty():
        return None
    dates, previous, low = (falls[name].to_numpy() for name in ("date", "previous", "low"))
    assumed = price_limits(previous, dates, rules).lowest
    # A stock whose board is unknown, and that stops at the special boards' limit, is taken to be
    # on one of them. It then tells nothing against a tighter limit for the others.
    special = price_limits(previous, dates, rules, special=True).lowest
    stopped = falls.filter(low == special).filter(~pl.col("is_ordinary"))["ticker"]
    is_excused = falls["ticker"].is_in(stopped.implode()).to_numpy() & (low >= special)
    found = []
    for limit in CANDIDATES:
        tighter = rules.model_copy(
            update={"lower_limits": (Rule(since=dates.min().item(), values=(limit,)),)}
        )
        lowest = price_limits(previous, dates, tighter).lowest
        stops = falls.filter((low == lowest) & (lowest > assumed))
        passes = np.sum((low < lowest) & ~is_excused)
        stocks = stops["ticker"].n_unique()
        if (
            stops.height >= max(FEWEST_STOPS, STOPS_FOR_EACH_PASS * passes)
            and stocks >= FEWEST_STOCKS
            and stops["date"].n_unique() >= FEWEST_DAYS
        ):
            found.append(TighterLimit(float(limit), stops.height, stocks))
    return max(found, key=lambda candidate: candidate.stops, default=None)
