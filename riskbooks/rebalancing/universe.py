"""The stocks that a portfolio may buy on a day, as known at that close."""

from collections.abc import Iterable

import numpy as np

from riskbooks.market import Market
from riskmath.arrays import Flags, Floats
from riskmath.checks import MIN_RETURNS
from schemas.exchange import SPECIAL_BOARDS
from schemas.settings.portfolios import Portfolio
from schemas.words import listed

LIQUIDITY_DAYS = 60
FEWEST_RETURNS = 20
ACTIVE_STOCKS = 200
"""The investable universe is chosen among this many, or among twice its size if more."""
WELL_OUT = 2
"""A member's ranks are divided by this, so it leaves only for a stock that is well ahead of it."""


def choose_universe(
    market: Market, portfolio: Portfolio, day: int, members: Iterable[str]
) -> tuple[list[str], list[str]]:
    """Return the tickers, and a note on any that were asked for and left out.

    `members` are the stocks that are held or were in the universe last time.
    """
    tickers, has_return = np.array(market.tickers), np.isfinite(market.log_return[: day + 1])
    returns = has_return.sum(axis=0)
    trading = has_return[day] & (returns >= FEWEST_RETURNS)
    is_trapped = market.traps.at(
        day, np.where(has_return[day], np.arange(len(tickers)), -1)
    ).is_trapped
    permitted = _permitted(market, portfolio, day) & ~is_trapped
    eligible = trading & permitted
    seasoned = eligible & (returns >= MIN_RETURNS)
    seasoned = seasoned if seasoned.any() else eligible
    if portfolio.universe == "liquid":
        chosen = _ranks(_traded_value(market, day), seasoned) < portfolio.stocks
        return tickers[chosen].tolist(), []
    if portfolio.universe == "investable":
        is_member, ordinary = np.isin(tickers, list(members)), ~market.special[day]
        weights = _tracked_weights(market, portfolio, day)
        if weights.any():
            ranks = _ranks(weights, has_return[day] & permitted & ordinary & (weights > 0))
        else:
            ranks = _investable_ranks(market, day, portfolio.stocks, seasoned & ordinary, is_member)
        favoured = (ranks + 1) / np.where(is_member, WELL_OUT, 1)
        chosen = _ranks(-favoured, np.isfinite(ranks)) < portfolio.stocks
        return tickers[chosen].tolist(), []
    wanted = market.on_list(portfolio.universe, day)
    left_out = set(tickers[wanted & ~trading])
    if not isinstance(portfolio.universe, str):
        left_out |= set(portfolio.universe) - {*market.tickers, *market.facts["ticker"]}
    why = f"no trade that day or fewer than {FEWEST_RETURNS} returns"
    notes = [f"left out, with {why}: {listed(left_out)}"] if left_out else []
    if (wanted & is_trapped).any():
        notes.append(f"left out, as they cannot be sold: {listed(tickers[wanted & is_trapped])}")
    return tickers[wanted & eligible].tolist(), notes


def has_hindsight(market: Market, portfolio: Portfolio) -> bool:
    """Tell whether the universe rests on a list without dates, which may look ahead."""
    undated = market.facts.filter(dated=False)
    if portfolio.universe == "investable":
        return bool(undated.filter(fact="board")["value"].is_in(SPECIAL_BOARDS).any())
    if portfolio.universe == "sharia":
        return "sharia" in undated["fact"]
    return str(portfolio.universe).upper() in undated.filter(fact="index")["value"]


def _permitted(market: Market, portfolio: Portfolio, day: int) -> Flags:
    permitted, limits = np.ones(len(market.tickers), dtype=bool), portfolio.limits
    if portfolio.obey_limits and limits.allowed:
        permitted &= market.on_list(limits.allowed, day)
    if portfolio.obey_limits and limits.forbidden:
        permitted &= ~market.on_list(limits.forbidden, day)
    return permitted


def _tracked_weights(market: Market, portfolio: Portfolio, day: int) -> Floats:
    """A portfolio that must follow its benchmark needs that index's largest members."""
    is_held_near = portfolio.obey_limits and portfolio.limits.tracking_error is not None
    if is_held_near or portfolio.objective == "relative_var":
        return np.asarray(market.index_weights(portfolio.benchmark)[day])
    return np.zeros(len(market.tickers))


def _investable_ranks(
    market: Market, day: int, stocks: int, among: Flags, is_member: Flags
) -> Floats:
    """Rank by floating value the stocks that are active both by value and by number of trades.

    Traded value alone lets in thinly traded stocks whose price may be manipulated.
    """
    value, trades = _traded_value(market, day), _trades(market, day)
    worst = np.maximum(_ranks(value, among), _ranks(trades, among & (trades >= 0)))
    activity = _ranks(-np.where(trades >= 0, worst, _ranks(value, among)), among)
    is_active = activity < max(ACTIVE_STOCKS, 2 * stocks) * np.where(is_member, WELL_OUT, 1)
    floating = market.free_float(day)[0] * market.price[day]
    # Where the float is unknown, the stock is taken to turn over as fast as the typical one.
    known = is_active & (floating > 0) & (value > 0)
    days_to_turn_over = np.median(floating[known] / value[known]) if known.any() else 1.0
    guess = np.fmin(
        value * days_to_turn_over, market.shares("listed_shares")[day] * market.price[day]
    )
    return _ranks(np.where(np.isnan(floating), guess, floating), is_active)


def _traded_value(market: Market, day: int) -> Floats:
    """Return the median of the last days, with a day without trades as zero."""
    recent = slice(max(day + 1 - LIQUIDITY_DAYS, 0), day + 1)
    value = market.quoted("value_idr")[recent]
    value = np.where(np.isnan(value), market.close[recent] * market.volume[recent], value)
    return np.asarray(np.median(np.nan_to_num(value), axis=0))


def _trades(market: Market, day: int) -> Floats:
    """Return the median number of trades up to each stock's last day with a count, or NaN."""
    counts = market.quoted("trades")[: day + 1]
    is_counted = np.isfinite(counts)
    last = day - is_counted[::-1].argmax(axis=0)
    rows = np.maximum(last - np.arange(min(LIQUIDITY_DAYS, day + 1))[:, None], 0)
    median = np.median(np.nan_to_num(np.take_along_axis(counts, rows, 0)), axis=0)
    return np.where(is_counted.any(axis=0), median, np.nan)


def _ranks(scores: Floats, among: Flags) -> Floats:
    """Rank from 0 for the largest score, and endless outside `among`. Ties go by ticker."""
    ranks = np.full(len(scores), np.inf)
    stocks = np.flatnonzero(among)
    ranks[stocks[np.argsort(-scores[stocks], kind="stable")]] = np.arange(len(stocks))
    return ranks
