"""A small made-up market for tests of whole runs, and the figures that runs leave."""

from datetime import timedelta

import numpy as np
import polars as pl
from polars.testing import assert_frame_equal

from schemas.calendar import Calendar
from warehouse.reader import open_snapshot

FIGURES = (
    "prices",
    "returns",
    "var_history",
    "ten_day_history",
    "latest_risk",
    "backtests",
    "portfolio_weights",
    "portfolio_orders",
    "portfolio_history",
)


def small_market(stocks=4, days=290, calendar=None):
    """Prices up to the last close. AAAA loses 14% on that day, far beyond any VaR."""
    calendar, random = calendar or Calendar(), np.random.default_rng(7)
    last = calendar.last_closed_day()
    dates = calendar.trading_days(last - timedelta(2 * days), last)[-days:]
    returns = 0.012 * random.standard_t(6, (stocks, days))
    returns[0, -1] = -0.15
    return pl.concat(
        pl.DataFrame(
            {
                "ticker": chr(ord("A") + number) * 4,
                "date": dates,
                "close": (3000 * np.exp(path.cumsum())).round(-1),
                "volume": 50_000_000,
            }
        )
        for number, path in enumerate(returns)
    )


def drop_in_inbox(home, prices, name="prices.csv"):
    prices.write_csv(home.inbox / f"{name}.part")
    (home.inbox / f"{name}.part").rename(home.inbox / name)


def figures(home):
    """What was published, without the columns that say which run or file it came from."""
    with open_snapshot(home) as warehouse:
        tables = {name: warehouse.frame(f"FROM {name}") for name in FIGURES}
    return {
        name: table.drop("run_id", "^source.*$", strict=False) for name, table in tables.items()
    }


def assert_same_figures(found, expected):
    assert expected["var_history"].height > 0
    for name, table in expected.items():
        keys = [column for column, kind in table.schema.items() if not kind.is_float()]
        assert_frame_equal(found[name].sort(keys), table.sort(keys), rel_tol=1e-9, abs_tol=1e-12)
