"""Reads users' stored holdings and trades, as far as the days to be valued need them."""

from datetime import date

import numpy as np
import polars as pl

from marketfiles.books.instruments import CASH, kind_by_code
from riskreports.formats import listed
from schemas.calendar import Calendar
from tasks.portfolios.books.accounts import stored_balances
from tasks.portfolios.books.own import OwnBooks
from tasks.portfolios.panel import Panel
from tasks.run import Run
from warehouse.connection import sql_file

_PAIR = ["portfolio", "ticker"]


def load_own_books(
    run: Run, panel: Panel, plan: pl.DataFrame, is_quiet: bool = False
) -> tuple[OwnBooks, pl.DataFrame]:
    """The books, and each `portfolio`, `ticker`, `row`, `proxy` and `beta` that they state."""
    first_day = pl.Series(panel.dates[plan["first"].to_numpy()])
    wanted = plan.select(
        "portfolio", first_day=pl.when(pl.col("first") > 0).then(first_day).otherwise(date.min)
    )
    rows = run.warehouse.frame(
        sql_file(__file__, "entries"),
        wanted=wanted,
        renames=panel.renames,
        earliest=wanted["first_day"].min() or date.max,
        as_of=run.as_of or date.max,
    )
    dates = rows["as_of"].fill_null(date.min).to_numpy()
    rows = rows.with_columns(row=np.maximum(np.searchsorted(panel.dates, dates, "right") - 1, 0))
    opening = stored_balances(panel, plan)
    entries, notes = _without_those_that_wait(panel, rows.filter(part="recent"), opening.days)
    for note in () if is_quiet else notes:
        run.note(note)
    entries = entries.drop("kind").sort("as_of", pl.col("action") == "hold", "source_row")
    pairs = pl.concat([entries.select(_PAIR), opening.positions.select(_PAIR)]).unique()
    kinds = (
        pairs.filter(pl.col("ticker") != CASH)
        .join(rows.filter(part="kind").select(*_PAIR, "kind"), _PAIR, how="left")
        .with_columns(kind=pl.coalesce("kind", kind_by_code(panel.tickers), pl.lit("other")))
        .sort(_PAIR)
    )
    marks = _after_splits(panel, rows.filter(part="mark"), opening.days)
    proxies = rows.filter(part="proxy").sort("as_of")
    newest = dict(panel.renames.select("ticker", "newest").iter_rows())
    proxies = proxies.select(*_PAIR, "row", pl.col("proxy").replace(newest), "beta")
    return OwnBooks(opening, entries, marks, kinds), proxies


def _without_those_that_wait(
    panel: Panel, entries: pl.DataFrame, resumed: pl.DataFrame
) -> tuple[pl.DataFrame, list[str]]:
    """Entries that are newer than the prices wait for them, unless a portfolio has no others."""
    last = panel.days[-1]
    if not (entries["as_of"] > last).any():
        return entries, []
    is_newer = pl.col("as_of") >= Calendar.of(panel.rules).next_trading_day(last)
    has_others = (~is_newer).any().over("portfolio") | pl.col("portfolio").is_in(
        resumed["portfolio"].implode()
    )
    notes = []
    for newer, fate in (
        (entries.filter(is_newer & has_others), "wait for that day's prices"),
        (entries.filter(~has_others), f"have prices of {last}"),
    ):
        if newer.height:
            names, day = listed(newer["portfolio"].unique()), str(newer["as_of"].max())
            notes.append(f"Portfolio {names}: the holdings of {day} {fate}.")
    return entries.filter(~(is_newer & has_others)), notes


def _after_splits(panel: Panel, marks: pl.DataFrame, resumed: pl.DataFrame) -> pl.DataFrame:
    """Own prices as they stand at the close from which their portfolio goes on."""
    marks = marks.rename({"row": "marked"}).join(resumed.select("portfolio", "row"), "portfolio")
    columns = panel.columns_of(marks["ticker"])
    then, now = (
        panel.cells("share_growth", marks[r].to_numpy(), columns) for r in ("marked", "row")
    )
    return marks.select(
        *_PAIR, "row", "as_of", pl.col("price_idr") / np.nan_to_num(now / then, nan=1)
    )
