"""The words of a margin call and of a forced sale."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from riskreports.formats import day, percent, rupiah
from warehouse.alerts import Alert


def margin_alerts(called: pl.DataFrame) -> Iterator[Alert]:
    """Give the alerts for rows of `portfolio_margin` that have a call, the worst first.

    A forced sale has an alert of its own, so that it is not silenced by an acknowledged call.
    """
    worst_first = called.sort(-pl.col("deficit_idr"), -pl.col("top_up_idr"), "portfolio")
    for row in worst_first.iter_rows(named=True):
        as_of, name = row["as_of"], row["portfolio"]
        message = (
            f"Portfolio {name} has a margin call: {_cause(row)}. "
            f"Paying in {rupiah(row['top_up_idr'])} meets it."
        )
        if row["state"] == "call":
            message += f" It is due by {day(row['due_on'])}. {_trades(row)}"
        yield Alert(as_of, name, "margin_call", message, "critical")
        if row["state"] == "forced_sale":
            message = f"Portfolio {name} is due for a forced sale. {_trades(row)}"
            yield Alert(as_of, name, "forced_sale", message, "critical")


def _cause(row: dict[str, Any]) -> str:
    cover, ratio, level = row["short_cover"], row["loan_to_value"], row["short_call_level"]
    if cover is not None and cover < level:
        return (
            f"its short positions of {rupiah(row['short_idr'])} are covered to "
            f"{percent(cover, 1)}, and the least allowed is {percent(level, 1)}"
        )
    state = "has no collateral" if ratio is None else f"is {percent(ratio, 1)} of its collateral"
    return (
        f"its loan of {rupiah(row['loan_idr'])} {state}, "
        f"and the limit is {percent(row['call_level'], 1)}"
    )


def _trades(row: dict[str, Any]) -> str:
    sentences = [
        f"Lots to {verb}: {row[column]}."
        for verb, column in (("sell", "to_sell"), ("buy back", "to_buy"))
        if row[column]
    ]
    if row["left_owing_idr"]:
        sentences.append(f"No sale is enough: {rupiah(row['left_owing_idr'])} is left owing.")
    return " ".join(sentences)
