"""Which columns of a log are costs, and whether a minus sign marks a refund or money paid out."""

from collections.abc import Mapping

import polars as pl

from marketfiles.books.book_columns import BookColumns
from marketfiles.books.book_headings import words_of
from marketfiles.table import Table

LARGEST_FEE = 0.05
"""No broker or fund takes a larger share of a trade's value, apart from a minimum charge."""

_side = pl.col("side")


def fee_columns(
    table: Table, columns: BookColumns, numbers: Mapping[int, pl.Series], values: pl.Series
) -> list[int]:
    """Returns the columns to add up, so that a total is not counted beside its parts.

    `values` has the value of each trade. A column such as `Cost` may hold that value, not a fee.
    """

    def is_small(at: int) -> bool:
        shares = (numbers[at].abs() / values).filter(values > 0).drop_nulls()
        return (shares > 10 * LARGEST_FEE).sum() <= len(shares) / 2

    kept = [at for at in columns.fees if at not in columns.guessed or is_small(at)]
    sizes = {at: numbers[at].abs().fill_null(0) for at in kept}
    for at in kept:
        words, others = words_of(table.heading(at)), [other for other in kept if other != at]
        is_total = bool(words & {"total", "sum"})
        if not others or not (is_total or len(others) > 1):
            continue
        excess = sizes[at] - pl.select(pl.sum_horizontal(sizes[o] for o in others)).to_series()
        is_sum = (excess.abs() <= len(others)).all()
        if is_sum or (is_total and "commission" not in words and (excess >= 0).all()):
            return [at]
    return kept


def charged(fees: pl.Series) -> pl.Expr:
    """Returns a column of fees with charges positive and refunds negative.

    Most fees are charges, so the usual sign is the sign of a charge. Some logs give the fees on
    sales the other sign, because they are taken from the proceeds.
    """
    fee = pl.lit(fees).fill_null(0)
    usual = pl.when((fee < 0).sum() > (fee > 0).sum()).then(-fee).otherwise(fee)
    on_sales, on_purchases = (fee.filter((_side == side) & (fee != 0)) for side in ("sell", "buy"))
    is_by_side = (on_sales.len() > 1) & (
        ((on_sales.max() < 0) & (on_purchases.min() > 0))
        | ((on_sales.min() > 0) & (on_purchases.max() < 0))
    )
    return pl.when(is_by_side).then(fee.abs()).otherwise(usual)


def with_refunds(cells: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """Gives the side `refund` to each row of fees that brings money in, and notes how it was told.

    A negative fee is a refund, unless the log writes the money that goes out as negative.
    """
    if not (cells["side"] == "fee").any():
        return cells, []
    money = pl.coalesce(*(pl.col(name).replace(0, None) for name in ("net", "amount", "shares")))
    stated = pl.coalesce("net", "amount")

    def count(side: str, condition: pl.Expr) -> int:
        return int(cells.select(((_side == side) & condition).sum()).item())

    negative, positive = count("fee", money < 0), count("fee", money > 0)
    paid = count("buy", stated < 0) - count("buy", stated > 0)
    withdrawn = count("withdrawal", money < 0) - count("withdrawal", money > 0)
    fewest = 3 if paid < 0 else 2
    is_direction = (
        (paid > 0 and withdrawn >= 0)
        or (withdrawn > 0 and negative >= max(positive, 1))
        or (withdrawn >= 0 and negative >= max(fewest, 3 * positive))
    )
    is_refund = (_side == "fee") & ((money > 0) if is_direction else (money < 0))
    notes = []
    if is_direction:
        notes.append(
            "it writes money that goes out as negative, so only a positive fee is a refund"
        )
    elif negative:
        row = cells.filter(is_refund)["row"][0]
        notes.append(f"a negative fee, as in row {row}, is a refund; write a charge as positive")
    return cells.with_columns(
        side=pl.when(is_refund).then(pl.lit("refund")).otherwise(_side)
    ), notes
