"""Yahoo's dividends, which its replies may leave out, bring late, or give in another currency."""

from datetime import date

import polars as pl

from marketfiles.reading import PRICES
from tasks.ingest.in_force import SAME_EVENT_DAYS
from tasks.run import Run
from warehouse.alerts import Alert, store_alerts

_SMALLEST_SPLIT = 0.002
"""A close that is restated by less than this share of itself is on the same basis."""


def with_known_dividends(bars: pl.DataFrame, stored: pl.DataFrame, first: date) -> pl.DataFrame:
    """The bars to store: those from `first` on, and earlier ones whose dividend is news.

    A stored dividend that the reply lacks is kept, unless the reply has moved it by a few days.
    """
    given, known = pl.col("dividend"), pl.col("dividend_stored")
    rows = bars.join(stored, "date", "left", suffix="_stored", maintain_order="left").sort("date")
    added = rows.filter(given.is_not_null(), known.is_null()).select("date", added_on="date")
    rows = rows.join_asof(added, on="date", strategy="nearest", tolerance=f"{SAME_EVENT_DAYS}d")
    # A split divides the earlier dividends as it does the closes. A corrected close does not.
    ratio = (pl.col("close") / pl.col("close_stored")).replace(0, None)
    usual = ratio.rolling_median(5, min_samples=1, center=True)
    basis = pl.when((usual - 1).abs() > _SMALLEST_SPLIT).then(usual).otherwise(1.0)
    kept = pl.when(pl.col("added_on").is_null()).then(known * basis)
    rows = rows.with_columns(
        dividend=pl.when(pl.col("currency").is_null()).then(given.fill_null(kept))
    )
    is_news = given.ne_missing(known) & pl.col("close_stored").is_not_null()
    return rows.filter((pl.col("date") >= first) | is_news).select(*PRICES)


def report_foreign_dividends(run: Run, ticker: str, bars: pl.DataFrame, today: date) -> None:
    """Raise one alert for the dividends in another currency that no list or alert has covered."""
    foreign = bars.drop_nulls("currency").select("date", "dividend", "currency")
    if foreign.is_empty():
        return
    unknown = run.warehouse.frame(
        "FROM paid WHERE NOT EXISTS (FROM internal.events WHERE ticker = $ticker "
        "AND kind = 'dividend' AND abs(events.date - paid.date) <= $days) "
        "AND NOT EXISTS (FROM alerts WHERE subject = $ticker AND rule = 'foreign_dividend' "
        "AND contains(message, paid.date::VARCHAR)) ORDER BY date",
        paid=foreign,
        ticker=ticker,
        days=SAME_EVENT_DAYS,
    )
    if unknown.height:
        amounts = ", ".join(f"{unit} {paid:g} on {day}" for day, paid, unit in unknown.iter_rows())
        message = (
            f"Yahoo gives a dividend of {ticker} in another currency ({amounts}), so it is left "
            "out and shows as a loss. Ingest a list of dividends with the amount in rupiah."
        )
        store_alerts(run.warehouse, run.id, [Alert(today, ticker, "foreign_dividend", message)])
        run.note(message)
