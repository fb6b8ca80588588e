"""Value at risk for the Indonesia Stock Exchange. The names here are the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from idxrisk.queries import query
    from riskmath.factors.long_memory import long_memory
    from riskmath.fitting import fit
    from riskmath.measures import modified_var, qps
    from riskmath.portfolios.mean_var import mean_var_weights

__all__ = ["fit", "long_memory", "mean_var_weights", "modified_var", "qps", "query"]

# Each is imported on first use, so that the command line starts without numba and cvxpy.
_MODULES = {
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
