"""The tables of one portfolio on one day."""

from datetime import date
from decimal import Decimal
from html import escape

from riskreports import cells, verdicts
from riskreports.cells import Kind
from riskreports.market_tables import COMPANY, ES, MVAR, TICKER, VAR, hidden
from riskreports.tables import Column, Table
from riskreports.view import DayView, NotFoundError, choose_confidence, choose_day
from schemas.settings import Settings
from warehouse.connection import Warehouse, sql_file

SERIES_NAMES = {"portfolio": "Portfolio", "equal_weights": "Equal weights", "IHSG": "IHSG"}
_SCENARIOS = {"worst_day": "Worst day again", "worst_ten_days": "Worst ten days again"}
_ORDER_STATUS = cells.badges(
    {
        "pending": ("neutral", "Pending"),
        "filled": ("good", "Filled"),
        "partial": ("warn", "Part filled"),
        "suspended": ("warn", "Lapsed: no trades"),
        "locked": ("warn", "Lapsed: price limit"),
        "no_cash": ("warn", "Lapsed: no cash"),
        "no_shares": ("warn", "Lapsed: no shares"),
    }
)
_TO_DATE = "WHERE portfolio = $subject AND as_of <= $as_of"
_ON_DAY = "WHERE portfolio = $subject AND as_of = $as_of"
_LAST_REBALANCE = f"(SELECT max(as_of) FROM portfolio_rebalances {_TO_DATE})"

_DAY = Column("as_of", "Day", cells.DAY)
_SERIES = Column("series", "Series", Kind(lambda code: escape(SERIES_NAMES.get(code, code)), str))
_VALUE = Column("value_idr", "Value", cells.SHORT_RUPIAH)
_WEIGHT = Column("weight", "Weight", cells.PERCENT, "The share of the value, cash included.")
_SHARE = Column("share", "Share of risk", cells.SHARE, "The shares sum to 1.")
_VAR_IDR = Column("var_idr", "VaR", cells.SHORT_RUPIAH)
_ES_IDR = Column("es_idr", "ES", cells.SHORT_RUPIAH)
OUTCOME = (
    Column("realized_date", "Outcome on", cells.DAY, "Null until that day is in."),
    Column("realized_return", "Return", cells.CHANGE, "The log return on that day."),
    Column("breach", "Breach", verdicts.BREACH, "Whether that loss exceeded the VaR."),
)

HISTORY = Table(
    "history",
    "Risk by day",
    sql_file(__file__, "sql/portfolio_history"),
    (
        _DAY,
        _VALUE,
        Column("cash_idr", "Cash", cells.RUPIAH),
        VAR,
        MVAR,
        ES,
        _VAR_IDR,
        _ES_IDR,
        Column("var_limit_idr", "VaR limit", cells.RUPIAH),
        Column("status", "Status", meaning="As in portfolio_history."),
        Column("reason", "Reason"),
        *OUTCOME,
    ),
)
BACKTEST = Table(
    "backtest",
    "Backtest",
    "SELECT *, observations * (1 - confidence::DOUBLE) AS expected, "
    "internal.traffic_light(breaches, observations, 1 - confidence::DOUBLE) AS traffic_light "
    f"FROM portfolio_qps_history {_TO_DATE} AND measure = 'var' AND confidence = $confidence "
    "ORDER BY as_of DESC LIMIT 1",
    (
        Column("observations", "Days", cells.COUNT, "The last 250 at most."),
        Column("breaches", "Breaches", cells.COUNT),
        Column("expected", "Expected", cells.TENTHS),
        Column("traffic_light", "Verdict", verdicts.TRAFFIC_LIGHT, "The Basel zone."),
    ),
)
GROWTH = Table(
    "growth",
    "Value against the benchmarks",
    f"FROM portfolio_growth {_TO_DATE} ORDER BY series, as_of",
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
        Column("annual_cost", "Fees a year", cells.PERCENT),
    ),
)
POSITIONS = Table(
    "positions",
    "Contributions to risk",
    sql_file(__file__, "sql/positions"),
    (
        TICKER,
        COMPANY,
        _VALUE,
        _WEIGHT,
        _SHARE,
        _VAR_IDR,
        Column("days_to_sell", "Days to sell", cells.DAYS),
        *hidden(
            Column("sector", "Sector"),
            Column("shares", "Shares", cells.COUNT),
            Column("price_idr", "Price", cells.RUPIAH),
            _ES_IDR,
        ),
    ),
    "The portfolio holds only cash.",
)
SECTORS = Table(
    "sectors",
    "Risk by sector",
    f"FROM portfolio_sector_contributions {_ON_DAY} AND confidence = $confidence "
    "ORDER BY share DESC, sector",
    (Column("sector", "Sector", cells.NAME), _WEIGHT, _SHARE, _VAR_IDR),
    "The portfolio holds only cash.",
)
STRESS = Table(
    "stress",
    "Stress tests",
    f"SELECT *, 1 - exp(-loss) AS loss_share FROM portfolio_stress {_ON_DAY} ORDER BY loss DESC",
    (
        Column("scenario", "Scenario", Kind(lambda code: escape(_SCENARIOS.get(code, code)), str)),
        Column("first_date", "From", cells.DAY, "The first day of the period replayed."),
        Column("loss_idr", "Loss", cells.SHORT_RUPIAH, "A gain is negative."),
        Column("loss_share", "Of value", cells.PERCENT),
        Column("last_date", "To", cells.DAY, shown=False),
    ),
    "There is nothing to stress: the portfolio holds only cash.",
)
WEIGHTS = Table(
    "weights",
    "Weights over time",
    f"FROM portfolio_positions {_TO_DATE} ORDER BY as_of, ticker",
    (_DAY, TICKER, _WEIGHT),
    "Nothing has been bought yet: orders are filled at the next close.",
)
REBALANCES = Table(
    "rebalances",
    "Rebalances",
    f"FROM portfolio_rebalances {_TO_DATE} ORDER BY as_of DESC",
    (_DAY, Column("status", "Status"), Column("notes", "Notes", cells.PROSE)),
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
    lambda view: view.query(sql_file(__file__, "sql/orders"), lot=view.settings.exchange.lot),
    (
        TICKER,
        Column("side", "Side", verdicts.WORDS),
        Column("ordered_lots", "Lots ordered", cells.COUNT),
        Column("filled_lots", "Lots filled", cells.COUNT),
        Column("price_idr", "Price", cells.RUPIAH),
        Column("amount_idr", "Amount", cells.SHORT_RUPIAH),
        Column("fee_idr", "Fee", cells.RUPIAH),
        Column("status", "Status", _ORDER_STATUS),
        Column("as_of", "Decided on", cells.DAY, shown=False),
    ),
    "The last rebalance needed no trade.",
)
TABLES = (
    *(HISTORY, BACKTEST, GROWTH, PERFORMANCE, POSITIONS, SECTORS, STRESS, WEIGHTS),
    *(REBALANCES, FRONTIER, ORDERS),
)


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
            f"There is no portfolio {name}. Name it in idxrisk.toml, then run `idxrisk rebalance`."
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
