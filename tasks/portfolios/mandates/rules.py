"""The definition of each setting of `Limits`."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import polars as pl

from riskmath.arrays import Flags, Floats
from riskmath.liquidity import sellable
from riskmath.portfolios.constraints import numbered
from riskmath.portfolios.limits import Sum
from riskreports.formats import plural
from tasks.portfolios.active.depth import market_depth
from tasks.portfolios.mandates.holdings import Holdings, numbers_of
from tasks.portfolios.mandates.limit import Limit, SellableLimit, SubjectLimit, TotalLimit
from tasks.portfolios.mandates.losses import DrawdownLimit, LossLimit
from tasks.portfolios.mandates.stock_lists import NotLoadedError, company_value, on_list
from tasks.portfolios.mandates.tracking import TrackingLimit

Builder = Callable[[Holdings, Any], Iterable[Limit]]
"""From the holdings and the setting's value. Raises NotLoadedError where it lacks the data."""


def _each_stock(
    holdings: Holdings, bound: float, counts: Flags | bool = True, base: Floats | None = None
) -> list[Limit]:
    """`base` has an amount for each of the panel's stocks."""
    subject, names = numbers_of(holdings.rows["ticker"])
    if base is not None:
        columns = holdings.panel.columns_of(names)
        base = np.where(columns >= 0, base[columns], np.nan)
    counted = np.where(holdings.is_stock & counts, subject, -1)
    return [SubjectLimit(holdings, bound, Sum(counted, base=base), names)]


def _issuers(holdings: Holdings) -> pl.Series:
    """Whatever is mapped to a stock belongs to that company. Other bonds, deposits and funds have
    no known issuer."""
    return holdings.rows.select(
        pl.when(pl.col("risk_ticker").is_in(holdings.panel.tickers))
        .then("risk_ticker")
        .when(pl.col("kind").is_in(["stock", "warrant", "right"]))
        .then("ticker")
    ).to_series()


def _each_issuer(holdings: Holdings, bound: float) -> list[Limit]:
    subject, names = numbers_of(_issuers(holdings))
    return [SubjectLimit(holdings, bound, Sum(subject), names)]


def _each(fact: str) -> Builder:
    def limits(holdings: Holdings, bound: float) -> list[Limit]:
        of_stock, names = numbered(holdings.panel.fact(fact)[holdings.day])
        if not names:
            raise NotLoadedError(f"no listing gives a {fact.replace('_', ' ')}")
        issuer = holdings.panel.columns_of(_issuers(holdings))
        subject = np.where(issuer >= 0, of_stock[issuer], -1)
        return [SubjectLimit(holdings, bound, Sum(subject), names)]

    return limits


def _total(holdings: Holdings, bound: float, counts: Flags) -> list[Limit]:
    return [TotalLimit(holdings, bound, Sum(np.where(counts, 0, -1)))]


def _special_boards(holdings: Holdings, bound: float) -> list[Limit]:
    panel, day = holdings.panel, holdings.day
    if not panel.has("board")[day].any():
        raise NotLoadedError("no listing gives a board")
    return _total(holdings, bound, panel.cells("special", day, holdings.stock))


def _share_of(shares: str) -> Builder:
    return lambda holdings, bound: _each_stock(
        holdings, bound, base=company_value(holdings.panel, shares, holdings.day)
    )


def _days_to_sell(holdings: Holdings, bound: float) -> list[Limit]:
    """A stock that has stopped trading cannot be sold at all."""
    panel, day = holdings.panel, holdings.day
    daily = panel.average_volume[day] * panel.price[day] * holdings.settings.volume_share_to_sell
    return _each_stock(
        holdings, bound, base=np.where(np.isnan(daily) & ~panel.traded[day], 0, daily)
    )


def _sellable(holdings: Holdings, shares: dict[int, float]) -> Iterable[Limit]:
    stock, is_short = holdings.stock, holdings.positions.amount < 0
    sides = [market_depth(holdings.panel, holdings.day, buying=side) for side in (False, True)]
    for days, share in sorted(shares.items()):
        to_sell, to_buy = (
            sellable(
                days, holdings.settings.volume_share_to_sell, side.daily_value_idr, side.closed_days
            )
            for side in sides
        )
        free = np.where(is_short, to_buy[stock], to_sell[stock]) * (stock >= 0)
        yield SellableLimit(holdings, 1 - share, Sum(0 * stock, free), [plural(days, "day")])


def _listed(is_allowed: bool) -> Builder:
    def limits(holdings: Holdings, stocks: str | tuple[str, ...]) -> list[Limit]:
        members = on_list(holdings.panel, stocks, holdings.day)
        named = () if isinstance(stocks, str) else stocks  # also those without prices
        on_it = holdings.rows["ticker"].is_in([*np.array(holdings.panel.tickers)[members], *named])
        return _each_stock(holdings, 0.0, on_it.to_numpy() != is_allowed)

    return limits


def _one(kind: Callable[..., Limit], *options: str) -> Builder:
    return lambda holdings, bound: [kind(holdings, bound, *options)]


RULES: dict[str, Builder] = {
    "var": _one(LossLimit, "var"),
    "var_idr": _one(LossLimit, "var_idr"),
    "es": _one(LossLimit, "es"),
    "tracking_error": _one(TrackingLimit),
    "drawdown": _one(DrawdownLimit),
    "weight": _each_issuer,
    "group_weight": _each("business_group"),
    "sector_weight": _each("sector"),
    "special_board_weight": _special_boards,
    "stocks_weight": lambda holdings, bound: _total(holdings, bound, holdings.is_stock),
    "leverage": lambda holdings, bound: _total(holdings, bound, np.ones_like(holdings.is_stock)),
    "listed_share": _share_of("listed_shares"),
    "float_share": _share_of("index_shares"),
    "days_to_sell": _days_to_sell,
    "sellable": _sellable,
    "allowed": _listed(is_allowed=True),
    "forbidden": _listed(is_allowed=False),
}
