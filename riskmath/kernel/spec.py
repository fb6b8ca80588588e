"""A model's terms as users name them: checked, turned into the kernel's `Spec`, and described."""

from collections.abc import Sequence
from functools import cache
from numbers import Integral

from riskmath.kernel.layout import APARCH, EGARCH, FIGARCH, GARCH, SHAPE_NAMES, Spec

__all__ = ["DISTRIBUTIONS", "VOLATILITIES", "Spec", "describe", "parameter_names", "specify"]

_FAMILIES = {"egarch": EGARCH, "aparch": APARCH, "figarch": FIGARCH}
VOLATILITIES = ("garch", "gjr", "arch", *_FAMILIES)
DISTRIBUTIONS = ("normal", "t", "skewt", "ged", "jsu")
MAX_ORDER = 20


def specify(
    arma: Sequence[int] = (0, 0),
    volatility: str = "garch",
    distribution: str = "normal",
    volatility_order: Sequence[int] = (1, 1),
    regressors: int = 0,
    fractional: bool = False,
    in_mean: bool = False,
) -> Spec:
    """`volatility_order` counts lagged shocks, then lagged variances, of which ARCH has none."""
    if volatility not in VOLATILITIES:
        raise ValueError(f"unknown volatility {volatility!r}; choose {', '.join(VOLATILITIES)}")
    if distribution not in DISTRIBUTIONS:
        raise ValueError(
            f"unknown distribution {distribution!r}; choose {', '.join(DISTRIBUTIONS)}"
        )
    ar, ma = _orders("arma", arma)
    alpha, beta = _orders("volatility_order", volatility_order)
    if alpha == 0:
        raise ValueError(
            f"volatility_order (0, {beta}) has no lagged shock, so the variance could not move; "
            "make the first number at least 1"
        )
    if volatility == "figarch" and max(alpha, beta) > 1:
        raise ValueError("figarch has at most one lag of each kind; use volatility_order=(1, 1)")
    return Spec(
        regressors=int(regressors),
        in_mean=int(bool(in_mean)),
        fractional=int(bool(fractional)),
        ar=ar,
        ma=ma,
        alpha=alpha,
        gamma=0 if volatility in ("garch", "arch") else alpha,
        beta=0 if volatility == "arch" else beta,
        distribution=DISTRIBUTIONS.index(distribution),
        family=_FAMILIES.get(volatility, GARCH),
    )


@cache
def parameter_names(spec: Spec) -> tuple[str, ...]:
    """In the order of the kernel's parameter vector."""
    shocks = [*_numbered("alpha", spec.alpha), *_numbered("gamma", spec.gamma)]
    return (
        "mu",
        *_numbered("b", spec.regressors),
        *["delta"] * spec.in_mean,
        *["d"] * spec.fractional,
        *_numbered("ar", spec.ar),
        *_numbered("ma", spec.ma),
        "omega",
        *(["phi", "d_variance"] if spec.family == FIGARCH else shocks),
        *_numbered("beta", spec.beta),
        *["power"] * (spec.family == APARCH),
        *SHAPE_NAMES[spec.distribution],
    )


def describe(spec: Spec) -> str:
    """For example `ARMA(1,1)-GJR(1,1) t` or `ARFIMAX(0,d,1)-GARCH-M(1,1) normal`."""
    family, d = ("ARFIMA", "d,") if spec.fractional else ("ARMA", "")
    mean = f"{family}{'X' if spec.regressors else ''}({spec.ar},{d}{spec.ma})"
    name = "GJR" if spec.gamma else "GARCH" if spec.beta else "ARCH"
    name = next((key.upper() for key in _FAMILIES if _FAMILIES[key] == spec.family), name)
    between = ",d," if spec.family == FIGARCH else ","
    orders = spec.alpha if name == "ARCH" else f"{spec.alpha}{between}{spec.beta}"
    return f"{mean}-{name}{'-M' * spec.in_mean}({orders}) {DISTRIBUTIONS[spec.distribution]}"


def _numbered(name: str, count: int) -> list[str]:
    return [f"{name}[{lag}]" for lag in range(1, count + 1)]


def _orders(name: str, orders: Sequence[int]) -> tuple[int, int]:
    try:
        first, second = orders
        if all(isinstance(order, Integral) and 0 <= order <= MAX_ORDER for order in orders):
            return int(first), int(second)
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f"{name} is {orders!r}; give two whole numbers from 0 to {MAX_ORDER}, such as (1, 1)"
    )
