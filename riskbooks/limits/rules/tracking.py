"""The limit on tracking error, by the factor model that gives `portfolio_active_risk`."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from riskbooks.book import Book
from riskbooks.limits.limit import Cases, Limit, Rule, exposures_of, positions_of
from riskbooks.market.panel import NotLoadedError
from riskbooks.measures.active_risk import ActiveRisk, active_risk
from riskmath.arrays import Flags, Floats, Integers
from riskmath.exposures.styles import YEAR
from riskmath.portfolios.constraints import Ceiling, Deviation
from riskmath.portfolios.limits import Positions, least_swaps
from schemas.settings.limits import WHOLE

LARGEST_MEMBERS = 100
"""A cure buys only these members of the benchmark, and what is already held."""
AIM = 0.75
"""The share of the bound that the optimiser aims at. It seeks out the model's errors, and weights
drift until the next rebalance, so what follows is a quarter to a third more than it forecast."""
FEE_MARGIN = 0.995
"""A cure aims a little under the bound, because its fees raise every weight."""


class TrackingLimit(Limit):
    def __init__(self, book: Book, bound: float) -> None:
        super().__init__(book, bound)
        name, model = book.terms.benchmark, book.market.factor_model
        if (index := model.index(name, book.day)) is None:
            raise NotLoadedError(f"neither the levels nor the weights of {name} are loaded")
        self._index = index.weights
        self._model = model.on(book.day)
        if lacking := model.missing_members(name, book.day):
            self.notes = {WHOLE: lacking}

    def figure(self, cases: Cases) -> Floats:
        return np.where(cases.held.value > 0, self._risk(cases.held).tracking_error, np.nan)

    def constraint(self, chosen: Flags, bound: float) -> Ceiling:
        return Ceiling(self.deviation(chosen), np.array([AIM * bound / np.sqrt(YEAR)]))

    def deviation(self, chosen: Flags) -> Deviation:
        """Return one portfolio's daily tracking error, as a function of the `chosen` weights."""
        held, stocks = self.book.once(positions_of), self.book.stock[chosen]
        return self._deviation(self._risk(held), 0, held.amount[chosen] / held.value[0], stocks)

    def cure(self, cases: Cases) -> pl.DataFrame:
        schema = {"case": pl.Int64, "ticker": pl.String, "lots": pl.Float64}
        return pl.DataFrame(list(self._swaps(cases.held)), schema, orient="row")

    def _swaps(self, held: Positions) -> Iterator[tuple[int, str, float]]:
        market, day, settings = self.book.market, self.book.day, self.book.terms
        risk, cash = self._risk(held), np.maximum(held.value - held.totals(held.amount), 0)
        members = np.argsort(-self._index, kind="stable")[:LARGEST_MEMBERS]
        members = members[(self._index[members] > 0) & market.traded[day, members]]
        members = members[~market.traps.at(day, members).is_trapped]
        fee, most = max(settings.buy_fee, settings.sell_fee), FEE_MARGIN * self.bound / YEAR**0.5
        for case, value in enumerate(held.value):
            own = held.of(np.array([case]))
            columns = self.book.stock[own.asset]
            stocks = np.union1d(members, columns[np.isfinite(own.lot)])
            if not len(stocks):
                continue
            weights = np.bincount(columns + 1, own.amount, len(market.tickers) + 1)[stocks + 1]
            weights, lot = weights / value, market.price[day, stocks] * market.rules.lot / value
            deviation = self._deviation(risk, case, weights, stocks)
            lots = least_swaps(deviation, weights, lot, cash[case] / value, fee, most)
            yield from ((case, market.tickers[stocks[at]], lots[at]) for at in np.flatnonzero(lots))

    def _risk(self, held: Positions) -> ActiveRisk:
        return active_risk(self.book, exposures_of(self.book, held), held.value)

    def _deviation(self, risk: ActiveRisk, book: int, held: Floats, stocks: Integers) -> Deviation:
        """It follows from the active variance, and from the slope of that at the weights `held`."""
        exposures, specific = self._model.exposures[stocks], self._model.specific_variance[stocks]
        with_factors = exposures @ self._model.covariance
        covariance = with_factors @ exposures.T + np.diag(specific)
        slope = with_factors @ risk.active.exposures[book] + specific * (held - self._index[stocks])
        shift = np.linalg.solve(covariance, slope)
        untracked = max(float(risk.active.variance[book] - slope @ shift), 0.0)
        return Deviation(covariance, held - shift, untracked)


RULES: dict[str, Rule] = {"tracking_error": lambda book, bound: [TrackingLimit(book, bound)]}
