"""The cards of a portfolio's page, by chapter and in order. A new card is one more entry."""

from idxrisk.dashboard.pages import portfolio_actions as actions
from idxrisk.dashboard.pages import portfolio_charts as charts
from idxrisk.dashboard.pages.card import Card, has_rows
from idxrisk.dashboard.pages.period_cards import PERIOD_CARDS
from idxrisk.dashboard.pages.trade_ideas import trade_ideas
from riskreports import portfolio_history_tables as history
from riskreports import portfolio_ledger_tables as ledger
from riskreports import portfolio_rate_tables as rates
from riskreports import portfolio_risk_tables as risk
from riskreports.formats import day, sentence
from riskreports.portfolio_view import is_managed
from riskreports.view import DayView

FIRST_CHAPTER = "What needs action?"


def _with_returns_note(words: str, view: DayView) -> str:
    return f"{words} {actions.today(view)['returns_note'] or ''}"


def _decided(view: DayView) -> str:
    last = view.rows(history.REBALANCES).row(0, named=True)
    return f"Decided at the close of {day(last['as_of'])}. {sentence(last['notes'])}"


def _has_orders(view: DayView) -> bool:
    is_rebalanced = view.rows(history.REBALANCES).height > 0
    return is_rebalanced and (view.rows(history.ORDERS).height > 0 or is_managed(view))


CHAPTERS: dict[str, tuple[Card, ...]] = {
    FIRST_CHAPTER: (
        Card(
            table=risk.ALERTS,
            template="alerts",
            more=(risk.FINDINGS,),
            shown_if=has_rows(risk.ALERTS),
        ),
    ),
    "What if?": (Card(template="what_if", id="what-if", context=trade_ideas),),
    "How much can it lose?": (
        Card(template="risk", more=(history.BACKTEST,)),
        Card(table=risk.HORIZONS, template="horizons", is_half=True),
        Card(
            table=risk.STRESS,
            note=lambda view: f"What these holdings would lose. {risk.stress_note(view)}",
            is_half=True,
        ),
        Card(table=risk.REVERSE_STRESS, visible=5, shown_if=has_rows(risk.REVERSE_STRESS)),
    ),
    "Against which limit?": (
        Card(
            table=risk.LIMITS,
            template="limits",
            note="Each breach, and what is nearest to each other limit",
            visible=12,
            action=actions.limits,
        ),
        Card(
            table=risk.MARGIN,
            template="margin",
            more=(risk.MARGIN_CALL,),
            shown_if=has_rows(risk.MARGIN),
            action=actions.margin,
        ),
    ),
    "From what?": (
        Card(
            table=risk.POSITIONS,
            note="Each one's part of the VaR. The parts sum to the whole",
            visible=12,
        ),
        Card(table=rates.RATES, note=rates.rates_note, shown_if=has_rows(rates.RATES)),
        Card(table=rates.DEBTS, visible=6, shown_if=has_rows(rates.DEBTS)),
        Card(table=risk.FACTORS, note="Specific risk is each stock's own", visible=6, is_half=True),
        Card(table=risk.SECTORS, note="Each sector's part of the VaR", visible=6, is_half=True),
    ),
    "Over a period": PERIOD_CARDS,
    "Against the index": (
        Card(table=risk.ACTIVE_RISK, template="active_risk"),
        Card(
            table=risk.ACTIVE_WEIGHTS,
            note="The largest differences",
            visible=4,
            shown_if=lambda view: actions.today(view)["value_idr"] > 0,
        ),
    ),
    "How fast can it get out?": (
        Card(
            table=risk.LIQUIDITY,
            note="Only listed stocks with known volumes count, and only on days with a bid",
        ),
    ),
    "Its books": (
        Card(
            table=ledger.BREAKS,
            note="The ledger follows each statement. Loading the missing entry ends a break",
            visible=8,
            shown_if=has_rows(ledger.BREAKS),
            action=actions.breaks,
        ),
        Card(
            table=ledger.POSTINGS,
            note="Each change in a position or the cash. Click a stock or a day for its own",
            visible=8,
        ),
    ),
    "Its record": (
        Card(
            table=history.HISTORY,
            id="outcomes",
            note=lambda view: _with_returns_note(
                "A cross marks each day whose loss went beyond the VaR forecast the day before.",
                view,
            ),
            chart=charts.record_chart,
            action=actions.loss,
            moves_up=False,
        ),
        Card(
            table=history.WEIGHTS,
            note="The 20 largest holdings on average. Blank means not held",
            chart=charts.weights_chart,
        ),
        Card(
            table=history.FRONTIER,
            note="The best trade-offs open to the last rebalance",
            chart=charts.frontier_chart,
            more=(history.REBALANCES, history.TARGETS),
            shown_if=has_rows(history.REBALANCES),
        ),
        Card(
            table=history.ORDERS,
            note=_decided,
            visible=15,
            shown_if=_has_orders,
            action=actions.orders,
        ),
    ),
}
