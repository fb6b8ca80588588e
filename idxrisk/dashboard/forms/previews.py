"""What loading some files would do, found by loading them into a scratch copy of the warehouse."""

from dataclasses import dataclass, field, replace

import polars as pl

from idxrisk.changes.change import Outcome
from idxrisk.changes.loading import Load, LoadHoldings
from marketfiles.reading import Reading
from riskreports import cells
from riskreports.tables import Column, Table
from schemas.errors import InputError
from schemas.home import Home
from tasks.draft_runs import trial_run
from tasks.run import Run

SAMPLE_ROWS = 10
FILES_DESCRIBED = 3

# A value as it was read has no thousands marks, so that 4790 cannot be mistaken for 4.79.
_AS_READ = cells.Kind(lambda value: f"{value:.4f}".rstrip("0").rstrip("."), float, "num")
_PORTFOLIO, _TICKER = Column("portfolio", "Portfolio"), Column("ticker", "Ticker")
_ROW = Column("source_row", "Row", cells.COUNT)

COUNTS = Table(
    "counts",
    "What it will change",
    "SELECT * REPLACE (parse_filename(source) AS source) FROM sources WHERE run_id = $run_id "
    "AND kind <> 'book' ORDER BY changed DESC, quarantined DESC, source",
    (
        Column("source", "File"),
        Column("added", "New rows", cells.COUNT),
        Column("changed", "Changed", cells.COUNT),
        Column("unchanged", "Stored already", cells.COUNT),
        Column("quarantined", "Rejected", cells.COUNT),
        Column("placeholders", "Without trading", cells.COUNT),
    ),
)
CLOSES = Table(
    "closes",
    "Closes that it will replace",
    "SELECT ticker, date, old.close AS before, prices.close AS after "
    "FROM prices JOIN old_closes AS old USING (ticker, date) WHERE old.close <> prices.close "
    "ORDER BY abs(ln(prices.close / old.close)) DESC, ticker, date",
    (
        _TICKER,
        Column("date", "Day", cells.DAY),
        Column("before", "Now", _AS_READ),
        Column("after", "Afterwards", _AS_READ),
    ),
)
REJECTED = Table(
    "rejected",
    "Rows that will go into quarantine",
    "FROM quarantine ANTI JOIN old_rejections USING (id) ORDER BY source, source_row",
    (
        _ROW,
        _TICKER,
        Column("date", "Day", cells.DAY),
        Column("cause", "What is wrong", cells.PROSE),
    ),
)
VALUES = Table(
    "values",
    "What it will change",
    "SELECT portfolio, new.as_of, old.value_idr AS value_before, new.value_idr AS value_after, "
    "old.cash_idr AS cash_before, new.cash_idr AS cash_after "
    "FROM last_days AS new LEFT JOIN old_days AS old USING (portfolio) "
    "SEMI JOIN loaded USING (portfolio) ORDER BY abs(value_after - coalesce(value_before, 0)) DESC",
    (
        _PORTFOLIO,
        Column("value_before", "Value now", cells.RUPIAH),
        Column("value_after", "Afterwards", cells.RUPIAH),
        Column("cash_before", "Cash now", cells.RUPIAH),
        Column("cash_after", "Afterwards", cells.RUPIAH),
        Column("as_of", "At the close of", cells.DAY),
    ),
)
POSITIONS = Table(
    "positions",
    "Positions that will change",
    "SELECT portfolio, ticker, coalesce(old.shares, 0) AS before, coalesce(new.shares, 0) AS after "
    "FROM last_positions AS new FULL JOIN old_positions AS old USING (portfolio, ticker) "
    "WHERE before <> after ORDER BY portfolio, ticker",
    (
        _PORTFOLIO,
        _TICKER,
        Column("before", "Shares now", cells.COUNT),
        Column("after", "Afterwards", cells.COUNT),
    ),
)
BREAKS = Table(
    "breaks",
    "New differences between a statement and the ledger",
    "FROM portfolio_breaks EXCEPT FROM old_breaks ORDER BY portfolio, as_of DESC, ticker",
    (
        _PORTFOLIO,
        Column("as_of", "Day", cells.DAY),
        _TICKER,
        Column("ledger_units", "In the ledger", cells.COUNT),
        Column("stated_units", "In the statement", cells.COUNT),
        Column("value_idr", "Difference", cells.RUPIAH),
    ),
)
ENTRIES = Table(
    "entries",
    "How it is read",
    "FROM internal.book_entries WHERE list_contains($files, source) ORDER BY source, source_row",
    (
        _ROW,
        _PORTFOLIO,
        Column("as_of", "Day", cells.DAY),
        Column("action", "Read as"),
        _TICKER,
        Column("shares", "Shares, or rupiah", _AS_READ),
        Column("price_idr", "Price", _AS_READ),
        Column("fee_idr", "Fee", _AS_READ),
    ),
)

