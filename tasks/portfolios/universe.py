"""The stocks that a portfolio may buy on a day, as known at that close."""

from collections.abc import Iterable

import polars as pl

from riskmath.checks import MIN_RETURNS
from schemas.errors import InputError
from schemas.settings.portfolios import Portfolio
from tasks.portfolios.panel import Panel
from warehouse.connection import sql_file

LIQUIDITY_DAYS = 60
FEWEST_RETURNS = 20
NAMES_SHOWN = 10


def choose_universe(panel: Panel, portfolio: Portfolio, day: int) -> tuple[list[str], list[str]]:
    """The tickers, and a note on any that were asked for and left out."""
    days = panel.days[max(day + 1 - LIQUIDITY_DAYS, 0) : day + 1]
    candidates = panel.warehouse.frame(
        sql_file(__file__, "candidates"),
        days=pl.DataFrame({"date": days}),
        since=days[0],
        day=days[-1],
    ).filter(pl.col("observations") >= FEWEST_RETURNS)
    if portfolio.universe == "liquid":
        seasoned = candidates.filter(pl.col("observations") >= MIN_RETURNS)
        ranked = seasoned if seasoned.height else candidates
        return ranked["ticker"].head(portfolio.stocks).to_list(), []
    wanted = set(_index_members(panel) if portfolio.universe == "lq45" else portfolio.universe)
    left_out = wanted - set(candidates["ticker"])
    why = f"no trade that day or fewer than {FEWEST_RETURNS} returns"
    notes = [f"left out, with {why}: {listed(left_out)}"] if left_out else []
    return sorted(wanted - left_out), notes


def listed(tickers: Iterable[str]) -> str:
    names = sorted(tickers)
    more = f" and {len(names) - NAMES_SHOWN} more" if len(names) > NAMES_SHOWN else ""
    return ", ".join(names[:NAMES_SHOWN]) + more


def _index_members(panel: Panel) -> list[str]:
    members = panel.warehouse.frame("SELECT ticker FROM listings WHERE lq45")["ticker"].to_list()
    if not members:
        raise InputError(
            'universe = "lq45" needs listings with an lq45 column; load them with `idxrisk ingest`'
        )
    return members
