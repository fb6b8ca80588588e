"""Brings the public tables up to date with the inputs, from each stock's first changed day."""

from dataclasses import fields, replace
from datetime import date

import polars as pl

from schemas.quotes import with_ids
from schemas.settings import Settings
from tasks import inputs
from tasks.planner import Stage, observe, plan, plan_whole, record, record_whole
from tasks.returns import notes
from tasks.returns.market_days import update_market_days
from tasks.returns.public_rows import StockTables, factor_tables, stock_tables
from tasks.returns.renames import doubt_false_renames, under_newest_tickers, update_renames
from tasks.returns.split_factors import OVERLAP_DAYS
from tasks.run import Run
from tasks.step import step
from warehouse.connection import Warehouse, sql_file

BATCH_ROWS = 300_000

REVISION = 3
"""Raise it when the rules change, so that every home works its history out again."""

GIVEN = (inputs.QUOTES, inputs.EVENTS, inputs.REJECTIONS)
MARKET = Stage("days and renames", REVISION, GIVEN)
STOCKS = Stage("returns", REVISION, (*GIVEN, inputs.DAY_VERDICTS, inputs.RENAMES))


@step("Update returns")
def update_returns(run: Run) -> None:
    """Fill `prices`, `returns`, `factors`, `corporate_actions`, `disagreements` and `doubts`."""
    warehouse = run.warehouse
    with warehouse.transaction():
        observe(warehouse, *GIVEN)
        terms = _terms(run.settings)
        if plan_whole(warehouse, MARKET, terms)[1] is not None:
            _update(run, terms)
            record_whole(warehouse, MARKET, date.max, terms)
            observe(warehouse, inputs.PRICES, inputs.RETURNS, inputs.FACTORS)
        observe(warehouse, inputs.BOARDS, inputs.FINDINGS)


def _update(run: Run, terms: str) -> None:
    warehouse, settings = run.warehouse, run.settings
    names = list(settings.factors.series)
    is_factor = pl.col("ticker").is_in(names)
    since = _stale(warehouse, terms).filter(~is_factor).select(pl.min("since")).item()
    if since is not None:
        update_market_days(warehouse, settings, since)
    renames = update_renames(warehouse)
    observe(warehouse, inputs.DAY_VERDICTS, inputs.RENAMES)
    stale = _stale(warehouse, terms)
    windows = warehouse.frame(sql_file(__file__, "windows"), planned=stale, factors=names)
    batch = pl.col("quotes").cum_sum() // BATCH_ROWS
    batches = windows.filter(~is_factor).with_columns(batch=batch).partition_by("batch")
    findings = [_update_stocks(warehouse, stocks, renames, settings) for stocks in batches]
    warehouse.execute(sql_file(__file__, "store_reorganisations"))
    warehouse.execute(sql_file(__file__, "describe_terms"))
    doubt_false_renames(warehouse)
    held = [tables.held for tables in findings]
    if (factors := windows.filter(is_factor)).height:
        held.append(_update_factors(warehouse, factors, settings))
    for rows in held:
        _quarantine(warehouse, rows)
    record(warehouse, STOCKS, STOCKS.of(stale["ticker"], terms).with_columns(done_until=date.max))

    for note, parts in [
        (notes.note_held, held),
        (notes.note_disagreements, [tables.disagreements for tables in findings]),
        (notes.note_unlinked, [tables.unlinked for tables in findings]),
        (notes.note_dividend_basis, [tables.before_splits for tables in findings]),
    ]:
        if parts and (news := _since_change(pl.concat(parts), windows)).height:
            note(run, news)


def _since_change(rows: pl.DataFrame, windows: pl.DataFrame) -> pl.DataFrame:
    return rows.join(windows, "ticker").filter(pl.col("date") >= pl.col("since"))


def _terms(settings: Settings) -> str:
    """Return the settings that the returns depend on, as text."""
    factors = {name: (it.kind, it.published) for name, it in settings.factors.series.items()}
    data, exchange = settings.data, settings.exchange
    return repr((data.precedence, data.total_returns, exchange.model_dump_json(), factors))


