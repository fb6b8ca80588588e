"""One portfolio on one day: how much it can lose, against which limit, from what, how fast out."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import quote

import polars as pl

from riskreports import cells, market_tables, verdicts
from riskreports import margin_tables as margin
from riskreports.formats import sentence
from riskreports.limit_words import CAUSES, CURE, LIMIT_SUBJECT, with_limit_words
from riskreports.market_tables import COMPANY, TICKER, VAR, hidden
from riskreports.portfolio_ledger_tables import postings_of
from riskreports.portfolio_list import MARKS
from riskreports.portfolio_view import ON_DAY, of_chosen, on_chosen_day
from riskreports.tables import Column, Table
from riskreports.view import DayView
from riskreports.what_if_question import trades_in, what_if_address
from schemas.settings.limits import WHOLE
from warehouse.connection import sql_file

_ORIGINS = {"close": "Close", "own": "Own price", "model": "Model", "curve": "The curve"}
_VERDICT = cells.badges(
    {
        "exceeded": ("bad", "Over limit"),
        "unknown": ("warn", "Not checked"),
        "near": ("warn", "Near limit"),
        "within": ("good", "Within limit"),
    }
)
_LIMITS_ON_STOCKS = (
    "weight",
    "listed_share",
    "float_share",
    "days_to_sell",
    "allowed",
    "forbidden",
)
_NOTHING_COVERED = "The portfolio holds nothing that the VaR covers."

WEIGHT = Column("weight", "Weight", cells.PERCENT, "The share of the net value, cash included.")
_SHARE = Column("share", "Share of risk", cells.SHARE, "The shares sum to 1.")
VAR_IDR = Column("var_idr", "VaR", cells.SHORT_RUPIAH)
ES_IDR = Column("es_idr", "ES", cells.SHORT_RUPIAH)
_LOSS = Column("loss_idr", "Loss", cells.SHORT_RUPIAH, "A gain is negative.")


def _limits(view: DayView) -> pl.DataFrame:
    return (
        with_limit_words(of_chosen("limit_checks")(view))
        .with_columns(
            verdict=pl.when("exceeded")
            .then(pl.lit("exceeded"))
            .when(pl.col("figure").is_null())
            .then(pl.lit("unknown"))
            .when(pl.col("headroom") < (1 - verdicts.NEAR_LIMIT) * pl.col("bound"))
            .then(pl.lit("near"))
            .otherwise(pl.lit("within")),
            remedy=pl.coalesce("cure", "note"),
        )
        .with_columns(
            pl.when(pl.col("figure", "headroom").is_finite()).then(pl.col("figure", "headroom"))
        )
    )


def _cure_page(check: Mapping[str, Any]) -> str | None:
    return what_if_address(check["portfolio"], trades_in(check["remedy"]))


def _limit_subject(check: Mapping[str, Any]) -> str | None:
    """Link a limit on each stock to that stock's page."""
    is_stock = check["rule"] in _LIMITS_ON_STOCKS and check["subject"] not in (WHOLE, "")
    return f"/stocks/{quote(check['subject'], safe='')}" if is_stock else None


def _active_weights(view: DayView) -> pl.DataFrame:
    """Where the day's files lack the index's shares, its last weights move with the prices."""
    query = sql_file(__file__, "sql/active_weights")
    benchmark = view.rows(ACTIVE_RISK)["benchmark"].first() or ""
    rows = view.query(query, benchmark=benchmark, weighed_on=view.as_of)
    if rows.height:
        return rows
    last = view.query("SELECT max(date) FROM prices WHERE date <= $as_of AND index_shares > 0")
    return view.query(query, benchmark=benchmark, weighed_on=last.item() or view.as_of)


def stress_note(view: DayView) -> str:
    """What stands in for missing returns, in the stress test that lacks the most."""
    notes = view.rows(STRESS)["note"].drop_nulls().sort()
    return sentence(max(notes, key=len, default=None))


