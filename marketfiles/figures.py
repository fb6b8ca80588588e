"""From one series' columns of numbers to its prices."""

from collections.abc import Mapping
from functools import cache

import polars as pl

from marketfiles.numbers import ambiguous_number, reads_either_way
from marketfiles.reading import PRICE_FIELDS, RefusalError

_SHARES_A_LOT = 100
_LOWEST_USUAL_PRICE = 50


@cache
def price_fields(meanings: frozenset[str], adjusted: bool) -> list[pl.Expr]:
    """PRICE_FIELDS, from a frame whose columns are named by their meanings."""
    nothing = pl.lit(None, dtype=pl.Float64)
    fields = {meaning: pl.col(meaning) for meaning in meanings}
    if "value" in fields:
        fields["value_idr"] = fields["value"]
    if "close" not in fields:
        if "adj_close" in fields:
            # The other prices are on another basis than this close.
            fields = {m: fields[m] for m in fields if m not in ("open", "high", "low", "previous")}
            fields["close"] = fields["adj_close"]
        elif {"sell", "buy"} <= meanings:
            # Bank Indonesia quotes the yen by the hundred, and heads that unit "Nilai".
            fields["close"] = (fields["sell"] + fields["buy"]) / 2 / fields.get("value", 1)
        else:
            fields["close"] = fields["value"]
    if "lots" in fields:
        fields.setdefault("volume", fields["lots"] * _SHARES_A_LOT)
    if adjusted:
        fields.pop("dividend", None)
    for name in fields.keys() & {"open", "dividend", "split", "bid", "offer"}:
        fields[name] = pl.when(fields[name] != 0).then(fields[name])
    for name in fields.keys() & {"high", "low"} if "volume" in fields else ():
        idle = (fields[name] == 0) & (fields["volume"] == 0)
        fields[name] = pl.when(idle).then(nothing).otherwise(fields[name])
    return [fields.get(name, nothing).alias(name) for name in PRICE_FIELDS]


def has_close(meanings: Mapping[str, int]) -> bool:
    return "close" in meanings or "adj_close" in meanings or {"sell", "buy"} <= meanings.keys()


def close_column(meanings: Mapping[str, int]) -> int:
    return next(meanings[m] for m in ("close", "adj_close", "sell", "value") if m in meanings)


def doubt_small_prices(
    closes: pl.Series, cells: pl.Series, rows: pl.Series, comma_file: bool
) -> str | None:
    """Closes such as 4.79 are what remains of 4.790 once its point is taken for a decimal one."""
    highest = closes.max()
    if not isinstance(highest, float) or highest >= _LOWEST_USUAL_PRICE:
        return None
    fractional = (closes != closes.round()).arg_true()
    if fractional.is_empty():
        return None
    at = fractional[0]
    if reads_either_way(cells):
        raise ambiguous_number(cells[at], rows[at])
    if comma_file and cells.dtype == pl.Float64:
        raise RefusalError(
            f"{closes[at]} is stored as a number beside text with decimal commas, so Excel has "
            "taken a thousands mark for a decimal point; use the file as it was downloaded",
            rows[at],
        )
    return (
        f"Every close is under Rp{_LOWEST_USUAL_PRICE}, and {closes[at]:g} is no whole rupiah: "
        "check that a spreadsheet has not taken thousands marks for decimal points."
    )


def refuse_fractions(name: str, rates: pl.Series, cells: pl.Series, rows: pl.Series) -> None:
    """A spreadsheet shows 0.0475 as 4.75%, and exports either."""
    highest = rates.abs().max()
    marked = cells.dtype == pl.String and cells.str.contains("%", literal=True).any()
    fractions = isinstance(highest, float) and 0 < highest < 0.25
    # Inflation can be as low as 0.1% for a month or two, but is published with two decimals.
    could_be_low = name == "INFLATION" and rates.count() <= 2 and (rates == rates.round(2)).all()
    if fractions and not marked and not could_be_low:
        at = rates.is_not_null().arg_true()[0]
        raise RefusalError(
            f"{name} is in percent, but these are fractions; "
            f"write {rates[at]:g} as {100 * rates[at]:g}",
            rows[at],
        )


def refuse_yen_by_the_hundred(rates: pl.Series) -> None:
    if (rates > 1000).all() and rates.count():
        raise RefusalError(
            "JPYIDR is rupiah for one yen, but these are for 100; divide them by 100"
        )
