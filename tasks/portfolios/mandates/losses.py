"""The limits on VaR and expected shortfall, by the evening's scenarios, and on the drawdown."""

import numpy as np
import polars as pl
from scipy import sparse

from riskmath.arrays import Flags, Floats
from riskmath.portfolios.constraints import Ceiling, Deviation
from riskmath.portfolios.limits import share_of
from riskmath.scenarios.book_risk import book_risk
from tasks.portfolios.mandates.holdings import Holdings
from tasks.portfolios.mandates.limit import Cases, Limit


class LossLimit(Limit):
    """`measure` is var, es or var_idr, each in the unit of that column of `portfolio_history`."""

    def __init__(self, holdings: Holdings, bound: float, measure: str) -> None:
        super().__init__(holdings, bound)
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
        cases, holdings = self.cases(), self.holdings
        held, loss = cases.held, self._loss(cases)[0][0]
        if loss == 0 or not holdings.has_traded:
            return None
        tickers = holdings.rows["ticker"].filter(pl.Series(chosen)).to_list()
        deviation = Deviation(holdings.engine.scenarios(holdings.day, tickers).covariance(tickers))
        most = bound if self._measure == "var_idr" else -held.value[0] * np.expm1(-bound)
        return Ceiling(
            deviation, deviation.of(held.amount[chosen] / held.value[0]) * np.array([most / loss])
        )

    def cure(self, cases: Cases) -> pl.DataFrame:
        """First the positions in which a rupiah carries the most risk."""
        return self._sales(cases, self._loss(cases)[1], np.abs(cases.held.amount))

    def _loss(self, cases: Cases) -> tuple[Floats, Floats]:
        """In rupiah, and the share of it that closing one rupiah of each position takes away."""
        holdings, held = self.holdings, cases.held
        scenarios, carrier, beta = holdings.risk_carriers
        carrier, beta = carrier[held.asset], beta[held.asset]
        at = held.owner[carrier >= 0], carrier[carrier >= 0]
        exposures = sparse.csr_array(
            ((beta * held.amount)[carrier >= 0], at), (len(held.value), len(scenarios.tickers))
        )
        confidences = holdings.confidences
        risk = book_risk(scenarios, exposures, confidences, holdings.levels[cases.owner])
        relief = np.zeros(len(carrier))
        if len(at[0]):
            relief[carrier >= 0] = risk.marginal[at]
        losses = risk.es if self._measure == "es" else risk.var
        own = confidences.index(holdings.settings.confidence)
        return np.ceil(losses[:, own]), relief * beta * np.sign(held.amount)


class DrawdownLimit(Limit):
    """It is about the past, so no trade breaks or cures it."""

    def figure(self, cases: Cases) -> Floats:
        return self.holdings.books["drawdown"].to_numpy()[cases.owner].astype(float)

    def constraint(self, chosen: Flags, bound: float) -> None:
        return None

    def cure(self, cases: Cases) -> pl.DataFrame:
        return pl.DataFrame(schema={"case": pl.Int64, "ticker": pl.String, "lots": pl.Float64})
