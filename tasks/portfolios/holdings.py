"""Users' own holdings: reading their files, and what they held on each trading day."""

from dataclasses import dataclass, field
from datetime import date
from math import isnan
from pathlib import Path

import polars as pl

from marketfiles.reading import ReadOptions
from schemas.calendar import Calendar
from schemas.errors import InputError
from tasks.portfolios.panel import Panel
from tasks.portfolios.store import replace_days
from tasks.run import Run
from warehouse.connection import sql_file

CASH = "IDR"
"""The ticker of a row of cash. CASH itself is a listed company."""


class UnknownTickerError(InputError):
    """A holding can be valued neither from the warehouse nor from its file."""


@dataclass
class Snapshot:
    """All that was held at one close. `own_prices` are the file's."""

    cash: int = 0
    shares: dict[str, int] = field(default_factory=dict)
    own_prices: dict[str, float] = field(default_factory=dict)


def read_holdings(path: Path, lot: int, options: ReadOptions) -> pl.DataFrame:
    """as_of, ticker, shares, price_idr and row. Several rows of one stock and day are added."""
    from marketfiles import read_columns
    from marketfiles.dates import date_in_name

    table = read_columns(
        path,
        {
            "ticker": ("ticker", ["code", "stock", "symbol", "kode", "kode saham", "saham"]),
            "date": ("date", ["as_of", "tanggal"]),
            "lots": ("quantity", ["lot", "jumlah lot"]),
            "shares": ("quantity", ["share", "lembar", "jumlah lembar", "jumlah saham"]),
            "price": ("money", ["price_idr", "close", "harga"]),
        },
        options,
    )
    if "ticker" not in table.columns or not {"lots", "shares"} & set(table.columns):
        raise InputError(f"{path} needs a column headed ticker, and one headed lots or shares")
    if table.is_empty():
        raise InputError(f"{path} has a header and no rows")
    if "date" not in table.columns:
        day = options.date or date_in_name(path.stem, options.date_order)
        if day is None:
            raise InputError(
                f"{path} is not dated; add a date column, put the date in its name, or pass --date"
            )
        table = table.with_columns(date=day)
    absent = {name: pl.lit(None, pl.Float64) for name in ("lots", "shares", "price")}
    table = table.with_columns(**{k: v for k, v in absent.items() if k not in table.columns})
    table = table.with_columns(held=pl.coalesce("shares", pl.col("lots") * lot))
    _refuse_faults(path, table, lot)
    return (
        table.group_by(as_of="date", ticker="ticker")
        .agg(
            shares=pl.col("held").round().cast(pl.Int64).sum(),
            price_idr=pl.col("price").drop_nulls().last(),
            row=pl.col("row").min(),
        )
        .sort("row")
    )


def _refuse_faults(path: Path, table: pl.DataFrame, lot: int) -> None:
    held, lots, is_cash = pl.col("held"), pl.col("lots"), pl.col("ticker") == CASH
    faults = {
        "has no ticker": pl.col("ticker").is_null(),
        "has no date": pl.col("date").is_null(),
        "has neither lots nor shares; write 0 if none are held": held.is_null(),
        "is negative; short positions and loans are not supported": held < 0,
        "is too large to be a holding": ~(held < 1e15),
        "is cash, so give its rupiah under shares": is_cash & pl.col("shares").is_null(),
        "has a fraction of a share": ~is_cash & ((held - held.round()).abs() > 1e-6),
        f"has lots and shares that disagree, at {lot} shares a lot": (held - lots * lot).abs()
        >= lot,
        "has a price that is not above zero": ~is_cash & (pl.col("price") <= 0),
    }
    for cause, is_faulty in faults.items():
        if (faulty := table.filter(is_faulty)).height:
            raise InputError(f"{path}, row {faulty['row'][0]}: {cause}")


def store_holdings(run: Run, panel: Panel, name: str, path: Path, options: ReadOptions) -> None:
    """The file's rows replace those stored for its dates. Other dates stay."""
    holdings = read_holdings(path, panel.rules.lot, options)
    stocks = holdings.filter(pl.col("ticker") != CASH, pl.col("shares") > 0)
    unknown = {
        ticker: row
        for as_of, ticker, _, price, row in stocks.reverse().iter_rows()
        if price is None
        and as_of <= (run.as_of or date.max)
        and isnan(panel.columns("price", [ticker], max(panel.on_or_before(as_of), 0))[0])
    }
    if unknown:
        places = ", ".join(f"{ticker} (row {unknown[ticker]})" for ticker in sorted(unknown))
        raise UnknownTickerError(
            f"{path}: the warehouse has no price up to the holding's date for {places}, so the "
            "portfolio's risk cannot be told; correct the ticker, load its prices with "
            "`idxrisk ingest`, or give its price in a column headed price"
        )
    with run.warehouse.transaction():
        rows = holdings.drop("row").with_columns(source=pl.lit(str(path)))
        replace_days(run, name, "holdings", rows)


def load_snapshots(run: Run, panel: Panel, name: str) -> dict[int, Snapshot]:
    """By the panel's row: the last trading day up to each date.

    Holdings newer than the prices wait for them, unless the portfolio has no others.
    """
    dated: dict[date, Snapshot] = {}
    rows = run.warehouse.frame(
        sql_file(__file__, "snapshots"), name=name, as_of=run.as_of or date.max
    )
    for as_of, ticker, shares, price in rows.iter_rows():
        snapshot = dated.setdefault(as_of, Snapshot())
        if ticker == CASH:
            snapshot.cash = shares
        elif shares:
            snapshot.shares[ticker] = shares
            snapshot.own_prices |= {ticker: price} if price else {}
    last = panel.days[-1]
    if max(dated, default=last) > last:
        next_day = Calendar.of(panel.rules).next_trading_day(last)
        if newer := [as_of for as_of in dated if as_of >= next_day]:
            if len(newer) < len(dated):
                run.note(
                    f"Portfolio {name}: the holdings of {newer[0]} wait for that day's prices."
                )
                dated = {as_of: dated[as_of] for as_of in dated if as_of < next_day}
            else:
                run.note(f"Portfolio {name}: the holdings of {newer[-1]} have prices of {last}.")
    snapshots = {max(panel.on_or_before(as_of), 0): each for as_of, each in dated.items()}
    for day, snapshot in snapshots.items():
        for ticker in snapshot.shares.keys() - snapshot.own_prices.keys():
            if isnan(panel.columns("price", [ticker], day)[0]):
                raise UnknownTickerError(
                    f"{ticker} has no price up to {panel.days[day]}; load its prices with "
                    "`idxrisk ingest`, or give its price in the holdings"
                )
    return snapshots
