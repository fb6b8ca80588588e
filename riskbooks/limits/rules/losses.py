"""The limits on VaR and expected shortfall, by the evening's scenarios, and on the drawdown."""

import numpy as np
import polars as pl

from riskbooks.book import Book
from riskbooks.limits.limit import Cases, Limit, Rule, exposures_of
from riskbooks.measures.risk import confidences, corrections, risk_of
from riskmath.arrays import Flags, Floats
from riskmath.portfolios.constraints import Ceiling, Deviation
from riskmath.portfolios.limits import share_of


class LossLimit(Limit):
    """`measure` is var, es or var_idr, each in the unit of that column of `portfolio_history`."""

    def __init__(self, book: Book, bound: float, measure: str) -> None:
        super().__init__(book, bound)
        self._measure = measure

    def figure(self, cases: Cases) -> Floats:
        loss, _ = self._loss(cases)
        if self._measure == "var_idr":
            return loss
        with np.errstate(divide="ignore"):
            return -np.log1p(-np.minimum(share_of(loss, cases.held.value), 1))

    def constraint(self, chosen: Flags, bound: float) -> Ceiling | None:
        """The loss is taken to move with the standard deviation, from where the latest orders put
        them both. Before there are orders, there is nothing to go by."""
        cases, book = self.cases(), self.book
        held, loss = cases.held, self._loss(cases)[0][0]
        if loss == 0 or (book.positions["value_idr"] == book.positions["before_idr"]).all():
            return None
        tickers = book.positions["ticker"].filter(pl.Series(chosen)).to_list()
        deviation = Deviation(book.market.scenarios.on(book.day, tickers).covariance(tickers))
        most = bound if self._measure == "var_idr" else -held.value[0] * np.expm1(-bound)
        return Ceiling(
            deviation, deviation.of(held.amount[chosen] / held.value[0]) * np.array([most / loss])
        )

    def cure(self, cases: Cases) -> pl.DataFrame:
        """The positions in which a rupiah carries the most risk are closed first."""
        return self._sales(cases, self._loss(cases)[1], np.abs(cases.held.amount))

    def _loss(self, cases: Cases) -> tuple[Floats, Floats]:
        """Return the loss in rupiah, and the share of it that closing a rupiah takes away."""
        book, held = self.book, cases.held
        exposed = exposures_of(book, held)
        risk = risk_of(book, exposed, book.once(corrections)[cases.owner])
        relief = np.append(risk.marginal.data, 0)[exposed.entry]
        relief *= book.positions["beta"].fill_null(0).to_numpy()[held.asset] * np.sign(held.amount)
        losses = risk.es if self._measure == "es" else risk.var
        return np.ceil(losses[:, confidences(book).index(book.terms.confidence)]), relief


class DrawdownLimit(Limit):
    """A drawdown is about the past, so no trade breaks or cures it."""

    def figure(self, cases: Cases) -> Floats:
        return self.book.portfolios["drawdown"].to_numpy()[cases.owner].astype(float)

    def constraint(self, chosen: Flags, bound: float) -> None:
        return None

    def cure(self, cases: Cases) -> pl.DataFrame:
        return pl.DataFrame(schema={"case": pl.Int64, "ticker": pl.String, "lots": pl.Float64})


RULES: dict[str, Rule] = {
    "var": lambda book, bound: [LossLimit(book, bound, "var")],
    "var_idr": lambda book, bound: [LossLimit(book, bound, "var_idr")],
    "es": lambda book, bound: [LossLimit(book, bound, "es")],
    "drawdown": lambda book, bound: [DrawdownLimit(book, bound)],
}
