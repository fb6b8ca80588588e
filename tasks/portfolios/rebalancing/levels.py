"""The correction that a managed portfolio's VaR learns from its breaches, while its ledger runs.

The evening works it out only once the whole ledger is stored. An order that must keep a limit on
VaR needs it on the day, so for such a portfolio it is followed here as well.
"""

from collections.abc import Sequence

import numpy as np

from riskmath.arrays import Floats, Integers
from riskmath.scenarios.book_risk import OPTIMISED_LEVEL, book_risk, next_levels
from schemas.settings import Settings
from schemas.settings.portfolios import Portfolio
from tasks.portfolios.book import Order
from tasks.portfolios.panel import Panel
from tasks.portfolios.risk.engine import risk_engine
from tasks.portfolios.risk.levels import levels_on
from tasks.portfolios.roster import Member


class RunningLevels:
    """`today` is None where no order depends on it. `resumed` is the day on which a stored ledger
    goes on."""

    def __init__(
        self, panel: Panel, settings: Settings, name: str, portfolio: Portfolio, resumed: int | None
    ) -> None:
        self._engine, limits = risk_engine(panel, settings), portfolio.limits
        self._confidences = self._engine.confidences(portfolio)
        self.today: Floats | None = None
        if portfolio.obey_limits and (limits.var or limits.var_idr or limits.es):
            self.today = np.full((1, len(self._confidences)), OPTIMISED_LEVEL)
            if resumed is not None:
                members = {name: Member(name, portfolio, is_managed=True)}
                self.today = levels_on(self._engine, members, resumed, self._confidences)

    def learn(self, day: int, shares: Integers, orders: Sequence[Order]) -> None:
        """From the next day's loss on the `shares` of each stock, or with none on the orders."""
        engine, panel = self._engine, self._engine.panel
        if self.today is None or day + 1 == len(panel.days):
            return
        held = {panel.tickers[at]: shares[at] * panel.price[day, at] for at in shares.nonzero()[0]}
        if held := held or {order.ticker: order.shares * order.price for order in orders}:
            tickers, amounts = list(held), np.array([list(held.values())])
            risk = book_risk(engine.scenarios(day, tickers), amounts, self._confidences, self.today)
            loss = -amounts @ engine.returns_on(day + 1, tickers)
            self.today = next_levels(self.today, loss > np.ceil(risk.var), self._confidences)
