"""`/portfolios/default`: what needs action in one portfolio, and then each of its cards."""

from dataclasses import dataclass, replace

from idxrisk.dashboard.pages.card import Card
from idxrisk.dashboard.pages.page import AsOf, Choice, Confidence, FirstDay, LastDay, Page
from idxrisk.dashboard.pages.portfolio_actions import today
from idxrisk.dashboard.pages.portfolio_cards import CHAPTERS, FIRST_CHAPTER
from idxrisk.dashboard.site import Site
from riskreports.period import PeriodView, Usual, period_view
from riskreports.portfolio_list import PORTFOLIOS
from riskreports.portfolio_view import portfolio_view
from riskreports.view import DayView, View

_CARDS = [card for cards in CHAPTERS.values() for card in cards]


@dataclass(frozen=True)
class PortfolioChoice(Choice):
    name: str
    as_of: AsOf = None
    confidence: Confidence = None
    first_day: FirstDay = None
    last_day: LastDay = None
    period: Usual = Usual.ONE_YEAR

    def view(self, whole: View) -> PeriodView:
        view = portfolio_view(
            whole.warehouse, whole.settings, self.name, self.as_of, self.confidence
        )
        return period_view(view, self.first_day, self.last_day, self.period)


def _context(view: DayView, _: Site) -> dict[str, object]:
    context: dict[str, object] = {"today": today(view)}
    chapters: dict[str, list[Card]] = {title: [] for title in CHAPTERS}
    actions = []
    for title, cards in CHAPTERS.items():
        for card in cards:
            if card.shown_if and not card.shown_if(view):
                continue
            if action := card.action and card.action(view):
                actions.append((action, card))
            is_urgent = action and card.moves_up and action.tone in ("bad", "warn")
            chapters[FIRST_CHAPTER if is_urgent else title].append(card)
            context |= card.context(view) if card.context else {}
    # A tile whose card never moves is the day's result, which is read first.
    actions.sort(key=lambda tile: tile[1].moves_up)
    return context | {"chapters": chapters, "actions": actions}


_TABLES = {table.name: table for card in _CARDS for table in card.tables}
_SUMMARY = replace(PORTFOLIOS, name="summary", title="Summary")
PAGE = Page(
    "portfolio",
    "/portfolios/{name}",
    "One portfolio",
    PortfolioChoice,
    (_SUMMARY, *_TABLES.values()),
    _context,
)
