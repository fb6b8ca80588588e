"""How the large tables of portfolios lie in the warehouse, so that they take little room."""

from dataclasses import dataclass, field

import polars as pl


@dataclass(frozen=True)
class Layout:
    """A day's rows are ordered by `keys` and then by portfolio, so equal values lie together.

    Where the table is a view, `stored_in` is the table behind it, and `packed` gives those of its
    columns that the view does not show. A risk figure counts as changed in its first `decimals`.
    """

    keys: tuple[str, ...] = ()
    stored_in: str | None = None
    packed: dict[str, pl.Expr] = field(default_factory=dict)
    decimals: int = 4


_units, _value = pl.col("units"), pl.col("value_idr")

LAYOUTS = {
    "portfolio_positions": Layout(
        ("ticker",),
        "internal.positions",
        {
            # DuckDB too rounds a half to the even number.
            "extra_value_idr": _value - (_units * pl.col("price_idr")).round().cast(pl.Int64),
            "extra_risk_idr": pl.col("risk_idr") - _value,
            "daily_sales": (_units.abs() / pl.col("days_to_sell")).round(6),
        },
    ),
    "portfolio_factor_risk": Layout(
        ("factor",),
        "internal.factor_risk",
        {"benchmark_exposure": (pl.col("exposure") - pl.col("active_exposure")).round(12)},
        decimals=2,
    ),
    "portfolio_active_risk": Layout(decimals=3),
    "internal.portfolio_risk": Layout(("confidence",)),
    "internal.portfolio_horizons": Layout(("horizon_days", "confidence")),
    "internal.risk_shares": Layout(("ticker",), decimals=3),
    "portfolio_stress": Layout(("scenario",)),
    "portfolio_liquidity": Layout(("days",)),
    "portfolio_limit_checks": Layout(("rule", "subject")),
}
