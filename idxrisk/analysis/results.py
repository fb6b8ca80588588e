"""What an analysis finds. All but `paths` is also its JSON, so these names are public."""

import json
import math
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from typing import Any

from riskmath.arrays import Dates, Floats
from riskmath.diagnostics import Correlogram, Description, Finding

CONFIDENCES = (0.90, 0.95, 0.99, 0.995)


@dataclass(frozen=True)
class Memory:
    series: str
    method: str
    d: float
    std_error: float
    p_value: float
    reading: str


@dataclass(frozen=True)
class Candidate:
    specification: str
    loglikelihood: float
    aic: float
    aicc: float
    bic: float
    converged: bool
    roots_cancel: bool
    chosen: bool


@dataclass(frozen=True)
class Estimate:
    """`std_error` is from the Hessian, `robust_std_error` from the sandwich."""

    name: str
    value: float
    std_error: float = math.nan
    robust_std_error: float = math.nan


@dataclass(frozen=True)
class Equation:
    """`statistics` holds what else describes the fit, such as R squared."""

    specification: str
    loglikelihood: float
    estimates: list[Estimate]
    statistics: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Forecast:
    mean: float
    sigma: float


@dataclass(frozen=True)
class Risk:
    confidence: float
    var: float
    mvar: float
    es: float
    var_idr: float
    mvar_idr: float
    es_idr: float


@dataclass(frozen=True)
class Score:
    """`lopez` sums Lopez's loss. `qps_correct` is the QPS of a VaR that holds its level."""

    measure: str
    confidence: float
    observations: int
    breaches: int
    expected_breaches: float
    lopez: float
    qps: float
    qps_correct: float
    kupiec_p: float


@dataclass(frozen=True)
class Paths:
    """What the charts draw. `sigma` and `var` are for the `scored_dates`, made the day before."""

    dates: Dates
    values: Floats
    returns: Floats
    scored_dates: Dates
    scored_returns: Floats
    sigma: Floats
    var: Floats
    residual_quantiles: Floats
    model_quantiles: Floats


@dataclass(frozen=True)
class Analysis:
    """`returns` is log, simple or change (of a rate); `scoring` is in_sample or walk_forward.

    `mean_equation` is the ARMA part fitted alone, with a constant variance.
    """

    ticker: str
    model: str
    simulated: bool
    first_date: date
    last_date: date
    returns: str
    description: Description
    stationarity: list[Finding]
    correlogram: Correlogram
    squared_correlogram: Correlogram
    long_memory: list[Memory]
    criterion: str
    candidates: list[Candidate]
    mean_equation: Equation | None
    equation: Equation
    tests: list[Finding]
    forecast: Forecast
    mvar_method: str
    amount_idr: float
    risk: list[Risk]
    scoring: str
    scores: list[Score]
    notes: list[str]
    paths: Paths | None

    def to_json(self) -> str:
        fields = asdict(replace(self, paths=None))
        del fields["paths"]
        return json.dumps(_with_nulls(fields), indent=2, default=str, allow_nan=False)


def _with_nulls(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_nulls(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_nulls(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
