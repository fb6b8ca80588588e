"""Value at risk for the Indonesia Stock Exchange. The names here are the whole public API.

Their examples use 1,000 daily log returns of the S&P 500, which come with the `arch` package:

>>> import numpy as np
>>> from arch.data import sp500
>>> import idxrisk
>>> returns = np.log(sp500.load()["Close"]).diff().tail(1000)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from idxrisk.queries import query
    from riskmath.backtests import backtest
    from riskmath.calibrated_risk import calibrated_risk
    from riskmath.factors.long_memory import long_memory
    from riskmath.fitting import fit
    from riskmath.measures import modified_var, qps
    from riskmath.portfolios.mean_var import mean_var_weights

__all__ = [
    "backtest",
    "calibrated_risk",
    "fit",
    "long_memory",
    "mean_var_weights",
    "modified_var",
    "qps",
    "query",
]

# Each is imported on first use, so that the command line starts without numba and cvxpy.
_MODULES = {
    "backtest": "riskmath.backtests",
    "calibrated_risk": "riskmath.calibrated_risk",
    "fit": "riskmath.fitting",
    "long_memory": "riskmath.factors.long_memory",
    "mean_var_weights": "riskmath.portfolios.mean_var",
    "modified_var": "riskmath.measures",
    "qps": "riskmath.measures",
    "query": "idxrisk.queries",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'idxrisk' has no attribute {name!r}")
    function = globals()[name] = getattr(import_module(_MODULES[name]), name)
    return function


def __dir__() -> list[str]:
    return __all__