_MARKET_BEFORE = """
CREATE TEMP TABLE old_closes AS SELECT ticker, date, close FROM prices;
CREATE TEMP TABLE old_rejections AS SELECT id FROM quarantine;
"""
_BOOKS_BEFORE = """
CREATE TEMP VIEW last_days AS
SELECT DISTINCT ON (portfolio) * FROM portfolio_ledger ORDER BY as_of DESC;
CREATE TEMP VIEW last_positions AS
FROM portfolio_positions SEMI JOIN last_days USING (portfolio, as_of);
CREATE TEMP TABLE old_breaks AS FROM portfolio_breaks;
CREATE TEMP TABLE old_days AS FROM last_days;
CREATE TEMP TABLE old_positions AS FROM last_positions;
"""


@dataclass
class Preview:
    """`refusal` says why nothing can be loaded. `tables` has each table with all of its rows."""

    refusal: str = ""
    outcome: Outcome = field(default_factory=Outcome)
    readings: list[Reading] = field(default_factory=list)
    tables: list[tuple[Table, pl.DataFrame]] = field(default_factory=list)


def preview(home: Home, load: Load) -> Preview:
    with trial_run(home) as run:
        is_book = isinstance(load, LoadHoldings)
        run.warehouse.execute(_BOOKS_BEFORE if is_book else _MARKET_BEFORE)
        try:
            shown = Preview(outcome=load.apply(run))
        except InputError as error:
            return Preview(refusal=str(error))
        shown.outcome.notes = run.notes
        if is_book:
            loaded = pl.DataFrame({"portfolio": shown.outcome.portfolios}, {"portfolio": pl.String})
            _add(shown, run, VALUES, loaded=loaded)
            _add(shown, run, BREAKS)
            _add(shown, run, POSITIONS)
            _add(shown, run, ENTRIES, files=[str(file) for file in load.files])
        else:
            _add(shown, run, COUNTS, run_id=run.id)
            _add(shown, run, CLOSES)
            _add(shown, run, REJECTED)
            _add_readings(shown, run, load)
        return shown


def _add(shown: Preview, run: Run, table: Table, **parameters: object) -> None:
    if (rows := run.warehouse.frame(str(table.source), **parameters)).height:
        shown.tables.append((table, rows))


def _add_readings(shown: Preview, run: Run, load: Load) -> None:
    from marketfiles import read_files
    from tasks.ingest.preview import preview_rows

    options = replace(
        load.options, factors=frozenset(run.settings.factors.definitions), confirmed=load.overrule
    )
    readings = read_files(load.files[:FILES_DESCRIBED], options)
    shown.readings = list(readings.files)
    if not readings.files:
        return
    rows = preview_rows(readings, run.settings).filter(status="accepted")
    if rows.height > SAMPLE_ROWS:
        rows = rows.head(SAMPLE_ROWS // 2).vstack(rows.tail(SAMPLE_ROWS // 2))
    kinds = {pl.Date: cells.DAY, pl.Boolean: cells.YES_NO, pl.String: cells.TEXT}
    columns = tuple(
        Column(
            values.name,
            values.name.replace("_", " ").capitalize(),
            next((kind for dtype, kind in kinds.items() if values.dtype == dtype), _AS_READ),
        )
        for values in rows.drop("status", "row", "file")
        if values.count()
    )
    if columns:
        shown.tables.append((Table("sample", "First and last rows, as read", "", columns), rows))
