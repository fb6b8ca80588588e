"""Alerts for a portfolio: limits exceeded, rebalances that failed and stocks without prices."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from math import isinf

import polars as pl

from riskreports.formats import level, number, percent, rupiah
from schemas.settings.portfolios import Portfolio
from tasks.portfolios.panel import Panel
from tasks.portfolios.positions import Valuations
from tasks.portfolios.roster import Member
from tasks.run import Run
from warehouse.alerts import Alert
from warehouse.connection import Warehouse, sql_file

INFEASIBLE = "rebalance_infeasible"


@dataclass(frozen=True)
class Limit:
    label: str
    write: Callable[[float], str]


def _days(days: float) -> str:
    return "without end" if isinf(days) else f"{number(days, 1)} days"


# By their names in `Limits` and in limited_figures.sql.
LIMITS = {
    "var": Limit("the {confidence} VaR", percent),
    "var_idr": Limit("the {confidence} VaR", rupiah),
    "es": Limit("the {confidence} expected shortfall", percent),
    "weight": Limit("a stock's weight", percent),
    "sector_weight": Limit("a sector's weight", percent),
    "drawdown": Limit("the fall from the highest value", percent),
    "days_to_sell": Limit("the time to sell a position", _days),
}


def limit_alerts(
    run: Run, panel: Panel, valuations: Valuations, members: Mapping[str, Member]
) -> Iterator[Alert]:
    for name, since in valuations.spans.select("portfolio", "news").iter_rows():
        yield from _exceeded_limits(run.warehouse, name, members[name].settings, since)
        if members[name].is_managed:
            yield from _failed_rebalances(run.warehouse, name, since)


def _exceeded_limits(
    warehouse: Warehouse, name: str, portfolio: Portfolio, since: date
) -> Iterator[Alert]:
    if not (bounds := portfolio.limits.model_dump(exclude_none=True)):
        return
    figures = warehouse.frame(
        sql_file(__file__, "limited_figures"),
        name=name,
        since=since,
        confidence=portfolio.confidence,
    )
    levels = {setting: float(level) for setting, level in bounds.items()}
    bound = pl.col("setting").replace_strict(levels, default=None, return_dtype=pl.Float64)
    exceeded = figures.filter(pl.col("figure") > bound)
    for (as_of, setting), rows in exceeded.group_by("as_of", "setting", maintain_order=True):
        limit = LIMITS[setting]
        found = ", ".join(
            limit.write(figure) + (f" ({holder})" if holder else "")
            for holder, figure in rows.select("holder", "figure").iter_rows()
        )
        label = limit.label.format(confidence=level(portfolio.confidence))
        message = f"{label} is {found}, above the limit of {limit.write(bounds[setting])}"
        yield Alert(as_of, name, f"limit_{setting}", f"Portfolio {name}: {message}.", "critical")


def _failed_rebalances(warehouse: Warehouse, name: str, since: date) -> Iterator[Alert]:
    failed = warehouse.frame(
        "SELECT as_of, notes FROM portfolio_rebalances "
        "WHERE portfolio = $name AND as_of >= $since AND status = 'infeasible' ORDER BY as_of",
        name=name,
        since=since,
    )
    for as_of, notes in failed.iter_rows():
        message = f"Portfolio {name} was not rebalanced, and its holdings stay: {notes}."
        yield Alert(as_of, name, INFEASIBLE, message)
