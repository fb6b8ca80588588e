"""The backtest of one series of forecasts, as a user gives it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from riskmath import labels
from riskmath.arrays import Floats
from riskmath.backtests.scores import backtest_many


@dataclass(frozen=True)
class Backtest:
    """The columns of the table `backtests`, which describes them. NaN: too little to test."""

    confidence: float
    observations: int
    breaches: int
    expected_breaches: float
    lopez: float
    qps: float
    qps_correct: float
    pinball: float
    kupiec_p: float
    independence_p: float
    conditional_coverage_p: float
    dynamic_quantile_p: float
    duration_p: float
    es_ratio: float
    es_p: float
    traffic_light: str


def backtest(
    returns: ArrayLike, var: ArrayLike, confidence: float = 0.99, es: ArrayLike | None = None
) -> Backtest:
    """Score forecasts by their outcomes, as the table `backtests` does.

    Args:
        returns: The outcomes, oldest first.
        var: Positive losses: `var[t]` was forecast for `returns[t]`, the day before. One figure
            stands for all days. Days before the first forecast and after the last are left out.
        confidence: That of the forecasts.
        es: The expected shortfalls, like `var`. Without them `es_ratio` and `es_p` are NaN.

    Returns:
        The scores and tests as attributes: `breaches`, `kupiec_p`, `pinball`, `traffic_light`...

    >>> var = -returns.rolling(250).quantile(0.01).shift(1)  # historical simulation
    >>> scores = idxrisk.backtest(returns, var, confidence=0.99)
    >>> scores.observations, scores.breaches, round(scores.kupiec_p, 2)
    (750, 12, 0.13)
    """
    if not 0.5 <= confidence < 1:
        raise ValueError(f"confidence is {confidence}; give a fraction such as 0.99")
    given = {"returns": returns, "var": var} | ({} if es is None else {"es": es})
    order = labels.oldest_first(returns)
    series = {name: labels.per_return(returns, given[name], name)[order] for name in given}
    (forecast,) = np.nonzero(~np.isnan(series["var"]) & ~np.isnan(series["returns"]))
    if len(forecast) == 0:
        raise ValueError("no day has both a return and a VaR, so there is nothing to score")
    days = slice(forecast[0], forecast[-1] + 1)
    for name, values in series.items():
        _refuse_gaps(name, values, days, np.arange(len(values))[order])
        if name != "returns" and (values[days] < 0).all():
            raise ValueError(
                f"{name} is negative throughout; give it as a positive loss, such as 0.03"
            )
    scored = {name: values[days] for name, values in series.items()}
    labels.warn_of_prices(scored["returns"])
    bounds, probability = np.array([0, len(forecast)]), np.array([1 - confidence])
    columns = backtest_many(bounds, scored["returns"], scored["var"], scored.get("es"), probability)
    return Backtest(confidence, **{name: column.item() for name, column in columns.items()})


def _refuse_gaps(name: str, values: Floats, days: slice, positions: ArrayLike) -> None:
    (gaps,) = np.nonzero(~np.isfinite(values[days]))
    if len(gaps):
        position, value = np.asarray(positions)[days][gaps[0]], values[days][gaps[0]]
        raise ValueError(f"{name}[{position}] is {value}; leave that day out of every series")
