"""Whether rows are daily. A month's return taken for a day's would pass every other check."""

import numpy as np
import polars as pl

from marketfiles.reading import RefusalError

CURE = "download daily prices"
_PERIODS = {"weekly": (6, 8), "monthly": (27, 35), "quarterly": (87, 95), "yearly": (360, 370)}


def refuse_unless_daily(
    days: pl.Series, tickers: pl.Series | None, times: pl.Series | None, closes: pl.Series
) -> None:
    steps = np.diff(np.sort(days.cast(pl.Int32).to_numpy()))
    gaps = steps[steps > 0]
    for period, (shortest, longest) in _PERIODS.items():
        regular = np.count_nonzero((gaps >= shortest) & (gaps <= longest))
        if regular >= 2 and regular > 0.6 * len(gaps):
            raise RefusalError(f"holds {period} rows, not daily ones; {CURE}")
    if len(gaps) == len(steps):
        return

    rows = pl.DataFrame({"day": days, "ticker": tickers, "time": times, "close": closes})
    rows = rows.drop_nulls("day")
    count = rows.n_unique(["day", "ticker"])
    if count == rows.height:
        return
    if times is not None and rows.n_unique(["day", "ticker", "time"]) > max(1.5 * count, count + 1):
        raise RefusalError(f"holds hourly or other intraday rows, not daily ones; {CURE}")
    if rows.n_unique(["day", "ticker", "close"]) >= max(1.9 * count, count + 3):
        raise RefusalError(
            "has several prices for each day, as hourly rows do, or stocks without a column "
            f"headed ticker; add that column, or {CURE}"
        )


def refuse_other_interval(intervals: pl.Series) -> None:
    """Stooq and MetaStock state the bar's length in a column PER, which elsewhere is a ratio."""
    stated = intervals.drop_nulls().cast(pl.String).str.to_lowercase().unique()
    names = {"w": "weekly", "m": "monthly", "q": "quarterly", "y": "yearly", "i": "intraday"}
    if len(stated) == 1 and stated[0] in names:
        raise RefusalError(f"holds {names[stated[0]]} rows, not daily ones; {CURE}")
