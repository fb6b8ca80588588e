"""One portfolio up to a day: its returns, how its VaR has held, and its rebalances."""

from riskreports import cells, verdicts
from riskreports.market_tables import ES, MVAR, TICKER, VAR
from riskreports.portfolio_risk_tables import ES_IDR, VAR_IDR, WEIGHT
from riskreports.portfolio_view import TO_DATE, of_chosen
from riskreports.tables import Column, Table
from warehouse.connection import sql_file

SERIES_NAMES = {
    "portfolio": "Portfolio",
    "benchmark": "Benchmark",
    "equal_weights": "Equal weights",
    "IHSG": "IHSG",
}
_ORDER_STATUS = cells.badges(
    {
        "pending": ("neutral", "Pending"),
        "proposed": ("neutral", "Proposed, not booked"),
        "filled": ("good", "Filled"),
        "partial": ("warn", "Part filled"),
        "suspended": ("warn", "Lapsed: no trades"),
        "locked": ("warn", "Lapsed: price limit"),
        "no_volume": ("warn", "Lapsed: too little volume"),
        "no_cash": ("warn", "Lapsed: no cash"),
        "no_shares": ("warn", "Lapsed: no shares"),
    }
)
_LAST_REBALANCE = f"(SELECT max(as_of) FROM portfolio_rebalances {TO_DATE})"

_DAY = Column("as_of", "Day", cells.DAY)
_SERIES = Column("series", "Series", cells.named(SERIES_NAMES))
_VALUE = Column("value_idr", "Value", cells.SHORT_RUPIAH)
POSSIBLE_ERROR = Column(
    "possible_error", "Possible error", cells.PERCENT, "Of the return, from breaks.", shown=False
)
OUTCOME = (
    Column("realized_date", "Outcome on", cells.DAY, "Null until that day is in."),
    Column("realized_return", "Return", cells.LOG_RETURN, "The return on that day."),
    Column("breach", "Breach", verdicts.BREACH, "Whether that loss exceeded the VaR."),
)

HISTORY = Table(
    "history",
    "Returns against VaR",
    sql_file(__file__, "sql/portfolio_history"),
    (
        _DAY,
        _VALUE,
        Column("cash_idr", "Cash", cells.RUPIAH),
        VAR,
        MVAR,
        ES,
        VAR_IDR,
        ES_IDR,
        Column("var_limit_idr", "VaR limit", cells.RUPIAH),
        Column("outside_var", "Outside the VaR", cells.PERCENT),
        Column("status", "Status", meaning="As in portfolio_history."),
        Column("reason", "Reason"),
        *OUTCOME,
    ),
    "There are no outcomes to draw yet: the first comes with the next close.",
    chosen_by=("confidence",),
)
BACKTEST = Table(
    "backtest",
    "Backtest",
    "SELECT *, observations * (1 - confidence::DOUBLE) AS expected, "
    "CASE WHEN internal.is_judged(breaches, observations) THEN "
    "internal.traffic_light(breaches, observations, 1 - confidence::DOUBLE) END AS traffic_light "
    f"FROM portfolio_qps_history {TO_DATE} AND measure = 'var' AND confidence = $confidence "
    "ORDER BY as_of DESC LIMIT 1",
    (
        Column("observations", "Days", cells.COUNT, "The last 250 at most."),
        Column("breaches", "Breaches", cells.COUNT),
        Column("expected", "Expected", cells.TENTHS),
        Column(
            "traffic_light",
            "Verdict",
            verdicts.TRAFFIC_LIGHT,
            "The Basel zone. Null for too few days.",
        ),
    ),
    chosen_by=("confidence",),
)
GROWTH = Table(
    "growth",
    "Value against the benchmarks",
    f"FROM portfolio_growth {TO_DATE} ORDER BY series, as_of",
    (_SERIES, _DAY, _VALUE, Column("drawdown", "Drawdown", cells.PERCENT)),
)
PERFORMANCE = Table(
    "performance",
    "Performance",
    "FROM internal.performance_until($as_of) WHERE portfolio = $subject ORDER BY series DESC",
    (
        _SERIES,
        Column("total_return", "Total return", cells.CHANGE, "After fees."),
        Column("annual_return", "Return a year", cells.CHANGE),
        Column("annual_volatility", "Volatility a year", cells.PERCENT),
        Column("max_drawdown", "Largest fall", cells.PERCENT),
        Column("annual_turnover", "Turnover a year", cells.MULTIPLE),
        Column("annual_cost", "Costs a year", cells.PERCENT),
        POSSIBLE_ERROR,
    ),
)
WEIGHTS = Table(
    "weights",
    "Weights over time",
    f"FROM portfolio_positions {TO_DATE} ORDER BY as_of, ticker",
    (_DAY, TICKER, WEIGHT),
    "Nothing has been bought yet: orders are filled at the next close.",
)
REBALANCES = Table(
    "rebalances",
    "Rebalances",
    f"FROM portfolio_rebalances {TO_DATE} ORDER BY as_of DESC",
    (
        _DAY,
        Column("status", "Status"),
        Column("notes", "Notes", cells.PROSE),
        Column("stocks", "Stocks to choose from", cells.COUNT),
        Column("tolerance", "Risk tolerance", cells.TENTHS),
    ),
)
TARGETS = Table(
    "targets",
    "Chosen weights",
    f"FROM portfolio_weights WHERE portfolio = $subject AND as_of = {_LAST_REBALANCE} "
    "ORDER BY round(weight, 4) DESC, ticker",
    (TICKER, WEIGHT, Column("lots", "Lots", cells.COUNT)),
)
FRONTIER = Table(
    "frontier",
    "Efficient frontier",
    f"FROM portfolio_frontiers WHERE portfolio = $subject AND as_of = {_LAST_REBALANCE} "
    "ORDER BY point",
    (
        _DAY,
        Column("tolerance", "Risk tolerance", cells.NUMBER),
        Column("mean", "Mean return a day", cells.PERCENT, "Net of trading costs."),
        Column("var", "VaR", cells.PERCENT, "The normal VaR that the optimiser saw."),
        Column("chosen", "Chosen", cells.YES_NO),
    ),
    "The last rebalance found no weights within the constraints, so it has no frontier.",
)
ORDERS = Table(
    "orders",
    "Latest orders",
    of_chosen("orders"),
    (
        TICKER,
        Column("side", "Side", verdicts.WORDS),
        Column("ordered_lots", "Lots ordered", cells.COUNT),
        Column("filled_lots", "Lots filled", cells.COUNT),
        Column("open_lots", "Lots still open", cells.COUNT, "They are carried to the next day."),
        Column("price_idr", "Price", cells.RUPIAH),
        Column("amount_idr", "Amount", cells.SHORT_RUPIAH),
        Column("broker_fee_idr", "Broker's fee", cells.RUPIAH),
        Column("spread_idr", "Spread", cells.RUPIAH),
        Column("impact_idr", "Market impact", cells.RUPIAH),
        Column(
            "fee_idr", "Fee and market costs", cells.RUPIAH, "With any spread and market impact."
        ),
        Column("status", "Status", _ORDER_STATUS),
        Column("as_of", "Decided on", cells.DAY, shown=False),
    ),
    "The last rebalance needed no trade.",
    leading=("ticker", "side", "ordered_lots", "status"),
)
