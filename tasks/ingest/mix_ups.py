"""Finds files that what is stored speaks against, before anything of them is stored."""

import numpy as np
import polars as pl

from marketfiles.reading import CONSENT, Readings, Unreadable
from warehouse.connection import Warehouse, sql_file

SAMPLE_DAYS = 40
"""A file is compared with other stocks on so many of the days on which its price moved."""


def find_mix_ups(warehouse: Warehouse, readings: Readings) -> list[Unreadable]:
    closes = _closes(readings)
    causes = _other_listings(warehouse, readings.listings())
    if closes.height:
        unvouched = [at for at, file in enumerate(readings.files) if not file.is_evident]
        causes |= _other_figures(warehouse, closes.filter(pl.col("file").is_in(unvouched)))
        causes |= _copies(warehouse, closes) | _contradictions(warehouse, closes)
    return [
        Unreadable(file.path, f"{file.path}: {causes[at]}; {CONSENT}", needs_consent=True)
        for at, file in enumerate(readings.files)
        if at in causes
    ]


def _closes(readings: Readings) -> pl.DataFrame:
    factors = readings.factors().select("file", "date", ticker="name", close="value")
    prices = readings.prices().select("file", "date", "ticker", "close", "split")
    kinds = pl.Series([file.kind for file in readings.files], dtype=pl.String)
    return (
        pl.concat([prices, factors], how="diagonal")
        .filter(pl.col("close") > 0, pl.col("close").is_finite())
        .with_columns(kind=pl.lit(kinds).gather(pl.col("file")))
    )


def _contradictions(warehouse: Warehouse, closes: pl.DataFrame) -> dict[int, str]:
    long_enough = closes.filter(pl.len().over("file", "ticker") >= 5)
    if long_enough.is_empty():
        return {}
    rows = warehouse.frame(sql_file(__file__, "contradicted_histories"), incoming=long_enough)
    return {
        file: f"its prices of {ticker} are very different from those stored, on {days:,} days "
        f"({close:,.8g} against {stored:,.8g} on {day})"
        for file, ticker, days, day, close, stored in rows.iter_rows()
    }


def _other_figures(warehouse: Warehouse, closes: pl.DataFrame) -> dict[int, str]:
    if closes.is_empty():
        return {}
    rows = warehouse.frame(sql_file(__file__, "unlike_stored_closes"), incoming=closes)
    return {
        file: "it seems to hold other figures than closing prices, since they are far from those "
        f"stored ({ticker} has {close:,.8g} against {stored:,.8g} on {day})"
        for file, ticker, day, close, stored in rows.iter_rows()
    }


def _other_listings(warehouse: Warehouse, listings: pl.DataFrame) -> dict[int, str]:
    if listings.is_empty():
        return {}
    rows = warehouse.frame(sql_file(__file__, "overwritten_listings"), incoming=listings)
    return {
        file: f"it seems to be no listing of companies, since it would change the {fact} of "
        f"{stocks:,} stocks ({ticker} from {stored} to {given})"
        for file, fact, stocks, ticker, stored, given in rows.iter_rows()
    }


def _copies(warehouse: Warehouse, closes: pl.DataFrame) -> dict[int, str]:
    """Only a file of one stock can come under a wrong name."""
    alone = closes.filter(pl.col("ticker").n_unique().over("file") == 1).sort("file", "date")
    moves = alone.filter(pl.col("close") != pl.col("close").shift())
    if moves.is_empty():
        return {}
    counts = moves.group_by("file", maintain_order=True).len()["len"].to_numpy().astype(int)
    picks = np.linspace(np.cumsum(counts) - counts, np.cumsum(counts) - 1, SAMPLE_DAYS)
    sample = moves[np.unique(picks.astype(int))]
    rows = warehouse.frame(sql_file(__file__, "copied_histories"), sample=sample, incoming=closes)
    return {
        file: f"it would store as {ticker} the same prices that {other} has"
        for file, ticker, other in rows.iter_rows()
    }
