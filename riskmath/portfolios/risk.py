"""A portfolio's daily risk: its stocks are made one series, and that is forecast as a stock is."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from riskmath.arrays import Dates, Flags, Floats, Labels
from riskmath.models.interface import History, Model, Request
from riskmath.models.safeguards import Safeguarded, statuses

SUSPENDED_AFTER = 5
"""Trading days without a trade, after which a stock's returns are taken as unknown, not zero."""
STAND_IN_BETA = 2.0
"""Unknown returns are this multiple of the market's."""
JUMP, DRIFT = 0.03, 0.20
CONTRIBUTION_DECAY, CONTRIBUTION_DAYS = 0.97, 250


@dataclass(frozen=True)
class Exposure:
    """Stocks' simple returns, one row a trading day, and the weights held on the last of the days.

    `stood_in` marks the returns that are the market's. `tick` is the loss from one price tick.
    A row of `weights` sums to the invested share of the value; the rest is cash.
    """

    dates: Dates
    returns: Floats
    stood_in: Flags
    tick: Floats
    weights: Floats

    @property
    def first_held(self) -> int:
        """The row of `returns` for the first row of `weights`."""
        return len(self.dates) - len(self.weights)

    def record(self, day: int) -> slice:
        """The days up to `day` since half of what it holds, or else anything, had own returns."""
        weights = self.weights[day - self.first_held]
        own = ~self.stood_in[: day + 1] @ weights >= weights.sum() / 2 - 1e-12
        return slice(int(own.argmax()), day + 1)


@dataclass(frozen=True)
class PortfolioRisk:
    """One row a day, and one column a confidence. NaN and `cash` on a day without stocks."""

    sigma: Floats
    var: Floats
    mvar: Floats
    es: Floats
    status: Labels
    reason: Labels


def with_stand_ins(log_returns: Floats, market: Floats) -> tuple[Floats, Flags]:
    """Simple returns without gaps, from one stock's log returns with NaN on days without trades.

    A stock that is not yet listed, or is suspended, would look riskless with returns of zero.
    """
    days = np.arange(len(market))
    last_trade = np.maximum.accumulate(np.where(np.isnan(log_returns), -np.inf, days))
    unknown = days - last_trade > SUSPENDED_AFTER
    return np.expm1(np.where(unknown, STAND_IN_BETA * market, np.nan_to_num(log_returns))), unknown


def portfolio_risk(
    exposure: Exposure, start: int, model: Model, confidences: tuple[float, ...], window: int
) -> PortfolioRisk:
    """The risk on each day from row `start` of the weights on. No day depends on a later one.

    When the mix of stocks changes, the series starts anew as the returns that the new mix would
    have had. Until the next change it grows by the portfolio's own returns.
    """
    invested = exposure.weights.sum(axis=1)
    mixes = exposure.weights / np.where(invested > 0, invested, 1)[:, None]
    days, offset = len(mixes), exposure.first_held
    sigma, losses = np.full(days, np.nan), np.full((3, days, len(confidences)), np.nan)
    status, reason = np.full(days, "cash", dtype=object), np.full(days, None, dtype=object)
    for change, stop in pairwise([*changes_of_mix(mixes), days]):
        if stop <= start or not invested[change]:
            continue
        first = exposure.record(offset + change).start
        history = _as_one_series(exposure, mixes[change:stop], first, offset + change)
        wanted = slice(max(change, start), stop)
        shift = offset - first
        request = Request(history, wanted.start + shift, stop + shift, confidences, window)
        forecasts = Safeguarded(model).walk(request)
        sigma[wanted] = forecasts.sigma
        losses[:, wanted] = forecasts.var, forecasts.mvar, forecasts.es
        status[wanted] = statuses(request, forecasts)
        reason[wanted] = np.where(status[wanted] == "ok", np.array(None), forecasts.reason)
    var, mvar, es = -np.log1p(invested[:, None] * np.expm1(-losses))[:, start:]
    return PortfolioRisk((sigma * invested)[start:], var, mvar, es, status[start:], reason[start:])


def changes_of_mix(mixes: Floats) -> list[int]:
    """The days on which over 3% of the mix moved, or over 20% had moved since the last such day."""
    changes = [0]
    for day in range(1, len(mixes)):
        jump, drift = np.abs(mixes[day] - mixes[[day - 1, changes[-1]]]).sum(axis=1) / 2
        if jump > JUMP or drift > DRIFT:
            changes.append(day)
    return changes


def _as_one_series(exposure: Exposure, mixes: Floats, first: int, change: int) -> History:
    """Rows `first` to `change` at the first of `mixes`, then each day at the last close's mix."""
    days = np.arange(first, change + len(mixes))
    stocks = np.flatnonzero(mixes.any(axis=0))
    rows = np.ix_(days, stocks)
    opening = mixes[np.ix_(np.maximum(days - change - 1, 0), stocks)]
    closing = mixes[np.ix_(np.maximum(days - change, 0), stocks)]
    # Rounded, so that the order of a sum cannot make a fit differ from one run to the next.
    returns = np.log1p((exposure.returns[rows] * opening).sum(axis=1)).round(12)
    history = History.from_returns(exposure.dates[days], returns)
    history.tick[:] = (exposure.tick[rows] * closing).sum(axis=1).round(12)
    return history


def risk_shares(returns: Floats, weights: Floats) -> Floats:
    """Euler's shares `w_i (Sigma w)_i / w' Sigma w`, with Sigma weighted towards recent days.

    Where nothing has moved, the shares are those of the value.
    """
    parts = returns[-CONTRIBUTION_DAYS:] * weights
    decay = CONTRIBUTION_DECAY ** np.arange(len(parts))[::-1]
    covariances = (decay * parts.sum(axis=1)) @ parts
    shares = covariances if covariances.sum() > 1e-18 else weights
    return np.asarray(shares / shares.sum())
