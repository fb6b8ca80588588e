"""Which portfolio, day and confidence level a table is about."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal

import polars as pl

from riskreports.view import (
    HEADLINE_CONFIDENCE,
    DayView,
    NoForecastsError,
    NotFoundError,
    choose_confidence,
    choose_day,
)
from schemas.settings import Settings
from warehouse.connection import Warehouse, sql_file

ON_DAY = "WHERE portfolio = $subject AND as_of = $as_of"
TO_DATE = "WHERE portfolio = $subject AND as_of <= $as_of"
_ONE = "SELECT $subject AS portfolio, $as_of AS as_of, $confidence AS confidence"
_EVERY = (
    "SELECT portfolio, max(as_of) AS as_of, confidence FROM portfolio_ledger "
    "JOIN portfolios USING (portfolio) WHERE as_of <= $as_of "
    "GROUP BY portfolio, confidence, active HAVING active OR max(as_of) = $as_of"
)


def of_chosen(name: str) -> Callable[[DayView], pl.DataFrame]:
    """The source of a table whose query, in sql/, reads `chosen`: portfolio, as_of and confidence.

    That is the view's portfolio. In a view of the market it is every portfolio, at the level of
    its limits, so that thousands of accounts take one query.
    """
    return _with_chosen(sql_file(__file__, f"sql/{name}"))


def on_chosen_day(stored: str, *order: str) -> Callable[[DayView], pl.DataFrame]:
    """The source of a table that is the rows of a stored one, chosen as in `of_chosen`."""
    keys = ", ".join(("portfolio", *order))
    return _with_chosen(f"FROM {stored} SEMI JOIN chosen USING (portfolio, as_of) ORDER BY {keys}")


def _with_chosen(query: str) -> Callable[[DayView], pl.DataFrame]:
    def rows(view: DayView) -> pl.DataFrame:
        chosen = _ONE if view.subject else _EVERY
        return view.query(f"WITH chosen AS ({chosen}) FROM ({query})")

    return rows


def portfolio_view(
    warehouse: Warehouse,
    settings: Settings,
    name: str,
    as_of: date | None = None,
    confidence: Decimal | None = None,
) -> DayView:
    """Unless another is chosen, the confidence level is that of the portfolio's limits."""
    stored = warehouse.frame(
        "SELECT as_of, confidence FROM internal.portfolio_risk WHERE portfolio = $name", name=name
    )
    if stored.is_empty():
        raise NotFoundError(
            f"There is no portfolio {name}. Load it with `idxrisk holdings`, or name it in "
            "idxrisk.toml and run `idxrisk rebalance`."
        )
    days = stored["as_of"].unique().sort().to_list()
    day = choose_day(as_of, days, settings, "`idxrisk rebalance --from DATE` replays earlier days")
    confidences = sorted(stored.filter(as_of=day)["confidence"])
    own = warehouse.scalar("SELECT confidence FROM portfolios WHERE portfolio = $name", name=name)
    return DayView(
        warehouse=warehouse,
        settings=settings,
        as_of=day,
        days=days,
        is_past=day < days[-1],
        subject=name,
        confidence=choose_confidence(confidence, confidences, own),
        confidences=confidences,
    )


def portfolios_view(warehouse: Warehouse, settings: Settings, as_of: date | None = None) -> DayView:
    """Every portfolio. It needs no forecasts of stocks, unlike a view of the market."""
    days = warehouse.frame("SELECT DISTINCT as_of FROM portfolio_ledger ORDER BY as_of")["as_of"]
    if days.is_empty():
        raise NoForecastsError(
            "There is no portfolio yet. `idxrisk holdings` loads yours, and `idxrisk rebalance` "
            "starts a managed one."
        )
    cure = "`idxrisk rebalance --from DATE` replays earlier days"
    day = choose_day(as_of, days.to_list(), settings, cure)
    return DayView(
        warehouse=warehouse,
        settings=settings,
        as_of=day,
        days=days.to_list(),
        is_past=day < days[-1],
        confidence=HEADLINE_CONFIDENCE,
        confidences=(),
    )


def is_managed(view: DayView) -> bool:
    """Whether idxrisk trades the view's portfolio, or only monitors it."""
    return view.query("FROM portfolios WHERE portfolio = $subject AND kind = 'managed'").height > 0
