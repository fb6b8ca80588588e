"""Which stocks a list has on a day, and how large each company is. Arrays follow the panel."""

import numpy as np

from riskmath.arrays import Flags, Floats
from schemas.errors import InputError
from tasks.portfolios.panel import Panel, latest


class NotLoadedError(InputError):
    """The warehouse lacks the data that a setting needs."""


def on_list(panel: Panel, stocks: str | tuple[str, ...], day: int) -> Flags:
    """`stocks` is "sharia", an index's name or the tickers themselves."""
    if not isinstance(stocks, str):
        renamed = dict(panel.facts.filter(fact="renamed_to").select("ticker", "value").iter_rows())
        return np.isin(panel.tickers, [renamed.get(ticker, ticker) for ticker in stocks])
    fact = ("sharia", "true") if stocks == "sharia" else ("index", stocks.upper())
    if not (members := panel.has(*fact)[day]).any():
        raise NotLoadedError(
            f'no list named "{stocks}" has members on {panel.days[day]}; load its members or '
            "listings with `idxrisk ingest`, or write tickers in square brackets"
        )
    return np.asarray(members)


def company_value(panel: Panel, shares: str, day: int) -> Floats:
    """The value of listed_shares or index_shares. The last known count is carried forward."""
    counts = panel.quoted(shares)[: day + 1]
    known = latest(np.isfinite(counts))[-1], np.arange(len(panel.tickers))
    return np.asarray(
        counts[known] / panel.share_growth[known] * panel.share_growth[day] * panel.price[day]
    )
