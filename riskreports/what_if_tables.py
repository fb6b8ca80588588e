"""The tables of a what-if. Each `source` is a function of the `WhatIf` that gives the rows."""

from collections.abc import Iterator
from math import isfinite
from typing import Any

import polars as pl

from riskbooks.book import Book, Measure
from riskbooks.measures.contributions import REVERSE_STRESS, SHARES
from riskbooks.measures.margin import MARGIN
from riskbooks.measures.risk import HORIZONS, RISK
from riskbooks.measures.stress import STRESS
from riskbooks.what_if import WhatIf
from riskreports import cells
from riskreports.formats import level, percent
from riskreports.limit_words import CURE, LIMIT_WORDS
from riskreports.margin_tables import SHORT_COVER, STATE, TOP_UP
from riskreports.market_tables import hidden
from riskreports.tables import Column, Table
from schemas.settings.limits import WHOLE

ROWS_OF_A_RULE = 10

Row = dict[str, Any]
_TENTHS = cells.Kind(lambda share: percent(share, 1), float, "num", cells.PERCENT.unit)
_TYPES = {str: pl.String, int: pl.Int64, float: pl.Float64, bool: pl.Boolean}


def rows_for(table: Table, outcome: WhatIf) -> pl.DataFrame:
    assert callable(table.source)
    schema = {column.name: _TYPES[column.kind.python_type] for column in table.columns}
    return pl.DataFrame(list(table.source(outcome)), schema, strict=False)


def _figures(book: Book, measure: Measure, *columns: str) -> list[tuple[Any, ...]]:
    rows = book.figures(measure)
    return rows.select(columns).rows() if rows.height else []


def _amounts(book: Book) -> dict[str, int]:
    """Return each line of the first table, in rupiah."""
    lines = {"Value": int(book.value[0]), "Cash": book.portfolios["cash_idr"][0]}
    if outside := int(abs(book.amount)[book.positions["risk_ticker"].is_null()].sum()):
        lines["Outside the VaR"] = outside
    for name, column in (("VaR", "var_idr"), ("MVaR", "mvar_idr"), ("ES", "es_idr")):
        for confidence, loss in _figures(book, RISK, "confidence", column):
            lines[f"{name} {level(confidence)}"] = loss or 0
    for confidence, days, loss in _figures(book, HORIZONS, "confidence", "horizon_days", "var_idr"):
        if confidence == book.terms.confidence:
            lines[f"{days}-day VaR {level(confidence)}"] = loss
    for scenario, loss in _figures(book, STRESS, "scenario", "loss_idr"):
        lines[f"Loss, {scenario.replace('_', ' ')}"] = loss
    return lines


def _risk(outcome: WhatIf) -> Iterator[Row]:
    books = {"before": outcome.before, "after": outcome.after}
    amounts = {side: _amounts(book) for side, book in books.items()}
    for line in amounts["before"] | amounts["after"]:
        row: Row = {"figure": line}
        for side, book in books.items():
            row[f"{side}_idr"] = amount = amounts[side].get(line, 0)
            row[f"{side}_share"] = amount / book.value[0] if book.value[0] > 0 else None
        yield row | {"change_idr": row["after_idr"] - row["before_idr"]}


def _stocks(outcome: WhatIf) -> Iterator[Row]:
    columns = {
        f"{column}_{side}": dict(_figures(book, SHARES, "ticker", column))
        for column in ("weight", "share")
        for side, book in (("before", outcome.before), ("after", outcome.after))
    }
    for ticker, lots in outcome.lots.items():
        figures = {name: by_ticker.get(ticker, 0) for name, by_ticker in columns.items()}
        yield {"ticker": ticker, "lots": lots} | figures


_OWES_NOTHING = {"state": "ok", "loan_idr": 0, "top_up_idr": 0}
_MARGIN_LINES = {
    "state": (STATE.label, STATE.kind),
    "loan_idr": ("Loan", cells.RUPIAH),
    "collateral_idr": ("Collateral", cells.RUPIAH),
    "loan_to_value": ("Loan-to-value", _TENTHS),
    "short_cover": (SHORT_COVER.label, _TENTHS),
    "top_up_idr": (TOP_UP.label, cells.RUPIAH),
    "fall_to_call": ("Fall that brings a call", _TENTHS),
    "call_probability": ("Chance of a call in five days", _TENTHS),
}


def _margin(outcome: WhatIf) -> Iterator[Row]:
    before, after = (
        next(book.figures(MARGIN).iter_rows(named=True), {})
        for book in (outcome.before, outcome.after)
    )
    if before or after:
        before, after = (side or _OWES_NOTHING for side in (before, after))
    for name, (label, kind) in _MARGIN_LINES.items():
        sides = {"before": before.get(name), "after": after.get(name)}
        if any(value is not None for value in sides.values()):
            texts = {f"{side}_text": kind.text(value) for side, value in sides.items()}
            numbers = sides if kind.python_type in (int, float) else {}
            yield {"figure": label, "name": name} | texts | numbers


