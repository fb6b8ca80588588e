"""Walk-forward fits of one series, whose figures do not depend on how the days are divided up.

The fit is cold on the series' first day of each month, and warm from the day before on the
others. A checkpoint is the state of that chain; without one, the month is replayed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from riskmath.arrays import Dates, Flags, Floats, Integers, Labels
from riskmath.checks import MIN_RETURNS
from riskmath.kernel.chain import EXCESS_KURTOSIS, SKEWNESS, SUMMARY_COLUMNS, fit_each_day
from riskmath.kernel.ladder import ladder_of
from riskmath.kernel.layout import (
    AR_ORDER,
    CONVERGED,
    LOGLIKELIHOOD,
    MA_ORDER,
    MEAN,
    SIGMA,
    state_size,
    workspace,
)
from riskmath.kernel.orders import FIXED, criterion_code
from riskmath.kernel.spec import Spec, describe, parameter_names


@dataclass(frozen=True)
class Walk:
    """One row a day, NaN where the window could not be fitted.

    `mean` and `sigma` are the next day's; the mean leaves out that day's regressors. The moments
    and quantiles are those of the window's standardised residuals.
    """

    mean: Floats
    sigma: Floats
    loglikelihood: Floats
    converged: Flags
    orders: Integers
    specification: Labels
    parameter_names: tuple[str, ...]
    parameters: Floats
    skewness: Floats
    excess_kurtosis: Floats
    residual_quantiles: Floats
    checkpoint: Floats

    def parameter(self, name: str) -> Floats:
        return self.parameters[:, self.parameter_names.index(name)]


def walk_forward(
    spec: Spec,
    dates: Dates,
    returns: Floats,
    start: int,
    stop: int,
    *,
    window: int = 1000,
    regressors: Floats | None = None,
    criterion: str | None = None,
    confidences: Sequence[float] = (),
    checkpoint: Floats | None = None,
) -> Walk:
    """Fit the window that ends on each day `start <= i < stop`.

    With a `criterion`, the ARMA orders are chosen each month, up to those of `spec`. `checkpoint`
    is that of a walk with the same settings that stopped at `start`.
    """
    if not 0 <= start <= stop <= len(returns):
        raise ValueError(f"days {start} to {stop} are not among the {len(returns)} returns")
    size = state_size(spec)
    if checkpoint is not None and len(checkpoint) == size:
        first, state = start, np.array(checkpoint, dtype=np.float64)
    else:
        first, state = _chain_start(dates, start) if start < stop else start, np.full(size, np.nan)
    names, labels = _names_and_labels(spec)
    days, oldest = stop - first, max(first + 1 - window, 0)
    summary = np.full((days, SUMMARY_COLUMNS), np.nan)
    parameters = np.empty((days, len(names)))
    quantiles = np.full((days, len(confidences)), np.nan)
    if regressors is None:
        regressors = np.empty((stop, 0))
    if len(regressors) < stop or regressors.shape[1] != spec.regressors:
        raise ValueError("the returns, regressors and specification differ in size")
    fit_each_day(
        ladder_of(spec, choosing_orders=criterion is not None),
        FIXED if criterion is None else criterion_code(criterion),
        # Copies, because numba compiles again for a read-only or strided array.
        np.array(returns[oldest:stop], dtype=np.float64),
        np.array(regressors[oldest:stop], dtype=np.float64, order="C"),
        _cold_days(dates, first, stop),
        int(window),
        1 - np.array(confidences, dtype=np.float64),
        state,
        workspace(spec, min(window, stop - oldest)),
        summary,
        parameters,
        quantiles,
    )
    summary = summary[start - first :]
    orders = summary[:, AR_ORDER : MA_ORDER + 1].astype(np.int64)
    return Walk(
        mean=summary[:, MEAN],
        sigma=summary[:, SIGMA],
        loglikelihood=summary[:, LOGLIKELIHOOD],
        converged=summary[:, CONVERGED] > 0,
        orders=orders,
        specification=labels[orders[:, 0], orders[:, 1]],
        parameter_names=names,
        parameters=parameters[start - first :],
        skewness=summary[:, SKEWNESS],
        excess_kurtosis=summary[:, EXCESS_KURTOSIS],
        residual_quantiles=quantiles[start - first :],
        checkpoint=state,
    )


def _cold_days(dates: Dates, first: int, stop: int) -> Flags:
    """A month's first day, and each day up to the first that has enough history."""
    days = np.arange(first, stop)
    months = dates[days].astype("datetime64[M]")
    cold: Flags = (months != dates[days - 1].astype("datetime64[M]")) | (days < MIN_RETURNS)
    return cold


def _chain_start(dates: Dates, day: int) -> int:
    """The last cold day up to `day`."""
    month = dates[day].astype("datetime64[M]").astype(dates.dtype)
    return min(max(int(np.searchsorted(dates, month)), MIN_RETURNS - 1), day)


@cache
def _names_and_labels(spec: Spec) -> tuple[tuple[str, ...], Labels]:
    labels = [
        [describe(spec._replace(ar=ar, ma=ma)) for ma in range(spec.ma + 1)]
        for ar in range(spec.ar + 1)
    ]
    return parameter_names(spec), np.array(labels, dtype=object)
