"""Loads a user's file of holdings or trades, and refuses the portfolios that it would misvalue."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from marketfiles.books.book_reader import read_books
from marketfiles.books.instruments import CASH
from marketfiles.reading import ReadOptions
from riskreports.formats import listed, plural, rupiah
from schemas.errors import InputError
from tasks.portfolios.books.accounts import Balances
from tasks.portfolios.books.entries import load_own_books
from tasks.portfolios.books.layers import add_layer, record_replaced, remove_entries
from tasks.portfolios.books.own import OwnBooks, value_own_books
from tasks.portfolios.panel import Panel
from tasks.portfolios.progress import batches, plan_work
from tasks.portfolios.roster import Member
from tasks.run import Run

SLIVER = 0.1
"""A snapshot that leaves less than this share of a portfolio is taken for a part of the book."""
FARTHEST = {"hold": 2000, "buy": 50, "sell": 50}
"""How many times a stock's price may differ from that day's close. A snapshot's may be its cost."""


class UnknownTickerError(InputError):
    """A holding can be valued neither from the warehouse nor from its file."""


@dataclass(frozen=True)
class Loaded:
    """The portfolios that a file gave, and why each of its others was refused."""

    names: list[str]
    refusals: dict[str, InputError]


Refusals = Iterator[tuple[str, InputError]]


def load_file(
    run: Run, panel: Panel, path: Path, name: str | None, options: ReadOptions, force: bool = False
) -> Loaded:
    """The file's rows replace those stored for their portfolios and dates. Other dates stay."""
    reading = read_books(path, name, panel.rules.lot, options)
    refusals = {name: InputError(f"{path}, {cause}") for name, cause in reading.refusals.items()}
    entries = reading.entries
    refusals |= _managed(run, entries)
    refusals |= _wrong_prices(path, panel, entries)
    refusals |= _unknown_proxies(path, panel, entries)
    entries = entries.filter(~pl.col("portfolio").is_in(list(refusals)))
    if entries.is_empty():
        return Loaded([], refusals)
    with run.warehouse.transaction():
        layer = add_layer(run.warehouse, entries, path)
        # Whether a book makes sense shows only beside what is stored, so it is valued on trial.
        misvalued = dict(_trial(run, panel, path, entries, force))
        if misvalued:
            condition = "layer = $layer AND portfolio IN (SELECT unnest($names))"
            remove_entries(run, condition, keep_record=False, layer=layer, names=list(misvalued))
        if replaced := record_replaced(run, layer):
            run.note(
                f"{path.name} replaces {plural(replaced, 'row')} of earlier logs on its dates, "
                "because a log gives all of a day's trades. They are in superseded_portfolio_rows."
            )
    for note in reading.notes:
        run.note(note)
    names = entries["portfolio"].unique(maintain_order=True)
    return Loaded([name for name in names if name not in misvalued], refusals | misvalued)


def _managed(run: Run, entries: pl.DataFrame) -> Refusals:
    for name in run.warehouse.frame(
        "SELECT portfolio FROM portfolios SEMI JOIN entries USING (portfolio) "
        "WHERE kind = 'managed'",
        entries=entries.select("portfolio"),
    )["portfolio"]:
        if run.settings.of_portfolios([name])[name].holdings is None:
            message = (
                f"{name} is a managed portfolio; name another with --portfolio, delete it with "
                f"`idxrisk portfolio delete`, or set holdings under [portfolios.{name}] in "
                f"{run.home.settings_file}"
            )
            yield name, InputError(message)


def _wrong_prices(path: Path, panel: Panel, entries: pl.DataFrame) -> Refusals:
    priced = entries.drop_nulls("price_idr").filter(pl.col("kind").fill_null("stock") == "stock")
    rows = np.maximum(np.searchsorted(panel.dates, priced["as_of"].to_numpy(), "right") - 1, 0)
    close = panel.cells("price", rows, panel.columns_of(priced["ticker"]))
    ratio = pl.col("price_idr") / pl.col("close")
    farthest = pl.col("action").replace_strict(FARTHEST, return_dtype=pl.Float64)
    wrong = priced.with_columns(close=pl.Series(close, nan_to_null=True)).filter(
        pl.max_horizontal(ratio, 1 / ratio) > farthest
    )
    for row in _first_of_each(wrong):
        message = (
            f"{path}, row {row['source_row']}: {row['price_idr']:g} is far from {row['ticker']}'s "
            f"close of {rupiah(row['close'])}; give the rupiah for one share, or add the columns "
            "currency and fx rate"
        )
        yield row["portfolio"], InputError(message)


