"""One portfolio over a period: its return, what made the money, its risk and its limits."""

from dataclasses import replace

import polars as pl

from riskreports import cells, formats, portfolio_history_tables
from riskreports.language import tr
from riskreports.limit_words import CAUSES, LIMIT_SUBJECT, with_limit_words
from riskreports.market_tables import COMPANY, TICKER, hidden
from riskreports.period import PeriodView
from riskreports.tables import Column, Table
from warehouse.connection import sql_file

VAR_STEPS = {
    "start": "At the start",
    "trades": "Trades and flows",
    "prices": "Prices",
    "volatility": "Volatility",
    "correlation": "Correlation",
    "end": "At the end",
}
_LOG_RETURN = pl.col("log_return")
_OWN_ROWS = {name: name for name in ("Cash", "Costs", "Other instruments", "Unknown")}


def _sql(name: str) -> str:
    return sql_file(__file__, f"sql/period_{name}")


def _all_series(view: PeriodView) -> pl.DataFrame:
    """Every series that covers the whole period, since a shorter one cannot be compared."""
    return view.query(_sql("performance"))


def compared_series(view: PeriodView) -> str | None:
    """Choose the one series that stands for the benchmark. Its level is the second best."""
    series = view.rows(_SERIES)["series"]
    if "benchmark" in series:
        return "benchmark"
    return _index(view) if _index(view) in series else None


def benchmark_name(view: PeriodView) -> str:
    """Name the benchmark, in the same words wherever the period is shown."""
    if compared_series(view) == _index(view):
        return tr("{index} without dividends", index=_index(view))
    return tr("{index} with dividends", index=_index(view))


def _index(view: PeriodView) -> str:
    return str(view.rows(SUMMARY)["benchmark"].item())


def _performance(view: PeriodView) -> pl.DataFrame:
    names = {
        "portfolio": tr("Portfolio"),
        compared_series(view) or "": benchmark_name(view),
        "equal_weights": tr("Equal weights"),
    }
    shown = pl.DataFrame({"series": list(names), "name": list(names.values())})
    return shown.join(view.rows(_SERIES), "series", maintain_order="left")


def _daily_returns(view: PeriodView) -> pl.DataFrame:
    """Read every day of every series. The dashboard keeps the answer for other periods."""
    return view.query(
        "SELECT series, as_of, coalesce(log_return, 0) AS log_return, possible_error "
        "FROM internal.portfolio_series WHERE portfolio = $subject ORDER BY as_of"
    )


def _growth(view: PeriodView) -> pl.DataFrame:
    days = _daily_returns(view).filter(pl.col("as_of").is_between(view.first_day, view.last_day))
    growth = days.with_columns(total_return=_LOG_RETURN.cum_sum().over("series").exp() - 1)
    names = view.rows(PERFORMANCE).select("series", "name")
    return names.join(growth, "series", maintain_order="left_right")


def _months(view: PeriodView) -> pl.DataFrame:
    """Give the period's months, and at least twelve. A benchmark must cover a month's ends."""
    day, error = pl.col("as_of"), pl.col("possible_error")
    months = (
        _daily_returns(view)
        .filter(day <= view.last_day)
        .group_by("series", month=day.dt.month_start())
        .agg(
            days=pl.len(),
            first=day.min(),
            last=day.max(),
            total=_LOG_RETURN.sum().exp() - 1,
            possible_error=pl.when(error.count() > 0).then(error.sum()),
        )
    )
    own = months.filter(series="portfolio").sort("month", descending=True)
    own = own.filter((pl.col("last") >= view.first_day) | (pl.int_range(pl.len()) < 12))
    other = months.filter(series=compared_series(view) or "")
    return own.join(other, ["first", "last"], "left", maintain_order="left").with_columns(
        portfolio_return="total",
        benchmark_return="total_right",
        difference=pl.col("total") - pl.col("total_right"),
    )


def shown_months(view: PeriodView) -> Table:
    """Return the table of months, with their possible errors shown if any month has a break."""
    if view.rows(MONTHS)["possible_error"].count():
        return MONTHS.showing(*(column.name for column in MONTHS.columns))
    return MONTHS


