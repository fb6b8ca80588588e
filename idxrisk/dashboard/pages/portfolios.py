"""`/portfolios`: all portfolios, the worst first, and the total over those that a search finds."""

from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Annotated
from urllib.parse import quote

import polars as pl
from fastapi import Query

from idxrisk.dashboard.pages.page import AsOf, Choice, Page
from idxrisk.dashboard.site import Site
from riskreports import cells
from riskreports.portfolio_list import PORTFOLIOS, attention_counts
from riskreports.portfolio_risk_tables import ES_IDR, VAR_IDR
from riskreports.portfolio_view import portfolios_view
from riskreports.tables import Column, Table
from riskreports.view import DayView, View

Search = Annotated[
    str,
    Query(max_length=500, description="Parts of names, or patterns such as M-*, comma-separated."),
]
Joint = Annotated[bool, Query(description="Also measure them as one book, which takes longer.")]


@dataclass(frozen=True, kw_only=True)
class GroupView(DayView):
    search: str
    is_joint: bool


@dataclass(frozen=True)
class GroupChoice(Choice):
    as_of: AsOf = None
    q: Search = ""
    joint: Joint = False

    def view(self, whole: View) -> GroupView:
        every = portfolios_view(whole.warehouse, whole.settings, self.as_of)
        fields = {name: value for name, value in vars(every).items() if not name.startswith("_")}
        return GroupView(**fields, search=self.q, is_joint=self.joint)


def _found(view: GroupView) -> pl.DataFrame:
    rows = view.rows(PORTFOLIOS)
    parts = [part.strip().lower() for part in view.search.split(",") if part.strip()]
    patterns = [part if "*" in part else f"*{part}*" for part in parts]
    if not patterns:
        return rows
    found = [any(fnmatchcase(name.lower(), one) for one in patterns) for name in rows["portfolio"]]
    return rows.filter(pl.Series(found, dtype=pl.Boolean))


def _sums(view: GroupView) -> pl.DataFrame:
    """Add up the VaRs at each level that all these portfolios have."""
    return view.query(
        "SELECT confidence::DOUBLE AS confidence, sum(var_idr)::BIGINT AS sum_var_idr "
        "FROM internal.portfolio_risk SEMI JOIN chosen USING (portfolio, as_of) GROUP BY ALL "
        "HAVING count(*) = (SELECT count(*) FROM chosen) ORDER BY ALL",
        chosen=view.rows(FOUND).select("portfolio", "as_of"),
    )


def _total(view: GroupView) -> pl.DataFrame:
    """Total the group. Its VaR is at the level of its limits, or the highest if those differ."""
    found, sums = view.rows(FOUND), dict(view.rows(SUMS).rows())
    own = found["confidence"].unique()
    level = own.item() if own.len() == 1 else max(sums, default=None)
    counts = attention_counts(found)
    return found.select(
        pl.sum("value_idr", "loan_idr", "outside_var_idr"),
        var_idr=pl.lit(sums.get(level), pl.Int64),
        confidence=pl.lit(level, pl.Float64),
        portfolios=pl.len(),
        over_limit=pl.lit(counts["over_limit"]),
        margin_calls=pl.lit(counts["calls"]),
    )


def _exposures(view: GroupView) -> pl.DataFrame:
    return view.query(
        "SELECT risk_ticker, sum(risk_idr)::BIGINT AS risk_idr, count(*) AS positions "
        "FROM portfolio_positions SEMI JOIN chosen USING (portfolio, as_of) "
        "WHERE risk_ticker IS NOT NULL GROUP BY ALL ORDER BY abs(sum(risk_idr)) DESC, risk_ticker",
        chosen=view.rows(FOUND).select("portfolio", "as_of"),
    )


def _joint(view: GroupView) -> pl.DataFrame:
    if not view.is_joint or view.rows(EXPOSURES).is_empty():
        return pl.DataFrame(schema={column.name: pl.Float64 for column in JOINT.columns})
    from tasks.portfolios.books import group_risk  # late: it loads the compiled models

    names = view.rows(FOUND).filter(as_of=view.as_of)["portfolio"].to_list()
    joint = group_risk(view.warehouse, view.settings, names, view.as_of)
    return joint.join(view.rows(SUMS), on="confidence", how="left", maintain_order="left")


_LEVEL = Column("confidence", "Level", cells.LEVEL)
FOUND = replace(PORTFOLIOS, name="found", source=_found, when_empty="No portfolio has such a name.")
TOTAL = Table(
    "total",
    "Total",
    _total,
    (
        Column("portfolios", "Portfolios", cells.COUNT),
        Column("value_idr", "Value", cells.SHORT_RUPIAH),
        Column("loan_idr", "Loans", cells.SHORT_RUPIAH),
        Column("outside_var_idr", "Outside the VaR", cells.SHORT_RUPIAH),
        Column("var_idr", "Sum of VaRs", cells.SHORT_RUPIAH, "All at the level in confidence."),
        Column("over_limit", "Over a limit", cells.COUNT),
        Column("margin_calls", "Margin calls", cells.COUNT),
        _LEVEL,
    ),
)
SUMS = Table(
    "sums",
    "Sum of their VaRs",
    _sums,
    (_LEVEL, Column("sum_var_idr", "Sum of their VaRs", cells.SHORT_RUPIAH)),
)
EXPOSURES = Table(
    "exposures",
    "Largest exposures",
    _exposures,
    (
        Column("risk_ticker", "Stock or index", page="/stocks/"),
        Column("risk_idr", "Net exposure", cells.SHORT_RUPIAH),
        Column(
            "positions",
            "Positions",
            cells.COUNT,
            link=lambda row: f"/holders/{quote(row['risk_ticker'], safe='')}",
        ),
    ),
    "They hold nothing that the VaR covers.",
)
JOINT = Table(
    "joint",
    "Risk as one book",
    _joint,
    (_LEVEL, VAR_IDR, ES_IDR, SUMS.columns[1]),
    "They hold nothing that the VaR covers.",
)


def _context(view: GroupView, _: Site) -> dict[str, object]:
    return {"total": view.rows(TOTAL).row(0, named=True)}


PAGE = Page(
    "portfolios",
    "/portfolios",
    "All portfolios, and the total over a group",
    GroupChoice,
    (FOUND, TOTAL, EXPOSURES, JOINT),
    _context,
)
