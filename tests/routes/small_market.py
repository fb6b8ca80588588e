"""A market that is just large enough for every stage of a run to do its usual work.

ZCCC splits in two, ZBBB issues rights, and ZDDD goes on under the code ZREN.
"""

from datetime import date

import numpy as np
import polars as pl

from schemas.calendar import Calendar

DAYS = Calendar().trading_days(date(2023, 8, 1), date(2025, 2, 7))
RECENT = DAYS[-21:]
TICKERS = ["ZAAA", "ZBBB", "ZCCC", "ZDDD"]
RIGHTS_DAY, SPLIT_DAY, RENAME_DAY = RECENT[7], RECENT[9], RECENT[11]
RENAMES = f"old_ticker,new_ticker,date\nZDDD,ZREN,{RENAME_DAY}\n"
FITTED_MODELS = ["arma_garch", "arma_gjr", "capm_armax", "apt_lagged"]


def _made_up():
    random, stocks = np.random.default_rng(5), []
    index, days = random.normal(0.0003, 0.007, len(DAYS)), np.array(DAYS)
    for ticker in TICKERS:
        close = 20 * np.round(200 * np.exp(np.cumsum(index + random.normal(0, 0.01, len(DAYS)))))
        is_split = (ticker == "ZCCC") & (days >= SPLIT_DAY)
        has_rights = (ticker == "ZBBB") & (days >= RIGHTS_DAY)
        scale = np.select([is_split, has_rights], [0.5, 0.75], 1)
        shares = np.where(is_split | has_rights, 2e9, 1e9)
        columns = {
            "date": DAYS,
            "ticker": np.where((ticker == "ZDDD") & (days >= RENAME_DAY), "ZREN", ticker),
            "previous": np.append(4000, close[:-1]) * scale,
            "close": close * scale,
            "volume": 100 * random.integers(200_000, 400_000, len(DAYS)),
            "listed_shares": shares,
            "weight_for_index": shares,
        }
        stocks.append(pl.DataFrame(columns))
    levels = pl.DataFrame({"date": DAYS, "close": (7000 * np.exp(np.cumsum(index))).round(2)})
    rates = 15_000 * np.exp(np.cumsum(random.normal(0, 0.003, len(DAYS))))
    return pl.concat(stocks), levels, pl.DataFrame({"date": DAYS, "close": rates.round()})


QUOTES, IHSG, RUPIAH_RATE = _made_up()


def settings(*, disabled=(), forecasts="", more="[portfolios]"):
    """Return settings with only quick models, under which `run` fills the whole history."""
    return (
        f"[models]\ndisabled = {[*FITTED_MODELS, *disabled]}\n"
        f"[forecasts]\nfirst_run_days = {len(DAYS)}\n{forecasts}\n{more}\n"
    )