def _var_steps(view: PeriodView) -> pl.DataFrame:
    steps = view.query(_sql("var_steps")).drop_nulls()
    return steps.unpivot(variable_name="step", value_name="var_idr")


def _limit_breaches(view: PeriodView) -> pl.DataFrame:
    breaches = with_limit_words(view.query(_sql("limit_breaches")))
    seen = [
        by and f"{by}, {formats.day(when)}{f': {note}' if note else ''}"
        for by, when, note in breaches.select("acknowledged_by", "acknowledged_at", "note").rows()
    ]
    return breaches.with_columns(acknowledgement=pl.Series(seen, dtype=pl.String))


_RETURN = Column("total_return", "Total return", cells.CHANGE, "After costs.")
_SERIES_COLUMNS = (
    Column("series", "Code", meaning="As in portfolio_performance.", shown=False),
    Column("name", "Series"),
)
_FIGURES = portfolio_history_tables.PERFORMANCE.columns[1:]
_SERIES = Table("period_series", "Series", _all_series, (_SERIES_COLUMNS[0], *_FIGURES))

SUMMARY = Table(
    "period",
    "From start to end",
    _sql("summary"),
    (
        Column("start_idr", "Value at the start", cells.RUPIAH, "At the close before the period."),
        Column("flow_idr", "Paid in, less paid out", cells.RUPIAH),
        Column("pnl_idr", "Gain or loss", cells.RUPIAH, "After costs, with income."),
        Column("end_idr", "Value at the end", cells.RUPIAH),
        *hidden(
            Column("first_day", "From", cells.DAY, "The period's first trading day."),
            Column("last_day", "To", cells.DAY, "Its last trading day."),
            Column("days", "Days", cells.COUNT),
            Column("days_without_return", "Days without a return", cells.COUNT),
            Column("breaks", "Breaks", cells.COUNT),
            Column("unexplained_idr", "Unexplained", cells.RUPIAH, "The breaks' net value."),
            Column("benchmark", "Index"),
            Column("is_partial", "Partial", cells.YES_NO, "Some of its members are not loaded."),
        ),
    ),
)
PERFORMANCE = Table(
    "period_performance", "Performance", _performance, (*_SERIES_COLUMNS, *_FIGURES)
)
GROWTH = Table(
    "period_growth",
    "Return so far",
    _growth,
    (
        *_SERIES_COLUMNS,
        Column("as_of", "Day", cells.DAY),
        _RETURN,
    ),
)
MONTHS = Table(
    "monthly_returns",
    "Monthly returns",
    _months,
    (
        Column("month", "Month", cells.MONTH, "The month's first day."),
        Column("days", "Days", cells.COUNT, "The portfolio's trading days in it."),
        Column("portfolio_return", "Portfolio", cells.CHANGE, "After costs."),
        Column("benchmark_return", "Benchmark", cells.CHANGE),
        Column("difference", "Difference", cells.CHANGE),
        portfolio_history_tables.POSSIBLE_ERROR,
    ),
)
GAINS = Table(
    "pnl",
    "Gain and loss by stock",
    "SELECT *, ticker IN (SELECT ticker FROM latest_risk) AS is_forecast "
    "FROM internal.pnl_of($subject, $first_day, $last_day) LEFT JOIN listings USING (ticker) "
    "WHERE ticker <> 'IDR' OR (price_idr, income_idr, costs_idr) <> (0, 0, 0) "
    "ORDER BY abs(pnl_idr) DESC, ticker",
    (
        replace(TICKER, link=lambda row: TICKER.address(row) if row["is_forecast"] else None),
        Column("price_idr", "From prices", cells.RUPIAH),
        Column("income_idr", "Income", cells.RUPIAH, "Dividends, coupons and interest."),
        Column("costs_idr", "Costs", cells.RUPIAH, "Fees and taxes."),
        Column("pnl_idr", "Gain or loss", cells.RUPIAH),
        Column("contribution", "Contribution", cells.CHANGE, "They add up to the total return."),
        *hidden(COMPANY, Column("is_forecast", "Is a forecast stock", cells.YES_NO)),
    ),
    "There are no gains or losses by stock for this period.",
    leading=("ticker", "pnl_idr", "contribution"),
)
ATTRIBUTION = Table(
    "period_attribution",
    "Why the return differs",
    "SELECT *, allocation + selection AS effect "
    "FROM internal.attribution_of($subject, $first_day, $last_day) "
    "ORDER BY sector IN ('Cash', 'Costs', 'Other instruments'), effect DESC, sector",
    (
        Column("sector", "Sector", cells.named(_OWN_ROWS)),
        Column("weight", "Mean weight", cells.PERCENT),
        Column("benchmark_weight", "In the benchmark", cells.PERCENT),
        Column("allocation", "Allocation", cells.CHANGE, "From the weights of sectors and cash."),
        Column("selection", "Selection", cells.CHANGE, "From the stocks and trades within each."),
        Column("effect", "Effect", cells.CHANGE, "They add up to the return above the benchmark."),
    ),
    "This needs the benchmark's weights on every day of the period. They come with the index "
    "shares of the exchange's daily summary.",
    leading=("sector", "effect", "allocation", "selection"),
)
VAR_CHANGE = Table(
    "var_change",
    "Why the VaR changed",
    _var_steps,
    (Column("step", "Step", cells.named(VAR_STEPS)), Column("var_idr", "VaR", cells.RUPIAH)),
    "The next `idxrisk run` works this out.",
    chosen_by=("confidence",),
)
VAR_MOVERS = Table(
    "var_change_by_position",
    "Positions that changed the VaR",
    _sql("var_movers"),
    (
        TICKER,
        Column("start_idr", "At the start", cells.SHORT_RUPIAH, "Its part of the VaR."),
        Column("end_idr", "At the end", cells.SHORT_RUPIAH),
        Column("change_idr", "Change", cells.SHORT_RUPIAH, "They add up to the VaR's change."),
    ),
    "The portfolio holds nothing that the VaR covers.",
    chosen_by=("confidence",),
)
BACKTEST = Table(
    "period_backtest",
    "Backtest of the period",
    _sql("backtest"),
    (
        Column("confidence", "Level", cells.LEVEL),
        Column("observations", "Days", cells.COUNT),
        *portfolio_history_tables.BACKTEST.columns[1:],
    ),
    "No forecast had its outcome in this period.",
)
VAR_BREACHES = Table(
    "period_var_breaches",
    "Days with a loss beyond the VaR",
    "FROM portfolio_history WHERE portfolio = $subject AND confidence = $confidence AND breach "
    "AND status <> 'pro_forma' AND realized_date BETWEEN $first_day AND $last_day ORDER BY as_of",
    (
        Column("realized_date", "Day", cells.DAY),
        Column("realized_return", "Day's return", cells.LOG_RETURN),
        Column("var", "Its VaR", cells.LOG_LOSS),
        Column("var_idr", "In rupiah", cells.SHORT_RUPIAH),
    ),
    "No loss went beyond the VaR.",
    chosen_by=("confidence",),
)
LIMIT_BREACHES = Table(
    "limit_breaches",
    "Breaches of limits",
    _limit_breaches,
    (
        Column("limit", "Limit", cells.named({})),
        Column("subject", "Of", LIMIT_SUBJECT),
        Column("since", "From", cells.DAY, "It may have begun before the period."),
        Column("until", "To", cells.DAY, "Its last day. Null if it stood at the period's end."),
        Column("figure_text", "Worst", cells.FIGURE),
        Column("bound_text", "Bound", cells.FIGURE),
        Column("cause", "Why", cells.named(CAUSES)),
        Column("acknowledgement", "Acknowledged by", cells.PROSE, "Who, when, and their note."),
        *hidden(
            Column("rule", "Setting"),
            Column("days", "Days", cells.COUNT, "Its trading days within the period."),
            Column("figure", "Figure", cells.ESTIMATE),
            Column("bound", "Bound", cells.ESTIMATE),
        ),
    ),
    "No limit was broken in this period.",
)
_OF_THE_PERIOD = (
    *(SUMMARY, PERFORMANCE, GROWTH, MONTHS, GAINS, ATTRIBUTION, VAR_CHANGE, VAR_MOVERS),
    *(BACKTEST, VAR_BREACHES, LIMIT_BREACHES),
)
TABLES = tuple(
    replace(table, chosen_by=("first_day", "last_day", *table.chosen_by))
    for table in _OF_THE_PERIOD
)
