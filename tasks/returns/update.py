"""Brings the public tables up to date with the quotes, from each stock's first changed day."""

from dataclasses import fields
from hashlib import sha256

import polars as pl

from schemas.quotes import with_ids
from schemas.settings import Settings
from tasks.returns.public_rows import StockTables, factor_tables, stock_tables
from tasks.run import Run
from tasks.step import step
from warehouse.connection import Warehouse, sql_file

BATCH_ROWS = 300_000


@step("Update returns")
def update_returns(run: Run) -> None:
    """Fill `prices`, `returns`, `factors`, `corporate_actions` and `disagreements`."""
    warehouse, settings = run.warehouse, run.settings
    with warehouse.transaction():
        _start_over_on_new_settings(warehouse, settings)
        if not warehouse.scalar("SELECT count(*) FROM internal.stale_returns"):
            return
        names = list(settings.factors.series)
        windows = warehouse.frame(sql_file(__file__, "windows"), factors=names)
        warehouse.execute(sql_file(__file__, "clear"), windows=windows)
        is_factor = pl.col("ticker").is_in(names)
        batch = pl.col("quotes").cum_sum() // BATCH_ROWS
        batches = windows.filter(~is_factor).with_columns(batch=batch).partition_by("batch")
        findings = [_update_stocks(warehouse, stocks, settings) for stocks in batches]
        held = [tables.held for tables in findings]
        if (factors := windows.filter(is_factor)).height:
            held.append(_update_factors(warehouse, factors, settings))
        for rows in held:
            _quarantine(warehouse, rows)

    def news(parts: list[pl.DataFrame]) -> pl.DataFrame:
        if not parts:
            return pl.DataFrame()
        return pl.concat(parts).join(windows, "ticker").filter(pl.col("date") >= pl.col("since"))

    _note_held(run, news(held))
    _note_disagreements(run, news([tables.disagreements for tables in findings]))
    _note_unlinked(run, news([tables.unlinked for tables in findings]))


def _start_over_on_new_settings(warehouse: Warehouse, settings: Settings) -> None:
    factors = {name: (it.kind, it.published) for name, it in settings.factors.series.items()}
    data, exchange = settings.data, settings.exchange
    used = data.precedence, data.total_returns, exchange.model_dump_json(), factors
    digest = sha256(repr(used).encode()).hexdigest()
    if digest != warehouse.scalar("SELECT settings FROM internal.price_state"):
        warehouse.execute(
            "INSERT INTO internal.stale_returns SELECT ticker, min(date) FROM internal.quotes "
            "GROUP BY ticker; UPDATE internal.price_state SET settings = $digest",
            digest=digest,
        )


def _quotes(warehouse: Warehouse, windows: pl.DataFrame) -> pl.DataFrame:
    return warehouse.frame(
        "SELECT quotes.* FROM internal.quotes JOIN windows USING (ticker) "
        "WHERE date >= read_from AND date >= $earliest AND ticker BETWEEN $first AND $last",
        windows=windows,
        earliest=windows["read_from"].min(),
        first=windows["ticker"].min(),
        last=windows["ticker"].max(),
    )


def _update_stocks(warehouse: Warehouse, windows: pl.DataFrame, settings: Settings) -> StockTables:
    """Store the rows after each window's `kept_until`. Gives them without the large frames."""
    tables = stock_tables(_quotes(warehouse, windows), settings)
    kept = windows.select("ticker", "kept_until")
    new = {
        field.name: getattr(tables, field.name)
        .join(kept, "ticker", maintain_order="left")
        .filter(pl.col("date") > pl.col("kept_until"))
        .drop("kept_until")
        for field in fields(tables)
    }
    warehouse.execute(
        sql_file(__file__, "store"), **{f"new_{name}": rows for name, rows in new.items()}
    )
    return StockTables(**new | {name: new[name].clear() for name in ("prices", "returns")})


def _update_factors(
    warehouse: Warehouse, windows: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    factors, held = factor_tables(_quotes(warehouse, windows), settings)
    warehouse.execute(
        "INSERT INTO factors BY NAME SELECT new.*, source FROM new JOIN sources USING (source_id) "
        "ORDER BY name, date",
        new=factors,
    )
    return held


def _quarantine(warehouse: Warehouse, held: pl.DataFrame) -> None:
    rows = with_ids(held.with_columns(screened=True, text=pl.lit(None, pl.String)))
    warehouse.execute(
        "INSERT INTO internal.rejections BY NAME SELECT *, 'open' AS state FROM held", held=rows
    )


def _note_held(run: Run, held: pl.DataFrame) -> None:
    if held.height:
        run.count("rows_held", held.height)
        rules = ", ".join(f"{n:,} {rule}" for rule, n in sorted(held["rule"].value_counts().rows()))
        run.note(
            f"Quarantined as implausible beside the days before: {rules} ({_latest(held)}). "
            "See `idxrisk quarantine list`."
        )


def _note_disagreements(run: Run, rows: pl.DataFrame) -> None:
    if rows.height:
        run.count("disagreements", rows.height)
        run.note(
            f"Sources disagree ({_latest(rows)}); the precedence is "
            f"{', '.join(run.settings.data.precedence)}. See the table `disagreements`."
        )


def _note_unlinked(run: Run, rows: pl.DataFrame) -> None:
    if rows.height:
        run.note(
            f"No return where one source ends and another begins ({_latest(rows)}). "
            "Ingest a file that has that day and the one before."
        )


def _latest(rows: pl.DataFrame) -> str:
    ticker, day = rows.sort("date", "ticker").select("ticker", "date").row(-1)
    return f"{ticker} on {day}" + (f" and {rows.height - 1:,} more" if rows.height > 1 else "")
