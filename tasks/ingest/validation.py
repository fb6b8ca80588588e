"""Sorts what was read into accepted rows, rejected rows and placeholders. It stores nothing."""

from dataclasses import dataclass
from datetime import date

import polars as pl
from pandera.errors import SchemaErrors

from marketfiles.reading import Readings
from schemas.calendar import Calendar, jakarta_now
from schemas.frames import RowRule, quote_schema, row_rules
from schemas.quotes import VALUES
from schemas.settings import Settings

DUPLICATE_CAUSES = {
    "duplicate": "the file has the same row above",
    "conflicting_duplicate": "the file has different rows for this day",
}


@dataclass(frozen=True)
class Verdict:
    """Each frame has `file`, `row`, `ticker`, `date` and the values; a factor's is in `close`."""

    accepted: pl.DataFrame
    rejected: pl.DataFrame
    """Also `rule`, `cause` and, for a row that could not be read, its `text`."""
    placeholders: pl.DataFrame
    """Rows for days without trading, beside those that the readers have counted."""


def validate(readings: Readings, settings: Settings, today: date | None = None) -> Verdict:
    factors = readings.factors().rename({"name": "ticker", "value": "close"})
    quotes = pl.concat([readings.prices(), factors], how="diagonal", rechunk=True).select(
        "file", "row", "ticker", "date", *VALUES
    )
    # Feeds write 0 for "none recorded" in these columns.
    quotes = quotes.with_columns(pl.col("previous", "high", "low").replace(0, None))
    quotes, placeholders = _split(quotes, _is_placeholder(Calendar.of(settings.exchange)))

    rules = row_rules(settings, today or jakarta_now().date())
    quotes, invalid = _judged(quotes, _first_broken_rule(quotes, rules))
    accepted, repeated = _judged(quotes, _duplicate_rule(quotes))

    causes = {rule.name: rule.cause for rule in rules} | DUPLICATE_CAUSES
    rejected = pl.concat([invalid, repeated]).with_columns(
        cause=pl.col("rule").replace_strict(causes, return_dtype=pl.String)
    )
    rejected = pl.concat([rejected, readings.unparsed()], how="diagonal").sort("file", "row")
    return Verdict(accepted, rejected, placeholders)


def _is_placeholder(calendar: Calendar) -> pl.Expr:
    """No trades and no event, and either no price or a holiday."""
    holidays = pl.Series(list(calendar.holidays), dtype=pl.Date).implode()
    return (
        (pl.col("volume") == 0)
        & pl.all_horizontal(pl.col("dividend", "split").is_null())
        & ((pl.col("close").fill_null(0) == 0) | pl.col("date").is_in(holidays))
    ).fill_null(False)


def _first_broken_rule(quotes: pl.DataFrame, rules: list[RowRule]) -> pl.Expr:
    try:
        quote_schema(rules).validate(quotes, lazy=True)
    except SchemaErrors as errors:
        if any(error.check_output is None for error in errors.schema_errors):
            raise
        passed = {error.check.name: error.check_output for error in errors.schema_errors}
        return pl.coalesce(
            pl.when(~passed[rule.name].to_series()).then(pl.lit(rule.name))
            for rule in rules
            if rule.name in passed
        )
    return pl.lit(None, pl.String)


def _duplicate_rule(quotes: pl.DataFrame) -> pl.Expr:
    """Of equal rows the first is kept. Of different ones none is, since either could be wrong."""
    key = ("file", "ticker", "date")
    hashes = quotes.select(key).hash_rows()
    if hashes.n_unique() == hashes.len():
        return pl.lit(None, pl.String)
    is_first_copy = pl.struct(*key, *VALUES).is_first_distinct()
    return (
        pl.when(~is_first_copy)
        .then(pl.lit("duplicate"))
        .when(
            quotes.with_columns(first=is_first_copy).select(pl.sum("first").over(key) > 1)["first"]
        )
        .then(pl.lit("conflicting_duplicate"))
    )


def _judged(quotes: pl.DataFrame, rule: pl.Expr) -> tuple[pl.DataFrame, pl.DataFrame]:
    good, bad = _split(quotes.with_columns(rule=rule), pl.col("rule").is_not_null())
    return good.drop("rule"), bad


def _split(rows: pl.DataFrame, condition: pl.Expr) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows that do not meet the condition, and those that do."""
    meets = rows.select(condition).to_series()
    return (rows.filter(~meets), rows.filter(meets)) if meets.any() else (rows, rows.clear())
