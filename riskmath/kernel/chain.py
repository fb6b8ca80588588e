"""The walk-forward loop: each day's fit starts from the day before's, all in compiled code."""

import math

from riskmath.arrays import Flags, Floats
from riskmath.compiled import compiled
from riskmath.kernel.estimation import estimate, estimates
from riskmath.kernel.layout import LOGLIKELIHOOD, STANDARDIZED, UNITS, Ladder
from riskmath.kernel.vectors import assign
from riskmath.moments import lower_quantiles, sample_moments

# Columns of the summary: those of a state before UNITS, then these.
SKEWNESS, EXCESS_KURTOSIS, SUMMARY_COLUMNS = range(UNITS, UNITS + 3)


@compiled
def fit_each_day(
    ladder: Ladder,
    criterion: int,
    returns: Floats,
    regressors: Floats,
    cold: Flags,
    window: int,
    probabilities: Floats,
    state: Floats,
    work: Floats,
    summary: Floats,
    parameters: Floats,
    quantiles: Floats,
) -> None:
    """Fit the window that ends on each of the last `len(cold)` days, and fill that day's rows."""
    for row in range(len(cold)):
        stop = len(returns) - len(cold) + row + 1
        first = max(stop - window, 0)
        if cold[row]:
            state[LOGLIKELIHOOD] = math.nan
        estimate(ladder, criterion, returns[first:stop], regressors[first:stop], state, work)
        assign(summary[row], 1.0, state[:UNITS])
        estimates(ladder, state, parameters[row])
        if not math.isnan(state[LOGLIKELIHOOD]):
            residuals = work[STANDARDIZED, : stop - first]
            _, _, summary[row, SKEWNESS], summary[row, EXCESS_KURTOSIS] = sample_moments(residuals)
            lower_quantiles(residuals, probabilities, quantiles[row])
