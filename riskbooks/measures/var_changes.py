"""Why the VaR changed: four valuations that lead from yesterday's figure to today's."""

from dataclasses import replace

import numpy as np
import polars as pl

from riskbooks.book import Book, Measure
from riskbooks.market import Market
from riskbooks.measures.exposures import Exposures, exposures, numbers_of, rows_of
from riskbooks.measures.risk import (
    REVISION,
    RISK,
    RISK_INPUTS,
    confidences,
    corrections,
    risk_of,
    scenarios_for,
)
from riskbooks.valuation import PAIR
from riskmath.arrays import Flags, Floats
from riskmath.scenarios.book_risk import book_risk

STEPS = ("trades_idr", "prices_idr", "volatility_idr", "correlation_idr")


def _changes(market: Market, book: Book) -> pl.DataFrame:
    """Value today's units, then at today's prices, then with today's forecasts.

    The last step, to today's scenarios and corrections, is what is left. Forecasts and scenarios
    both answer to the same shock, so whichever changed first would be given too little of each
    rise and too much of each fall. The step of the forecasts is therefore the mean of both orders.
    """
    if (previous := book.previous) is None:
        end = np.nan_to_num(_stored(book, book, "var_idr"))
        return _rows(book, [np.zeros_like(end), end, end, end, end])
    held = book.once(exposures)
    # Asking for the earlier day first lets the market read each stock once for both days.
    market.scenarios.load(held.tickers, previous.day)
    start, end = _stored(book, previous, "var_idr"), _stored(book, book, "var_idr")
    levels = _stored(book, previous, "level")
    is_new = np.isnan(levels)
    levels = np.where(is_new, book.once(corrections), levels)

    yesterday, after_trades = book.but(day=previous.day), np.nan_to_num(start)
    if len(places := np.flatnonzero(_has_traded(book, previous) | is_new.any(axis=1))):
        traded = _at_yesterdays_prices(book, previous)
        own = replace(traded, matrix=traded.matrix[places])
        after_trades[places] = risk_of(yesterday, _narrowed(own), levels[places]).var
    after_prices = risk_of(yesterday, held, levels).var
    if_first = _crossed(book, yesterday, levels) - after_prices
    if_last = end - _crossed(yesterday, book, book.once(corrections))
    steps = [start, after_trades, after_prices, after_prices + (if_first + if_last) / 2, end]
    # A portfolio's first VaR comes wholly from what it bought.
    is_first = (previous.places_of(book.names) < 0)[:, None]
    steps[1:] = [np.where(is_first, end, step) for step in steps[1:]]
    return _rows(book, steps)


def _rows(book: Book, steps: list[Floats]) -> pl.DataFrame:
    changes = np.diff(np.ceil(np.nan_to_num(steps)), axis=0)
    places = np.arange(len(book.value))[:, None]
    return rows_of(
        book, places, confidence=confidences(book), **dict(zip(STEPS, changes, strict=True))
    )


def _stored(book: Book, source: Book, column: str) -> Floats:
    """Return a column of `source`'s risk as `book`'s portfolios by confidences, or NaN."""
    wanted, rows = confidences(book), source.figures(RISK)
    figures = np.full((len(book.value), len(wanted)), np.nan)
    if rows.height:
        confidence = rows["confidence"].cast(pl.Float64).round(4).to_numpy()
        place = book.places_of(rows["portfolio"])
        known = (place >= 0) & np.isin(confidence, wanted)
        values = rows[column].cast(pl.Float64).to_numpy()
        figures[place[known], np.searchsorted(wanted, confidence[known])] = values[known]
    return figures


def _has_traded(book: Book, previous: Book) -> Flags:
    traded = book.totals(np.abs(book.amount - book.positions["before_idr"].to_numpy()))
    return np.asarray((traded > 0) | _is_replaced(book, previous))


def _is_replaced(book: Book, previous: Book) -> Flags:
    """Tell the portfolios whose positions were only orders on either day, and so are all new."""
    was_ordered = previous.portfolios.filter("is_pro_forma")["portfolio"].implode()
    is_replaced = pl.col("is_pro_forma") | pl.col("portfolio").is_in(was_ordered)
    return book.portfolios.select(is_replaced).to_series().to_numpy()


def _at_yesterdays_prices(book: Book, previous: Book) -> Exposures:
    """Return yesterday's exposures after today's trades.

    A position that was held is scaled by what the trades did to it, so a split is no trade. A new
    one is taken back to its stock's reference price.
    """
    is_replaced = _is_replaced(book, previous)
    price, reference = (
        book.market.cells(name, book.day, book.stock) for name in ("price", "previous")
    )
    today = book.positions.with_columns(
        owner=book.owner,
        before_idr=book.positions["before_idr"] * ~is_replaced[book.owner],
        back=np.nan_to_num(reference / price, nan=1.0),
    )
    owner = book.places_of(previous.positions["portfolio"])
    held = previous.positions.with_columns(owner=owner).filter(
        (owner >= 0) & ~is_replaced[owner], pl.col("units") != 0
    )
    value, before = pl.col("value_idr"), pl.col("before_idr")
    kept = today.filter(before != 0).select(*PAIR, kept=value / before)
    rows = pl.concat(
        [
            held.join(kept, PAIR, "left", maintain_order="left").select(
                "owner", "risk_ticker", amount=value * pl.col("kept").fill_null(1) * pl.col("beta")
            ),
            today.join(held.join(kept, PAIR, "semi"), PAIR, "anti", maintain_order="left").select(
                "owner", "risk_ticker", amount=(value - before) * pl.col("back") * pl.col("beta")
            ),
        ]
    ).filter(pl.col("amount") != 0)
    column, tickers = numbers_of(rows["risk_ticker"])
    owners, amounts = rows["owner"].to_numpy(), rows["amount"].to_numpy()
    return Exposures.of(tickers, len(book.value), owners, column, amounts)


def _narrowed(held: Exposures) -> Exposures:
    """Leave out the tickers that nobody holds, whose scenarios need then not be made."""
    used = np.unique(held.matrix.indices)
    return replace(held, tickers=[held.tickers[at] for at in used], matrix=held.matrix[:, used])


def _crossed(forecast: Book, past: Book, levels: Floats) -> Floats:
    """Return the VaR with one day's forecasts and another day's shocks, of the same positions."""
    held = forecast.once(exposures)
    if not held.tickers:
        return np.zeros_like(levels)
    own, other = (each.once(scenarios_for, *held.tickers) for each in (forecast, past))
    scenarios = replace(own, shocks=other.shocks, _periods={})
    return book_risk(scenarios, held.matrix, confidences(forecast), levels).var


VAR_CHANGES = Measure(
    "VaR changes", "portfolio_var_changes", REVISION, RISK_INPUTS, ("confidence",), _changes
)
