"""The capital asset pricing model as an ARMAX model, after Sukono, Lesmana, Susanti and others.

    y_t = mu + b x_t + sum phi_l y_(t-l) + delta s_t + theta(B) e_t

y is the stock's premium, x the market's, and e has a GARCH variance s^2. Tomorrow's x is unknown
and has the market's own forecast, so sigma^2 = b^2 var(x) + s^2.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from riskmath.arrays import Floats, Integers
from riskmath.factors.market import MARKET_INDEX, Market
from riskmath.kernel.spec import Spec
from riskmath.kernel.walk import Walk, walk_forward
from riskmath.models.arma import ArmaModel, forecasts_from
from riskmath.models.interface import Forecasts, Request
from riskmath.models.premiums import (
    MIN_JOINED,
    MOTIONLESS,
    Premiums,
    join_premiums,
    lagged,
    motionless,
)

BETA = f"{MARKET_INDEX}[0]"
EXPLOSIVE = "the fitted lags of the stock's own premium are explosive"


@dataclass(frozen=True)
class CapmModel:
    """`errors` has the MA terms, the variance and the distribution; `own_lags` counts the phi."""

    errors: ArmaModel
    own_lags: int = 1

    uses_market: ClassVar[bool] = True

    @cached_property
    def spec(self) -> Spec:
        return self.errors.spec._replace(regressors=1 + self.own_lags)

    def regressors(self, premiums: Premiums) -> tuple[Floats, Floats]:
        """Each day's regressors, and what is expected of the next day's at that day's close."""
        own = lagged(premiums.stock, self.own_lags)
        return np.hstack([premiums.factors, own[:, 1:]]), np.hstack(
            [premiums.expected, own[:, :-1]]
        )

    def rename(self, parameter: str) -> str:
        """The kernel's b[1], b[2]... under the names of what they multiply."""
        if not parameter.startswith("b["):
            return parameter
        lag = int(parameter[2:-1]) - 1
        return f"premium[{lag}]" if lag else BETA

    def relabel(self, specification: str) -> str:
        return "CAPM " + specification.replace("X(0,", f"X({self.own_lags},")

    def walk(self, request: Request) -> Forecasts:
        market = request.market or Market()
        if MARKET_INDEX not in market.names:
            out = Forecasts.blank(request)
            out.reason[:] = f"{MARKET_INDEX} is not loaded"
            return out
        history, stop = request.history, request.stop
        premiums = join_premiums(
            history.dates[:stop], history.returns[:stop], market, (MARKET_INDEX,)
        )
        regressors, tomorrow = self.regressors(premiums)
        # The model sees only the days that the stock shares with the market.
        joined = np.flatnonzero(np.isfinite(regressors.sum(axis=1)))
        first = max(int(np.searchsorted(joined, request.start)), MIN_JOINED - 1)
        days, still = joined[first:], motionless(request)
        if len(days) == 0:
            out = replace(Forecasts.blank(request), checkpoint=request.checkpoint)
        else:
            walk = walk_forward(
                self.spec,
                premiums.dates[joined],
                premiums.stock[joined],
                first,
                len(joined),
                window=request.window,
                regressors=regressors[joined],
                criterion=self.errors.criterion if self.errors.arma is None else None,
                confidences=request.confidences,
                checkpoint=request.checkpoint,
            )
            market_sigma = market[MARKET_INDEX].forecast(premiums.dates[days])[1]
            walk = self._with_market(walk, tomorrow[days], premiums.risk_free[days], market_sigma)
            explosive = np.abs(walk.parameters[:, 2 : 1 + self.spec.regressors]).sum(axis=1) >= 1
            usable = walk.converged & ~explosive & ~still[days - request.start]
            fitted = replace(request, start=stop - len(days))
            walk = replace(walk, converged=usable)
            out = forecasts_from(walk, fitted, self.errors.kurtosis == "implied")
            out.reason[explosive] = EXPLOSIVE
            out = _spread(out, days - request.start, request)
        _explain(out, request, market, joined)
        out.reason[still] = MOTIONLESS
        return out

    def _with_market(
        self, walk: Walk, tomorrow: Floats, risk_free: Floats, market_sigma: Floats
    ) -> Walk:
        slopes = walk.parameters[:, 1 : 1 + self.spec.regressors]
        labels = {label: self.relabel(label) for label in set(walk.specification)}
        return replace(
            walk,
            mean=risk_free + walk.mean + (slopes * tomorrow).sum(axis=1),
            sigma=np.hypot(walk.sigma, slopes[:, 0] * market_sigma),
            specification=np.array([labels[label] for label in walk.specification], dtype=object),
            parameter_names=(*map(self.rename, walk.parameter_names), "residual_variance"),
            parameters=np.column_stack([walk.parameters, walk.sigma**2]),
        )


def _spread(fitted: Forecasts, rows: Integers, request: Request) -> Forecasts:
    """Put each fitted row in its place among the requested days."""
    if len(rows) == request.days:
        return fitted
    out = Forecasts.blank(request, fitted.parameter_names)
    for field in fields(Forecasts):
        if field.name not in ("parameter_names", "checkpoint"):
            getattr(out, field.name)[rows] = getattr(fitted, field.name)
    return replace(out, checkpoint=fitted.checkpoint)


def _explain(out: Forecasts, request: Request, market: Market, joined: Integers) -> None:
    for row in np.flatnonzero(np.isnan(out.sigma)):
        day = request.start + row
        shared = np.searchsorted(joined, day, side="right")
        if staleness := market[MARKET_INDEX].staleness(request.history.dates[day]):
            out.reason[row] = staleness
        elif shared < MIN_JOINED:
            out.reason[row] = f"{MARKET_INDEX} shares under {MIN_JOINED} returns with the stock"
        elif joined[shared - 1] != day:
            out.reason[row] = f"{MARKET_INDEX} has no value for the stock's previous traded day"
