"""Limits are an input with dates, so a past day is judged by those that were then in force."""

from collections.abc import Mapping
from datetime import date

import polars as pl

from schemas.errors import InputError
from schemas.settings.limits import Limits
from schemas.settings.portfolios import Portfolio
from tasks.portfolios.roster import Member, by_settings
from warehouse.connection import Warehouse, sql_file

NONE = "{}"


def _text(limits: Limits) -> str:
    return limits.model_dump_json(exclude_none=True)


def follow_settings(warehouse: Warehouse, members: Mapping[str, Member], newest: date) -> None:
    """Store the limits in the settings, where they have changed."""
    # The limits of a portfolio that has no ledger yet have judged no day, so they leave no trace.
    started = warehouse.frame("SELECT portfolio FROM portfolios")["portfolio"]
    forget_limits(warehouse, sorted(members.keys() - set(started)))
    changed = changed_limits(warehouse, members, newest)
    if changed.height:
        warehouse.execute("INSERT INTO internal.dated_limits BY NAME FROM changed", changed=changed)


def changed_limits(
    warehouse: Warehouse, members: Mapping[str, Member], newest: date
) -> pl.DataFrame:
    """Return the limits in the settings that are not yet stored, as rows of `dated_limits`.

    A portfolio's first limits apply to its whole history, and any others from the `newest` day.
    """
    groups = [(names, _text(own.limits), own.confidence) for own, names in by_settings(members)]
    names = {"portfolio": pl.List(pl.String)}
    schema = pl.Schema({**names, "limits": pl.String(), "confidence": pl.Float64()})
    wanted = pl.DataFrame(groups, schema, orient="row").explode("portfolio").drop_nulls()
    stored = warehouse.frame("SELECT DISTINCT limits FROM internal.dated_limits")["limits"]
    spelt = [(text, _text(Limits.model_validate_json(text))) for text in stored]
    return warehouse.frame(
        sql_file(__file__, "changed_limits"),
        wanted=wanted,
        spellings=pl.DataFrame(spelt, {"limits": pl.String, "usual": pl.String}, orient="row"),
        newest=newest,
    )


def forget_limits(warehouse: Warehouse, names: list[str]) -> None:
    """Drop the history of these portfolios' limits from the settings."""
    warehouse.execute(
        "DELETE FROM internal.dated_limits "
        "WHERE set_by IS NULL AND portfolio IN (SELECT portfolio FROM names)",
        names=pl.DataFrame({"portfolio": names}, {"portfolio": pl.String}),
    )


def set_limits(warehouse: Warehouse, member: Member, limits: Limits, first: date, by: str) -> None:
    """Store limits that a person has set. They may not change how a past day was judged."""
    newest = warehouse.scalar(
        "SELECT max(as_of) FROM portfolio_limit_checks WHERE portfolio = $name", name=member.name
    )
    if newest is not None and first < newest:
        raise InputError(
            f"{member.name} was judged by other limits up to {newest}; start these on that day "
            "or later"
        )
    warehouse.execute(
        "INSERT INTO internal.dated_limits SELECT $name, $first, $limits, $confidence, "
        "coalesce(max(turn), 0) + 1, $by, now() FROM internal.dated_limits WHERE portfolio = $name",
        name=member.name,
        first=first,
        limits=_text(limits),
        confidence=member.settings.confidence,
        by=by,
    )


class DatedSettings:
    """Portfolios' settings, with the limits and the confidence that were in force on each day.

    Settings that have changed since the last run count from the `newest` day, as the next run will
    store them. So a trade is checked against the limits that somebody has just written.
    """

    def __init__(self, warehouse: Warehouse, members: Mapping[str, Member], newest: date) -> None:
        groups = by_settings(members)
        self.sections = [own for own, _ in groups]
        bases = pl.DataFrame(
            {"portfolio": [names for _, names in groups]}, {"portfolio": pl.List(pl.String)}
        ).with_row_index("base")
        dated = warehouse.frame(
            "SELECT portfolio, base::BIGINT AS base, coalesce(first_date, DATE '0001-01-01') "
            "AS as_of, limits, confidence FROM (SELECT base, unnest(portfolio) AS portfolio "
            "FROM bases) LEFT JOIN (FROM internal.dated_limits UNION ALL BY NAME FROM changed "
            "UNION ALL BY NAME SELECT unnest(portfolio) AS portfolio FROM bases) USING (portfolio) "
            "ORDER BY as_of, turn NULLS FIRST",
            bases=bases,
            changed=changed_limits(warehouse, members, newest),
        ).with_columns(pl.col("limits").fill_null(NONE), pl.col("confidence").fill_null(0))
        terms = ["base", "limits", "confidence"]
        variants = dated.select(terms).unique().sort(terms)
        self.sections = [self._variant(*each) for each in variants.iter_rows()]
        numbered = variants.with_columns(section=pl.int_range(pl.len()))
        self._dated = dated.join(numbered, terms, maintain_order="left").select(
            "portfolio", "as_of", "section"
        )

    def with_sections(self, days: pl.DataFrame) -> pl.DataFrame:
        """Add the place in `sections` to rows with `portfolio`, in the order of their `as_of`."""
        return days.join_asof(self._dated, on="as_of", by="portfolio", check_sortedness=False)

    def on(self, name: str, day: date) -> Portfolio:
        in_force = self._dated.filter(pl.col("as_of") <= day, portfolio=name)
        return self.sections[int(in_force["section"][-1])]

    def _variant(self, base: int, limits: str, confidence: float) -> Portfolio:
        dated = {"limits": Limits.model_validate_json(limits)}
        return self.sections[base].model_copy(
            update=dated | ({} if limits == NONE else {"confidence": confidence})
        )