def _unknown_proxies(path: Path, panel: Panel, entries: pl.DataFrame) -> Refusals:
    proxies = set(entries["proxy"].unique().drop_nulls()) - {*panel.tickers, "IHSG"}
    unknown = [name for name in proxies if np.isnan(panel.index_level(name)).all()]
    for row in _first_of_each(entries.filter(pl.col("proxy").is_in(unknown))):
        message = (
            f"{path}, row {row['source_row']}: the warehouse has no prices of the proxy "
            f"{row['proxy']}; load them with `idxrisk ingest`, or name another"
        )
        yield row["portfolio"], InputError(message)


def _trial(run: Run, panel: Panel, path: Path, entries: pl.DataFrame, force: bool) -> Refusals:
    """Of several refusals of one portfolio, the last tells most."""
    sections = run.settings.of_portfolios(entries["portfolio"].unique())
    members = {name: Member(name, section, False) for name, section in sections.items()}
    for plan in batches(panel, plan_work(panel, run.settings, members)):
        books, _ = load_own_books(run, panel, plan, is_quiet=True)
        balances, unpriced = value_own_books(panel, books)
        _note_short_sales(run, entries, balances)
        if not force:
            yield from _slivers(run, path, entries, books, balances)
        yield from _unpriced(path, entries, unpriced)
        yield from _undeclared(path, entries, books)


def _note_short_sales(run: Run, entries: pl.DataFrame, balances: Balances) -> None:
    """A log that begins in the middle of a portfolio's life looks like this."""
    sales = entries.filter(action="sell")
    short = balances.positions.filter(pl.col("shares") < 0, pl.col("traded_shares") < 0)
    if (short := short.join(sales, ["portfolio", "ticker", "as_of"], how="semi")).height:
        run.note(
            f"Portfolio {listed(short['portfolio'].unique())} sold more than it held of "
            f"{listed(short['ticker'].unique())}. If these are not short sales, load the holdings "
            "from before the log."
        )


def _slivers(
    run: Run, path: Path, entries: pl.DataFrame, books: OwnBooks, balances: Balances
) -> Refusals:
    """Beside the day's stored figures where it has some, else beside the day before."""
    keys, value = ["portfolio", "row"], pl.col("value_idr")
    snapshots = books.entries.filter(action="hold").join(entries, ["portfolio", "as_of"], "semi")
    gross = balances.positions.group_by(keys).agg(gross=value.abs().sum())
    sizes = (
        balances.days.join(snapshots, keys, how="semi")
        .join(gross, keys, how="left")
        .with_columns(pl.col("gross").fill_null(0))
        .select(
            "portfolio",
            "as_of",
            size=pl.col("gross") + pl.col("cash_idr").clip(0),
            before=value - pl.col("flow_idr"),
            flow="flow_idr",
        )
    )
    shrunk = run.warehouse.frame(
        "SELECT portfolio, as_of, size, if(flow = flow_idr, 0, greatest(before, value_idr)) AS was "
        "FROM sizes LEFT JOIN portfolio_ledger USING (portfolio, as_of) "
        "WHERE size > 0 AND size < $sliver * was ORDER BY as_of",
        sizes=sizes,
        sliver=SLIVER,
    )
    for row in _first_of_each(shrunk):
        message = (
            f"{path}: the holdings of {row['as_of']} would shrink {row['portfolio']} from "
            f"{rupiah(row['was'])} to {rupiah(row['size'])}. A date's rows are all that is held. "
            "For trades, add a column headed side; if this is right, pass --force to `holdings`"
        )
        yield row["portfolio"], InputError(message)


def _unpriced(path: Path, entries: pl.DataFrame, unpriced: pl.DataFrame) -> Refusals:
    places = (
        entries.join(unpriced, ["portfolio", "ticker"], how="semi")
        .group_by("portfolio", "ticker")
        .agg(place=pl.format("{} (row {})", pl.first("ticker"), pl.min("source_row")))
    )
    for name, found in places.group_by("portfolio").agg("place").iter_rows():
        message = (
            f"{path}: the warehouse has no price up to the holding's date for {listed(found)}, so "
            "the portfolio's risk cannot be told; correct the ticker, load its prices with "
            "`idxrisk ingest`, or give its price in a column headed price"
        )
        yield name, UnknownTickerError(message)


def _undeclared(path: Path, entries: pl.DataFrame, books: OwnBooks) -> Refusals:
    undeclared = books.kinds.filter(kind="other")
    held = entries.filter(pl.col("ticker") != CASH, pl.col("shares") != 0)
    for row in _first_of_each(held.join(undeclared, ["portfolio", "ticker"], how="semi")):
        message = (
            f"{path}, row {row['source_row']}: {row['ticker']} is no stock's code; correct it, or "
            "say what it is in a column headed kind: bond, deposit, fund, warrant or right"
        )
        yield row["portfolio"], UnknownTickerError(message)


def _first_of_each(rows: pl.DataFrame) -> Iterator[dict[str, Any]]:
    return rows.unique("portfolio", keep="first", maintain_order=True).iter_rows(named=True)