def _moves(outcome: WhatIf) -> Iterator[Row]:
    moves = _figures(outcome.after, REVERSE_STRESS, "loss_idr", "ticker", "move")
    for loss, ticker, move in sorted(moves, reverse=True):
        yield {"ticker": ticker, "move": move, "loss_idr": loss}


def _limits(outcome: WhatIf) -> Iterator[Row]:
    """Give, of each rule, what is exceeded, unknown or traded, and what is nearest its bound."""
    is_shown = (
        pl.col("exceeded")
        | pl.col("subject").is_in(list(outcome.lots))
        | pl.col("rule").is_in(["sellable", "min_kind_weight", "max_kind_weight"])
        | (pl.col("headroom").rank("ordinal").over("rule") == 1)
        | pl.col("figure").is_null()
    )
    shown = outcome.checks.filter(is_shown).sort(
        pl.col("rule").cast(pl.Enum(list(LIMIT_WORDS))), ~pl.col("by_trade"), "headroom"
    )
    for check in shown.group_by("rule", maintain_order=True).head(ROWS_OF_A_RULE).rows(named=True):
        words = LIMIT_WORDS[check["rule"]]
        name = words.name
        if "{confidence}" in words.figure:
            name += f" at {level(outcome.after.terms.confidence)}"
        verdict = "unknown" if check["figure"] is None else "within"
        verdict = "exceeded" if check["exceeded"] else verdict
        row = {
            "limit": name + ("" if check["subject"] == WHOLE else f", {check['subject']}"),
            "verdict": "breach" if check["by_trade"] else verdict,
            "remedy": "; ".join(filter(None, (check["cure"], check["note"]))) or None,
            "rule": check["rule"],
            "subject": check["subject"],
        }
        for side, column in {"before": "before", "after": "figure", "bound": "bound"}.items():
            figure = check[column]
            row[f"{side}_text"] = words.write(figure)
            row[side] = figure if figure is not None and isfinite(figure) else None
        yield row


_BEFORE_AND_AFTER = (
    Column("before_text", "Before", cells.FIGURE),
    Column("after_text", "After", cells.FIGURE),
)
_VERDICT = cells.badges(
    {
        "breach": ("bad", "BREACH"),
        "exceeded": ("warn", "exceeded, no worse"),
        "unknown": ("warn", "not checked"),
        "within": ("good", "within"),
    }
)
_TICKER = Column("ticker", "Stock")


def _numbers(*names: str, meaning: str) -> tuple[Column, ...]:
    return hidden(*(Column(name, name.capitalize(), cells.ESTIMATE, meaning) for name in names))


FIGURES = Table(
    "figures",
    "Value and risk",
    _risk,
    (
        Column("figure", "Figure"),
        Column("before_idr", "Before", cells.RUPIAH),
        Column("before_share", "Of value", cells.PERCENT),
        Column("after_idr", "After", cells.RUPIAH),
        Column("after_share", "Of value", cells.PERCENT),
        Column("change_idr", "Change", cells.RUPIAH),
    ),
)
STOCKS = Table(
    "stocks",
    "Stocks traded",
    _stocks,
    (
        _TICKER,
        Column("weight_before", "Weight before", _TENTHS),
        Column("weight_after", "After", _TENTHS),
        Column("share_before", "Share of risk before", _TENTHS),
        Column("share_after", "After", _TENTHS),
        Column("lots", "Lots", cells.COUNT, "Negative for a sale. For a bond, its par value."),
    ),
)
LOAN = Table(
    "margin",
    "Margin",
    _margin,
    (
        Column("figure", "Figure"),
        *_BEFORE_AND_AFTER,
        *hidden(Column("name", "Name", meaning="Its column in portfolio_margin.")),
        *_numbers("before", "after", meaning="As in portfolio_margin."),
    ),
)
MOVES = Table(
    "moves",
    "The likeliest move that loses so much",
    _moves,
    (_TICKER, Column("move", "Move", cells.CHANGE), Column("loss_idr", "Loss", cells.RUPIAH)),
)
LIMITS = Table(
    "limits",
    "Limits",
    _limits,
    (
        Column("limit", "Limit"),
        *_BEFORE_AND_AFTER,
        Column("bound_text", "Bound", cells.FIGURE),
        Column("verdict", "Verdict", _VERDICT),
        Column(
            "remedy", "Further trade that cures it, in lots", CURE, "Or why there is no figure."
        ),
        *hidden(Column("rule", "Setting"), Column("subject", "Of")),
        *_numbers("before", "after", "bound", meaning="As in portfolio_limit_checks."),
    ),
)
TABLES = (FIGURES, STOCKS, LOAN, MOVES, LIMITS)
