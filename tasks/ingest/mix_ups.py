"""Finds files whose prices seem to be another stock's, before anything of them is stored."""

import numpy as np
import polars as pl

from marketfiles.reading import Readings, Unreadable
from warehouse.connection import Warehouse, sql_file

CURE = "nothing of it is stored. If it is right, pass it to `idxrisk ingest --yes`"
SAMPLE_DAYS = 40
"""A file is compared with other stocks on so many of the days on which its price moved."""


def find_mix_ups(warehouse: Warehouse, readings: Readings) -> list[Unreadable]:
    closes = _closes(readings)
    if closes.is_empty():
        return []
    causes = _copies(warehouse, closes) | _contradictions(warehouse, closes)
    return [
        Unreadable(file.path, f"{file.path}: {causes[at]}; {CURE}", needs_consent=True)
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
