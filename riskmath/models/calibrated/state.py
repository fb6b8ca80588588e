"""One function of a stock's recent state, learned from all stocks, by which the blend is scaled.

    ln factor = OUTPUT max(HIDDEN state, 0)

It has an output for 95% and one for 99%. Every input is bounded, so a state that the function has
never seen cannot carry it far. benchmarks/learn_state.py fits the weights.
"""

import numpy as np
from scipy.special import ndtri

from riskmath.arrays import Floats
from riskmath.checks import MIN_RETURNS
from riskmath.compiled import compiled
from riskmath.models.calibrated import weights
from riskmath.models.calibrated.blend import Blend
from riskmath.models.calibrated.volatility import WICK
from riskmath.models.cautious import WIDEST_LIMIT
from riskmath.models.interface import Request

LEARNED_CONFIDENCES = (0.95, 0.99)
SMALLEST_FACTOR, LARGEST_FACTOR = 0.5, 4.0


def state_of(request: Request, blend: Blend) -> dict[str, Floats]:
    """The inputs on each requested day. `unit` is about the 95% VaR."""
    history, known, days = request.history, slice(request.stop), slice(request.start, request.stop)
    returns, tick, limits = history.returns[known], history.tick[days], request.day_limits

    def recent(values: Floats, decay: float) -> Floats:
        return average(np.array(values, dtype=np.float64), decay)[days]

    unit, today = np.maximum(1.5 * blend.sigma, tick), returns[days]
    wick = WICK * recent(np.abs(returns), 0.94)
    rise, fall = np.maximum(today, 0), np.maximum(-today, 0)
    rise = np.where(np.isfinite(history.high[days]), np.fmax(history.high[days], rise), rise + wick)
    fall = np.where(np.isfinite(history.low[days]), np.fmax(-history.low[days], fall), fall + wick)
    value = history.close[known] * history.volume[known]
    log_value = np.log(np.where(value > 0, value, np.nan))
    pause = np.maximum(np.diff(history.dates[known], prepend=history.dates[:1]).astype(float), 1)
    return {
        "return": squash(today / unit),
        "rise": squash(rise / unit),
        "fall": squash(fall / unit),
        "close": (2 * today + fall - rise) / np.maximum(rise + fall, 1e-9),
        "week": squash(2 * recent(returns, 0.8) / unit),
        "month": squash(4 * recent(returns, 0.95) / unit),
        "week_moves": squash(4 * recent(np.abs(returns), 0.8) / unit - 2),
        "quarter_moves": squash(4 * recent(np.abs(returns), 0.985) / unit - 2),
        "month_falls": squash(8 * recent(np.maximum(-returns, 0), 0.95) / unit - 2),
        "jump": np.clip(today / 0.2, -1, 1.5),
        "limit": squash(2 * unit / np.clip(limits.largest[:, 0], 1e-3, WIDEST_LIMIT)),
        "ceiling": squash(np.nan_to_num(unit / blend.ceiling)),
        "locked": limits.locked.astype(float),
        "tick": tick / unit,
        "zeros": recent(returns == 0, 0.95),
        "value": squash(np.nan_to_num(log_value[days] - recent(log_value, 0.95))),
        "pause": squash(np.maximum(pause[days] / recent(pause, 0.985) - 3, 0) / 3),
        "young": (np.arange(request.start, request.stop) < MIN_RETURNS - 1).astype(float),
        "constant": np.ones(request.days),
    }


def log_factors(state: dict[str, Floats]) -> Floats:
    """One row for each of `LEARNED_CONFIDENCES`."""
    hidden = np.array([weights.HIDDEN[name] for name in state])
    return _network(np.column_stack([*state.values()]), hidden, np.array(weights.OUTPUT))


def factors_at(confidences: tuple[float, ...], learned: Floats) -> Floats:
    """Days x confidences. The two `log_factors` are joined by a line in the normal quantile."""
    at_95, at_99 = learned
    share = np.interp(ndtri(confidences), ndtri(LEARNED_CONFIDENCES), [0, 1])
    factors = np.exp(np.outer(at_95, 1 - share) + np.outer(at_99, share))
    return np.asarray(np.clip(factors, SMALLEST_FACTOR, LARGEST_FACTOR))


def squash(values: Floats) -> Floats:
    return np.asarray(values / (1 + np.abs(values)))


@compiled
def average(values: Floats, decay: float) -> Floats:
    """The exponentially weighted mean up to each value, leaving out those that are NaN."""
    means, total, weight = np.empty(len(values)), 0.0, 0.0
    for t, value in enumerate(values):
        if not np.isnan(value):
            total, weight = decay * total + value, decay * weight + 1
        means[t] = total / weight
    return means


@compiled
def _network(inputs: Floats, hidden: Floats, output: Floats) -> Floats:
    """Summed in a fixed order, so that a day's figure does not depend on the days beside it."""
    results = np.zeros((len(output), len(inputs)))
    for day in range(len(inputs)):
        for node in range(hidden.shape[1]):
            total = 0.0
            for i in range(len(hidden)):
                total += inputs[day, i] * hidden[i, node]
            for k in range(len(output)):
                results[k, day] += output[k, node] * max(total, 0.0)
    return results