def _stale(warehouse: Warehouse, terms: str) -> pl.DataFrame:
    """Return each `ticker` that is out of date, also a withdrawn one, and `since` which day."""
    known = warehouse.frame(
        "SELECT subject, min(date) AS first FROM internal.input_digests "
        "WHERE input IN (SELECT unnest($names)) AND subject <> '' GROUP BY subject",
        names=[each.name for each in STOCKS.inputs],
    )
    planned = plan(warehouse, STOCKS, STOCKS.of(known["subject"], terms).hstack([known["first"]]))
    return planned.drop_nulls("stale_from").select(
        ticker="subject", since=pl.max_horizontal("stale_from", "first")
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


def _work_out(
    warehouse: Warehouse, windows: pl.DataFrame, renames: pl.DataFrame, settings: Settings
) -> StockTables:
    codes = windows.select("ticker", "read_from")
    old_codes = renames.join(codes, left_on="newest", right_on="ticker").select(codes.columns)
    codes = pl.concat([codes, old_codes]).unique()
    events = warehouse.frame(
        "SELECT events.*, ingested_at::DATE AS ingested_on FROM internal.events "
        "JOIN codes USING (ticker) JOIN sources USING (source_id) WHERE date >= read_from",
        codes=codes,
    )
    quotes, events = (
        under_newest_tickers(rows, renames).join(windows, "ticker", "semi", maintain_order="left")
        for rows in (_quotes(warehouse, codes), events)
    )
    return stock_tables(quotes, events, warehouse.frame("FROM internal.market_days"), settings)


def _update_stocks(
    warehouse: Warehouse, windows: pl.DataFrame, renames: pl.DataFrame, settings: Settings
) -> StockTables:
    """Store the rows after each window's `kept_until`. Gives them without the large frames."""
    tables = _work_out(warehouse, windows, renames, settings)
    if rebased := _rebased(warehouse, windows, tables):
        is_rebased = pl.col("ticker").is_in(rebased)
        windows = windows.with_columns(
            pl.when(is_rebased).then(date.min).otherwise(name).alias(name)
            for name in ("kept_until", "read_from")
        )
        tables = _work_out(warehouse, windows, renames, settings)
    kept = windows.select("ticker", "kept_until")
    new = {
        field.name: getattr(tables, field.name)
        .join(kept, "ticker", maintain_order="left")
        .filter(pl.col("date") > pl.col("kept_until"))
        .drop("kept_until")
        for field in fields(tables)
    }
    warehouse.execute(sql_file(__file__, "clear"), windows=windows)
    warehouse.execute(
        sql_file(__file__, "store"), **{f"new_{name}": rows for name, rows in new.items()}
    )
    return replace(StockTables(**new), prices=pl.DataFrame(), returns=pl.DataFrame())


def _rebased(warehouse: Warehouse, windows: pl.DataFrame, tables: StockTables) -> list[str]:
    partial = windows.filter(pl.col("kept_until") > date.min)
    if partial.is_empty():
        return []
    tickers = warehouse.frame(
        sql_file(__file__, "rebased"),
        windows=partial,
        actions=tables.actions,
        kept=tables.prices.join(partial, "ticker").filter(pl.col("date") <= pl.col("kept_until")),
        overlap_days=2 * OVERLAP_DAYS,
    )
    return tickers["ticker"].to_list()


def _update_factors(
    warehouse: Warehouse, windows: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    factors, held = factor_tables(_quotes(warehouse, windows), settings)
    warehouse.execute(sql_file(__file__, "clear"), windows=windows)
    warehouse.execute(
        "INSERT INTO factors BY NAME SELECT new.*, source FROM new JOIN sources USING (source_id) "
        "ORDER BY name, date",
        new=factors,
    )
    return held


def _quarantine(warehouse: Warehouse, held: pl.DataFrame) -> None:
    """A held row keeps the ticker that its file gave, by which a release finds it."""
    rows = held.with_columns(ticker="given_ticker", screened=True, text=pl.lit(None, pl.String))
    warehouse.execute(
        "INSERT INTO internal.rejections BY NAME SELECT *, 'open' AS state FROM held",
        held=with_ids(rows.drop("given_ticker")),
    )