FINDINGS = Table(
    "findings",
    "Findings of the day",
    f"FROM portfolio_alerts {ON_DAY} ORDER BY severity, rule",
    (
        Column("severity", "Severity", verdicts.SEVERITY),
        Column("rule", "Alert", verdicts.ALERT_RULE),
        Column("message", "What was found", cells.PROSE),
    ),
)
ALERTS = replace(
    market_tables.ALERTS,
    name="own_alerts",
    title="Alerts",
    source=lambda view: view.query(sql_file(__file__, "sql/portfolio_alerts")).sort(
        "severity", "rule"
    ),
    columns=(
        *market_tables.ALERTS.columns,
        Column("is_raised", "Raised", cells.YES_NO, "A finding of a replayed day is not."),
    ),
)
HORIZONS = Table(
    "horizons",
    "Risk by horizon",
    sql_file(__file__, "sql/horizons"),
    (
        Column("horizon_days", "Days", cells.COUNT, "Trading days for which it is kept as it is."),
        Column("confidence", "Level", cells.LEVEL),
        Column("var_idr", "VaR", cells.RUPIAH),
        Column("var", "Of value", VAR.kind),
        Column("es_idr", "ES", cells.RUPIAH),
        Column("mvar_idr", "MVaR", cells.RUPIAH, "For one day only.", shown=False),
    ),
    _NOTHING_COVERED,
)
STRESS = Table(
    "stress",
    "Stress tests",
    of_chosen("stress"),
    (
        margin.SCENARIO,
        Column("first_date", "From", cells.DAY, "The first day of the period replayed."),
        _LOSS,
        Column("loss_share", "Of value", cells.PERCENT),
        *hidden(
            Column("last_date", "To", cells.DAY),
            Column("note", "Note", cells.PROSE, "The stocks whose returns are borrowed."),
        ),
    ),
    _NOTHING_COVERED,
)
REVERSE_STRESS = Table(
    "reverse_stress",
    "The likeliest way to the loss in the settings",
    f"FROM portfolio_reverse_stress {ON_DAY} ORDER BY loss_idr DESC, ticker",
    (TICKER, Column("move", "Move", cells.CHANGE), _LOSS),
)
MARGIN = Table(
    "margin",
    "Margin",
    on_chosen_day("portfolio_margin"),
    (
        margin.LOAN,
        margin.LOAN_TO_VALUE,
        Column("call_level", "Call above", cells.ROUND_PERCENT),
        Column("fall_to_call", "Fall that brings a call", cells.PERCENT),
        Column("call_probability", "Chance in five days", cells.CHANCE),
        margin.SHORT_COVER,
        margin.HAS_HAIRCUTS,
        *hidden(margin.TOP_UP, margin.STATE, margin.COLLATERAL),
    ),
)
MARGIN_CALL = Table(
    "margin_call",
    "Margin call",
    lambda view: on_chosen_day("portfolio_margin")(view).filter(pl.col("top_up_idr") > 0),
    margin.OF_A_CALL,
)
LIMITS = Table(
    "limits",
    "Limits",
    _limits,
    (
        Column("limit", "Limit", cells.named({})),
        Column("subject", "Of", LIMIT_SUBJECT, link=_limit_subject),
        Column("figure_text", "Now", cells.FIGURE),
        Column("bound_text", "Bound", cells.FIGURE),
        Column("verdict", "Verdict", _VERDICT),
        Column("since", "Since", cells.DAY),
        Column("cause", "Why", cells.named(CAUSES)),
        Column(
            "remedy", "Least cure, in lots", CURE, "Or why there is no figure.", link=_cure_page
        ),
        *hidden(
            Column("rule", "Setting"),
            Column("portfolio", "Portfolio"),
            *(
                Column(name, name.capitalize(), cells.ESTIMATE, "As in portfolio_limit_checks.")
                for name in ("figure", "bound", "headroom")
            ),
        ),
    ),
    "No limit is set. Set some on the portfolio's page, or in idxrisk.toml.",
    leading=("limit", "verdict"),
)
POSITIONS = Table(
    "positions",
    "Positions",
    of_chosen("positions"),
    (
        TICKER,
        MARKS,
        Column("value_idr", "Value", cells.SHORT_RUPIAH),
        WEIGHT,
        _SHARE,
        VAR_IDR,
        Column(
            "shares",
            "Shares",
            cells.COUNT,
            "A bond's par value. Negative if short.",
            link=postings_of("ticker"),
        ),
        Column("price_idr", "Price", cells.PRICE, "For a bond, in percent of par."),
        Column("price_date", "Price of", cells.DAY),
        Column("price_origin", "Origin", cells.named(_ORIGINS)),
        Column("days_to_sell", "Days to sell", cells.DAYS),
        Column("trapped_since", "Trapped since", cells.DAY),
        *hidden(
            COMPANY,
            Column("kind", "Kind"),
            Column("sector", "Sector", cells.NAME),
            Column("risk_ticker", "Risk as", meaning="Null outside the VaR."),
            Column("trapped", "Trapped"),
            Column("stale", "Stale price", cells.YES_NO),
            Column("accrued_idr", "Accrued interest", cells.RUPIAH),
            Column("duration", "Duration", cells.NUMBER),
            ES_IDR,
        ),
    ),
    "The portfolio holds only cash.",
    chosen_by=("confidence",),
    leading=("ticker", "share", "marks"),
)
SECTORS = Table(
    "sectors",
    "Risk by sector",
    f"FROM portfolio_sector_contributions {ON_DAY} AND confidence = $confidence "
    "ORDER BY share DESC, sector",
    (Column("sector", "Sector", cells.NAME), WEIGHT, _SHARE, VAR_IDR),
    _NOTHING_COVERED,
    chosen_by=("confidence",),
    leading=("sector", "share"),
)
FACTORS = Table(
    "factors",
    "Risk by factor",
    f"FROM portfolio_factor_risk {ON_DAY} ORDER BY abs(share) DESC, factor",
    (
        Column("factor", "Factor", verdicts.WORDS, "Specific is what is each stock's own."),
        Column("exposure", "Exposure", cells.NUMBER, "A weight, or for a style a score."),
        Column("active_exposure", "Over the index", cells.NUMBER),
        Column("share", "Share of variance", cells.SHARE, "The shares sum to 1."),
        Column("active_risk_share", "Share of tracking error", cells.SHARE, shown=False),
    ),
    _NOTHING_COVERED,
    leading=("factor", "share"),
)
ACTIVE_RISK = Table(
    "active_risk",
    "Against the index",
    f"FROM portfolio_active_risk {ON_DAY}",
    (
        Column("benchmark", "Index"),
        Column("tracking_error", "Tracking error", cells.PERCENT, "Forecast, for a year."),
        Column("beta", "Beta", cells.NUMBER),
        Column("active_share", "Active share", cells.ROUND_PERCENT),
        Column("volatility", "Volatility", cells.PERCENT, "Forecast, for a year."),
        Column("reason", "Reason", cells.PROSE, "What the model had to do without.", shown=False),
    ),
    "The next `idxrisk run` works this out.",
)
ACTIVE_WEIGHTS = Table(
    "active_weights",
    "Active weights",
    _active_weights,
    (
        TICKER,
        WEIGHT,
        Column("index_weight", "In the index", cells.PERCENT),
        Column("active_weight", "Active", cells.CHANGE),
    ),
    "This needs stocks in the portfolio, and the index shares of the exchange's daily summary.",
)
ATTRIBUTION = Table(
    "attribution",
    "Why the return differs",
    sql_file(__file__, "sql/attribution"),
    (
        Column("days", "Last days", cells.COUNT),
        Column("portfolio_return", "Portfolio", cells.CHANGE, "After fees."),
        Column("benchmark_return", "Index", cells.CHANGE, "With known dividends."),
        Column("allocation", "Allocation", cells.CHANGE, "From the weights of sectors and cash."),
        Column("selection", "Selection", cells.CHANGE, "From the stocks within each sector."),
        Column("other", "Other", cells.CHANGE, "From trades, fees and other assets."),
        Column("first_date", "From", cells.DAY, shown=False),
    ),
    "This needs two days of the portfolio, and the index shares of the exchange's daily summary.",
)
UNSOLD = "A stock counts as not sold if it has no bids, or if its prices came without volumes."
LIQUIDITY = Table(
    "liquidity",
    "Time to sell",
    on_chosen_day("portfolio_liquidity", "days"),
    (
        Column("days", "Days", cells.COUNT),
        Column("share_sold", "In cash by then", cells.SHARE, "Of the cash and all positions."),
        Column("sold_idr", "Stocks sold", cells.SHORT_RUPIAH, UNSOLD),
        Column("cost_idr", "Cost", cells.SHORT_RUPIAH, "The spread and the market impact."),
    ),
    "The next `idxrisk run` works this out.",
)
